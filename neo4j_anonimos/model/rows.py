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

    def lacking_from(self, known: "Rows") -> "Rows":
        return self[~np.isin(self.tags, known.tags)]


def tagged(matrix: sparse.csr_array) -> Rows:
    return Rows(matrix, _tag_rows(matrix.indptr, matrix.indices, matrix.data))


def no_rows(columns: int) -> Rows:
    return Rows(sparse.csr_array((0, columns)), np.empty(0, np.uint64))


def stack(parts: Sequence[Rows]) -> Rows:
    """The distinct rows of `parts`, in order of first appearance."""
    tags = np.concatenate([part.tags for part in parts])
    joined = Rows(sparse.vstack([part.matrix for part in parts], format="csr"), tags)
    ordered = np.sort(tags)
    if (ordered[1:] != ordered[:-1]).all():
        return joined
    order = np.argsort(tags)
    return joined[np.sort(np.minimum.reduceat(order, np.flatnonzero(np.r_[True, ordered[1:] != ordered[:-1]])))]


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
    return rows[lowest_of(rows.matrix @ values, *search)]


def lowest_of(slack: Floats, below: float, budget: int) -> Ints:
    found = np.flatnonzero(slack < below)
    return found if len(found) <= budget else np.sort(found[np.argsort(slack[found], kind="stable")[:budget]])


@kernel
def _tag_rows(starts: Ints, columns: Ints, data: Floats) -> np.ndarray:
    tags, bits = np.zeros(len(starts) - 1, np.uint64), data.view(np.uint64)
    for row in range(len(tags)):
        for entry in range(starts[row], starts[row + 1]):
            tags[row] += mix(mix(columns[entry]) ^ bits[entry])
    return tags
