"""Checking routes and rankings.

Find each source's routes on the release, as an analyst would. They must win there by a margin, and be shortest
on the original.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from neo4j_anonimos.answers.properties.contract import Property
from neo4j_anonimos.answers.properties.routes.check.pairs import Compared, compare_nearest, compare_pairs
from neo4j_anonimos.answers.properties.routes.check.trees import (
    COST_MOVED,
    MISRANKED,
    NOT_CLEAR,
    NOT_SHORTEST,
    RANK_NOT_CLEAR,
    RIGHT,
    TreeCheck,
    check_trees,
)
from neo4j_anonimos.answers.verification.inputs import Outcome, VerificationInput, outcome
from neo4j_anonimos.graph.blocks import source_blocks
from neo4j_anonimos.graph.islands import most_reached
from neo4j_anonimos.graph.names import choose_pairs, ranked_nodes
from neo4j_anonimos.graph.topology import Arcs
from neo4j_anonimos.support.arrays import Floats, Ints

SAMPLED_PAIRS = 2_500
MOST_ARCS = 500  # Of a node. With more, it is a hub.
FAULTS = {
    NOT_SHORTEST: "The route from {source} to {node} is not a shortest one on the original.",
    NOT_CLEAR: "The route from {source} to {node} ties, or nearly, with another on the release.",
    MISRANKED: "{node} has the wrong place among the nodes nearest to {source}.",
    RANK_NOT_CLEAR: "{node} ties, or nearly, with another node for its distance from {source}.",
    COST_MOVED: "The cost of the route from {source} to {node} moved by more than --keep-costs allows.",
}


def check(kept: Property, inputs: VerificationInput) -> Iterator[Outcome]:
    topology, workers, options = inputs.topology, inputs.workers, kept.options
    everyone = most_reached(topology)

    def words(example: Sequence[int]) -> str:
        source, node, fault = example
        return FAULTS[fault].format(source=topology.nodes[source], node=topology.nodes[node])

    def of_pairs(found: Compared) -> Outcome:
        return outcome(len(found.faults), np.column_stack([found.pairs, found.faults])[found.faults != RIGHT], words)

    for name in kept.names:
        if name == "paths":
            yield Outcome(0, 0, [], lambda: _shortfall(kept, inputs))
        if name == "paths" and options.names_pairs:
            yield of_pairs(compare_pairs(_named_pairs(kept, inputs), inputs))
        elif name == "nearest" and (among := ranked_nodes(topology, options.among)) is not None:
            yield of_pairs(compare_nearest(among, int(options.k or everyone + 1), inputs))
        else:
            size = min(options.k or everyone, everyone) if name == "nearest" else everyone
            ranked, epsilon = name == "nearest", float(options.keep_costs or np.inf)
            by_arc = _by_arc(inputs, size if ranked else None)
            shared = workers.share(TreeCheck(*by_arc, size, ranked, epsilon, inputs.margin))
            blocks = source_blocks(inputs.sources, topology, size)
            for checked, wrong, examples in workers.map(check_trees, blocks, shared, stage="Verifying"):
                yield Outcome(checked, wrong, [*map(words, examples)])


def _by_arc(inputs: VerificationInput, nearest: int | None) -> tuple[Arcs, Floats, Floats]:
    """The arcs that matter and their costs."""
    old, new = inputs.costs()
    arcs = _without_far_arcs(inputs.topology.arcs, (old, new), nearest + 3) if nearest else inputs.topology.arcs
    is_by_arc = inputs.topology.directed and len(arcs.edges) == len(old)
    return (arcs.unsigned(), old, new) if is_by_arc else (arcs.unsigned(), old[arcs.edges], new[arcs.edges])


def _without_far_arcs(arcs: Arcs, versions: Sequence[Floats], count: int) -> Arcs:
    """At a hub, only the arcs to its `count` nearest neighbours on either graph. They are more than a tree holds.

    If a dearer arc showed a fault, then so would a cheaper one that leaves the tree.
    """
    matters = np.ones(len(arcs.heads), np.bool_)
    for hub in np.flatnonzero(np.diff(arcs.starts) > max(MOST_ARCS, 2 * count)):
        own = np.arange(arcs.starts[hub], arcs.starts[hub + 1])
        matters[own] = False
        for costs in versions:
            cheapest_first = own[np.argsort(costs[arcs.edges[own]])]
            places = np.sort(np.unique(arcs.heads[cheapest_first], return_index=True)[1])
            end = places[count] if len(places) > count else len(own)
            matters[cheapest_first[:end]] = True
    return arcs if matters.all() else arcs.among(matters)


def _named_pairs(kept: Property, inputs: VerificationInput) -> Ints:
    return choose_pairs(inputs.topology, kept.options.pairs, inputs.sources if kept.options.between_sources else None)


def _shortfall(kept: Property, inputs: VerificationInput) -> dict[str, float]:
    """On a sample of pairs. The check counts a wrong turn once, and not every route that takes it."""
    random = np.random.default_rng(0)
    count = inputs.topology.node_count
    if kept.options.names_pairs:
        pairs = random.permutation(_named_pairs(kept, inputs))[:SAMPLED_PAIRS]
    else:
        possible = count * len(inputs.sources)
        places, ends = np.divmod(random.choice(possible, min(possible, SAMPLED_PAIRS), replace=False), count)
        pairs = np.column_stack([inputs.sources[places], ends])
    found = compare_pairs(pairs[pairs[:, 0] != pairs[:, 1]].astype(np.int64), inputs)
    longer = found.faults == NOT_SHORTEST
    if not longer.any():
        return {}
    excess = found.taken[longer] / np.maximum(found.best[longer], 1e-6 * found.taken[longer]) - 1
    return {
        "right": float(1 - longer.mean()),
        "others_longer_by": float(np.median(excess)),
        "longer_by": float(excess.sum() / len(longer)),
    }
