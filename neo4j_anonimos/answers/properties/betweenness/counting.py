"""Counting the shortest routes through each node, by Brandes's sums; and finding the routes that nearly win.

A *switch* is a node whose route from some source would change, with all the routes that go on from it, if costs moved a
little. It lists the arcs of the present route and of the next best one, from where they part.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from neo4j_anonimos.answers.properties.routes.shortest_arcs import (
    Outwards,
    count_outwards,
    room_for_routes,
    shortest_arcs,
)
from neo4j_anonimos.errors import InputError
from neo4j_anonimos.graph.blocks import lanes_of, source_parts
from neo4j_anonimos.graph.distances import distances_side_by_side
from neo4j_anonimos.graph.islands import Part
from neo4j_anonimos.graph.topology import Arcs, Topology
from neo4j_anonimos.support.arrays import Floats, Ints, kernel, subroutine
from neo4j_anonimos.support.hashing import mix
from neo4j_anonimos.support.workers import Workers

TIED = 1e-13  # Of a route's cost.
ARCS_PER_UNIT_OF_WORK = 5
ARCS_PER_SWITCH = 40  # The room that they get, on average.
TOO_WIDE = (
    "The weights span too many powers of ten for betweenness: some cost nothing beside a whole route, so no tool can "
    "count the routes. Leave out the most extreme weights, or keep another answer."
)


class Switches(NamedTuple):
    lengths: Ints
    arcs: Ints
    signs: Ints
    """1 on the present route, and -1 on the other."""
    routes: Floats
    """How many would change sides. In a sample, each switch also stands for those that were passed over."""


class Counts(NamedTuple):
    scores: Floats
    """By node. Without direction, each route counts once from each of its ends."""
    switches: Switches


class _Network(NamedTuple):
    arcs: Arcs
    incoming_starts: Ints
    incoming: Ints


class RouteCounter:
    """Shares each count out among the workers. Its sums do not depend on how many those are."""

    def __init__(self, topology: Topology, workers: Workers):
        self.topology = topology
        self._workers = workers
        starts, incoming = topology.incoming
        self._network = workers.share(_Network(topology.arcs.unsigned(), starts, incoming))
        leading = np.flatnonzero(np.diff(topology.arcs.starts)).astype(np.int32)
        self._parts = source_parts(leading, topology)
        self._source_count = len(leading)

    def count(self, costs: Floats, switches: int = 0, tolerance: float = TIED, stage: str = "") -> Counts:
        """`costs` are by edge. About so many `switches` are sampled."""
        workers = self._workers
        by_arc = costs[self.topology.arcs.edges]
        shared = self._network, workers.share(by_arc), switches / self._source_count, tolerance
        workers.monitor.work += self._source_count * (self.topology.node_count + len(by_arc) // ARCS_PER_UNIT_OF_WORK)
        scores = np.zeros(self.topology.node_count)
        found = []
        for part, block in zip(self._parts, workers.map(_count_part, self._parts, *shared, stage=stage), strict=True):
            if block is None:
                raise InputError(TOO_WIDE)
            scores[part.nodes] += block.scores
            found.append(block.switches)
        return Counts(scores, _joined(found))


def scores_from(sources: Ints, topology: Topology, costs: Floats) -> Floats:
    """Of the routes from these sources alone. Only equal sums tie."""
    network = _Network(topology.arcs.unsigned(), *topology.incoming)
    if (found := _count_block(sources, network, costs[topology.arcs.edges], 0.0, 0.0)) is None:
        raise InputError(TOO_WIDE)
    return found.scores


def _joined(parts: list[Switches]) -> Switches:
    return Switches(*map(np.concatenate, zip(*parts, strict=True)))


def _count_part(part: Part, network: _Network, costs: Floats, per_source: float, tolerance: float) -> Counts | None:
    arcs, numbers = part.arcs_of(network.arcs)
    if isinstance(numbers, slice):
        return _count_block(part.sources, network, costs, per_source, tolerance)
    network = _Network(arcs, *arcs.by_head())
    found = _count_block(part.sources, network, costs[numbers], per_source, tolerance)
    return found and Counts(found.scores, found.switches._replace(arcs=numbers[found.switches.arcs]))


def _count_block(sources: Ints, network: _Network, costs: Floats, per_source: float, tolerance: float) -> Counts | None:
    """None if some cycle costs next to nothing."""
    arcs = network.arcs
    node_count = len(arcs.starts) - 1
    scores = np.zeros(node_count)
    search = room_for_routes(node_count), np.zeros(node_count)
    found = []
    for lanes in lanes_of(sources):
        distance = distances(lanes, arcs, costs)
        shortest = shortest_arcs(arcs, costs, distance, tolerance)
        most = int(len(lanes) * (min(per_source, node_count) + 2))
        room = ARCS_PER_SWITCH * most + 2 * node_count
        switches = Switches(np.empty(most, np.int32), np.empty(room, np.int32), np.empty(room, np.int8), np.empty(most))
        filled = np.zeros(2, np.int64)
        if not _add_lanes(lanes, network, costs, distance, *shortest, *search, scores, per_source, switches, filled):
            return None
        rows, entries = filled
        lengths, passed, signs, routes = switches
        found.append(Switches(lengths[:rows], passed[:entries], signs[:entries], routes[:rows]))
    return Counts(scores, _joined(found))


def distances(lanes: Ints, arcs: Arcs, costs: Floats) -> Floats:
    """A row for each node, and a column for each source."""
    if (distance := distances_side_by_side(lanes, arcs, costs)) is not None:
        return distance
    count = len(arcs.starts) - 1
    # Built from its parts, the matrix keeps parallel edges apart.
    matrix = sparse.csr_array((costs, arcs.heads.view(np.int32), arcs.starts.view(np.int32)), shape=(count, count))
    return np.ascontiguousarray(dijkstra(matrix, indices=lanes).T)


@kernel
def _add_lanes(
    lanes: Ints, network: _Network, costs: Floats, distance: Floats, shortest: Ints, counts: Ints,
    search: Outwards, beyond: Floats, scores: Floats, per_source: float, switches: Switches, filled: Ints,
) -> bool:  # fmt: skip
    for lane in range(len(lanes)):
        listed = shortest[lane, : counts[lane]]
        reached = count_outwards(lanes[lane], network.arcs, listed, search)
        if not reached:
            return False
        steps = _sum_inwards(network.arcs, listed, search, beyond, reached, scores)
        if per_source and steps:
            nodes = search.order[:reached]
            _sample_switches(
                network, costs, distance[:, lane], nodes, search.via, beyond, steps / per_source, switches, filled
            )
    return True


@subroutine
def _sum_inwards(arcs: Arcs, listed: Ints, search: Outwards, beyond: Floats, reached: int, scores: Floats) -> float:
    """Add to each node's score the routes that go beyond it. Returns the number of steps on all routes."""
    first_slot, _, order, _, routes = search
    steps = 0.0
    for place in range(reached - 1, 0, -1):
        node = order[place]
        share = 0.0
        for slot in range(first_slot[node], first_slot[node + 1]):
            head = arcs.heads[listed[slot]]
            share += (1 + beyond[head]) / routes[head]
        beyond[node] = routes[node] * share
        scores[node] += beyond[node]
        steps += 1 + beyond[node]
    return steps


