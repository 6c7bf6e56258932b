"""Checking the order by weighted degree."""

from collections.abc import Iterator

import numpy as np

from neo4j_anonimos.answers.properties.contract import Property
from neo4j_anonimos.answers.verification.inputs import ROUNDING, Outcome, VerificationInput
from neo4j_anonimos.answers.verification.ranking import Ranking
from neo4j_anonimos.graph.names import ranked_nodes
from neo4j_anonimos.graph.topology import Topology
from neo4j_anonimos.support.arrays import Floats


def check(kept: Property, inputs: VerificationInput) -> Iterator[Outcome]:
    topology = inputs.topology
    ranking = Ranking(kept.options.top_count, ranked_nodes(topology, kept.options.among), inputs.margin, ROUNDING)
    versions = {"weighted degree": np.ones(topology.edge_count)}
    if topology.reciprocal and topology.undirected_loops.any():
        versions["weighted degree, with self-loops counted once"] = topology.as_projected(np.ones(topology.edge_count))
    for name, shares in versions.items():
        true, released = (_degrees(topology, weights * shares) for weights in (inputs.original, inputs.release))
        yield ranking.check_order(topology, true, released, name)


def _degrees(topology: Topology, weights: Floats) -> Floats:
    ends = [topology.tails] if topology.directed else [topology.tails, topology.heads]
    return np.sum([np.bincount(end, weights, topology.node_count) for end in ends], axis=0)
