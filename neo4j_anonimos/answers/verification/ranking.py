"""Checking the order of the top nodes by some score."""

from typing import NamedTuple

import numpy as np

from neo4j_anonimos.answers.verification.inputs import EXAMPLES, Outcome
from neo4j_anonimos.graph.topology import Topology
from neo4j_anonimos.support.arrays import Flags, Floats, Ints

# The structure can hold two scores closer than any margin. So a gap on the release is also clear if it is this share
# of the gap on the original.
SHARE_OF_TRUE_GAP = 1e-3


class Ranking(NamedTuple):
    size: int
    among: Flags | None
    """The nodes that it counts, if not all."""

    def in_order(self, scores: Floats) -> Ints:
        order = np.argsort(-scores, kind="stable")
        return order if self.among is None else order[self.among[order]]


def check_top(
    topology: Topology, true: Floats, released: Floats, ranking: Ranking, name: str, margin: float, rounding: float
) -> Outcome:
    """Each of the release's first nodes must beat all later ones, clearly, unless they tie on the original."""
    order = ranking.in_order(released)
    true = true[order]
    released = released[order]
    count = min(ranking.size, len(order))
    ahead = np.minimum(np.arange(len(order) - 1), count - 1)
    behind = np.arange(1, len(order))
    with np.errstate(invalid="ignore", divide="ignore"):
        true_gap, gap = (np.nan_to_num(1 - scores[behind] / scores[ahead]) for scores in (true, released))
    unclear = ahead[gap < np.minimum(margin, SHARE_OF_TRUE_GAP * true_gap) - rounding]
    best_from_here = np.maximum.accumulate(true[::-1])[::-1]
    misplaced = np.flatnonzero(~(true[:count] >= best_from_here[:count] * (1 - rounding)))
    faults = dict.fromkeys(unclear.tolist(), f"ties, or nearly, with another node for its place by {name}")
    faults |= dict.fromkeys(misplaced.tolist(), f"has the wrong place by {name}")
    named = [f"{topology.nodes[order[place]]} {faults[place]}." for place in sorted(faults)[:EXAMPLES]]
    return Outcome(count, len(faults), named)


def is_top_set_kept(true: Floats, released: Floats, count: int, margin: float, rounding: float) -> bool:
    """Whether the release's first `count` nodes beat all the others, clearly, unless they tie on the original."""
    if count >= len(released):
        return True
    order = np.argpartition(-released, count)
    inside, outside = order[:count], order[count:]
    rivals = outside[released[outside] > released[inside].min() * (1 - margin)]
    with np.errstate(invalid="ignore", divide="ignore"):
        true_gap, gap = (np.nan_to_num(1 - each[rivals] / each[inside, None]) for each in (true, released))
    is_clear = (gap >= np.minimum(margin, SHARE_OF_TRUE_GAP * true_gap) - rounding).all()
    return bool(is_clear and true[inside].min() >= true[outside].max() * (1 - rounding))


def share_still_top(true: Floats, released: Floats, ranking: Ranking) -> dict[str, float]:
    """Of the release's first nodes, those that are among the original's, in any order."""
    top, truly_top = (ranking.in_order(scores)[: ranking.size] for scores in (released, true))
    return {"still_in_top": float((true[top] >= true[truly_top[-1]]).mean())}
