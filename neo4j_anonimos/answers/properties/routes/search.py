"""Searching all the kept trees for tight inequalities, a block of sources to a task.

A shared prefix cancels, an inequality whose two routes pass through another source is left to that source, and a hash
removes repeats. Short inequalities are taken first. A block never looks at another block's trees. That leaves some
redundant inequalities, but lets blocks run on any thread or Dask worker.

On a large model, early passes take a part of the sources in turns, later ones visit only the sources that had violated
inequalities, and a whole pass ends the work. The partial passes test an undirected edge once, from its nearer end.
"""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from neo4j_anonimos.answers.model.inequalities import Inequalities, Search
from neo4j_anonimos.answers.properties.routes import RouteKind
from neo4j_anonimos.answers.properties.routes.hubs import within_reach
from neo4j_anonimos.answers.properties.routes.inequalities import (
    SearchPoint,
    SearchScope,
    find_tight_inequalities,
    steps_of,
)
from neo4j_anonimos.graph.topology import Topology
from neo4j_anonimos.support.arrays import Flags, Floats, Ints, flagged, totals
from neo4j_anonimos.support.workers import Workers

FEWEST_PER_SOURCE = 8
SPARE_AT_A_HUB = 32


class Forest(NamedTuple):
    """The kept trees. They stay on the workers."""

    topology: Topology
    kind: RouteKind
    sources_by_block: list[Ints]
    blocks: list[Any]
    """A handle on the `PackedTrees` of each block."""
    has_tree: Flags
    workers: Workers


class TreeSearch:
    """What stays the same from one search on these variables to the next."""

    def __init__(self, forest: Forest, variables: Flags, *, outward: bool = False):
        """With `outward`, an undirected edge is tested only from its nearer end. Positive costs need no more."""
        self._forest = forest
        self.variables = variables
        topology, kind, has_tree = forest.topology, forest.kind, forest.has_tree
        rivals = topology.arcs.only(variables)
        epsilon = float(kind.epsilon or 0)
        self.sources = np.concatenate(forest.sources_by_block)
        """Those that can have inequalities of their own."""
        if not kind.ranked and not epsilon:  # A source whose one way out leads to another leaves all to that one.
            ways_out = totals(rivals.tails, 2 - has_tree[rivals.heads], topology.node_count)
            self.sources = self.sources[ways_out[self.sources] > 1]
        if outward:
            rivals = rivals.among(rivals.tails < rivals.heads)
        is_scattered = kind.size < topology.node_count - 1
        rest = has_tree, is_scattered, kind.ranked, kind.passing, epsilon, len(variables) + 1
        self._scope = SearchScope(topology.arcs.unsigned(), rivals.unsigned(), outward, *rest)
        self._shared_scope = forest.workers.share(self._scope)

    def find(self, values: Floats, search: Search, sources: Ints) -> list[tuple[Inequalities, Ints]]:
        """For each block with some of the `sources`: its inequalities, and the sources that have a violated one."""
        topology, kind, sources_by_block, blocks, _, workers = self._forest
        per_source = max(search.budget // max(len(sources), 1), FEWEST_PER_SOURCE)
        searched = flagged(sources, topology.node_count)
        steps = steps_of(topology.arcs, values[topology.arcs.edges])
        rivals, scope = self._scope.rivals, self._shared_scope
        # A hub's dearer arcs have more slack than those that leave a tree more cheaply.
        most = kind.size + per_source + SPARE_AT_A_HUB
        if kind.ranked and (numbers := within_reach(rivals, [values], most)) is not None:
            rivals = rivals.numbered(numbers).unsigned()
            scope = workers.share(self._scope._replace(rivals=rivals))
        point = SearchPoint(steps, values[rivals.edges], values[-1], float(search.below), per_source, searched)
        chosen = [block for block, own in zip(blocks, sources_by_block, strict=True) if searched[own].any()]
        return list(workers.map(find_tight_inequalities, chosen, scope, workers.share(point)))


class RouteScanner:
    """It remembers which sources had a violated inequality when they were last searched."""

    def __init__(self, forest: Forest, variables: Flags):
        self._forest = forest
        self._variables = variables
        self._turn = 0
        self._suspect = np.ones(forest.topology.node_count, dtype=np.bool_)

    @cached_property
    def _trees(self) -> TreeSearch:
        forest = self._forest
        return TreeSearch(forest, self._variables, outward=not (forest.topology.directed or forest.kind.ranked))

    def everywhere(self, values: Floats, search: Search) -> list[Inequalities]:
        return self._find(values, search, self._trees.sources)

    def where_likely(self, values: Floats, search: Search, parts: int) -> list[Inequalities]:
        self._turn += 1
        sources = self._trees.sources
        in_turn = self._forest.sources_by_block[self._turn % parts :: parts]
        wanted = self._suspect & flagged(np.concatenate([sources[:0], *in_turn]), len(self._suspect))
        return self._find(values, search, sources[wanted[sources]])

    def _find(self, values: Floats, search: Search, sources: Ints) -> list[Inequalities]:
        found = self._trees.find(values, search, sources)
        self._suspect[sources] = False
        for _, violated in found:
            self._suspect[violated] = True
        return [inequalities for inequalities, _ in found]
