"""The same trees as Dijkstra's, several times sooner, where many sources want whole trees in no particular order.

One search in doubles finds the distances from up to 32 sources at once. Only the arcs that are shortest to within
rounding then need exact comparisons, and those need no heap.

It is Bellman and Ford's algorithm on the processor's vectors, and is used from 64 sources on. The verifier has such a
search of its own. Both fall back on Dijkstra's: for rankings, a cycle that costs nothing, a fault to be named, or a
graph on which they would be slower.
"""

import numpy as np

from neo4j_anonimos.answers.properties.routes.shortest_arcs import (
    Outwards,
    count_outwards,
    room_for_routes,
    shortest_arcs,
)
from neo4j_anonimos.answers.secret.exact_costs import ExactCosts, added, cheaper, room_for_costs
from neo4j_anonimos.graph.blocks import lanes_of
from neo4j_anonimos.graph.distances import distances_side_by_side
from neo4j_anonimos.graph.topology import Arcs
from neo4j_anonimos.support.arrays import Flags, Ints, kernel

ROUNDING_PER_EDGE = 1e-15


def grow_side_by_side(sources: Ints, arcs: Arcs, costs: ExactCosts) -> tuple[Ints, Ints, Flags] | None:
    """As `grow_trees`, with parents merely before children. None if this graph needs Dijkstra's algorithm."""
    node_count = len(arcs.starts) - 1
    rough = costs.high[arcs.edges]
    trees = []
    room, best = room_for_routes(node_count), room_for_costs(node_count)
    for lanes in lanes_of(sources):
        if (distance := distances_side_by_side(lanes, arcs, rough)) is None:
            return None
        shortest, counts = shortest_arcs(arcs, rough, distance, ROUNDING_PER_EDGE * node_count)
        del distance
        for source, listed, count in zip(lanes.tolist(), shortest, counts, strict=True):
            if not (size := _settle(source, arcs, costs, listed[:count], room, best)):
                return None  # A cycle that costs nothing, or next to nothing.
            trees.append(room.via[room.order[1:size]])
    return np.cumsum([0, *map(len, trees)]), np.concatenate(trees), np.zeros((len(sources), 0), np.bool_)


@kernel
def _settle(source: int, arcs: Arcs, costs: ExactCosts, listed: Ints, room: Outwards, best: ExactCosts) -> int:
    """As `count_outwards`, with each node's `via` the best of its `listed` arcs."""
    size = count_outwards(source, arcs, listed, room)
    if len(listed) < size:  # Without a tie, those are the tree.
        return size
    high, low, nudge = best
    for node in room.order[:size]:
        high[node] = np.inf
    high[source], low[source], nudge[source] = 0.0, 0.0, 0
    for node in room.order[:size]:
        for slot in range(room.first_slot[node], room.first_slot[node + 1]):
            head, edge = arcs.heads[listed[slot]], arcs.edges[listed[slot]]
            there = added((high[node], low[node], nudge[node]), (costs.high[edge], costs.low[edge], costs.nudge[edge]))
            if cheaper(there, (high[head], low[head], nudge[head])):
                high[head], low[head], nudge[head] = there
                room.via[head] = listed[slot]
    return size
