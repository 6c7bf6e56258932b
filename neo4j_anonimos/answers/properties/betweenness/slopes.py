"""How scores change with costs, from a sample of switches.

A score counts routes, so it moves in jumps and has no slopes of its own. On average it has: the nearer a rival route is
to winning, the likelier a small change moves traffic over to it.

On a road, thousands of routes may face the very same choice. Such a *cliff* is no average. Once it is higher than what
is left to mend, a solver that took it for a slope would fall over it, back and forth. It gets a fence instead.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from neo4j_anonimos.answers.model.weight_facts import Linearization
from neo4j_anonimos.answers.properties.betweenness.counting import Switches
from neo4j_anonimos.graph.topology import Topology
from neo4j_anonimos.support.arrays import Floats, Ints

NEAR = 0.1  # The gap at which a switch counts a quarter as much as a tie.
FEWEST_ON_A_CLIFF = 3  # Of the sampled switches.


class Slopes(NamedTuple):
    """By the logarithm of each cost."""

    of_scores: sparse.csr_array
    fences: Linearization
    """For each cliff, by how much the present route wins."""


def slopes_of(nodes: Ints, switches: Switches, topology: Topology, costs: Floats, left_to_mend: float) -> Slopes:
    """`left_to_mend` is a number of routes."""
    lengths, arcs, signs, routes = switches
    starts = np.append(0, np.cumsum(lengths))
    edges = topology.arcs.edges[arcs]
    passed = sparse.csr_array((signs, topology.arcs.heads[arcs], starts), (len(routes), topology.node_count))[:, nodes]
    passed.sum_duplicates()  # Both routes end at one node, which gains nothing.
    passed.eliminate_zeros()
    relevant = np.flatnonzero(np.diff(passed.indptr))
    paid = sparse.csr_array((signs * costs[edges], edges, starts), (len(routes), topology.edge_count))
    passed, paid, routes = passed[relevant], paid[relevant], routes[relevant]

    paid = sparse.diags_array(1 / np.sqrt(paid.power(2).sum(axis=1))) @ paid
    gaps = np.maximum(-paid.sum(axis=1), 0)
    # Half, since a choice is seen from both its sides: by the routes that go one way, and those that go the other.
    flows = routes / 2 * NEAR / (NEAR + gaps) ** 2

    _, firsts, choices, sampled = np.unique(_hashes(paid), return_index=True, return_inverse=True, return_counts=True)
    is_cliff = (np.bincount(choices, routes) > left_to_mend) & (sampled >= FEWEST_ON_A_CLIFF)
    flows[is_cliff[choices]] = 0
    cliffs = firsts[is_cliff]
    of_scores = passed.T.tocsr() @ sparse.diags_array(-flows) @ paid
    return Slopes(sparse.csr_array(of_scores), Linearization(gaps[cliffs], -paid[cliffs]))


def _hashes(paid: sparse.csr_array) -> Ints:
    """Equal for the switches that choose between the same two ways."""
    marks = np.random.default_rng(0).integers(2**48, size=paid.shape[1])
    return paid.sign().astype(np.int64) @ marks
