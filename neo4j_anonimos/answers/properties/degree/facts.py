"""The inequalities of an order by weighted degree."""

import numpy as np
from scipy import sparse

from neo4j_anonimos.answers.model.facts import Clues
from neo4j_anonimos.answers.model.lifting import Order
from neo4j_anonimos.answers.model.weight_facts import Comparisons, order_pairs, place_scores
from neo4j_anonimos.graph.topology import Topology
from neo4j_anonimos.support.arrays import Flags, Ints


def degree_sums(topology: Topology, loop_count: int) -> sparse.csr_array:
    """A sum for each node, in which an undirected self-loop counts `loop_count` times."""
    arcs = topology.arcs
    times = np.where(topology.undirected_loops[arcs.edges], loop_count, 1.0)
    return sparse.csr_array((times, (arcs.tails, arcs.edges)), shape=(topology.node_count, topology.edge_count))


class DegreeFacts(Comparisons):
    name = "--preserve degree"

    def __init__(self, sums: sparse.csr_array, places: Ints, among: Flags | None):
        super().__init__(sums, *order_pairs(places, among))
        self._standing = place_scores(places)
        self.aim = min(0.01, 0.3 / (places.max() + 1))
        self.focus = self._standing @ sums > 0
        self.order = Order(places, self.aim, raising=1.0, scores=sums.dot, by_edge=sums.T.dot, among=among)

    def clues(self) -> Clues:
        return Clues([self._standing @ self._sums], [self._standing])
