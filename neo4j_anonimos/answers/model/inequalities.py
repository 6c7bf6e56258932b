"""Inequalities as a sparse matrix: each inequality times the values must be positive.

There is a column for each edge's cost, and a last one for the unit that constants are multiplied by.
With that column every model is a cone, so a solver may work at whatever scale suits it.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse

from neo4j_anonimos.support.arrays import Flags, Floats, Ints, kernel, prefetch, upcoming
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

    def by_length(self, chosen: Flags) -> "Inequalities":
        """Inequalities of equal length in a run let the processor predict where each ends."""
        rows = np.flatnonzero(chosen)
        lengths = np.diff(self.matrix.indptr)[rows].astype(np.int16)
        return self[rows[np.argsort(lengths, kind="stable")]]


def with_hashes(matrix: sparse.csr_array) -> Inequalities:
    starts, columns = np.asarray(matrix.indptr, np.int32), np.asarray(matrix.indices, np.int32)
    hashes = np.zeros(matrix.shape[0], np.uint64)
    _hash_each(starts, columns, matrix.data, hashes)
    return Inequalities(matrix, hashes)


def no_inequalities(columns: int) -> Inequalities:
    return Inequalities(sparse.csr_array((0, columns), dtype=np.int8), np.empty(0, np.uint64))


def joined(parts: list[Inequalities]) -> Inequalities:
    """It empties the list as it goes, so that a large pool is never in memory twice."""
    rows = sum(map(len, parts))
    entries = sum(part.matrix.nnz for part in parts)
    width = parts[0].matrix.shape[1]
    index_type = np.int32 if entries < 2**31 else np.int64
    data = np.empty(entries, np.result_type(*{part.matrix.dtype for part in parts}))
    columns = np.empty(entries, index_type)
    starts = np.zeros(rows + 1, index_type)
    hashes = np.empty(rows, np.uint64)
    row = 0
    while parts:
        part = parts.pop(0)
        first = starts[row]
        count = part.matrix.nnz
        after = row + len(part)
        data[first : first + count] = part.matrix.data[:count]
        columns[first : first + count] = part.matrix.indices[:count]
        starts[row + 1 : after + 1] = part.matrix.indptr[1:] + first
        hashes[row:after] = part.hashes
        row = after
    return Inequalities(sparse.csr_array((data, columns, starts), shape=(rows, width)), hashes)


def first_seen(parts: Sequence[Inequalities]) -> list[Flags]:
    """For each part, the inequalities that are in no earlier place."""
    table = np.zeros(2 ** (3 * sum(map(len, parts)) // 2).bit_length(), np.uint64)
    flags = [np.empty(len(part), np.bool_) for part in parts]
    for part, is_first in zip(parts, flags, strict=True):
        _mark_first(part.hashes, table, is_first)
    return flags


def stack(parts: Sequence[Inequalities]) -> Inequalities:
    """The distinct inequalities of `parts`, in order of first appearance."""
    is_first = np.concatenate(first_seen(parts))
    whole = joined([*parts])
    return whole if is_first.all() else whole[is_first]


def short_rows(columns: Sequence[Ints], factors: Sequence[Floats], width: int) -> Inequalities:
    """Each inequality has one term from each of the `columns`."""
    count = len(columns[0])
    parts = np.column_stack(factors).ravel(), np.column_stack(columns).ravel(), len(columns) * np.arange(count + 1)
    return with_hashes(sparse.csr_array(parts, shape=(count, width)))


def differences(larger: Ints, smaller: Ints, width: int, allowance: Floats | None = None) -> Inequalities:
    """Inequalities that say: the cost of `larger`, plus any allowance, is above the cost of `smaller`."""
    ones = np.ones(len(larger))
    if allowance is None:
        return short_rows([larger, smaller], [ones, -ones], width)
    return short_rows([larger, smaller, np.full(len(larger), width - 1)], [ones, -ones, allowance], width)


def lowest(inequalities: Inequalities, values: Floats, search: Search) -> Inequalities:
    return inequalities[lowest_of(inequalities.matrix @ values, search.below, search.budget)]


def lowest_of(slack: Floats, below: float, budget: int) -> Ints:
    found = np.flatnonzero(slack < below)
    if len(found) <= budget:
        return found
    by_slack = np.argsort(slack[found], kind="stable")
    return np.sort(found[by_slack[:budget]])


@kernel
def _hash_each(starts: Ints, columns: Ints, data: np.ndarray, hashes: np.ndarray) -> None:
    """Each is the sum of its terms' hashes, so their order does not matter."""
    for index in range(len(hashes)):
        for entry in range(starts[index], starts[index + 1]):
            bits = np.float64(data[entry]).view(np.uint64)
            hashes[index] += mix(bits ^ (np.uint64(columns[entry]) * np.uint64(0xD6E8FEB86659FD93)))


@kernel
def _mark_first(hashes: np.ndarray, table: np.ndarray, is_first: Flags) -> None:
    """`table` is a hash set, with 0 for an empty slot."""
    mask = len(table) - 1
    for index in range(len(hashes)):
        prefetch(table, np.int64(upcoming(hashes, index) >> np.uint64(20)) & mask)
        mark = hashes[index] | np.uint64(1)
        slot = np.int64(hashes[index] >> np.uint64(20)) & mask
        while table[slot] and table[slot] != mark:
            slot = (slot + 1) & mask
        is_first[index] = table[slot] != mark
        table[slot] = mark
