"""Noticing a column or property that would give the secret weights away if it were copied."""

import re
import zlib
from array import array
from collections.abc import Iterable
from typing import Any

import numpy as np

from neo4j_anonimos.errors import InputError
from neo4j_anonimos.support.arrays import Floats
from neo4j_anonimos.support.ranks import rank_correlation, ranks

TRACKS = 0.8
ENOUGH_ROWS = 8  # Fewer can reach TRACKS by chance, so they must follow the weights exactly.
NUMBER = re.compile(r"[-+]?\d+(?:\.\d+)?(?:[eE][-+]?\d+)?")
ABSENT = -1


class Likeness:
    """Each value as a number and a hash, so that large values need not be held."""

    def __init__(self) -> None:
        self._numbers, self._hashes = array("d"), array("q")

    @classmethod
    def of(cls, values: Iterable[Any]) -> "Likeness":
        likeness = cls()
        for value in values:
            likeness.add(value)
        return likeness

    def add(self, value: Any) -> None:
        text = str(value)
        found = NUMBER.search(text[:200])
        self._numbers.append(float(found[0]) if found else np.nan)
        self._hashes.append(ABSENT if value is None else zlib.crc32(text.encode(errors="replace")))

    @property
    def present(self) -> bool:
        return any(each != ABSENT for each in self._hashes)

    def refuse_if_tracking(self, what: str, weights: Floats, *, exact_only: bool = False) -> None:
        """`weights` may be NaN where a value has none to follow."""
        if self._copies(weights) or (not exact_only and (self._follows(weights) or self._classifies(weights))):
            raise InputError(
                f"{what} tracks the secret weight, so copying it would give the weights away. "
                "Leave it out, or give --force if that is intended."
            )

    def _numeric(self, weights: Floats) -> tuple[Floats, Floats]:
        numbers = np.asarray(self._numbers)
        both = np.isfinite(numbers) & np.isfinite(weights)
        return numbers[both], weights[both]

    def _copies(self, weights: Floats) -> bool:
        numbers, weights = self._numeric(weights)
        return len(numbers) > 0 and np.isclose(numbers, weights, rtol=1e-6, atol=0).mean() > 0.9

    def _follows(self, weights: Floats) -> bool:
        numbers, weights = self._numeric(weights)
        return abs(rank_correlation(numbers, weights) or 0) >= (TRACKS if len(numbers) >= ENOUGH_ROWS else 0.9999)

    def _classifies(self, weights: Floats) -> bool:
        """Labels such as 'high' and 'low': the correlation ratio of the ranks, adjusted for their number."""
        known = np.isfinite(weights)
        _, classes, sizes = np.unique(np.asarray(self._hashes)[known], return_inverse=True, return_counts=True)
        rank, spare = ranks(weights[known]), len(classes) - len(sizes)
        if spare < max(ENOUGH_ROWS / 2, len(classes) * 0.6) or np.ptp(rank) == 0:
            return False
        within = np.square(rank - (np.bincount(classes, rank) / sizes)[classes]).sum() / spare
        return bool(1 - within / rank.var(ddof=1) >= TRACKS**2)
