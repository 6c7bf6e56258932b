"""Products with a sparse matrix on all cores. Entries may be single bytes, which SciPy would widen for each product."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise

import numpy as np
from scipy import sparse

from neo4j_anonimos.support.arrays import Floats, Ints, kernel, subroutine
from neo4j_anonimos.support.workers import core_count

ENTRIES_PER_PART = 500_000
MOST_PARTS = 8


def csr_arrays(matrix: sparse.csr_array) -> tuple[Ints, Ints, np.ndarray]:
    """With unsigned indices, which spare a kernel the test for negative ones."""
    return matrix.indptr.astype(np.uint64), np.asarray(matrix.indices, np.int32).view(np.uint32), matrix.data


def column_counts(matrix: sparse.csr_array) -> Ints:
    counts = np.zeros(matrix.shape[1], np.int32)
    _count(csr_arrays(matrix)[1], counts)
    return counts


class Products:
    """The parts follow the matrix and never the machine, so sums are rounded alike everywhere."""

    def __init__(self, matrix: sparse.csr_array):
        self._height, self._width = matrix.shape
        starts, columns, data = csr_arrays(matrix)
        count = 1  # Each part costs a pass over the columns too.
        while count < MOST_PARTS and matrix.nnz > count**2 * (ENTRIES_PER_PART + self._width):
            count *= 2
        self._cuts = [*np.searchsorted(matrix.indptr, np.arange(count) * (matrix.nnz // count)), self._height]
        self._parts = [(starts[first : after + 1], columns, data) for first, after in pairwise(self._cuts)]
        self._threads = ThreadPoolExecutor(core_count()) if count > 1 else None

    def times(self, vector: Floats) -> Floats:
        """A x."""
        product = np.empty(self._height)
        self._run(lambda part: _times(*self._parts[part], vector, product[self._cuts[part] :]))
        return product

    def normal_times(self, vector: Floats) -> Floats:
        """AᵀA x."""
        sums = np.zeros((len(self._parts), self._width))
        self._run(lambda part: _normal_times(*self._parts[part], vector, sums[part]))
        return sums.sum(axis=0)

    def by_column(self, factors: Floats) -> Floats:
        """Aᵀ y, and the diagonal of AᵀA."""
        sums = np.zeros((len(self._parts), 2, self._width))
        self._run(lambda part: _by_column(*self._parts[part], factors[self._cuts[part] :], *sums[part]))
        return sums.sum(axis=0)

    def _run(self, task: Callable[[int], None]) -> None:
        if self._threads:
            list(self._threads.map(task, range(len(self._parts))))  # Waits for them all.
        else:
            task(0)


@subroutine
def row_times(starts: Ints, columns: Ints, data: np.ndarray, row: int, vector: Floats) -> float:
    total = 0.0
    for entry in range(starts[row], starts[row + 1]):
        total += data[entry] * vector[columns[entry]]
    return total


@kernel
def _count(columns: Ints, counts: Ints) -> None:
    for column in columns:
        counts[column] += 1


@kernel
def _times(starts: Ints, columns: Ints, data: np.ndarray, vector: Floats, product: Floats) -> None:
    for row in range(len(starts) - 1):
        product[row] = row_times(starts, columns, data, row, vector)


@kernel
def _normal_times(starts: Ints, columns: Ints, data: np.ndarray, vector: Floats, product: Floats) -> None:
    for row in range(len(starts) - 1):
        total = row_times(starts, columns, data, row, vector)
        for entry in range(starts[row], starts[row + 1]):
            product[columns[entry]] += data[entry] * total


@kernel
def _by_column(starts: Ints, columns: Ints, data: np.ndarray, factors: Floats, sums: Floats, squares: Floats) -> None:
    for row in range(len(starts) - 1):
        for entry in range(starts[row], starts[row + 1]):
            sums[columns[entry]] += data[entry] * factors[row]
            squares[columns[entry]] += data[entry] * data[entry]
