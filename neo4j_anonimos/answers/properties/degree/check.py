"""Checking the order by weighted degree."""

from collections.abc import Iterator

import numpy as np

from neo4j_anonimos.answers.properties.checker import Checker
from neo4j_anonimos.answers.properties.contract import Property
from neo4j_anonimos.answers.verification.inputs import ROUNDING, Outcome, VerificationInput
from neo4j_anonimos.answers.verification.ranking import Ranking, check_top, share_still_top
from neo4j_anonimos.graph.names import ranked_nodes
from neo4j_anonimos.graph.topology import Topology
from neo4j_anonimos.support.arrays import Floats


def check(kept: Property, inputs: VerificationInput) -> Iterator[Outcome]:
    topology = inputs.topology
    versions = {"weighted degree": np.ones(topology.edge_count)}
    if topology.reciprocal and topology.undirected_loops.any():
        versions["weighted degree, with self-loops counted once"] = topology.as_projected(np.ones(topology.edge_count))
    for name, shares in versions.items():
        true, released = (_degrees(topology, weights * shares) for weights in (inputs.original, inputs.release))
        yield check_top(topology, true, released, _ranking(kept, inputs.topology), name, inputs.margin, ROUNDING)


def _ranking(kept: Property, topology: Topology) -> Ranking:
    return Ranking(kept.options.top_count, ranked_nodes(topology, kept.options.among))


def _degrees(topology: Topology, weights: Floats) -> Floats:
    ends = [topology.tails] if topology.directed else [topology.tails, topology.heads]
    return np.sum([np.bincount(end, weights, topology.node_count) for end in ends], axis=0)


def shortfall(kept: Property, inputs: VerificationInput) -> dict[str, float]:
    true, released = (_degrees(inputs.topology, weights) for weights in (inputs.original, inputs.release))
    return share_still_top(true, released, _ranking(kept, inputs.topology))


CHECKER = Checker(check, shortfall)
