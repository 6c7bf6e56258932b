"""Dijkstra's algorithm on secret costs (the paper's Algorithm 4.1), with exact comparisons."""

import heapq
from fractions import Fraction

import numpy as np

from neo4j_anonimos.answers.secret.costs import Costs
from neo4j_anonimos.answers.secret.exact_costs import ExactCosts, added, cheaper, room_for_costs
from neo4j_anonimos.graph.topology import Arcs
from neo4j_anonimos.support.arrays import Flags, Floats, Ints, kernel, prefetch, subroutine

UNSEEN = -1
SETTLED = -2


def grow_trees(sources: Ints, arcs: Arcs, costs: Costs, size: int, record: bool) -> tuple[Ints, Ints, Flags]:
    """Settle up to `size` nodes beyond each source.

    Returns where each tree starts, the trees' arcs in settling order, and, if `record` is set, for each
    source and arc whether the arc improved on the best route so far.
    """
    improved = np.zeros((len(sources), len(arcs.heads) if record else 0), dtype=np.bool_)
    if costs.needs_fractions:
        return *_grow_in_fractions(sources, arcs, costs, size, improved), improved
    node_count = len(arcs.starts) - 1
    starts = np.zeros(len(sources) + 1, np.int64)
    trees = np.empty(len(sources) * min(size, len(arcs.heads)), np.uint32)
    place = np.full(node_count, UNSEEN, np.int32)
    via, heap, seen = np.empty((3, node_count), np.uint32)
    best = room_for_costs(node_count)
    nearest = np.empty(size if size < node_count - 1 else 0)
    _grow(sources, arcs, costs.exact, size, best, place, via, heap, seen, nearest, starts, trees, improved)
    return starts, trees[: starts[-1]], improved


@kernel
def _grow(
    sources: Ints, arcs: Arcs, costs: ExactCosts, size: int,
    best: ExactCosts, place: Ints, via: Ints, heap: Ints, seen: Ints, nearest: Floats,
    starts: Ints, trees: Ints, improved: Flags,
) -> None:  # fmt: skip
    """`heap` holds the nodes that were met and are not settled, and `place` says where each is in it.

    A sum in doubles rules most arcs out, and only the others are added exactly. Between two sources, every cost in
    `best` is infinite and every node UNSEEN.
    """
    high, low, nudge = best

    def before(first: int, second: int) -> bool | np.bool_:
        if abs(high[first] - high[second]) > 1e-15 * high[first]:
            return high[first] < high[second]
        return cheaper((high[first], low[first], nudge[first]), (high[second], low[second], nudge[second]))

    def rise(node: int, slot: int) -> None:
        while slot > 0 and before(node, heap[(slot - 1) >> 1]):
            heap[slot] = heap[(slot - 1) >> 1]
            place[heap[slot]] = slot
            slot = (slot - 1) >> 1
        heap[slot], place[node] = node, slot

    filled = 0
    for index in range(len(sources)):
        source = sources[index]
        high[source], low[source], nudge[source] = 0.0, 0.0, 0
        heap[0] = source
        seen[0] = source
        queued = 1
        seen_count = 1
        horizon = np.inf  # The tree ends no farther out, so an arc that passes it need not be followed.
        for slot in range(len(nearest)):
            nearest[slot] = np.inf
        while queued:
            node = heap[0]
            queued -= 1
            slot = 0
            while 2 * slot + 1 < queued:
                child = 2 * slot + 1
                child += 1 if child + 1 < queued and before(heap[child + 1], heap[child]) else 0
                heap[slot] = heap[child]
                place[heap[slot]] = slot
                slot = child
            rise(heap[queued], slot)
            place[node] = SETTLED
            if node != source:
                trees[filled] = via[node]
                filled += 1
                if filled - starts[index] == size:
                    break
            here = high[node], low[node], nudge[node]
            for arc in range(arcs.starts[node], arcs.starts[node + 1]):
                head, edge = arcs.heads[arc], arcs.edges[arc]
                rough = here[0] + costs.high[edge]
                if rough > horizon or rough > high[head] * (1 + 1e-15) or place[head] == SETTLED:
                    continue
                there = added(here, (costs.high[edge], costs.low[edge], costs.nudge[edge]))
                if place[head] == UNSEEN:
                    place[head], seen[seen_count] = queued, head
                    queued, seen_count = queued + 1, seen_count + 1
                    prefetch(arcs.starts, head)
                    if len(nearest):
                        horizon = _note_distance(nearest, rough) * (1 + 1e-14)
                elif not cheaper(there, (high[head], low[head], nudge[head])):
                    continue
                high[head], low[head], nudge[head] = there
                via[head] = arc
                rise(head, place[head])
                if improved.shape[1]:
                    improved[index, arc] = True
        for slot in range(seen_count):
            high[seen[slot]] = np.inf
            place[seen[slot]] = UNSEEN
        starts[index + 1] = filled


@subroutine
def _note_distance(nearest: Floats, distance: float) -> float:
    """`nearest` is a heap of the least distances at which nodes were first met, the largest on top. Returns that."""
    if distance >= nearest[0]:
        return nearest[0]
    slot = 0
    while 2 * slot + 1 < len(nearest):
        child = 2 * slot + 1
        child += 1 if child + 1 < len(nearest) and nearest[child + 1] > nearest[child] else 0
        if nearest[child] <= distance:
            break
        nearest[slot] = nearest[child]
        slot = child
    nearest[slot] = distance
    return nearest[0]


def _grow_in_fractions(sources: Ints, arcs: Arcs, costs: Costs, size: int, improved: Flags) -> tuple[Ints, Ints]:
    """The slow twin of `_grow`, for weights that span more than 15 orders of magnitude."""
    exact = costs.fractions()
    nudges = costs.nudges.tolist()
    starts = [0]
    trees = list[int]()
    for index, source in enumerate(sources.tolist()):
        best = {source: (Fraction(0), 0)}
        queue = [(best[source], source, -1)]
        while queue and len(trees) - starts[-1] < size:
            here, node, via = heapq.heappop(queue)
            if here != best[node]:
                continue
            if node != source:
                trees.append(via)
            for arc in range(arcs.starts[node], arcs.starts[node + 1]):
                head = int(arcs.heads[arc])
                edge = arcs.edges[arc]
                there = (here[0] + exact[edge], here[1] + nudges[edge])
                if head not in best or there < best[head]:
                    best[head] = there
                    heapq.heappush(queue, (there, head, arc))
                    if improved.shape[1]:
                        improved[index, arc] = True
        starts.append(len(trees))
    return np.array(starts, dtype=np.int64), np.array(trees, dtype=np.uint32)
