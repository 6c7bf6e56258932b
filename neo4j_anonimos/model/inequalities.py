"""Inequalities as a sparse matrix: each inequality times the values must be positive.

There is a column for each edge's cost, and a last one for the unit that constants are multiplied by.
With that column every model is a cone, so a solver may work at whatever scale suits it.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse

from neo4j_anonimos.support.arrays import Flags, Floats, Ints, kernel
from neo4j_anonimos.support.hashing import mix


class Search(NamedTuple):
    """Which inequalities to look for: those whose value is `below`, and about `budget` of the lowest."""

    below: float
    budget: int


EVERY_INEQUALITY = Search(np.inf, 2**60)


@dataclass(frozen=True, eq=False)
class Inequalities:
    matrix: sparse.csr_array
    hashes: np.ndarray
    """A hash of each inequality. Many sources find the same inequality, and it is needed once."""

    def __len__(self) -> int:
        return len(self.hashes)

    def __getitem__(self, chosen: Ints | Flags) -> "Inequalities":
        return Inequalities(self.matrix[chosen], self.hashes[chosen])

    def lacking_from(self, known: "Inequalities") -> Flags:
        if not len(known):
            return np.ones(len(self), np.bool_)
        ordered, order, lacking = np.sort(known.hashes), np.argsort(self.hashes), np.empty(len(self), np.bool_)
        sought = self.hashes[order]  # In order, each search starts where the last one ended.
        lacking[order] = ordered.take(np.searchsorted(ordered, sought), mode="clip") != sought
        return lacking


def with_hashes(matrix: sparse.csr_array) -> Inequalities:
    starts, columns = np.asarray(matrix.indptr, np.int32), np.asarray(matrix.indices, np.int32)
    hashes = np.zeros(matrix.shape[0], np.uint64)
    _hash_each(starts, columns, matrix.data.astype(np.float64, copy=False).view(np.uint64), hashes)
    return Inequalities(matrix, hashes)


def no_inequalities(columns: int) -> Inequalities:
    return Inequalities(sparse.csr_array((0, columns), dtype=np.int8), np.empty(0, np.uint64))


def joined(parts: Sequence[Inequalities]) -> Inequalities:
    matrix = sparse.vstack([part.matrix for part in parts], format="csr")
    return Inequalities(matrix, np.concatenate([part.hashes for part in parts]))


def stack(parts: Sequence[Inequalities]) -> Inequalities:
    """The distinct inequalities of `parts`, in order of first appearance."""
    inequalities = joined(parts)
    ordered = np.sort(inequalities.hashes)
    opens = np.flatnonzero(np.r_[True, ordered[1:] != ordered[:-1]])
    if len(opens) >= len(inequalities):
        return inequalities
    return inequalities[np.sort(np.minimum.reduceat(np.argsort(inequalities.hashes), opens))]


def differences(larger: Ints, smaller: Ints, columns: int, allowance: Floats | None = None) -> Inequalities:
    """Inequalities that say: the cost of `larger`, plus any allowance, is above the cost of `smaller`."""
    entries, signs = [larger, smaller], [np.ones(len(larger)), -np.ones(len(larger))]
    if allowance is not None:
        entries.append(np.full(len(larger), columns - 1))
        signs.append(allowance)
    starts = np.arange(len(larger) + 1) * len(entries)
    data, indices = np.column_stack(signs).ravel(), np.column_stack(entries).ravel()
    return with_hashes(sparse.csr_array((data, indices, starts), shape=(len(larger), columns)))


def lowest(inequalities: Inequalities, values: Floats, search: Search) -> Inequalities:
    return inequalities[lowest_of(inequalities.matrix @ values, search.below, search.budget)]


def lowest_of(slack: Floats, below: float, budget: int) -> Ints:
    found = np.flatnonzero(slack < below)
    return found if len(found) <= budget else np.sort(found[np.argsort(slack[found], kind="stable")[:budget]])


@kernel
def _hash_each(starts: Ints, columns: Ints, bits: np.ndarray, hashes: np.ndarray) -> None:
    for index in range(len(hashes)):
        for entry in range(starts[index], starts[index + 1]):
            hashes[index] += mix(mix(np.uint64(columns[entry])) ^ bits[entry])