@subroutine
def _sample_switches(
    network: _Network, costs: Floats, distance: Floats, order: Ints, via: Ints, beyond: Floats, stride: float,
    switches: Switches, filled: Ints,
) -> None:  # fmt: skip
    """Look at one node for each `stride` routes that arrive, so that a node's chance follows what it would move."""
    ahead = stride * (mix(np.uint64(order[0])) >> np.uint64(11)) / 2.0**53
    for node in order[1:]:
        arriving = 1 + beyond[node]
        ahead -= min(arriving, stride)
        if ahead < 0:
            ahead += stride
            if filled[0] == len(switches.routes) or filled[1] + 2 * len(order) > len(switches.arcs):
                return
            _add_switch(network, costs, distance, via, node, max(arriving, stride), switches, filled)


@subroutine
def _add_switch(
    network: _Network, costs: Floats, distance: Floats, via: Ints, node: int, routes: float,
    switches: Switches, filled: Ints,
) -> None:  # fmt: skip
    tails = network.arcs.tails
    rival = -1
    rival_cost = np.inf
    for slot in range(network.incoming_starts[node], network.incoming_starts[node + 1]):
        arc = network.incoming[slot]
        offer = distance[tails[arc]] + costs[arc]
        if offer < rival_cost and arc != via[node] and tails[arc] != node:
            rival, rival_cost = arc, offer
    if rival < 0:
        return
    first = filled[1]
    switches.arcs[first], switches.signs[first] = via[node], 1
    switches.arcs[first + 1], switches.signs[first + 1] = rival, -1
    entry = first + 2
    present, other = tails[via[node]], tails[rival]
    while present != other:  # Walk both routes back until they meet.
        if other == node:  # The rival comes by way of the node itself.
            return
        if distance[present] > distance[other]:
            switches.arcs[entry], switches.signs[entry] = via[present], 1
            present = tails[via[present]]
        else:
            switches.arcs[entry], switches.signs[entry] = via[other], -1
            other = tails[via[other]]
        entry += 1
    switches.routes[filled[0]] = routes
    switches.lengths[filled[0]] = entry - first
    filled[0] += 1
    filled[1] = entry
