"""Checking the top nodes by some score. Those that tie on the original may come in any order."""

from typing import NamedTuple

import numpy as np

from neo4j_anonimos.answers.verification.inputs import Outcome, outcome
from neo4j_anonimos.graph.topology import Topology
from neo4j_anonimos.support.arrays import Flags, Floats

# The structure can hold two scores closer than any margin. So a gap on the release is also clear if it is this share
# of the gap on the original.
SHARE_OF_TRUE_GAP = 1e-3


class Ranking(NamedTuple):
    size: int
    among: Flags | None
    """The nodes that it counts, if not all."""
    margin: float
    tied: float

    def check_order(self, topology: Topology, true: Floats, released: Floats, name: str) -> Outcome:
        """Each of the release's first nodes must beat all later ones clearly."""
        order = np.argsort(-released, kind="stable")
        if self.among is not None:
            order = order[self.among[order]]
        true, released = true[order], released[order]
        count = min(self.size, len(order))
        ahead = np.minimum(np.arange(len(order) - 1), count - 1)
        unclear = ahead[self._is_unclear(true, released, ahead, np.arange(1, len(order)))]
        best_from_here = np.maximum.accumulate(true[::-1])[::-1]
        misplaced = np.flatnonzero(~(true[:count] >= best_from_here[:count] * (1 - self.tied)))
        faults = dict.fromkeys(unclear.tolist(), f"ties, or nearly, with another node for its place by {name}")
        faults |= dict.fromkeys(misplaced.tolist(), f"has the wrong place by {name}")

        def shortfall() -> dict[str, float]:
            is_in_top = true[:count] >= np.sort(true)[-count]
            return {"right": 1 - len(faults) / count, "still_in_top": float(is_in_top.mean())}

        return outcome(
            count, sorted(faults), lambda place: f"{topology.nodes[order[place]]} {faults[place]}.", shortfall
        )

    def is_set_kept(self, true: Floats, released: Floats) -> bool:
        """Whether the release's first nodes beat all the others clearly. The scores are of those that count."""
        if self.size >= len(released):
            return True
        inside, outside = np.split(np.argpartition(-released, self.size), [self.size])
        rivals = outside[released[outside] > released[inside].min() * (1 - self.margin)]
        is_clear = not self._is_unclear(true, released, inside[:, None], rivals).any()
        return is_clear and true[inside].min() >= true[outside].max() * (1 - self.tied)

    def _is_unclear(self, true: Floats, released: Floats, ahead: np.ndarray, behind: np.ndarray) -> Flags:
        with np.errstate(invalid="ignore", divide="ignore"):
            true_gap, gap = (np.nan_to_num(1 - scores[behind] / scores[ahead]) for scores in (true, released))
        return gap < np.minimum(self.margin, SHARE_OF_TRUE_GAP * true_gap) - self.tied
