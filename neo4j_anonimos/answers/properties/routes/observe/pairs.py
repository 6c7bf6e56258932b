"""Single routes: those of some pairs, and those from each source to its nearest among some nodes."""

from typing import Any

import numpy as np

from neo4j_anonimos.answers.properties.observer import ObservationInput
from neo4j_anonimos.answers.properties.routes.frontier import Frontier, new_frontier, restart, settle_next
from neo4j_anonimos.answers.properties.routes.nearest_facts import NearestFacts
from neo4j_anonimos.answers.properties.routes.observe.dijkstra import grow_trees
from neo4j_anonimos.answers.properties.routes.pair_facts import PairFacts
from neo4j_anonimos.answers.secret.costs import Costs
from neo4j_anonimos.graph.topology import Arcs
from neo4j_anonimos.support.arrays import Flags, Floats, Ints, allocating_kernel, subroutine

ROUNDING = 1e-10  # Far more than doubles lose along a route.
PAIRS_AT_ONCE, SOURCES_AT_ONCE = 100, 128
GROWTH = 4
STAGE = "Finding the routes"


def observe_pairs(inputs: ObservationInput, pairs: Ints) -> PairFacts:
    topology, workers = inputs.topology, inputs.workers
    ways = topology.arcs, topology.reversed_arcs
    cuts = np.unique(np.searchsorted(pairs[:, 0], pairs[PAIRS_AT_ONCE::PAIRS_AT_ONCE, 0]))  # Between sources.
    blocks = np.split(pairs, cuts[cuts > 0]) if len(pairs) else []
    found = workers.map(_routes_of_pairs, blocks, *map(workers.share, (ways, inputs.costs)), stage=STAGE)
    return PairFacts(topology, pairs, [route for block in found for route in block], workers)


def observe_nearest(inputs: ObservationInput, among: Flags, count: int, sources: Ints) -> NearestFacts:
    topology, workers = inputs.topology, inputs.workers
    blocks = np.split(sources, range(SOURCES_AT_ONCE, len(sources), SOURCES_AT_ONCE))
    shared = map(workers.share, (topology.arcs.unsigned(), inputs.costs, among, count))
    found = workers.map(_routes_to_nearest, blocks, *shared, stage=STAGE)
    return NearestFacts(topology, [route for block in found for route in block], among, workers)


def _routes_of_pairs(pairs: Ints, ways: tuple[Arcs, Arcs], costs: Costs) -> list[list[int]]:
    """A quick search finds the edges that could be on one, and the exact search takes only those."""
    arcs = ways[0]
    chosen = np.flatnonzero(_candidate_edges(pairs, ways, costs.approximate)[arcs.edges])
    sources, firsts = np.unique(pairs[:, 0].astype(np.int32), return_index=True)
    starts, trees, _ = grow_trees(sources, arcs.numbered(chosen).unsigned(), costs, len(arcs.starts), False)
    via = np.full(len(arcs.starts), -1)
    each_source = zip(np.split(chosen[trees], starts[1:-1]), np.split(pairs[:, 1], firsts[1:]), strict=True)
    return [route for tree, ends in each_source for route in _routes_in(tree, ends, arcs, via)]


def _routes_to_nearest(sources: Ints, arcs: Arcs, costs: Costs, among: Flags, count: int) -> list[list[int]]:
    """Nobody knows how large a tree must be to hold `count` of them, so one that is too small is grown again."""
    routes: dict[int, list[list[int]]] = {}
    via = np.full(len(among), -1)
    waiting = sources
    size = count
    everyone = max(len(among) - 1, 1)
    while len(waiting):
        size = min(GROWTH * size, everyone)
        starts, trees, _ = grow_trees(waiting, arcs, costs, size, False)
        for source, tree in zip(waiting.tolist(), np.split(trees, starts[1:-1]), strict=True):
            nodes = arcs.heads[tree]
            ends = nodes[among[nodes]][:count]
            if len(ends) == count or len(tree) < size or size == everyone:
                routes[source] = _routes_in(tree, ends, arcs, via)
        waiting = waiting[[source not in routes for source in waiting.tolist()]]
    return [route for source in sources.tolist() for route in routes[source]]


def _routes_in(tree: Ints, ends: Ints, arcs: Arcs, via: Ints) -> list[list[int]]:
    """The arcs that lead to each end, in order; none if it is outside the tree. `via` is -1 before and after."""
    via[arcs.heads[tree]] = tree
    routes = []
    for node in ends.tolist():
        route = []
        while (arc := int(via[node])) >= 0:
            route.append(arc)
            node = arcs.tails[arc]
        routes.append(route[::-1])
    via[arcs.heads[tree]] = -1
    return routes


@allocating_kernel
def _candidate_edges(pairs: Ints, ways: tuple[Arcs, Arcs], costs: Floats) -> Flags:
    """Those on a route that is shortest to within rounding. It searches from both ends until they have met."""
    count = len(ways[0].starts) - 1
    chosen = np.zeros(len(costs), np.bool_)
    onward, back = frontiers = new_frontier(count), new_frontier(count)
    for start, end in pairs:
        restart(onward, start)
        restart(back, end)
        best = np.inf
        while onward.queue and back.queue and onward.queue[0][0] + back.queue[0][0] <= best * (1 + ROUNDING):
            side = int(len(back.met) < len(onward.met))
            node = settle_next(frontiers[side], ways[side], costs, np.inf)
            if node >= 0:
                best = min(best, onward.distance[node] + back.distance[node])
        limit = best * (1 + ROUNDING)
        middles = [node for node in onward.met if onward.distance[node] + back.distance[node] <= limit < np.inf]
        for side in range(2):
            _choose_tight(middles, frontiers[side], ways[1 - side], costs, best * ROUNDING, chosen)
    return chosen


@subroutine
def _choose_tight(nodes: list[Any], frontier: Frontier, back: Arcs, costs: Floats, slack: float, chosen: Flags) -> None:
    """Walk `back` from these nodes to the search's source, along every arc that is tight."""
    traced = set(nodes)
    pending = list(traced)
    while pending:
        node = pending.pop()
        for arc in range(back.starts[node], back.starts[node + 1]):
            before = np.int64(back.heads[arc])
            if frontier.distance[before] + costs[back.edges[arc]] <= frontier.distance[node] + slack:
                chosen[back.edges[arc]] = True
                if before not in traced:
                    traced.add(before)
                    pending.append(before)
