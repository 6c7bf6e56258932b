"""The sampler's penalty on violated inequalities. It is most of an audit's time, which goes into reading the terms."""

from concurrent.futures import Executor
from itertools import pairwise

import numpy as np
from scipy import sparse

from neo4j_anonimos.support.arrays import Floats, Ints, kernel, totals

TERMS_PER_PART = 600_000
MOST_PARTS = 4  # It follows the terms and never the cores, so that the sums round alike on every machine.


class Penalty:
    """A term is one small number: its slot in a table of costs times coefficients, which are nearly all 1 or -1."""

    def __init__(self, matrix: sparse.csr_array, count: int):
        lengths = np.diff(matrix.indptr)
        # Runs of equal length let the processor predict where each row ends.
        by_length = np.argsort(lengths.astype(np.min_scalar_type(lengths.max(initial=0))), kind="stable")
        matrix = matrix[by_length]
        others = np.flatnonzero(np.abs(matrix.data) != 1)
        self._edges = np.concatenate([np.tile(np.arange(count), 2), matrix.indices[others]])
        self._coefficients = np.concatenate([np.repeat([1.0, -1.0], count), matrix.data[others]])
        slots = matrix.indices.astype(np.uint16 if len(self._edges) <= 2**16 else np.uint32)
        slots += (matrix.data < 0) * slots.dtype.type(count)
        slots[others] = 2 * count + np.arange(len(others))
        shares = np.linspace(0, matrix.nnz, min(matrix.nnz // TERMS_PER_PART + 1, MOST_PARTS) + 1)
        rows = np.searchsorted(matrix.indptr, shares)
        self._parts = [
            (np.bincount(lengths[by_length[first:last]]), slots[matrix.indptr[first] : matrix.indptr[last]])
            for first, last in pairwise(rows)
        ]

    def pull(self, costs: Floats, width: float, threads: Executor) -> Floats:
        """How each cost would lower the penalty on the slack, which is a share of all the costs compared."""
        table = self._coefficients * costs[self._edges]

        def of_part(part: tuple[Ints, Ints]) -> Floats:
            found = np.zeros(len(table))
            _add_pulls(*part, table, width, found)
            return found

        pulls = threads.map(of_part, self._parts) if len(self._parts) > 1 else map(of_part, self._parts)
        return totals(self._edges, self._coefficients * sum(pulls), len(costs))


@kernel
def _add_pulls(rows_by_length: Ints, slots: Ints, table: Floats, width: float, pulls: Floats) -> None:
    first = np.uint64(0)  # Unsigned indices need no checks.
    for length in range(len(rows_by_length)):
        for _ in range(rows_by_length[length]):
            last = first + np.uint64(length)
            slack = 0.0
            for term in range(first, last):
                slack += table[slots[term]]
            if slack < 0:
                size = 0.0
                for term in range(first, last):
                    size += abs(table[slots[term]])
                slack /= size
                force = min(-slack / width, 1.0) / (width * size)
                for term in range(first, last):
                    pulls[slots[term]] += force * (1 - slack * np.sign(table[slots[term]]))
            first = last
