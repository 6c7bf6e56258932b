"""PageRank as GDS computes it: a node shares its score by weight, and what reaches a dead end is lost."""

from weakref import WeakKeyDictionary

import numpy as np
from scipy import sparse

from neo4j_anonimos.graph.islands import Part
from neo4j_anonimos.graph.topology import Arcs, Topology
from neo4j_anonimos.support.arrays import Flags, Floats, Ints, aligned_rows, kernel

STEPS = 19  # The first of GDS's 20 iterations only sets each score to 1 - damping.
SIDE_BY_SIDE = 32  # Sources whose scores pass along an edge together.
SINGLE_PRECISION = 1e-3  # It is enough for a tolerance above this, and nearly twice as quick.
# An audit holds several flows on one topology, and these are as large as the graph.
_INCOMING: WeakKeyDictionary[Topology, tuple[Arcs, Ints]] = WeakKeyDictionary()


def _incoming_arcs(topology: Topology) -> tuple[Arcs, Ints]:
    arcs = topology.arcs
    starts, order = topology.incoming
    places = np.empty(len(order), np.int32)
    places[order] = np.arange(len(order), dtype=np.int32)
    return Arcs(starts.astype(np.int32), arcs.tails[order], arcs.heads[order], arcs.edges[order]), places


class Flow:
    def __init__(self, topology: Topology, damping: float, loop_count: int, among: Flags | None = None):
        """An undirected self-loop counts `loop_count` times. `among` are the nodes that are ranked, if not all are."""
        self.among = among
        self.damping = damping
        self.topology = topology
        self._count = topology.node_count
        if topology not in _INCOMING:
            _INCOMING[topology] = _incoming_arcs(topology)
        self.incoming, self.outgoing = _INCOMING[topology]
        """`outgoing` has, for each of the topology's arcs, its place among the incoming ones."""
        self._most_steps = int(np.log(1e-17) / np.log(damping)) + 1
        self._loops = np.flatnonzero(topology.undirected_loops[self.incoming.edges])
        self._loop_count = loop_count

    def within(self, part: Part) -> "Flow":
        if (topology := part.of(self.topology)) is self.topology:
            return self
        return Flow(topology, self.damping, self._loop_count, None if self.among is None else self.among[part.nodes])

    def inflow(self, weights: np.ndarray) -> sparse.csr_array:
        """Row v holds the share of each node's score that reaches v."""
        arcs = self.incoming
        shape = (self._count, self._count)
        matrix = sparse.csr_array((weights[arcs.edges], arcs.tails, arcs.starts), shape=shape)
        matrix.data[self._loops] *= self._loop_count
        matrix.data /= (np.ones(self._count) @ matrix)[arcs.tails]
        return matrix

    def early(self, inflow: sparse.csr_array) -> np.ndarray:
        """The scores after each step, the last first."""
        scores = np.full((STEPS + 1, self._count), 1 - self.damping, dtype=inflow.dtype)
        for step in range(STEPS, 0, -1):
            scores[step - 1] += self.damping * (inflow @ scores[step])
        return scores

    def converged(self, inflow: sparse.csr_array, tolerance: float, guess: Floats | None = None) -> np.ndarray:
        """Each score to within that share of itself. With a `tolerance` of 0, the weights may be complex.

        The slowest error to fade is that of the total. So each step hands back what was lost, in equal parts, which
        changes only the scale.
        """
        scores = np.ones(self._count, dtype=inflow.dtype) if guess is None else guess
        total = scores.sum()
        for _ in range(self._most_steps):
            before = scores
            scores = self.damping * (inflow @ scores)
            handed_back = (total - scores.sum()) / self._count
            scores += handed_back
            if tolerance and (np.abs(scores - before) <= tolerance * (1 - self.damping) * scores).all():
                break
        return scores * ((1 - self.damping) / handed_back)

    def of_ranked(self, scores: np.ndarray) -> np.ndarray:
        """With no score for a node that is not ranked."""
        return scores if self.among is None else scores * self.among

    def personalized(self, inflow: sparse.csr_array, sources: Ints, count: int, tolerance: float) -> np.ndarray:
        """A row of early scores for each source, and then a row of converged ones for each.

        Those are right to within `tolerance` of the score that a node needs to be among the first `count`.
        """
        kind = np.float32 if tolerance > SINGLE_PRECISION else inflow.dtype
        arcs = self.incoming.unsigned()
        shares = (inflow.data * self.damping).astype(kind, copy=False)
        scores, earlier = (aligned_rows(self._count, len(sources), 0, kind) for _ in range(2))
        own = np.full(self._count, -1, np.int32)
        own[sources] = np.arange(len(sources))
        scores[sources, own[sources]] = start = 1 - self.damping
        sums = np.empty(len(sources), kind)
        gained = np.empty(len(sources), shares.real.dtype)
        for _ in range(STEPS):
            scores, earlier = earlier, scores
            _sweep(arcs, shares, own, start, earlier, scores, sums, gained)
        early = scores.T.copy()
        bar, is_full = _lowest_of_top(self.of_ranked(early.real), count + 2)
        for _ in range(self._most_steps):  # After those, rounding is all that is left.
            # What is still to come is at most the last gain over 1 - damping.
            if (gained <= tolerance * start * bar).all():
                if not is_full.all():  # Nodes that have since got their first score lower the bar.
                    bar[~is_full], _ = _lowest_of_top(self.of_ranked(scores.real.T[~is_full]), count + 2)
                if (gained <= tolerance * start * bar).all():
                    break
            _sweep(arcs, shares, own, start, scores, scores, sums, gained)
        return np.concatenate([early, scores.T], dtype=inflow.dtype)


@kernel
def _sweep(
    arcs: Arcs, shares: np.ndarray, own: Ints, start: float,
    before: np.ndarray, after: np.ndarray, sums: np.ndarray, gained: Floats,
) -> None:  # fmt: skip
    """One step, with a column for each source. `own` is each source's column, and `gained` each column's growth.

    With one array as `before` and `after`, it is a step of Gauss and Seidel's, and goes about twice as far.
    """
    lanes = len(sums)
    for lane in range(lanes):
        gained[lane] = 0.0
    for node in range(len(own)):
        for lane in range(lanes):
            sums[lane] = 0.0
        for arc in range(arcs.starts[node], arcs.starts[node + 1]):
            tail = arcs.tails[arc]
            share = shares[arc]
            for lane in range(lanes):
                sums[lane] += share * before[tail, lane]
        if own[node] >= 0:
            sums[own[node]] += start
        for lane in range(lanes):
            gained[lane] += (sums[lane] - before[node, lane]).real
        for lane in range(lanes):
            after[node, lane] = sums[lane]


def _lowest_of_top(scores: Floats, count: int) -> tuple[Floats, Flags]:
    """In each row, leaving out nodes that have no score; and whether there were none of those."""
    top = np.partition(scores, -min(count, scores.shape[1]), axis=1)[:, -count:]
    return top.min(axis=1, where=top > 0, initial=1), top.min(axis=1) > 0
