"""Checking the order by weighted degree."""

from collections.abc import Iterator

import numpy as np

from neo4j_anonimos.properties.contract import Property
from neo4j_anonimos.verification.ranking import check_top
from neo4j_anonimos.verification.trial import ROUNDING, Outcome, Trial


def check(kept: Property, trial: Trial) -> Iterator[Outcome]:
    topology = trial.topology
    ends = [topology.tails] if topology.directed else [topology.tails, topology.heads]
    true, released = (
        np.sum([np.bincount(end, weights, topology.node_count) for end in ends], axis=0)
        for weights in (trial.original, trial.release)
    )
    yield check_top(topology, true, released, kept.keeping.top_count, "weighted degree", trial.margin, ROUNDING)
