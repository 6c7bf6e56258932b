"""Shortest routes and nearest nodes: the paper's Linear, Reduced, Quadratic and Optimized models.

routes only   the merge rows of Algorithm 5.3 (the default; the paper has no name for it)
ranked        adds Category III: Reduced (5.1) for one source, Optimized (5.2) for several
passing       adds Categories I and II: Linear (4.1) for one source, Quadratic (4.2) for several
"""

from functools import cached_property, reduce
from typing import Any, NamedTuple

import numpy as np

from neo4j_anonimos.graph.topology import Arcs, Topology
from neo4j_anonimos.model.facts import Clues, Facts
from neo4j_anonimos.model.rows import Rows, Search
from neo4j_anonimos.properties.routes import RouteKind
from neo4j_anonimos.properties.routes.rows import Probe, Scope, find_tight_rows, steps_of
from neo4j_anonimos.properties.routes.trees import PackedTrees, arc_floors, routes_through
from neo4j_anonimos.support.arrays import Flags, Floats, Ints, totals
from neo4j_anonimos.support.workers import Workers

FEWEST_ROWS_PER_SOURCE = 8


class Tally(NamedTuple):
    """Sums over trees."""

    routes_ending: Floats
    """For each edge, how many kept routes end with it."""
    reached: Floats
    """For each node, how many trees hold it."""
    improvements: int


class _SharedScope(NamedTuple):
    variables: Flags
    outward: bool
    rival_edges: Ints
    handle: Any
    sources: Ints
    """Those that can have rows of their own."""


