"""PageRank as GDS computes it: a node shares its score by weight, and what reaches a dead end is lost."""

import numpy as np
from scipy import sparse

from neo4j_anonimos.graph.topology import Arcs, Topology
from neo4j_anonimos.support.arrays import Ints

STEPS = 19  # The first of GDS's 20 iterations only sets each score to 1 - damping.
SIDE_BY_SIDE = 32  # Sources whose scores pass along an edge together.


class Flow:
    def __init__(self, topology: Topology, damping: float, loop_count: int):
        """An undirected self-loop counts `loop_count` times."""
        arcs, self.damping, self.topology = topology.arcs, damping, topology
        (starts, order), self._count = topology.incoming, topology.node_count
        self.incoming = Arcs(starts.astype(np.int32), arcs.tails[order], arcs.heads[order], arcs.edges[order])
        self.outgoing = np.argsort(order)
        """For each of the topology's arcs, its place among the incoming ones."""
        self._times = np.where(topology.undirected_loops[self.incoming.edges], loop_count, 1.0)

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

    def personalized(self, inflow: sparse.csr_array, sources: Ints, count: int, tolerance: float) -> np.ndarray:
        """A row of early scores for each source, and then a row of converged ones for each.

        Those are right to within `tolerance` of the score that a node needs to be among the first `count`.
        """
        term, damped = np.zeros((self._count, len(sources)), dtype=inflow.dtype), inflow * self.damping
        term[sources, np.arange(len(sources))] = 1 - self.damping
        total = term.copy()
        for _ in range(STEPS):
            total += (term := damped @ term)
        early = total.T.copy()
        while (term.real.max(axis=0) > tolerance * (1 - self.damping) * _lowest_of_top(total.real, count + 2)).any():
            for _ in range(10):
                total += (term := damped @ term)
        return np.concatenate([early, total.T])


def _lowest_of_top(scores: np.ndarray, count: int) -> np.ndarray:
    """In each column, leaving out nodes that have no score."""
    top = np.partition(scores.T, -min(count, len(scores)), axis=1)[:, -count:]
    return top.min(axis=1, where=top > 0, initial=1)
