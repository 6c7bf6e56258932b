"""Dijkstra's algorithm in doubles, a node at a time, for searches that soon stop. The verifier has its own."""

import heapq
from typing import Any, NamedTuple

import numpy as np
from numba.extending import register_jitable

from neo4j_anonimos.graph.topology import Arcs
from neo4j_anonimos.support.arrays import Floats, Ints, subroutine


class Frontier(NamedTuple):
    """It lives within a kernel, and serves one source after another."""

    distance: Floats
    via: Ints
    """By node: the arc that ends its route, or -1 for the source."""
    queue: list[tuple[float, Any]]
    met: list[Any]


@subroutine
def new_frontier(node_count: int) -> Frontier:
    return Frontier(np.full(node_count, np.inf), np.empty(node_count, np.int64), [(0.0, 0)], [0])


@subroutine
def restart(frontier: Frontier, source: Any) -> None:
    distance, via, queue, met = frontier
    while met:
        distance[met.pop()] = np.inf
    distance[source], via[source] = 0.0, -1
    met.append(np.int64(source))
    queue[:] = [(0.0, met[0])]


@register_jitable(inline="always")  # A call would count a reference to each of its arrays.
def settle_next(frontier: Frontier, arcs: Arcs, costs: Floats, bound: float) -> int:
    """Returns the nearest node that is left within the `bound`, or -1. `costs` are by edge."""
    distance, via, queue, met = frontier
    while queue:
        here, node = heapq.heappop(queue)
        if here > distance[node]:
            continue
        for arc in range(arcs.starts[node], arcs.starts[node + 1]):
            head = np.int64(arcs.heads[arc])
            there = here + costs[arcs.edges[arc]]
            if there < bound and there < distance[head]:
                if distance[head] == np.inf:
                    met.append(head)
                distance[head], via[head] = there, arc
                heapq.heappush(queue, (there, head))
        return node
    return -1


@subroutine
def add_route(edges: list[int], arcs: Arcs, via: Ints, node: int) -> None:
    """Append the edges of the route to that node, the last first."""
    while via[node] >= 0:
        edges.append(arcs.edges[via[node]])
        node = arcs.tails[via[node]]
