"""The inequalities of an order by weighted degree."""

import numpy as np
from scipy import sparse

from neo4j_anonimos.graph.topology import Topology
from neo4j_anonimos.model.facts import Clues
from neo4j_anonimos.model.weight_facts import Comparisons, order_pairs, place_scores
from neo4j_anonimos.support.arrays import Ints


def degree_sums(topology: Topology) -> sparse.csr_array:
    """An inequality for each node. Without direction a self-loop counts twice, as in GDS and NetworkX."""
    ends = [topology.tails] if topology.directed else [topology.tails, topology.heads]
    entries = np.concatenate(ends), np.tile(np.arange(topology.edge_count), len(ends))
    return sparse.csr_array((np.ones(len(entries[0])), entries), shape=(topology.node_count, topology.edge_count))


class DegreeFacts(Comparisons):
    name = "--preserve degree"

    def __init__(self, sums: sparse.csr_array, places: Ints):
        super().__init__(sums, *order_pairs(places))
        self._standing = place_scores(places)
        self.aim, self.focus = min(0.01, 0.3 / (places.max() + 1)), self._standing @ sums > 0

    def clues(self) -> Clues:
        return Clues([self._standing @ self._sums], [self._standing])
