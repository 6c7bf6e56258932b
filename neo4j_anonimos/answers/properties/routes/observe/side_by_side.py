"""The same trees as Dijkstra's, several times sooner, where many sources want whole trees in no particular order.

One search in doubles finds the distances from up to 32 sources at once. Only the arcs that are shortest to within
rounding then need exact comparisons, and those need no heap.

It is Bellman and Ford's algorithm on the processor's vectors, and is used from 64 sources on. The verifier has such a
search of its own. Both fall back on Dijkstra's: for rankings, a cycle that costs nothing, a fault to be named, or a
graph on which they would be slower.
"""

import numpy as np

from neo4j_anonimos.answers.secret.exact_costs import ExactCosts, added, cheaper, room_for_costs
from neo4j_anonimos.graph.blocks import lanes_of
from neo4j_anonimos.graph.distances import distances_side_by_side, mark_shortest
from neo4j_anonimos.graph.topology import Arcs
from neo4j_anonimos.support.arrays import Flags, Ints, kernel

ROUNDING_PER_EDGE = 1e-15


def grow_side_by_side(sources: Ints, arcs: Arcs, costs: ExactCosts) -> tuple[Ints, Ints, Flags] | None:
    """As `grow_trees`, with parents merely before children. None if this graph needs Dijkstra's algorithm."""
    node_count = len(arcs.starts) - 1
    rough = costs.high[arcs.edges]
    trees = []
    shortest_for = np.empty(len(rough), np.uint32)
    listed = np.empty(len(rough) + 1, np.uint32)
    order = np.empty(node_count + 1, np.uint32)
    for lanes in lanes_of(sources):
        if (distance := distances_side_by_side(lanes, arcs, rough)) is None:
            return None
        mark_shortest(arcs, rough, distance, 1 + ROUNDING_PER_EDGE * node_count, shortest_for)
        del distance
        for lane, source in enumerate(lanes.tolist()):
            pending, ends = np.zeros((2, node_count), np.int32)
            via = np.empty(node_count, np.uint32)
            best = room_for_costs(node_count)
            size = _settle(source, lane, arcs, costs, shortest_for, listed, pending, ends, best, via, order)
            if pending.any():  # A cycle that costs nothing, or next to nothing.
                return None
            trees.append(via[order[1:size]])
    return np.cumsum([0, *map(len, trees)]), np.concatenate(trees), np.zeros((len(sources), 0), np.bool_)


@kernel
def _settle(
    source: int, lane: int, arcs: Arcs, costs: ExactCosts, shortest_for: Ints,
    listed: Ints, pending: Ints, ends: Ints, best: ExactCosts, via: Ints, order: Ints,
) -> int:  # fmt: skip
    """Settle each node once all its marked arcs have been tried, as in Kahn's sort. Returns how many were settled."""
    high, low, nudge = best
    count = 0
    for arc in range(len(shortest_for)):
        listed[count] = arc
        count += (shortest_for[arc] >> lane) & 1
    tied = False
    for slot in range(count):
        head = arcs.heads[listed[slot]]
        ends[arcs.tails[listed[slot]]] = slot + 1
        tied |= pending[head] > 0
        pending[head] += 1
    if pending[source]:
        return 0
    order[0] = source
    high[source] = 0.0
    done = 0
    settled = 1
    while done < settled:
        node = order[done]
        done += 1
        for slot in range(ends[node] - 1, -1, -1):
            arc = listed[slot]
            if arc < arcs.starts[node]:
                break
            head = arcs.heads[arc]
            if tied:  # Without a tie the marked arcs are the tree, and this spares half the fetches.
                edge = arcs.edges[arc]
                here = high[node], low[node], nudge[node]
                there = added(here, (costs.high[edge], costs.low[edge], costs.nudge[edge]))
                if cheaper(there, (high[head], low[head], nudge[head])):
                    high[head], low[head], nudge[head] = there
                    via[head] = arc
            else:
                via[head] = arc
            pending[head] -= 1
            order[settled] = head
            settled += pending[head] == 0
    return settled
