"""Inequalities as a sparse matrix: each row times the values must be positive.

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
    """Which rows to look for: those whose value is `below`, and about `budget` of the lowest."""

    below: float
    budget: int
    again: bool = False
    """Whether it is enough to look where violated rows were found when last looked for."""
    turns: int = 1
    """With `again`: it is enough to look at one of so many parts of the model, each in its turn."""
    brief: bool = False
    """Whether to leave out rows that hold here simply because costs are positive."""


EVERY_ROW = Search(np.inf, 2**60)


@dataclass(frozen=True, eq=False)
class Rows:
    matrix: sparse.csr_array
    tags: np.ndarray
    """A hash of each row. Many sources find the same row, and it is needed once."""

    def __len__(self) -> int:
        return len(self.tags)

    def __getitem__(self, chosen: Ints | Flags) -> "Rows":
        return Rows(self.matrix[chosen], self.tags[chosen])

    def lacking_from(self, known: "Rows") -> Flags:
        if not len(known):
            return np.ones(len(self), np.bool_)
        ordered, order, lacking = np.sort(known.tags), np.argsort(self.tags), np.empty(len(self), np.bool_)
        sought = self.tags[order]  # In order, each search starts where the last one ended.
        lacking[order] = ordered.take(np.searchsorted(ordered, sought), mode="clip") != sought
        return lacking


def tagged(matrix: sparse.csr_array) -> Rows:
    starts, columns = np.asarray(matrix.indptr, np.int32), np.asarray(matrix.indices, np.int32)
    tags = np.zeros(matrix.shape[0], np.uint64)
    _tag_rows(starts, columns, matrix.data.astype(np.float64, copy=False).view(np.uint64), tags)
    return Rows(matrix, tags)


def no_rows(columns: int) -> Rows:
    return Rows(sparse.csr_array((0, columns), dtype=np.int8), np.empty(0, np.uint64))


def joined(parts: Sequence[Rows]) -> Rows:
    matrix = sparse.vstack([part.matrix for part in parts], format="csr")
    return Rows(matrix, np.concatenate([part.tags for part in parts]))


def stack(parts: Sequence[Rows]) -> Rows:
    """The distinct rows of `parts`, in order of first appearance."""
    rows = joined(parts)
    ordered = np.sort(rows.tags)
    opens = np.flatnonzero(np.r_[True, ordered[1:] != ordered[:-1]])
    if len(opens) >= len(rows):
        return rows
    return rows[np.sort(np.minimum.reduceat(np.argsort(rows.tags), opens))]


def differences(larger: Ints, smaller: Ints, columns: int, allowance: Floats | None = None) -> Rows:
    """Rows that say: the cost of `larger`, plus any allowance, is above the cost of `smaller`."""
    entries, signs = [larger, smaller], [np.ones(len(larger)), -np.ones(len(larger))]
    if allowance is not None:
        entries.append(np.full(len(larger), columns - 1))
        signs.append(allowance)
    starts = np.arange(len(larger) + 1) * len(entries)
    data, indices = np.column_stack(signs).ravel(), np.column_stack(entries).ravel()
    return tagged(sparse.csr_array((data, indices, starts), shape=(len(larger), columns)))


def lowest(rows: Rows, values: Floats, search: Search) -> Rows:
    return rows[lowest_of(rows.matrix @ values, search.below, search.budget)]


def lowest_of(slack: Floats, below: float, budget: int) -> Ints:
    found = np.flatnonzero(slack < below)
    return found if len(found) <= budget else np.sort(found[np.argsort(slack[found], kind="stable")[:budget]])


@kernel
def _tag_rows(starts: Ints, columns: Ints, bits: np.ndarray, tags: np.ndarray) -> None:
    for row in range(len(tags)):
        for entry in range(starts[row], starts[row + 1]):
            tags[row] += mix(mix(np.uint64(columns[entry])) ^ bits[entry])
