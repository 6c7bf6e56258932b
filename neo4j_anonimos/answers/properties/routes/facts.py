"""Shortest routes and nearest nodes: the paper's Linear, Reduced, Quadratic and Optimized models.

routes only   the merge inequalities of Algorithm 5.3 (the default; the paper has no name for it)
ranked        adds Category III: Reduced (5.1) for one source, Optimized (5.2) for several
passing       adds Categories I and II: Linear (4.1) for one source, Quadratic (4.2) for several
"""

from functools import cached_property, reduce
from typing import Any, NamedTuple

import numpy as np

from neo4j_anonimos.answers.model.facts import Clues, Facts
from neo4j_anonimos.answers.model.inequalities import Inequalities, Search
from neo4j_anonimos.answers.properties.routes import RouteKind
from neo4j_anonimos.answers.properties.routes.search import Forest, RouteScanner, TreeSearch
from neo4j_anonimos.answers.properties.routes.trees import PackedTrees, arc_floors, routes_through
from neo4j_anonimos.graph.islands import most_reached
from neo4j_anonimos.graph.topology import Arcs, Topology
from neo4j_anonimos.support.arrays import Flags, Floats, Ints, flagged, totals
from neo4j_anonimos.support.workers import Workers


class RouteTotals(NamedTuple):
    """Sums over trees."""

    routes_ending: Floats
    """For each edge, how many kept routes end with it."""
    reached: Floats
    """For each node, how many trees hold it."""
    improvements: int


class RouteFacts(Facts):
    def __init__(self, topology: Topology, sources: list[Ints], kind: RouteKind, blocks: list[Any], workers: Workers):
        """`blocks` are handles on the `PackedTrees` of each block of `sources`. The trees stay on the workers."""
        self.topology = topology
        self.sources = np.concatenate(sources)
        self.kind = kind
        self._blocks = blocks
        self._workers = workers
        self._arcs = workers.share(topology.arcs.unsigned())
        is_source = flagged(self.sources, topology.node_count)
        self._has_tree = is_source & (kind.size >= most_reached(topology))
        self._forest = Forest(topology, kind, sources, blocks, self._has_tree, workers)
        self._search: TreeSearch | None = None
        arcs = topology.arcs
        ending, improvements = workers.fold(_tally, _added_tallies, blocks, len(arcs.heads))
        reached = totals(arcs.heads, ending, topology.node_count) + is_source
        self.tally = RouteTotals(totals(arcs.edges, ending, topology.edge_count), reached, improvements)
        self.used = self.tally.routes_ending > 0
        if kind.passing:
            self.used = self.tally.reached[topology.tails] > 0
        self.direct = len(self.sources) == 1 and not kind.passing and kind.epsilon is None
        self._true_costs: Floats | None = None
        if kind.epsilon is not None:
            self._true_costs = workers.fold(_edge_costs, np.maximum, blocks, self._arcs, topology.edge_count)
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
        traffic, beginning, spans = self._through
        ending = self.tally.routes_ending
        counts = [traffic, beginning, ending]
        if self.kind.ranked:
            counts.append(spans / np.maximum(ending, 1))
        return Clues([np.log1p(count) for count in counts], [np.log1p(self.tally.reached)])

    def proven_cheapest(self) -> Ints:
        return np.concatenate([*self._workers.map(_sure_first_steps, self._blocks, self._arcs, self.kind.ranked)])

    def merge_count(self, variables: Flags) -> int:
        reached = self.tally.reached
        edges = np.flatnonzero(variables)
        count = int(reached[self.topology.tails[edges]].sum()) - self.route_count
        if not self.topology.directed:
            count += int(reached[self.topology.heads[edges]].sum()) - self.route_count
        return count

    def categories(self) -> dict[str, int]:
        """The columns of the paper's Table 4, which counts an inequality for every edge that a source reaches."""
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

    def inequality_count(self, variables: Flags) -> int:
        costs = 2 * self.route_count if self.kind.epsilon else 0
        if self.kind.passing:
            return sum(self.categories().values()) + costs
        rankings = self.route_count if self.kind.ranked else 0
        return self.merge_count(variables) + rankings + costs

    def tight_inequalities(self, values: Floats, variables: Flags, search: Search) -> list[Inequalities]:
        if self._search is None or self._search.variables is not variables:  # It is slow to send to a cluster.
            self._search = TreeSearch(self._forest, variables)
        return [inequalities for inequalities, _ in self._search.find(values, search, self._search.sources)]

    def scanner(self, variables: Flags) -> RouteScanner:
        return RouteScanner(self._forest, variables)

    def floors(self, values: Floats) -> Floats:
        edges = self.topology.arcs.edges
        share = self._workers.share
        floors = np.zeros(self.topology.edge_count)
        shared = self._arcs, share(values[edges]), share(self._has_tree)
        np.maximum.at(floors, edges, self._workers.fold(arc_floors, np.maximum, self._blocks, *shared))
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


def _tally(block: PackedTrees, arc_count: int) -> tuple[Ints, int]:
    trees = block.unpacked()
    return np.bincount(trees.arcs, minlength=arc_count), int(np.bitwise_count(trees.improved).sum())


def _added_tallies(one: tuple[Ints, int], other: tuple[Ints, int]) -> tuple[Ints, int]:
    return one[0] + other[0], one[1] + other[1]


def _sure_first_steps(block: PackedTrees, arcs: Arcs, ranked: bool) -> Ints:
    """A source's step to its nearest node; or the one step with which all its routes begin."""
    trees = block.unpacked()
    if not len(trees.arcs):
        return np.empty(0, np.int64)
    sizes = np.diff(trees.starts)
    firsts = trees.arcs.take(trees.starts[:-1], mode="clip")
    seconds = trees.arcs.take(trees.starts[:-1] + 1, mode="clip")
    alone = (sizes == 1) | (arcs.tails.take(seconds, mode="clip") != trees.sources)
    return firsts[(sizes > 0) & (ranked | alone)].astype(np.int64)


def _increasing_distances(block: PackedTrees, arcs: Arcs, draws: Floats) -> Floats:
    """Section 5.1 without a solver: draw the distances in rank order, and subtract."""
    trees = block.unpacked()
    edges = arcs.edges[trees.arcs]
    distance = np.zeros(len(arcs.starts) - 1)
    distance[arcs.heads[trees.arcs]] = np.cumsum(draws[edges])
    costs = draws * distance.max(initial=1)
    costs[edges] = distance[arcs.heads[trees.arcs]] - distance[arcs.tails[trees.arcs]]
    return costs


def _edge_costs(block: PackedTrees, arcs: Arcs, edge_count: int) -> Floats:
    """What kept costs give away: two routes differ by one edge."""
    trees = block.unpacked()
    costs = np.zeros(edge_count)
    distance = np.zeros(len(arcs.starts) - 1)
    for index, source in enumerate(trees.sources):
        span = slice(trees.starts[index], trees.starts[index + 1])
        tree = trees.arcs[span]
        distance[source] = 0
        distance[arcs.heads[tree]] = trees.route_costs[span]
        costs[arcs.edges[tree]] = trees.route_costs[span] - distance[arcs.tails[tree]]
    return costs
