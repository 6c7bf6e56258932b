"""A keyed random number for each edge. It follows the edge's identity, so a changed graph leaves it alone."""

import numpy as np

from neo4j_anonimos.graph.keys import Key
from neo4j_anonimos.graph.topology import Topology
from neo4j_anonimos.support.arrays import Floats, Ints, kernel
from neo4j_anonimos.support.hashing import mix


def edge_draws(topology: Topology, key: Key, purpose: str) -> Floats:
    """Uniform between 0 and 1. Published numbers may expose their own purpose's seed, but no other."""
    seed = np.frombuffer(key.digest(purpose), dtype="<u8").copy()
    draws = np.empty(topology.edge_count)
    _draw(topology.node_hashes, topology.tails, topology.heads, topology.directed, *topology.parallels, seed, draws)
    return draws


@kernel
def _draw(
    names: np.ndarray, tails: Ints, heads: Ints, directed: bool, parallel: Ints, apart: np.ndarray,
    seed: np.ndarray, draws: Floats,
) -> None:  # fmt: skip
    """A hash of the two names and the seed, as a fraction. The `parallel` edges ascend, and each adds a number."""
    following = 0
    for edge in range(len(tails)):
        one, other = names[tails[edge]], names[heads[edge]]
        if not directed and one > other:
            one, other = other, one
        bits = mix(mix(one ^ seed[0]) + (other ^ seed[1]))
        if following < len(parallel) and parallel[following] == edge:
            bits = bits + apart[following]
            following += 1
        draws[edge] = ((mix(bits ^ seed[2]) >> np.uint64(12)) + 0.5) / 2.0**52
