"""The verifier's own Dijkstra's algorithm, a node at a time, so that each check can stop where it likes.

It has a binary heap of its own, since Numba's `heapq` takes twice as long.
"""

from typing import Any, NamedTuple

import numpy as np

from neo4j_anonimos.graph.topology import Arcs
from neo4j_anonimos.support.arrays import Floats, Ints, prefetch, subroutine

STATE = np.dtype([("queued", np.int64), ("met", np.int64), ("bound", np.float64)], align=True)


class Search(NamedTuple):
    """It serves one source after another."""

    arcs: Arcs
    most: int
    """It will be asked for no more nodes. Once it has met so many, the farthest of them bounds the search."""
    distance: Floats
    via: Ints
    """By node: the arc that ends its route."""
    met: Ints
    keys: Floats
    nodes: Ints
    """These two are the heap, from place 1."""
    state: np.ndarray


def new_search(arcs: Arcs, most: int | None = None) -> Search:
    """`arcs` are unsigned."""
    count, room = len(arcs.starts), len(arcs.heads) + 2
    via, met = np.empty((2, count), np.uint32)
    heap = np.empty(room), np.empty(room, np.uint32)
    return Search(arcs, most or count, np.full(count, np.inf), via, met, *heap, np.zeros(1, STATE))


@subroutine
def restart(search: Search, source: Any) -> None:
    state = search.state[0]
    for node in search.met[: state.met]:
        search.distance[node] = np.inf
    search.distance[source] = search.keys[1] = 0.0
    search.via[source] = len(search.arcs.heads)
    search.met[0] = search.nodes[1] = source
    state.queued = state.met = 1
    state.bound = np.inf


@subroutine
def settle_next(search: Search, costs: Floats, edges: Ints | None) -> int:
    """Returns the nearest node that is left, or -1. `costs` are by edge, or by arc if no `edges` are given."""
    arcs, distance, state = search.arcs, search.distance, search.state[0]
    while state.queued:
        here, node = search.keys[1], search.nodes[1]
        _drop_first(search.keys, search.nodes, state.queued)
        state.queued -= 1
        if here > distance[node]:
            continue
        for arc in range(arcs.starts[node], arcs.starts[node + 1]):
            head = arcs.heads[arc]
            there = here + (costs[arc] if edges is None else costs[edges[arc]])
            if there <= state.bound and there < distance[head]:
                is_new = distance[head] == np.inf
                distance[head], search.via[head] = there, arc
                state.queued += 1
                _rise(search.keys, search.nodes, state.queued, there, head)
                if is_new:
                    _meet(search, head)
        return node
    return -1


@subroutine
def _meet(search: Search, node: int) -> None:
    state = search.state[0]
    prefetch(search.arcs.starts, node)
    search.met[state.met] = node
    state.met += 1
    if state.met % search.most == 0:
        state.bound = 0.0
        for each in search.met[state.met - search.most : state.met]:
            state.bound = max(state.bound, search.distance[each])


@subroutine
def _drop_first(keys: Floats, nodes: Ints, queued: int) -> None:
    """The gap sinks to a leaf, and the last entry rises from there."""
    key, node = keys[queued], nodes[queued]
    keys[queued] = np.inf
    slot = 1
    while 2 * slot < queued:
        child = 2 * slot + (keys[2 * slot + 1] < keys[2 * slot])
        keys[slot], nodes[slot] = keys[child], nodes[child]
        slot = child
    _rise(keys, nodes, slot, key, node)


@subroutine
def _rise(keys: Floats, nodes: Ints, slot: int, key: float, node: int) -> None:
    while slot > 1 and keys[slot >> 1] > key:
        keys[slot], nodes[slot] = keys[slot >> 1], nodes[slot >> 1]
        slot >>= 1
    keys[slot], nodes[slot] = key, node
