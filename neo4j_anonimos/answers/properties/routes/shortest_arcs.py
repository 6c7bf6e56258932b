"""The arcs that may be on a shortest route from each of up to 32 sources, and an order of nodes that follows them."""

from typing import NamedTuple

import numpy as np

from neo4j_anonimos.graph.distances import mark_shortest
from neo4j_anonimos.graph.topology import Arcs
from neo4j_anonimos.support.arrays import Floats, Ints, kernel, lowest_bit, subroutine


class Outwards(NamedTuple):
    """Room for one source's routes, by node."""

    first_slot: Ints
    pending: Ints
    order: Ints
    via: Ints
    routes: Floats


def room_for_routes(node_count: int) -> Outwards:
    first_slot, pending, order, via = np.zeros((4, node_count + 1), np.uint32)
    return Outwards(first_slot, pending, order, via, np.zeros(node_count))


def shortest_arcs(arcs: Arcs, costs: Floats, distance: Floats, tolerance: float) -> tuple[Ints, Ints]:
    """A row of arcs for each column of `distance`, and how many each row holds."""
    marks = np.empty(len(costs), np.uint32)
    mark_shortest(arcs, costs, distance, 1 + tolerance, marks)
    counts = np.zeros(distance.shape[1], np.int64)
    shortest = np.empty((len(counts), np.count_nonzero(marks)), np.uint32)
    _list_by_lane(marks, shortest, counts)
    return shortest, counts


@kernel
def _list_by_lane(marks: Ints, shortest: Ints, counts: Ints) -> None:
    for arc in range(len(marks)):
        bits = np.int64(marks[arc])
        while bits:
            lane = lowest_bit(bits)
            shortest[lane, counts[lane]] = arc
            counts[lane] += 1
            bits &= bits - 1


@subroutine
def count_outwards(source: int, arcs: Arcs, listed: Ints, room: Outwards) -> int:
    """Count the routes to each node, in the order of Kahn's sort. Returns how many nodes it reached, or 0 for a cycle.

    The `listed` arcs are in order of their tails, and each node's run starts at its `first_slot`.
    """
    first_slot, pending, order, via, routes = room
    for node in range(len(first_slot)):
        first_slot[node] = 0
    for arc in listed:
        first_slot[arcs.tails[arc] + 1] += 1
        pending[arcs.heads[arc]] += 1
    for node in range(len(routes)):
        first_slot[node + 1] += first_slot[node]
        routes[node] = 0
    if pending[source]:
        return 0
    order[0] = source
    routes[source] = 1
    done = 0
    reached = 1
    followed = 0
    while done < reached:
        node = order[done]
        done += 1
        for slot in range(first_slot[node], first_slot[node + 1]):
            head = arcs.heads[listed[slot]]
            routes[head] += routes[node]
            via[head] = listed[slot]
            pending[head] -= 1
            order[reached] = head
            reached += pending[head] == 0
            followed += 1
    return reached if followed == len(listed) else 0
