"""PageRank as GDS computes it: a node shares its score by weight, and what reaches a dead end is lost."""

import numpy as np
from scipy import sparse

from neo4j_anonimos.graph.topology import Arcs, Topology

STEPS = 19  # The first of GDS's 20 iterations only sets each score to 1 - damping.


class Flow:
    def __init__(self, topology: Topology, damping: float):
        arcs, self.damping, self._count = topology.arcs, damping, topology.node_count
        order = np.argsort(arcs.heads, kind="stable")
        heads = arcs.heads[order]
        starts = np.searchsorted(heads, np.arange(self._count + 1)).astype(np.int32)
        self.incoming = Arcs(starts, arcs.tails[order], heads, arcs.edges[order])
        # Without direction, GDS walks a self-loop both ways.
        self._times = 1.0 + ((self.incoming.tails == heads) & (not topology.directed))

    def inflow(self, weights: np.ndarray) -> sparse.csr_array:
        """Row v holds the share of each node's score that reaches v."""
        arcs, shape = self.incoming, (self._count, self._count)
        matrix = sparse.csr_array((weights[arcs.edges] * self._times, arcs.tails, arcs.starts), shape=shape)
        matrix.data /= (np.ones(self._count) @ matrix)[arcs.tails]
        return matrix

    def early(self, inflow: sparse.csr_array) -> np.ndarray:
        """The scores after each step, the last first."""
        scores = np.full((STEPS + 1, self._count), 1 - self.damping, dtype=inflow.dtype)
        for step in range(STEPS, 0, -1):
            scores[step - 1] += self.damping * (inflow @ scores[step])
        return scores

    def converged(self, inflow: sparse.csr_array, tolerance: float) -> np.ndarray:
        scores = np.ones(self._count, dtype=inflow.dtype)
        for _ in range(int(np.log(1e-17) / np.log(self.damping)) + 1):
            before, scores = scores, 1 - self.damping + self.damping * (inflow @ scores)
            if tolerance and (np.abs(scores - before) <= tolerance * (1 - self.damping) * scores).all():
                break
        return scores
