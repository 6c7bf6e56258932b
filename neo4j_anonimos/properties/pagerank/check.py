"""Checking both orders by PageRank."""

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from neo4j_anonimos.graph.topology import Topology
from neo4j_anonimos.properties.contract import Property
from neo4j_anonimos.support.arrays import Floats
from neo4j_anonimos.verification.ranking import check_top
from neo4j_anonimos.verification.trial import Outcome, Trial

MARGIN, TIED = 1e-6, 1e-11  # GDS stops following changes below 1e-7.


def check(kept: Property, trial: Trial) -> Iterator[Outcome]:
    trial.workers.watch.step("Verifying PageRank")
    damping, count = kept.keeping.damping or 0.85, kept.keeping.top_count
    true, released = (_scores(trial.topology, weights, damping) for weights in (trial.original, trial.release))
    for name, old, new in zip(("PageRank after 20 iterations", "converged PageRank"), true, released, strict=True):
        yield check_top(trial.topology, old, new, count, name, MARGIN, TIED)


def _scores(topology: Topology, weights: Floats, damping: float) -> Iterator[Floats]:
    """As sums of a series, which is how GDS adds them up."""
    links = sparse.coo_array((weights, (topology.tails, topology.heads)), shape=(topology.node_count,) * 2).tocsr()
    links = links if topology.directed else links + links.T
    links.data *= damping / np.repeat(links.sum(axis=1), np.diff(links.indptr))
    inflow, term = links.T.tocsr(), np.full(topology.node_count, 1 - damping)
    total, iterations = term.copy(), 1
    while iterations < 20 or (term > 1e-15 * (1 - damping) * total).any():
        term, iterations = inflow @ term, iterations + 1
        total += term
        if iterations == 20:
            yield total.copy()
    yield total
