"""Each source's nearest among some nodes, in order, with the routes to them. It holds nothing of the nodes between.

The routes are those of pairs. Beyond that, each must cost more than the one before it, and any other ranked node must
be farther than the last.
"""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from scipy import sparse

from neo4j_anonimos.answers.model.facts import Clues
from neo4j_anonimos.answers.model.inequalities import Inequalities, Search, lowest, with_hashes
from neo4j_anonimos.answers.properties.routes.frontier import add_route, new_frontier, restart, settle_next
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
    frontier = new_frontier(len(among))
    is_rival = among.copy()
    edges, route_starts, owners = [0][:0], [0], [0][:0]  # Numba needs an item to know a list's type.
    for owner in range(len(starts) - 1):
        kept = pairs[starts[owner] : starts[owner + 1]].ravel()
        is_rival[kept] = False
        restart(frontier, kept[0])
        most = len(owners) + MOST_INTRUDERS
        while len(owners) < most:
            node = settle_next(frontier, arcs, costs, reach[owner])
            if node < 0:
                break
            if is_rival[node]:
                add_route(edges, arcs, frontier.via, node)
                route_starts.append(len(edges))
                owners.append(owner)
        is_rival[kept] = among[kept]
    return np.array(edges, np.int32), np.array(route_starts, np.int32), np.array(owners, np.int64)
