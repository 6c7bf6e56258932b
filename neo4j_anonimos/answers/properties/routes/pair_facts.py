"""The routes of some pairs, and nothing of the rest of their sources' trees.

Any other route to a node on a kept one must cost more. There are too many to list, so a search at the current costs
finds those that come close.
"""

import heapq
import itertools
from collections.abc import Sequence
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from neo4j_anonimos.answers.model.facts import Clues, Facts
from neo4j_anonimos.answers.model.inequalities import Inequalities, Search, lowest, with_hashes
from neo4j_anonimos.graph.topology import Arcs, Topology
from neo4j_anonimos.support.arrays import Flags, Floats, Ints, allocating_kernel, totals
from neo4j_anonimos.support.workers import Workers

TREES_AT_ONCE = 128


class PairFacts(Facts):
    def __init__(self, topology: Topology, pairs: Ints, routes: Sequence[list[int] | None], workers: Workers):
        """A route is its arcs in order, or None if the pair has none."""
        self._topology = topology
        self._workers = workers
        arcs = topology.arcs
        self._pairs = pairs
        found = [route for route in routes if route]
        self._counts = {"pairs": len(pairs), "pairs_without_route": len(routes) - len(found)}
        self._lengths = np.array([*map(len, found)], dtype=np.int64)
        self._steps = arcs.edges[np.fromiter(itertools.chain(*found), np.int64)]
        self.used = self.traffic() > 0
        # A source's routes form a tree, whose arcs are listed with parents first.
        by_source = itertools.groupby(found, key=lambda route: arcs.tails[route[0]])
        trees = [np.array([*dict.fromkeys(itertools.chain(*own))]) for _, own in by_source]
        groups = [trees[first : first + TREES_AT_ONCE] for first in range(0, len(trees), TREES_AT_ONCE)]
        self._blocks = [(np.cumsum([0, *map(len, each)]), np.concatenate(each)) for each in groups]

    def counts(self) -> dict[str, int]:
        return self._counts

    def traffic(self) -> Floats:
        return totals(self._steps, np.ones(len(self._steps)), self._topology.edge_count)

    def clues(self) -> Clues:
        """An edge of a long route must be cheap, or a route of fewer steps would win."""
        traffic = self.traffic()
        lengths = totals(self._steps, np.repeat(self._lengths, self._lengths), len(self.used))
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
    def _route_edges(self) -> sparse.csr_array:
        """A row for each route, with a 1 for each of its edges."""
        starts = np.append(0, np.cumsum(self._lengths))
        return sparse.csr_array((np.ones(len(self._steps)), self._steps, starts), (len(self._lengths), len(self.used)))

    @cached_property
    def _could_rival(self) -> Flags:
        """The edges on some way from a start to an end. The others may be cheap, so that not only the routes are."""
        topology = self._topology
        if not (topology.directed and len(self._steps)):
            return np.ones(topology.edge_count, np.bool_)
        graph = sparse.csr_array(
            (np.ones(topology.edge_count), (topology.tails, topology.heads)), (topology.node_count,) * 2
        )
        after_start = _reached(graph, self._pairs[:, 0])
        before_end = _reached(graph.T, self._pairs[:, 1])
        return after_start[topology.tails] & before_end[topology.heads]


def _reached(graph: sparse.sparray, starts: Ints) -> Flags:
    return np.isfinite(csgraph.dijkstra(graph, indices=np.unique(starts), unweighted=True, min_only=True))


def _rivals(
    block: tuple[Ints, Ints], arcs: Arcs, open_arcs: Arcs, costs: Floats, below: float
) -> tuple[Floats, Ints, Ints]:
    return _close_rivals(*block, arcs, open_arcs, costs, below)


@allocating_kernel
def _close_rivals(
    starts: Ints, trees: Ints, arcs: Arcs, open_arcs: Arcs, costs: Floats, below: float
) -> tuple[Floats, Ints, Ints]:
    """As a CSR matrix: the cheapest route into a tree's node over each other arc, less the tree's own route there.

    For each tree, it runs Dijkstra's algorithm on the `open_arcs`, out to the tree's farthest node. Nothing is cleared
    between trees: `in_tree` and `seen` hold the tree that last set a node. `signs` is 0 between rows.
    """
    count = len(arcs.starts) - 1
    kept_cost = np.empty(count)
    kept_via = np.empty(count, np.int64)
    in_tree = np.full(count, -1)
    distance = np.empty(count)
    via = np.empty(count, np.int64)
    seen = np.full(count, -1)
    signs = np.zeros(len(costs))
    data = [0.0][:0]
    edges = [np.int64(0)][:0]
    ends = [0]
    for tree in range(len(starts) - 1):
        source = np.int64(arcs.tails[trees[starts[tree]]])
        furthest = 0.0
        kept_cost[source] = distance[source] = 0.0
        for arc in trees[starts[tree] : starts[tree + 1]]:
            head = arcs.heads[arc]
            kept_cost[head] = kept_cost[arcs.tails[arc]] + costs[arcs.edges[arc]]
            kept_via[head] = arc
            in_tree[head] = tree
            furthest = max(furthest, kept_cost[head])
        heap = [(0.0, source)]
        seen[source] = tree
        while len(heap) and heap[0][0] < furthest + below:
            here, node = heapq.heappop(heap)
            if here > distance[node]:
                continue
            for arc in range(open_arcs.starts[node], open_arcs.starts[node + 1]):
                head, edge = np.int64(open_arcs.heads[arc]), np.int64(open_arcs.edges[arc])
                there = here + costs[edge]
                if seen[head] != tree or there < distance[head]:
                    seen[head], distance[head], via[head] = tree, there, arc
                    heapq.heappush(heap, (there, head))
                is_kept = in_tree[head] == tree and arcs.edges[kept_via[head]] == edge
                if in_tree[head] == tree and not is_kept and there - kept_cost[head] < below:
                    walked = [edge]
                    signs[edge] = 1.0
                    for sign, step, graph, parents in ((1.0, node, open_arcs, via), (-1.0, head, arcs, kept_via)):
                        while step != source:
                            walked.append(np.int64(graph.edges[parents[step]]))
                            signs[walked[-1]] += sign
                            step = np.int64(graph.tails[parents[step]])
                    for each in walked:
                        if signs[each]:
                            data.append(signs[each])
                            edges.append(each)
                            signs[each] = 0.0
                    ends.append(len(data))
    return np.array(data), np.array(edges, np.int32), np.array(ends, np.int32)
