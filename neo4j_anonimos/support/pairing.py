"""Pairing the rows of two tables."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from neo4j_anonimos.support.arrays import Flags, Ints


def pair(mine: Sequence[np.ndarray], theirs: Sequence[np.ndarray], *, required: int | None = None) -> Ints:
    """For each of my rows, the one of theirs with equal columns, or -1. Equal rows are paired in their order.

    Rows that are left over are tried again without the last column, down to the `required` first ones.
    """
    partners = np.full(len(mine[0]), -1)
    free = np.ones(len(theirs[0]), dtype=np.bool_)
    for width in range(len(mine), (required or len(mine)) - 1, -1):
        left = np.flatnonzero(partners < 0)
        right = np.flatnonzero(free)
        if len(left) and len(right):
            columns = [np.append(one[left], other[right]) for one, other in zip(mine[:width], theirs, strict=False)]
            found, matches = _pair_equal(columns, len(left))
            partners[left[found]] = right[matches]
            free[right[matches]] = False
    return partners


def _pair_equal(columns: list[np.ndarray], count: int) -> tuple[Ints, Ints]:
    """The first `count` rows are one table's. A stable sort puts them first in each run of equal rows."""
    order = np.lexsort(columns[::-1])
    differs_from_last = np.any([each[order[1:]] != each[order[:-1]] for each in columns], axis=0)
    runs = np.append(0, np.cumsum(differs_from_last))
    places = np.flatnonzero(order < count)
    across = places + np.bincount(runs[places])[runs[places]]
    found = (across < len(order)) & (runs[np.minimum(across, len(order) - 1)] == runs[places])
    return order[places[found]], order[across[found]] - count


def positions_in(wanted: Iterable[Any], among: Iterable[Any]) -> Ints:
    """-1 for one that is not there."""
    known = {item: place for place, item in enumerate(among)}
    return np.array([known.get(item, -1) for item in wanted], dtype=np.int64)


def numbers_in(wanted: np.ndarray, among: np.ndarray) -> Ints:
    """`positions_in` for arrays of whole numbers. Of several equal ones it finds the first."""
    found = np.full(len(wanted), -1, dtype=np.int32)
    if not len(among):
        return found
    lowest, highest = int(among.min()), int(among.max())
    if highest - lowest < len(wanted):  # A table is then no larger than the answer.
        table = np.full(highest - lowest + 1, -1, dtype=np.int32)
        table[among[::-1] - lowest] = np.arange(len(among) - 1, -1, -1)
        is_within = (wanted >= lowest) & (wanted <= highest)
        found[is_within] = table[wanted[is_within] - lowest]
        return found
    # Searching in order reads the memory in order, which is several times quicker for millions.
    asked = np.argsort(wanted)
    order = np.argsort(among, kind="stable")
    in_order = among[order]
    places = np.searchsorted(in_order, wanted[asked]).clip(max=len(among) - 1)
    found[asked] = np.where(in_order[places] == wanted[asked], order[places], -1)
    return found


def repeated(numbers: np.ndarray) -> Flags:
    """Which are equal to another."""
    in_order = np.sort(numbers)
    twice = in_order[1:][in_order[1:] == in_order[:-1]]
    return np.isin(numbers, twice)


def distinct(numbers: np.ndarray) -> np.ndarray:
    """As `np.unique`, whose hash table is several times slower and larger for millions of numbers."""
    in_order = np.sort(numbers)
    is_first = np.ones(len(in_order), dtype=np.bool_)
    is_first[1:] = in_order[1:] != in_order[:-1]
    return in_order[is_first]


def differ(mine: np.ndarray, theirs: np.ndarray) -> Flags:
    """NaN stands for no value, and so is equal to itself."""
    return (mine != theirs) & ~(np.isnan(mine) & np.isnan(theirs))
