"""Checking both orders by PageRank."""

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from neo4j_anonimos.graph.topology import Topology
from neo4j_anonimos.properties.checker import Checker
from neo4j_anonimos.properties.contract import Property
from neo4j_anonimos.support.arrays import Floats
from neo4j_anonimos.verification.inputs import Outcome, VerificationInput
from neo4j_anonimos.verification.ranking import check_top

MARGIN, TIED = 1e-6, 1e-11  # GDS stops following changes below 1e-7.


def check(kept: Property, inputs: VerificationInput) -> Iterator[Outcome]:
    inputs.workers.monitor.step("Verifying PageRank")
    damping, count = kept.options.damping or 0.85, kept.options.top_count
    true, released = (_scores(inputs.topology, weights, damping) for weights in (inputs.original, inputs.release))
    for name, old, new in zip(("PageRank after 20 iterations", "converged PageRank"), true, released, strict=True):
        yield check_top(inputs.topology, old, new, count, name, MARGIN, TIED)


def _scores(topology: Topology, weights: Floats, damping: float) -> Iterator[Floats]:
    """As sums of a series, which is how GDS adds them up."""
    adjacency = sparse.coo_array((weights, (topology.tails, topology.heads)), shape=(topology.node_count,) * 2).tocsr()
    adjacency = adjacency if topology.directed else adjacency + adjacency.T
    adjacency.data *= damping / np.repeat(adjacency.sum(axis=1), np.diff(adjacency.indptr))
    inflow, term = adjacency.T.tocsr(), np.full(topology.node_count, 1 - damping)
    total, iterations = term.copy(), 1
    while iterations < 20 or (term > 1e-15 * (1 - damping) * total).any():
        term, iterations = inflow @ term, iterations + 1
        total += term
        if iterations == 20:
            yield total.copy()
    yield total


CHECKER = Checker(check)
