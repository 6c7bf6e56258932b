"""Searching all the kept trees for tight inequalities, a block of sources to a task.

A shared prefix cancels, an inequality whose two routes pass through another source is left to that source, and a hash
removes repeats. Short inequalities are taken first. A block never looks at another block's trees. That leaves some
redundant inequalities, but lets blocks run on any thread or Dask worker.

On a large model, early passes take a part of the sources in turns, later ones visit only the sources that had violated
inequalities, and a whole pass ends the work. The partial passes test an undirected edge once, from its nearer end.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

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
from neo4j_anonimos.graph.islands import most_reached
from neo4j_anonimos.graph.topology import Topology
from neo4j_anonimos.support.arrays import Flags, Floats, Ints, flagged, totals
from neo4j_anonimos.support.workers import Workers

FEWEST_PER_SOURCE = 8
SPARE_AT_A_HUB = 32


@dataclass(frozen=True, eq=False)
class Forest:
    """The kept trees. They stay on the workers."""

    topology: Topology
    kind: RouteKind
    sources_by_block: list[Ints]
    blocks: list[Any]
    """A handle on the `PackedTrees` of each block."""
    workers: Workers

    @cached_property
    def sources(self) -> Ints:
        return np.concatenate(self.sources_by_block)

    @cached_property
    def has_tree(self) -> Flags:
        """By node: whether all its routes are kept."""
        return flagged(self.sources, self.topology.node_count) & (self.kind.size >= most_reached(self.topology))


class TreeSearch:
    """A `Scanner`. It remembers which sources had a violated inequality when they were last searched."""

    def __init__(self, forest: Forest, variables: Flags, *, outward: bool = False):
        """With `outward`, an undirected edge is tested only from its nearer end. Positive costs need no more."""
        self._forest = forest
        self.variables = variables
        topology, kind, has_tree = forest.topology, forest.kind, forest.has_tree
        self._turn = 0
        self._suspect = np.ones(topology.node_count, dtype=np.bool_)
        rivals = topology.arcs.only(variables)
        epsilon = float(kind.epsilon or 0)
        self._sources = forest.sources
        """Those that can have inequalities of their own."""
        if not kind.ranked and not epsilon:  # A source whose one way out leads to another leaves all to that one.
            ways_out = totals(rivals.tails, 2 - has_tree[rivals.heads], topology.node_count)
            self._sources = forest.sources[ways_out[forest.sources] > 1]
        if outward:
            rivals = rivals.among(rivals.tails < rivals.heads)
        is_scattered = kind.size < topology.node_count - 1
        rest = has_tree, is_scattered, kind.ranked, kind.passing, epsilon, len(variables) + 1
        self._scope = SearchScope(topology.arcs.unsigned(), rivals.unsigned(), outward, *rest)
        self._shared_scope = forest.workers.share(self._scope)

    def __call__(self, values: Floats, search: Search, parts: int = 0) -> list[Inequalities]:
        sources = self._sources
        if parts:
            self._turn += 1
            in_turn = np.concatenate([sources[:0], *self._forest.sources_by_block[self._turn % parts :: parts]])
            sources = sources[(self._suspect & flagged(in_turn, len(self._suspect)))[sources]]
        found = self._find(values, search, sources)
        self._suspect[sources] = False
        for _, violated in found:
            self._suspect[violated] = True
        return [inequalities for inequalities, _ in found]

    def _find(self, values: Floats, search: Search, sources: Ints) -> list[tuple[Inequalities, Ints]]:
        """For each block with some of the `sources`: its inequalities, and the sources that have a violated one."""
        forest = self._forest
        topology, kind, workers = forest.topology, forest.kind, forest.workers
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
        chosen = [
            block for block, own in zip(forest.blocks, forest.sources_by_block, strict=True) if searched[own].any()
        ]
        return list(workers.map(find_tight_inequalities, chosen, scope, workers.share(point)))
