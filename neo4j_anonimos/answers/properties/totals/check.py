"""Checking the totals between groups."""

from collections.abc import Iterator

import numpy as np

from neo4j_anonimos.answers.properties.contract import Property
from neo4j_anonimos.answers.verification.inputs import EXAMPLES, Outcome, VerificationInput
from neo4j_anonimos.graph.groups import group_pairs

TOLERANCE = 0.01


def check(kept: Property, inputs: VerificationInput) -> Iterator[Outcome]:
    topology = inputs.topology
    assert kept.options.groups is not None
    pairs = group_pairs(topology, kept.options.groups)
    true, released = (
        np.bincount(pairs.of_edges, topology.as_projected(weights)) for weights in (inputs.original, inputs.release)
    )
    wrong = np.flatnonzero(pairs.is_kept & ~(np.abs(released - true) <= TOLERANCE * true))
    named = [pairs.names[pair] for pair in wrong[:EXAMPLES]]
    faults = [f"The total from {first!r} to {second!r} is off by over {TOLERANCE:.0%}." for first, second in named]
    yield Outcome(int(pairs.is_kept.sum()), len(wrong), faults)
