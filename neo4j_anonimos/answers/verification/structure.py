"""Checking that a release has the original's edges."""

from collections import Counter

import numpy as np

from neo4j_anonimos.answers.secret.graph import WeightedGraph
from neo4j_anonimos.errors import VerificationError
from neo4j_anonimos.graph.topology import Topology
from neo4j_anonimos.support.arrays import Floats


def matched_weights(original: Topology, release: WeightedGraph) -> Floats:
    """The release's weights in the original's edge order. Both orders are canonical, so they agree."""
    released = release.topology
    if list(original.nodes) == list(released.nodes) and np.array_equal(_ends(original), _ends(released)):
        return release.weights
    old, new = _count_edges(original), _count_edges(released)
    if lacking := old - new:
        fault = f"lacks {lacking.total():,} of the original's edges (first: {next(iter(lacking))})"
    elif added := new - old:
        fault = f"has {added.total():,} edges that the original lacks (first: {next(iter(added))})"
    else:
        fault = "has other nodes than the original"
    raise VerificationError(f"The release {fault}. Check that it was made from this graph, or publish again.")


def _ends(topology: Topology) -> np.ndarray:
    ends = np.stack([topology.tails, topology.heads])
    return ends if topology.directed else np.sort(ends, axis=0)


def _count_edges(topology: Topology) -> Counter[str]:
    return Counter(f"{topology.nodes[tail]} to {topology.nodes[head]}" for tail, head in _ends(topology).T.tolist())
