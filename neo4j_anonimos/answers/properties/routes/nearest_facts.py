"""Each source's nearest among some nodes, in order, with the routes to them. It holds nothing of the nodes between.

The routes are those of pairs. Beyond that, each must cost more than the one before it, and any other ranked node must
be farther than the last.
"""

import heapq
from collections.abc import Sequence
from functools import cached_property

import numpy as np
from scipy import sparse

from neo4j_anonimos.answers.model.facts import Clues
from neo4j_anonimos.answers.model.inequalities import Inequalities, Search, lowest, with_hashes
from neo4j_anonimos.answers.properties.routes.pair_facts import PairFacts
from neo4j_anonimos.graph.topology import Arcs, Topology
from neo4j_anonimos.support.arrays import Flags, Floats, Ints, allocating_kernel
from neo4j_anonimos.support.workers import Workers

MOST_INTRUDERS = 4  # For each source, in one search.


class NearestFacts(PairFacts):
    def __init__(self, topology: Topology, routes: Sequence[list[int]], among: Flags, workers: Workers):
        """The routes of one source lie together, with the nearest first."""
        arcs = topology.arcs
        pairs = np.array([(arcs.tails[route[0]], arcs.heads[route[-1]]) for route in routes], np.int64).reshape(-1, 2)
        super().__init__(topology, pairs, routes, workers)
        self._among = among
        self._counts = {}
        is_first = np.diff(pairs[:, 0], prepend=-1) != 0
        self._starts = np.append(np.flatnonzero(is_first), len(pairs))
        self._places = np.arange(len(pairs)) - np.repeat(self._starts[:-1], np.diff(self._starts))

    def clues(self) -> Clues:
        """An edge on the way to the very nearest is the cheaper."""
        edges, nodes = super().clues()
        return Clues([*edges, np.log1p(1 / (self._places + 1) @ self._route_edges)], nodes)

    def inequality_count(self, variables: Flags) -> int:
        return super().inequality_count(variables) + len(self._pairs)

    def tight_inequalities(self, values: Floats, variables: Flags, search: Search) -> list[Inequalities]:
        if not len(self._pairs):
            return []
        routes = self._route_edges
        later = np.flatnonzero(self._places)
        costs = np.maximum(values[:-1], 0)
        lasts = self._starts[1:] - 1
        reach = (routes @ costs)[lasts] + search.below
        open_arcs = self._topology.arcs.only(variables)
        edges, starts, owners = _intruders(self._pairs, self._starts, reach, self._among, open_arcs, costs)
        intruding = sparse.csr_array((np.ones(len(edges)), edges, starts), (len(owners), len(costs)))
        matrix = sparse.vstack([routes[later] - routes[later - 1], intruding - routes[lasts[owners]]], format="csr")
        matrix.resize((matrix.shape[0], len(values)))
        return [*super().tight_inequalities(values, variables, search), lowest(with_hashes(matrix), values, search)]

    @cached_property
    def _could_rival(self) -> Flags:
        return np.ones(self._topology.edge_count, np.bool_)


@allocating_kernel
def _intruders(
    pairs: Ints, starts: Ints, reach: Floats, among: Flags, arcs: Arcs, costs: Floats
) -> tuple[Ints, Ints, Ints]:
    """The shortest routes to ranked nodes that are within a source's `reach`, and not among its nearest.

    Returns their edges, where each route starts among those, and each route's source by its place in `starts`.
    """
    count = len(among)
    distance = np.empty(count)
    via = np.empty(count, np.int64)
    seen_by, kept_by = np.full(count, -1), np.full(count, -1)
    edges = [0][:0]
    route_starts = [0]
    owners = [0][:0]
    for owner in range(len(starts) - 1):
        source = pairs[starts[owner], 0]
        for row in range(starts[owner], starts[owner + 1]):
            kept_by[pairs[row, 1]] = owner
        kept_by[source] = seen_by[source] = owner
        distance[source] = 0.0
        heap = [(0.0, source)]
        found = 0
        while len(heap) and heap[0][0] < reach[owner] and found < MOST_INTRUDERS:
            here, node = heapq.heappop(heap)
            if here > distance[node]:
                continue
            if among[node] and kept_by[node] != owner:
                step = node
                while step != source:
                    edges.append(int(arcs.edges[via[step]]))
                    step = np.int64(arcs.tails[via[step]])
                route_starts.append(len(edges))
                owners.append(owner)
                found += 1
            for arc in range(arcs.starts[node], arcs.starts[node + 1]):
                head = np.int64(arcs.heads[arc])
                there = here + costs[arcs.edges[arc]]
                if there < reach[owner] and (seen_by[head] != owner or there < distance[head]):
                    seen_by[head], distance[head], via[head] = owner, there, arc
                    heapq.heappush(heap, (there, head))
    return np.array(edges, np.int32), np.array(route_starts, np.int32), np.array(owners, np.int64)