class RouteFacts(Facts):
    def __init__(self, topology: Topology, sources: list[Ints], kind: RouteKind, blocks: list[Any], workers: Workers):
        """`blocks` are handles on the `PackedTrees` of each block of `sources`. The trees stay on the workers."""
        self.topology, self.sources, self.kind = topology, np.concatenate(sources), kind
        self._blocks, self._sources_by_block, self._workers = blocks, sources, workers
        self._arcs = workers.share(topology.arcs.unsigned())
        self._has_tree = self._flagged(self.sources) & (kind.size >= topology.node_count - 1)
        self._suspect, self._turn = self._flagged(self.sources), 0
        self._scope: _SharedScope | None = None
        arcs, tallies = topology.arcs, workers.map(_tally, blocks, len(topology.arcs.heads))
        ending, improvements = reduce(lambda one, other: (one[0] + other[0], one[1] + other[1]), tallies)
        reached = totals(arcs.heads, ending, topology.node_count) + self._flagged(self.sources)
        self.tally = Tally(totals(arcs.edges, ending, topology.edge_count), reached, improvements)
        self.used = self.tally.routes_ending > 0
        if kind.passing:
            self.used = self.tally.reached[topology.tails] > 0
        self.direct = len(self.sources) == 1 and not kind.passing and kind.epsilon is None
        self._true_costs: Floats | None = None
        if kind.epsilon is not None:
            self._true_costs = reduce(np.maximum, workers.map(_edge_costs, blocks, self._arcs, topology.edge_count))
            self.scale = float(self._true_costs.sum() / max(self.used.sum(), 1)) + kind.epsilon

    @property
    def route_count(self) -> int:
        return int(self.tally.routes_ending.sum())

    @cached_property
    def _through(self) -> Floats:
        return reduce(np.add, self._workers.map(routes_through, self._blocks, self._arcs, self.topology.edge_count))

    def traffic(self) -> Floats:
        return self._through[0]

    def clues(self) -> Clues:
        (traffic, beginning, spans), ending = self._through, self.tally.routes_ending
        counts = [traffic, beginning, ending, *([spans / np.maximum(ending, 1)] if self.kind.ranked else [])]
        return Clues([np.log1p(count) for count in counts], [np.log1p(self.tally.reached)])

    def merge_count(self, variables: Flags) -> int:
        reached, edges = self.tally.reached, np.flatnonzero(variables)
        count = int(reached[self.topology.tails[edges]].sum()) - self.route_count
        if not self.topology.directed:
            count += int(reached[self.topology.heads[edges]].sum()) - self.route_count
        return count

    def categories(self) -> dict[str, int]:
        """The columns of the paper's Table 4, which counts a row for every edge that a source reaches."""
        edges = int(self.tally.reached[self.topology.tails].sum()) if self.kind.passing else 0
        improved = int(self.tally.improvements)
        return {"category_1": improved, "category_2": edges - improved, "category_3": self.route_count}

    def paper_counts(self, variables: Flags) -> dict[str, int]:
        if self.kind.model != "optimized":
            return self.categories()
        return {
            "merge": self.merge_count(variables),
            "trees": self.route_count,
            "unconstrained": int((~variables).sum()),
        }

    def row_count(self, variables: Flags) -> int:
        costs = 2 * self.route_count if self.kind.epsilon else 0
        if self.kind.passing:
            return sum(self.categories().values()) + costs
        return self.merge_count(variables) + self.kind.ranked * self.route_count + costs

    def tight_rows(self, values: Floats, variables: Flags, search: Search) -> list[Rows]:
        arcs = self.topology.arcs
        outward = search.brief and not (self.topology.directed or self.kind.ranked)
        if self._scope is None or self._scope.variables is not variables or self._scope.outward != outward:
            self._scope = self._scope_of(variables, outward)
        sources = self._scope.sources
        if search.again:
            self._turn += 1
            in_turn = self._sources_by_block[self._turn % search.turns :: search.turns]
            sources = sources[(self._suspect & self._flagged(np.concatenate([sources[:0], *in_turn])))[sources]]
        per_source = max(search.budget // max(len(sources), 1), FEWEST_ROWS_PER_SOURCE)
        costs, searched = values[arcs.edges], self._flagged(sources)
        point = steps_of(arcs, costs), values[self._scope.rival_edges], values[-1]
        probe = Probe(*point, float(search.below), per_source, searched)
        blocks = [block for block, own in zip(self._blocks, self._sources_by_block, strict=True) if searched[own].any()]
        found = list(self._workers.map(find_tight_rows, blocks, self._scope.handle, self._workers.share(probe)))
        self._suspect[sources] = False
        for _, violated in found:
            self._suspect[violated] = True
        return [rows for rows, _ in found]

    def floors(self, values: Floats) -> Floats:
        edges, share, floors = self.topology.arcs.edges, self._workers.share, np.zeros(self.topology.edge_count)
        by_block = self._workers.map(arc_floors, self._blocks, self._arcs, share(values[edges]), share(self._has_tree))
        np.maximum.at(floors, edges, reduce(np.maximum, by_block))
        return floors

    def construct(self, draws: Floats) -> Floats | None:
        if self._true_costs is not None and self.kind.epsilon:
            # Start as far from the true costs as one edge may be; the engine pulls longer routes back in.
            noise = (draws / draws.max() - 0.5) * self.kind.epsilon
            return np.abs(self._true_costs + noise)
        if len(self.sources) > 1:
            return None
        if not self.kind.ranked:
            return draws
        (costs,) = self._workers.map(_increasing_distances, self._blocks, self._arcs, self._workers.share(draws))
        return costs

    def _scope_of(self, variables: Flags, outward: bool) -> _SharedScope:
        arcs, kind, sources = self.topology.arcs, self.kind, self.sources
        rivals, epsilon = arcs.only(variables), float(kind.epsilon or 0)
        if not kind.ranked and not epsilon:  # A source whose one way out leads to another leaves all rows to that one.
            ways_out = totals(rivals.tails, 2 - self._has_tree[rivals.heads], self.topology.node_count)
            sources = sources[ways_out[sources] > 1]
        if outward:
            rivals = rivals.among(rivals.tails < rivals.heads)
        rest = self._has_tree, kind.ranked, kind.passing, epsilon, len(variables) + 1
        scope = Scope(arcs.unsigned(), rivals.unsigned(), outward, *rest)
        return _SharedScope(variables, outward, rivals.edges, self._workers.share(scope), sources)

    def _flagged(self, nodes: Ints) -> Flags:
        return np.bincount(nodes, minlength=self.topology.node_count) > 0


def _tally(block: PackedTrees, arc_count: int) -> tuple[Ints, int]:
    trees = block.unpacked()
    return np.bincount(trees.arcs, minlength=arc_count), int(np.bitwise_count(trees.improved).sum())


def _increasing_distances(block: PackedTrees, arcs: Arcs, draws: Floats) -> Floats:
    """Section 5.1 without a solver: draw the distances in rank order, and subtract."""
    trees = block.unpacked()
    edges, distance = arcs.edges[trees.arcs], np.zeros(len(arcs.starts) - 1)
    distance[arcs.heads[trees.arcs]] = np.cumsum(draws[edges])
    costs = draws * distance.max(initial=1)
    costs[edges] = distance[arcs.heads[trees.arcs]] - distance[arcs.tails[trees.arcs]]
    return costs


def _edge_costs(block: PackedTrees, arcs: Arcs, edge_count: int) -> Floats:
    """What kept costs give away: two routes differ by one edge."""
    trees, costs, distance = block.unpacked(), np.zeros(edge_count), np.zeros(len(arcs.starts) - 1)
    for index, source in enumerate(trees.sources):
        span = slice(trees.starts[index], trees.starts[index + 1])
        tree = trees.arcs[span]
        distance[source], distance[arcs.heads[tree]] = 0, trees.route_costs[span]
        costs[arcs.edges[tree]] = trees.route_costs[span] - distance[arcs.tails[tree]]
    return costs
