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
from neo4j_anonimos.properties.routes.rows import Scope, find_tight_rows
from neo4j_anonimos.properties.routes.trees import Trees, edge_floors, routes_through
from neo4j_anonimos.support.arrays import Flags, Floats, Ints
from neo4j_anonimos.support.workers import Workers

FEWEST_ROWS_PER_SOURCE = 8


class Tally(NamedTuple):
    """Sums over trees."""

    routes_ending: Ints
    """For each edge, how many kept routes end with it."""
    reached: Ints
    """For each node, how many trees hold it."""
    improvements: int


class RouteFacts(Facts):
    def __init__(self, topology: Topology, sources: Ints, kind: RouteKind, blocks: list[Any], workers: Workers):
        """`blocks` are handles on `Trees`, which stay on the workers."""
        self.topology, self.sources, self.kind = topology, sources, kind
        self._blocks, self._workers = blocks, workers
        self._arcs = workers.share(topology.arcs)
        self._scope: tuple[Flags, Any] | None = None
        tallies = workers.map(_tally, blocks, self._arcs, topology.edge_count)
        self.tally = reduce(lambda one, other: Tally(*map(np.add, one, other)), tallies)
        self.used = self.tally.routes_ending > 0
        if kind.passing:
            self.used = self.tally.reached[topology.tails] > 0
        self.direct = len(sources) == 1 and not kind.passing and kind.epsilon is None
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
        if self._scope is None or self._scope[0] is not variables:
            has_tree = np.zeros(self.topology.node_count, dtype=np.bool_)
            has_tree[self.sources] = self.kind.size >= self.topology.node_count - 1
            arcs = self.topology.arcs
            scope = Scope(arcs, arcs.only(variables), has_tree, self.kind.ranked, float(self.kind.epsilon or 0))
            self._scope = variables, self._workers.share(scope)
        per_source = max(search.budget // len(self.sources), FEWEST_ROWS_PER_SOURCE)
        shared = self._scope[1], self._workers.share(values), float(search.below), per_source
        return list(self._workers.map(find_tight_rows, self._blocks, *shared))

    def floors(self, values: Floats) -> Floats:
        return reduce(np.maximum, self._workers.map(edge_floors, self._blocks, self._arcs, self._workers.share(values)))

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


def _tally(trees: Trees, arcs: Arcs, edge_count: int) -> Tally:
    node_count = len(arcs.starts) - 1
    reached = np.bincount(arcs.heads[trees.arcs], minlength=node_count)
    reached[trees.sources] += 1
    routes_ending = np.bincount(arcs.edges[trees.arcs], minlength=edge_count)
    return Tally(routes_ending, reached, int(np.bitwise_count(trees.improved).sum()))


def _increasing_distances(trees: Trees, arcs: Arcs, draws: Floats) -> Floats:
    """Section 5.1 without a solver: draw the distances in rank order, and subtract."""
    edges, distance = arcs.edges[trees.arcs], np.zeros(len(arcs.starts) - 1)
    distance[arcs.heads[trees.arcs]] = np.cumsum(draws[edges])
    costs = draws * distance.max(initial=1)
    costs[edges] = distance[arcs.heads[trees.arcs]] - distance[arcs.tails[trees.arcs]]
    return costs


def _edge_costs(trees: Trees, arcs: Arcs, edge_count: int) -> Floats:
    """What kept costs give away: two routes differ by one edge."""
    costs, distance = np.zeros(edge_count), np.zeros(len(arcs.starts) - 1)
    for index, source in enumerate(trees.sources):
        span = slice(trees.starts[index], trees.starts[index + 1])
        tree = trees.arcs[span]
        distance[source], distance[arcs.heads[tree]] = 0, trees.route_costs[span]
        costs[arcs.edges[tree]] = trees.route_costs[span] - distance[arcs.tails[tree]]
    return costs
