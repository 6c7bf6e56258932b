"""From a row for each event to a row for each relationship."""

from typing import NamedTuple

import numpy as np
import polars as pl

from neo4j_anonimos.errors import InputError
from neo4j_anonimos.support.arrays import Floats, Ints, pair_codes

WORDS = {"count": "number", "sum": "sum", "mean": "mean", "min": "smallest weight", "max": "largest weight"}


class Rows(NamedTuple):
    tails: Ints
    heads: Ints
    weights: Floats
    copied: pl.DataFrame

    def only(self, rows: Ints) -> "Rows":
        copied = self.copied[rows] if self.copied.width else self.copied
        return Rows(self.tails[rows], self.heads[rows], self.weights[rows], copied)


def combined(rows: Rows, how: str, *, directed: bool) -> Rows:
    """One row for each pair of nodes. Not a digit of it depends on the order of the rows."""
    low, high = rows.tails, rows.heads
    if not directed:
        low, high = np.minimum(low, high), np.maximum(low, high)
    pairs = pair_codes(low, high)
    order = np.lexsort((rows.weights, pairs))  # A sum is rounded by the order of its terms.
    starts = np.flatnonzero(np.diff(pairs[order], prepend=-1))
    counts = np.diff(starts, append=len(order))
    _refuse_unequal_values(rows.copied, order, np.repeat(order[starts], counts))
    weights = counts.astype(np.float64)
    if how != "count":
        operation = {"min": np.minimum, "max": np.maximum}.get(how, np.add)
        with np.errstate(over="ignore", invalid="ignore"):  # The check of the weights says so.
            weights = operation.reduceat(rows.weights[order], starts)
    if how in ("sum", "mean"):  # 0.1 + 0.2 - 0.3 leaves only what rounding put there.
        rounding = np.add.reduceat(np.abs(rows.weights[order]) * np.finfo(np.float64).eps, starts) * counts
        weights[np.abs(weights) < rounding] = 0
    if how == "mean":
        weights /= counts
    tails = np.minimum.reduceat(rows.tails[order], starts)
    heads = np.maximum.reduceat(rows.heads[order], starts)
    return Rows(tails, heads, weights, rows.only(order[starts]).copied)


def describe_combining(how: str) -> str:
    """It does not say how many rows there were, since that is the total of the secret counts."""
    return f"Rows between the same two nodes are one relationship, weighted by their {WORDS[how]}."


def _refuse_unequal_values(copied: pl.DataFrame, order: Ints, firsts: Ints) -> None:
    for column in copied:
        if not column.gather(order).equals(column.gather(firsts)):
            raise InputError(
                f"The column {column.name!r} differs between rows that --combine makes one relationship. Leave it out."
            )
