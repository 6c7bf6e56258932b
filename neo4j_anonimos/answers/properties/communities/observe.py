"""Louvain's communities on the secret weights, improved until no move and no merger helps, even in a tie."""

import itertools

import numpy as np
from scipy import sparse

from neo4j_anonimos.answers.model.facts import Facts
from neo4j_anonimos.answers.properties.communities.facts import CommunityFacts
from neo4j_anonimos.answers.properties.contract import Property
from neo4j_anonimos.answers.properties.observer import ObservationInput
from neo4j_anonimos.answers.secret.costs import STEP
from neo4j_anonimos.graph.louvain import louvain
from neo4j_anonimos.graph.names import groups_named
from neo4j_anonimos.graph.published import NO_VALUE
from neo4j_anonimos.graph.topology import Topology
from neo4j_anonimos.support.arrays import Floats, Ints, allocating_kernel, subroutine

TIED = 1e-11
MOST_SWEEPS = 1_000


def observe(kept: Property, inputs: ObservationInput) -> list[Facts]:
    topology = inputs.topology
    earlier = inputs.earlier_values.get("community")
    with_brokers = "betweenness" in kept.options.preserve
    if (given := groups_named(topology, kept.options.communities)) is not None:
        return [CommunityFacts(topology, given, given=True, with_brokers=with_brokers)]
    inputs.workers.monitor.step("Finding the communities")
    if earlier is None:
        start = louvain(
            topology.tails, topology.heads, topology.as_projected(inputs.costs.weights), topology.node_count
        )
    else:
        start = np.where(earlier == NO_VALUE, earlier.max() + 1 + np.arange(len(earlier)), earlier)
    found = _improved(
        topology, topology.as_projected(inputs.costs.with_slopes()), np.unique(start, return_inverse=True)[1]
    )
    labels = _numbered(found, np.full(len(found), NO_VALUE) if earlier is None else earlier)
    return [CommunityFacts(topology, labels, with_brokers=with_brokers)]


def _numbered(groups: Ints, earlier: Ints) -> Ints:
    """Numbers that tell nothing of the search: the earlier one of the most members if it is free, or else the next."""
    numbers = dict[int, int]()
    taken = {NO_VALUE}
    pairs, sizes = np.unique(np.column_stack([earlier, _by_first_node(groups)]), axis=0, return_counts=True)
    for number, group in pairs[np.argsort(-sizes, kind="stable")].tolist():
        if group not in numbers and number not in taken:
            numbers[group] = number
            taken.add(number)
    groups = _by_first_node(groups)
    fresh = itertools.count(earlier.max() + 1)
    return np.array([numbers[group] if group in numbers else next(fresh) for group in range(groups.max() + 1)])[groups]


def _by_first_node(groups: Ints) -> Ints:
    _, firsts, which = np.unique(groups, return_index=True, return_inverse=True)
    return np.argsort(np.argsort(firsts))[which]


def _improved(topology: Topology, weights: np.ndarray, groups: Ints) -> Ints:
    count = topology.node_count
    adjacency = sparse.csr_array((weights, (topology.tails, topology.heads)), shape=(count, count))
    adjacency = adjacency + adjacency.T
    while True:
        _move_nodes(adjacency.indptr, adjacency.indices, adjacency.data, adjacency.sum(axis=1), groups)
        members = sparse.csr_array((np.ones(count), (np.arange(count), groups)), shape=(count, count))
        between = (members.T @ adjacency @ members).tocoo()
        volumes = between.sum(axis=1)
        gains = between.data - volumes[between.row] * volumes[between.col] / volumes.sum()
        merged = _merged(between.row, between.col, gains, between.data.real, np.argsort(-gains.real), count)
        if np.array_equal(merged[groups], groups):
            return groups
        groups = merged[groups]


@subroutine
def _helps(gain: complex, size: float) -> bool:
    return gain.real > TIED * size or (gain.real > -TIED * size and gain.imag > TIED * size * STEP)


@allocating_kernel
def _merged(ones: Ints, others: Ints, gains: np.ndarray, sizes: Floats, order: Ints, count: int) -> Ints:
    """Where each community goes. Each takes part in one merger at most, the best first."""
    target = np.arange(count)
    busy = np.zeros(count, np.bool_)
    for pair in order:
        one, other = ones[pair], others[pair]
        if one < other and not (busy[one] or busy[other]) and _helps(gains[pair], sizes[pair]):
            target[other] = one
            busy[one] = True
            busy[other] = True
    return target


@allocating_kernel
def _move_nodes(starts: Ints, neighbours: Ints, weights: np.ndarray, degrees: np.ndarray, groups: Ints) -> None:
    """Move each node to the community that gains most by it, or to an empty one, until none moves.

    `pull` holds the weight from the present node into each community, and is 0 again when that node is done.
    """
    count = len(groups)
    total = degrees.sum()
    volumes, sizes, pull = np.zeros(count, np.complex128), np.zeros(count, np.int64), np.zeros(count, np.complex128)
    for node in range(count):
        volumes[groups[node]] += degrees[node]
        sizes[groups[node]] += 1
    vacant = 0
    for _ in range(MOST_SWEEPS):
        moved = False
        for node in range(count):
            own = groups[node]
            share = degrees[node] / total
            for arc in range(starts[node], starts[node + 1]):
                if neighbours[arc] != node:
                    pull[groups[neighbours[arc]]] += weights[arc]
            best = own
            worth = pull[own] - share * (volumes[own] - degrees[node])
            if sizes[own] > 1 and _helps(-worth, degrees[node].real):
                while sizes[vacant]:
                    vacant = (vacant + 1) % count
                best = vacant
                worth = 0j
            for arc in range(starts[node], starts[node + 1]):
                group = groups[neighbours[arc]]
                if group != own and pull[group] != 0:
                    there = pull[group] - share * volumes[group]
                    if _helps(there - worth, degrees[node].real):
                        best, worth = group, there
                pull[group] = 0
            if best != own:
                groups[node] = best
                moved = True
                volumes[own], volumes[best] = volumes[own] - degrees[node], volumes[best] + degrees[node]
                sizes[own], sizes[best] = sizes[own] - 1, sizes[best] + 1
        if not moved:
            return
