"""The routes of some pairs, and nothing of the rest of their sources' trees.

Any other route to a node on a kept one must cost more. There are too many to list, so a search at the current costs
finds those that come close.
"""

import itertools
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from neo4j_anonimos.answers.model.facts import Clues, Facts
from neo4j_anonimos.answers.model.inequalities import Inequalities, Search, lowest, with_hashes
from neo4j_anonimos.answers.properties.routes.frontier import add_route, new_frontier, restart, settle_next
from neo4j_anonimos.graph.topology import Arcs, Topology
from neo4j_anonimos.support.arrays import Flags, Floats, Ints, allocating_kernel
from neo4j_anonimos.support.workers import Workers

TREES_AT_ONCE = 128


class PairFacts(Facts):
    def __init__(self, topology: Topology, pairs: Ints, routes: Sequence[list[int]], workers: Workers):
        """A route is its arcs in order, and empty if the pair has none."""
        self._topology = topology
        self._workers = workers
        arcs = topology.arcs
        self._pairs = pairs
        found = [route for route in routes if route]
        self._counts = {"pairs": len(pairs), "pairs_without_route": len(routes) - len(found)}
        steps = arcs.edges[np.fromiter(itertools.chain(*found), np.int64)]
        starts = np.cumsum([0, *map(len, found)])
        self._route_edges = sparse.csr_array((np.ones(len(steps)), steps, starts), (len(found), topology.edge_count))
        """A row for each route, with a 1 for each of its edges."""
        self.used = self.traffic() > 0
        # A source's routes form a tree, whose arcs are listed with parents first.
        by_source = itertools.groupby(found, key=lambda route: arcs.tails[route[0]])
        trees = [np.array([*dict.fromkeys(itertools.chain(*own))]) for _, own in by_source]
        groups = [trees[first : first + TREES_AT_ONCE] for first in range(0, len(trees), TREES_AT_ONCE)]
        self._blocks = [(np.cumsum([0, *map(len, each)]), np.concatenate(each)) for each in groups]

    def counts(self) -> dict[str, int]:
        return self._counts

    def traffic(self) -> Floats:
        return self._route_edges.sum(axis=0)

    def clues(self) -> Clues:
        """An edge of a long route must be cheap, or a route of fewer steps would win."""
        traffic = self.traffic()
        lengths = np.diff(self._route_edges.indptr) @ self._route_edges
        return Clues([np.log1p(traffic), np.log1p(lengths / np.maximum(traffic, 1))])

    def inequality_count(self, variables: Flags) -> int:
        arcs = self._topology.arcs
        entering = np.bincount(arcs.heads[variables[arcs.edges]], minlength=self._topology.node_count)
        return sum(int((entering[arcs.heads[trees]] - 1).sum()) for _, trees in self._blocks)

    def tight_inequalities(self, values: Floats, variables: Flags, search: Search) -> list[Inequalities]:
        arcs = self._topology.arcs
        costs = np.maximum(values[:-1], 0)
        shared = map(self._workers.share, (arcs, arcs.only(variables), costs, float(search.below)))
        parts = [
            sparse.csr_array(each, shape=(len(each[2]) - 1, len(values)))
            for each in self._workers.map(_rivals, self._blocks, *shared)
        ]
        return [lowest(with_hashes(sparse.vstack(parts, format="csr")), values, search)] if parts else []

    def floors(self, values: Floats) -> Floats:
        """An edge that costs more than any kept route is on none that could rival it."""
        route_costs = self._route_edges @ values[: len(self.used)]
        return np.where(self._could_rival, route_costs.max(initial=0.0), 0.0)

    @cached_property
    def _could_rival(self) -> Flags:
        """The edges on some way from a start to an end. The others may be cheap, so that not only the routes are."""
        topology = self._topology
        if not (topology.directed and self.used.any()):
            return np.ones(topology.edge_count, np.bool_)
        graph = sparse.csr_array(
            (np.ones(topology.edge_count), (topology.tails, topology.heads)), (topology.node_count,) * 2
        )
        after_start = _reached(graph, self._pairs[:, 0])
        before_end = _reached(graph.T, self._pairs[:, 1])
        return after_start[topology.tails] & before_end[topology.heads]


def _reached(graph: sparse.sparray, starts: Ints) -> Flags:
    return np.isfinite(csgraph.dijkstra(graph, indices=np.unique(starts), unweighted=True, min_only=True))


def _rivals(*arguments: Any) -> tuple[Floats, Ints, Ints]:
    """Dask would send a kernel itself, to be compiled again."""
    return _close_rivals(*arguments)


@allocating_kernel
def _close_rivals(
    block: tuple[Ints, Ints], arcs: Arcs, open_arcs: Arcs, costs: Floats, below: float
) -> tuple[Floats, Ints, Ints]:
    """As a CSR matrix: the cheapest route into a tree's node over each other arc, less the tree's own route there.

    For each tree, it searches the `open_arcs` out to the tree's farthest node. Outside that tree, `kept_cost` is minus
    infinity, which no rival comes close to. `signs` is 0 between rows.
    """
    starts, trees = block
    count = len(arcs.starts) - 1
    kept_cost = np.full(count, -np.inf)
    kept_via = np.empty(count, np.int64)
    frontier = new_frontier(count)
    signs = np.zeros(len(costs))
    data, edges, ends = [], [], [0]
    for index in range(len(starts) - 1):
        tree = trees[starts[index] : starts[index + 1]]
        source = arcs.tails[tree[0]]
        kept_cost[source], kept_via[source] = 0.0, -1
        for arc in tree:
            kept_cost[arcs.heads[arc]] = kept_cost[arcs.tails[arc]] + costs[arcs.edges[arc]]
            kept_via[arcs.heads[arc]] = arc
        kept_cost[source] = -np.inf
        bound = kept_cost[arcs.heads[tree]].max() + below
        restart(frontier, source)
        while True:
            node = settle_next(frontier, open_arcs, costs, bound)
            if node < 0:
                break
            for arc in range(open_arcs.starts[node], open_arcs.starts[node + 1]):
                head, edge = open_arcs.heads[arc], open_arcs.edges[arc]
                slack = frontier.distance[node] + costs[edge] - kept_cost[head]
                if slack >= below or arcs.edges[kept_via[head]] == edge:
                    continue
                walked = [edge]
                add_route(walked, open_arcs, frontier.via, node)
                rival_length = len(walked)
                add_route(walked, arcs, kept_via, head)
                for place, each in enumerate(walked):
                    signs[each] += 1 if place < rival_length else -1
                for each in walked:
                    if signs[each]:
                        data.append(signs[each])
                        edges.append(each)
                        signs[each] = 0.0
                ends.append(len(data))
        kept_cost[arcs.heads[tree]] = -np.inf
    return np.array(data), np.array(edges, np.int32), np.array(ends, np.int32)
