"""Checking the routes of some pairs, with a search from both ends; and each source's nearest among some nodes."""

from typing import NamedTuple

import numpy as np

from neo4j_anonimos.answers.properties.routes.check.dijkstra import Search, new_search, restart, settle_next
from neo4j_anonimos.answers.properties.routes.check.trees import (
    MISRANKED,
    NOT_CLEAR,
    NOT_SHORTEST,
    RANK_NOT_CLEAR,
    RIGHT,
)
from neo4j_anonimos.answers.verification.inputs import ROUNDING, VerificationInput
from neo4j_anonimos.graph.topology import Arcs
from neo4j_anonimos.support.arrays import Flags, Floats, Ints, allocating_kernel, kernel, subroutine

PAIRS_AT_ONCE, SOURCES_AT_ONCE = 100, 256


class Compared(NamedTuple):
    """For each pair that has a route."""

    pairs: Ints
    taken: Floats
    """What the release's route costs on the original."""
    best: Floats
    faults: Ints


def compare_pairs(pairs: Ints, inputs: VerificationInput) -> Compared:
    topology, workers = inputs.topology, inputs.workers
    ways = topology.arcs.unsigned(), topology.reversed_arcs.unsigned()
    shared = map(workers.share, (ways, *inputs.costs(), inputs.margin))
    blocks = np.split(pairs, range(PAIRS_AT_ONCE, len(pairs), PAIRS_AT_ONCE))
    found = np.concatenate([*workers.map(_compare, blocks, *shared, stage="Verifying")])
    has_route = np.isfinite(found[:, 0])
    taken, best, is_clear = found[has_route].T
    faults = np.select([taken > best * (1 + ROUNDING), is_clear == 0], [NOT_SHORTEST, NOT_CLEAR], RIGHT)
    return Compared(pairs[has_route], taken, best, faults)


def compare_nearest(among: Flags, count: int, inputs: VerificationInput) -> Compared:
    """Each source makes a pair with each of its nearest on the release."""
    workers, sources = inputs.workers, inputs.sources
    count = min(count, int(among.sum()))
    blocks = np.split(sources, range(SOURCES_AT_ONCE, len(sources), SOURCES_AT_ONCE))

    def nearest(costs: Floats) -> list[np.ndarray]:
        """With one more, since the last must beat the next clearly."""
        shared = map(workers.share, (inputs.topology.arcs.unsigned(), costs, among, count + 1))
        return [*map(np.concatenate, zip(*workers.map(_nearest, blocks, *shared, stage="Verifying"), strict=True))]

    (true, _), (released, nodes) = map(nearest, inputs.costs())
    rows, places = np.nonzero(nodes[:, :count] >= 0)
    found = compare_pairs(np.column_stack([sources[rows], nodes[rows, places]]), inputs)
    # In truth, the node in each place must be as near as the one that has that place on the original.
    is_misranked = found.best > true[rows, places] * (1 + ROUNDING)
    is_close = released[rows, places + 1] <= released[rows, places] * (1 + inputs.margin)
    conditions = [found.faults != RIGHT, is_misranked, is_close]
    return found._replace(faults=np.select(conditions, [found.faults, MISRANKED, RANK_NOT_CLEAR], RIGHT))


def _nearest(sources: Ints, arcs: Arcs, costs: Floats, among: Flags, count: int) -> tuple[Floats, Ints]:
    """A row of distances for each source, and one of nodes. They are infinity and -1 once no more can be reached."""
    found = np.full((len(sources), count), np.inf), np.full((len(sources), count), -1)
    _list_nearest(sources, new_search(arcs), costs, among, *found)
    return found


@kernel
def _list_nearest(sources: Ints, search: Search, costs: Floats, among: Flags, distances: Floats, nodes: Ints) -> None:
    for row, source in enumerate(sources):
        restart(search, source)
        found = 0
        while found < nodes.shape[1]:
            node = settle_next(search, costs, search.arcs.edges)
            if node < 0:
                break
            if among[node] and node != source:
                distances[row, found], nodes[row, found] = search.distance[node], node
                found += 1


def _compare(pairs: Ints, ways: tuple[Arcs, Arcs], original: Floats, release: Floats, margin: float) -> Floats:
    """A row for each pair: the cost taken, the best, and whether the route is clear. Infinite if it has none."""
    return _compare_each(pairs, (new_search(ways[0]), new_search(ways[1])), original, release, margin)


@allocating_kernel
def _compare_each(
    pairs: Ints, searches: tuple[Search, Search], original: Floats, release: Floats, margin: float
) -> Floats:
    found = np.full((len(pairs), 3), np.inf)
    handicapped = release.copy()
    for row, pair in enumerate(pairs):
        route = _route(pair, searches, release)
        if len(route):
            # Every rival lacks one of its edges. So if it still wins with each of them dearer, it wins clearly.
            handicapped[route] += margin * release[route].sum()
            rival = _route(pair, searches, handicapped)
            handicapped[route] = release[route]
            found[row, 0] = original[route].sum()
            found[row, 1] = original[_route(pair, searches, original)].sum()
            found[row, 2] = np.array_equal(rival, route)
    return found


@subroutine
def _route(pair: Ints, searches: tuple[Search, Search], costs: Floats) -> Ints:
    """The edges of a cheapest route, in order."""
    middle = _meeting(pair, searches, costs)
    edges: list[int] = []
    if middle < 0:
        return np.array(edges)
    for side in range(2):
        edges.reverse()  # The first half was walked from the middle, backwards.
        arcs, via, node = searches[side].arcs, searches[side].via, middle
        while node != pair[side]:
            edges.append(arcs.edges[via[node]])
            node = arcs.tails[via[node]]
    return np.array(edges)


@kernel
def _meeting(pair: Ints, searches: tuple[Search, Search], costs: Floats) -> int:
    """A node on a cheapest route, or -1. The searches from its two ends stop when no route can be shorter."""
    onward, back = searches
    restart(onward, pair[0])
    restart(back, pair[1])
    ahead, behind = onward.state[0], back.state[0]
    shortest = np.inf
    middle = -1
    while ahead.queued and behind.queued and onward.keys[1] + back.keys[1] < shortest:
        search = back if behind.queued < ahead.queued else onward
        node = settle_next(search, costs, search.arcs.edges)
        if node >= 0 and onward.distance[node] + back.distance[node] < shortest:
            shortest, middle = onward.distance[node] + back.distance[node], node
    return middle
