"""Shortest routes and nearest nodes: the paper's Linear, Reduced, Quadratic and Optimized models.

routes only   the merge inequalities of Algorithm 5.3 (the default; the paper has no name for it)
ranked        adds Category III: Reduced (5.1) for one source, Optimized (5.2) for several
passing       adds Categories I and II: Linear (4.1) for one source, Quadratic (4.2) for several
"""

from collections.abc import Callable, Iterator
from functools import cached_property, reduce
from typing import Any

import numpy as np

from neo4j_anonimos.answers.model.facts import Clues, Facts
from neo4j_anonimos.answers.model.inequalities import Inequalities, Search
from neo4j_anonimos.answers.properties.routes.search import Forest, TreeSearch
from neo4j_anonimos.answers.properties.routes.trees import PackedTrees, arc_floors, routes_through
from neo4j_anonimos.graph.topology import Arcs
from neo4j_anonimos.support.arrays import Flags, Floats, Ints, flagged, totals


class RouteFacts(Facts):
    def __init__(self, forest: Forest):
        self._forest = forest
        self.topology, self.kind = topology, kind = forest.topology, forest.kind
        self._arcs = forest.workers.share(topology.arcs.unsigned())
        self._search: TreeSearch | None = None
        arcs, count = topology.arcs, topology.node_count
        tally = forest.workers.fold(_tally, np.add, forest.blocks, len(arcs.heads))
        ending, self._improvements = tally[:-1], int(tally[-1])
        self._ending = totals(arcs.edges, ending, topology.edge_count)
        """For each edge, how many kept routes end with it."""
        self._reached = totals(arcs.heads, ending, count) + flagged(forest.sources, count)
        """For each node, how many trees hold it."""
        self._route_count = int(ending.sum())
        self.used = self._reached[topology.tails] > 0 if kind.passing else self._ending > 0
        self.direct = len(forest.sources) == 1 and not kind.passing and kind.epsilon is None
        if kind.epsilon:
            self._true_costs = forest.workers.fold(_edge_costs, np.maximum, forest.blocks, self._arcs, len(self.used))
            self.scale = float(self._true_costs.sum() / max(self.used.sum(), 1)) + kind.epsilon

    def _of_blocks(self, task: Callable[..., Any], *shared: Any) -> Iterator[Any]:
        return self._forest.workers.map(task, self._forest.blocks, self._arcs, *shared)

    @cached_property
    def _through(self) -> Floats:
        return reduce(np.add, self._of_blocks(routes_through, self.topology.edge_count))

    def traffic(self) -> Floats:
        return self._through[0]

    def clues(self) -> Clues:
        traffic, beginning, spans = self._through
        counts = [traffic, beginning, self._ending]
        if self.kind.ranked:
            counts.append(spans / np.maximum(self._ending, 1))
        return Clues([np.log1p(count) for count in counts], [np.log1p(self._reached)])

    def proven_cheapest(self) -> Ints:
        return np.concatenate([*self._of_blocks(_sure_first_steps, self.kind.ranked)])

    def _merge_count(self, variables: Flags) -> int:
        topology = self.topology
        starts = [topology.tails] if topology.directed else [topology.tails, topology.heads]
        return sum(int(self._reached[each[variables]].sum()) - self._route_count for each in starts)

    def _categories(self) -> dict[str, int]:
        """The columns of the paper's Table 4, which counts an inequality for every edge that a source reaches."""
        edges = int(self._reached[self.topology.tails].sum()) if self.kind.passing else 0
        improved = self._improvements
        return {"category_1": improved, "category_2": edges - improved, "category_3": self._route_count}

    def paper_counts(self, variables: Flags) -> dict[str, int]:
        if self.kind.model != "optimized":
            return self._categories()
        return {
            "merge": self._merge_count(variables),
            "trees": self._route_count,
            "unconstrained": int((~variables).sum()),
        }

    def inequality_count(self, variables: Flags) -> int:
        costs = 2 * self._route_count if self.kind.epsilon else 0
        if self.kind.passing:
            return sum(self._categories().values()) + costs
        rankings = self._route_count if self.kind.ranked else 0
        return self._merge_count(variables) + rankings + costs

    def tight_inequalities(self, values: Floats, variables: Flags, search: Search) -> list[Inequalities]:
        if self._search is None or self._search.variables is not variables:  # It is slow to send to a cluster.
            self._search = TreeSearch(self._forest, variables)
        return self._search(values, search)

    def scanner(self, variables: Flags) -> TreeSearch:
        return TreeSearch(self._forest, variables, outward=not (self.topology.directed or self.kind.ranked))

    def floors(self, values: Floats) -> Floats:
        forest, edges = self._forest, self.topology.arcs.edges
        shared = map(forest.workers.share, (values[edges], forest.has_tree))
        floors = np.zeros(len(self.used))
        np.maximum.at(floors, edges, forest.workers.fold(arc_floors, np.maximum, forest.blocks, self._arcs, *shared))
        return floors

    def construct(self, draws: Floats) -> Floats | None:
        if self.kind.epsilon:
            # Start as far from the true costs as one edge may be; the engine pulls longer routes back in.
            noise = (draws / draws.max() - 0.5) * self.kind.epsilon
            return np.abs(self._true_costs + noise)
        if len(self._forest.sources) > 1:
            return None
        if not self.kind.ranked:
            return draws
        (costs,) = self._of_blocks(_increasing_distances, self._forest.workers.share(draws))
        return costs


def _tally(block: PackedTrees, arc_count: int) -> Ints:
    """How many routes end with each arc; and last, how often an arc improved a route."""
    trees = block.unpacked()
    counts = np.bincount(trees.arcs, minlength=arc_count + 1)
    counts[-1] = np.bitwise_count(trees.improved).sum()
    return counts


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
