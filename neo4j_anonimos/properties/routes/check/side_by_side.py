"""A quick proof that whole trees have no fault, for up to 32 sources at once. It cannot say what a fault is."""

import numpy as np

from neo4j_anonimos.graph.blocks import lanes_of, most_visits
from neo4j_anonimos.graph.topology import Arcs
from neo4j_anonimos.support.arrays import Flags, Floats, Ints, kernel
from neo4j_anonimos.verification.inputs import ROUNDING


def count_if_faultless(sources: Ints, arcs: Arcs, original: Floats, release: Floats, margin: float) -> int | None:
    """The number of routes, or None if any is in doubt."""
    node_count, routes = len(arcs.starts) - 1, 0
    for lanes in lanes_of(sources):
        # Two costs for each node and lane: of the best route on the release, and of that same route on the original.
        costs, waiting = np.full((node_count, 2 * len(lanes)), np.inf), np.zeros(node_count, np.bool_)
        queue, own = np.empty(node_count + 1, np.uint32), np.arange(len(lanes))
        costs[lanes, own], costs[lanes, own + len(lanes)], waiting[lanes], queue[: len(lanes)] = 0, 0, True, lanes
        patience = most_visits(len(lanes), node_count, len(release))
        if not _search(arcs, original, release, costs, np.empty(2 * len(lanes)), waiting, queue, patience):
            return None
        winners, reached = np.zeros((node_count, len(lanes)), np.int32), costs[:, : len(lanes)] < np.inf
        reached[lanes, own] = False
        if _count_doubts(arcs, original, release, costs, margin, winners) or not np.array_equal(winners, reached):
            return None
        routes += int(np.count_nonzero(reached))
    return routes


@kernel
def _search(
    arcs: Arcs,
    original: Floats,
    release: Floats,
    costs: Floats,
    here: Floats,
    waiting: Flags,
    queue: Ints,
    patience: int,
) -> bool:
    """Lower `costs` until no arc improves on a route of the release. False if `patience` runs out first."""
    lanes = len(here) >> 1
    first, after = 0, lanes
    while first != after and patience > 0:
        node = queue[first]
        first = first + 1 if first + 1 < len(queue) else 0
        waiting[node] = False
        for column in range(2 * lanes):
            here[column] = costs[node, column]
        for arc in range(arcs.starts[node], arcs.starts[node + 1]):
            head, new, old, better = arcs.heads[arc], release[arc], original[arc], 0
            patience -= 1
            for lane in range(lanes):
                better += here[lane] + new < costs[head, lane]
            if not better:
                continue
            for lane in range(lanes):
                if here[lane] + new < costs[head, lane]:
                    costs[head, lane], costs[head, lanes + lane] = here[lane] + new, here[lanes + lane] + old
            if not waiting[head]:
                waiting[head], queue[after] = True, head
                after = after + 1 if after + 1 < len(queue) else 0
    return first == after


@kernel
def _count_doubts(arcs: Arcs, original: Floats, release: Floats, costs: Floats, margin: float, winners: Ints) -> int:
    """An arc within the margin must give its head both its costs. No arc may be a shortcut on the original.

    `winners` counts the former. If each node has one, they form the release's tree.
    """
    lanes, doubts = winners.shape[1], 0
    for arc in range(len(release)):
        tail, head, new, old = arcs.tails[arc], arcs.heads[arc], release[arc], original[arc]
        for lane in range(lanes if tail != head else 0):
            released, true = costs[tail, lane] + new, costs[tail, lanes + lane] + old
            best, best_true = costs[head, lane], costs[head, lanes + lane]
            close = (released <= best * (1 + margin)) & (released < np.inf)
            winners[head, lane] += close
            doubts += (close & ((released != best) | (true != best_true))) | (true < best_true * (1 - ROUNDING))
    return doubts
