"""The routes from each source to its nearest among some nodes."""

import numpy as np

from neo4j_anonimos.answers.properties.observer import ObservationInput
from neo4j_anonimos.answers.properties.routes.nearest_facts import NearestFacts
from neo4j_anonimos.answers.properties.routes.observe.dijkstra import grow_trees
from neo4j_anonimos.answers.secret.costs import Costs
from neo4j_anonimos.graph.topology import Arcs
from neo4j_anonimos.support.arrays import Flags, Ints

SOURCES_AT_ONCE = 128
GROWTH = 4


def observe_nearest(among: Flags, count: int, inputs: ObservationInput) -> NearestFacts:
    topology, workers = inputs.topology, inputs.workers
    blocks = np.split(inputs.sources, range(SOURCES_AT_ONCE, len(inputs.sources), SOURCES_AT_ONCE))
    shared = map(workers.share, (topology.arcs.unsigned(), inputs.costs, among, count))
    found = workers.map(_routes_to_nearest, blocks, *shared, stage="Finding the routes")
    return NearestFacts(topology, [route for block in found for route in block], among, workers)


def _routes_to_nearest(sources: Ints, arcs: Arcs, costs: Costs, among: Flags, count: int) -> list[list[int]]:
    """Nobody knows how large a tree must be to hold `count` of them, so one that is too small is grown again."""
    routes: dict[int, list[list[int]]] = {}
    waiting = sources
    size = count
    everyone = max(len(among) - 1, 1)
    while len(waiting):
        size = min(GROWTH * size, everyone)
        starts, trees, _ = grow_trees(waiting, arcs, costs, size, False)
        for source, tree in zip(waiting.tolist(), np.split(trees, starts[1:-1]), strict=True):
            arrivals = np.flatnonzero(among[arcs.heads[tree]])[:count]
            is_whole = len(tree) < size or size == everyone
            if is_whole or len(arrivals) == count:
                routes[source] = _routes_in(tree, arrivals, arcs)
        waiting = waiting[[source not in routes for source in waiting.tolist()]]
    return [route for source in sources.tolist() for route in routes[source]]


def _routes_in(tree: Ints, arrivals: Ints, arcs: Arcs) -> list[list[int]]:
    """`arrivals` are the places in the tree of the arcs that end them."""
    tree = tree[: arrivals.max(initial=0) + 1]
    via = dict(zip(arcs.heads[tree].tolist(), tree.tolist(), strict=True))
    routes = []
    for arc in tree[arrivals].tolist():
        route = [arc]
        while (tail := int(arcs.tails[route[-1]])) in via:
            route.append(via[tail])
        routes.append(route[::-1])
    return routes
