"""Checking the routes of some pairs, with a search from both ends."""

import heapq
from typing import NamedTuple

import numpy as np

from neo4j_anonimos.answers.verification.inputs import VerificationInput
from neo4j_anonimos.graph.topology import Arcs
from neo4j_anonimos.support.arrays import Floats, Ints, allocating_kernel, subroutine

PAIRS_AT_ONCE = 100


class Graph(NamedTuple):
    arcs: Arcs
    incoming_starts: Ints
    incoming: Ints


class Compared(NamedTuple):
    """For each pair that has a route."""

    pairs: Ints
    taken: Floats
    """What the release's route costs on the original."""
    best: Floats
    is_clear: np.ndarray


def compare_pairs(pairs: Ints, inputs: VerificationInput) -> Compared:
    workers = inputs.workers
    graph = Graph(inputs.topology.arcs, *inputs.topology.incoming)
    shared = map(workers.share, (graph, *inputs.costs(), inputs.margin))
    blocks = np.split(pairs, range(PAIRS_AT_ONCE, len(pairs), PAIRS_AT_ONCE))
    taken, best, is_clear = np.concatenate([*workers.map(_compare_block, blocks, *shared, stage="Verifying")]).T
    has_route = np.isfinite(best)
    return Compared(pairs[has_route], taken[has_route], best[has_route], is_clear[has_route] > 0)


def _compare_block(pairs: Ints, graph: Graph, original: Floats, release: Floats, margin: float) -> Floats:
    return _compare(pairs, graph, original, release.copy(), margin)


@allocating_kernel
def _compare(pairs: Ints, graph: Graph, original: Floats, release: Floats, margin: float) -> Floats:
    """A row for each pair, with the last three fields of `Compared`. It is infinite if the pair has no route."""
    count = len(graph.arcs.starts) - 1
    found = np.full((len(pairs), 3), np.inf)
    distance = np.full((2, count), np.inf)
    via = np.empty((2, count), np.int64)
    for row in range(len(pairs)):
        route = _route(pairs[row], graph, release, distance, via)
        if len(route):
            # Every rival lacks one of its edges. So if it still wins with each of them dearer, it wins clearly.
            costs = release[route]
            release[route] = costs + margin * costs.sum()
            rival = _route(pairs[row], graph, release, distance, via)
            release[route] = costs  # For the next pair.
            best = _route(pairs[row], graph, original, distance, via)
            found[row, 0] = original[route].sum()
            found[row, 1] = original[best].sum()
            found[row, 2] = len(rival) == len(route) and (rival == route).all()
    return found


@subroutine
def _route(pair: Ints, graph: Graph, costs: Floats, distance: Floats, via: Ints) -> Ints:
    """The edges of a cheapest route, sorted. `distance` is infinite before and after.

    Row 0 is the search from the start, and row 1 the search back from the end. They stop when no route can be shorter.
    """
    arcs = graph.arcs
    queues = [[(0.0, pair[0])], [(0.0, pair[1])]]
    visited = [pair[0], pair[1]]
    distance[0, pair[0]] = 0.0
    distance[1, pair[1]] = 0.0
    shortest = np.inf
    middle = np.int64(-1)
    while len(queues[0]) and len(queues[1]) and queues[0][0][0] + queues[1][0][0] < shortest:
        back = int(len(queues[1]) < len(queues[0]))
        reached, node = heapq.heappop(queues[back])
        if reached > distance[back, node]:
            continue
        runs = graph.incoming_starts if back else arcs.starts
        for place in range(runs[node], runs[node + 1]):
            arc = graph.incoming[place] if back else place
            far = np.int64(arcs.tails[arc] if back else arcs.heads[arc])
            length = reached + costs[arcs.edges[arc]]
            if length < distance[back, far]:
                distance[back, far], via[back, far] = length, arc
                heapq.heappush(queues[back], (length, far))
                visited.append(far)
                if length + distance[1 - back, far] < shortest:
                    shortest = length + distance[1 - back, far]
                    middle = far
    edges = [middle][:0]  # Numba needs an item to know a list's type.
    if middle >= 0:
        for back in range(2):
            node = middle
            while node != pair[back]:
                arc = via[back, node]
                edges.append(np.int64(arcs.edges[arc]))
                node = np.int64(arcs.heads[arc] if back else arcs.tails[arc])
    for node in visited:
        distance[0, node] = distance[1, node] = np.inf
    edges.sort()
    return np.array(edges)
