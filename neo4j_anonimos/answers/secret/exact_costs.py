"""Costs to 31 digits. A weight counts as the decimal that was typed, so 0.1 + 0.2 ties with 0.3."""

from typing import NamedTuple

import numpy as np

from neo4j_anonimos.support.arrays import Floats, Ints, subroutine

POWERS_OF_TEN = np.array([float(10**places) for places in range(23)])
CHUNK = 16_384  # Its temporaries stay in the cache.


class ExactCosts(NamedTuple):
    """Of edges, or of routes. A cost is high + low. Its nudge is infinitesimal: it only decides ties."""

    high: Floats
    low: Floats
    nudge: Ints


Cost = tuple[float, float, np.uint64]


def exact_costs(weights: Floats, inverted: bool, nudges: Ints) -> ExactCosts:
    high = 1 / weights if inverted else weights
    low = np.empty(len(weights))
    for first in range(0, len(weights), CHUNK):
        part = slice(first, first + CHUNK)
        low[part] = _decimal_remainders(weights[part])
        if inverted:
            product, error = _exact_product(high[part], weights[part])
            low[part] = ((1.0 - product) - error - high[part] * low[part]) / weights[part]
    return ExactCosts(high, low, nudges)


def room_for_costs(count: int) -> ExactCosts:
    return ExactCosts(np.full(count, np.inf), np.zeros(count), np.zeros(count, np.uint64))


@subroutine
def added(first: Cost, second: Cost) -> Cost:
    total = first[0] + second[0]
    part = total - first[0]
    low = (first[0] - (total - part)) + (second[0] - part) + first[1] + second[1]
    rounded = total + low
    return rounded, low - (rounded - total), first[2] + second[2]


@subroutine
def cheaper(first: Cost, second: Cost) -> bool | np.bool_:
    difference = (first[0] - second[0]) + (first[1] - second[1])
    if abs(difference) > 1e-27 * first[0]:
        return difference < 0
    return np.int64(first[2] - second[2]) < 0


def _decimal_remainders(weights: Floats) -> Floats:
    """What rounding took from a decimal of at most 15 digits; 0 for any other number."""
    powers = POWERS_OF_TEN[22 - np.searchsorted(1e15 / POWERS_OF_TEN[:0:-1], weights, side="right")]
    product, error = _exact_product(weights, powers)
    digits = np.rint(product)
    return np.where(digits / powers == weights, ((digits - product) - error) / powers, 0.0)


def _exact_product(first: Floats, second: Floats) -> tuple[Floats, Floats]:
    """Dekker's product: the rounded result and what it lost."""
    first_high, second_high = (134217729.0 * each - (134217729.0 * each - each) for each in (first, second))
    first_low, second_low = first - first_high, second - second_high
    product = first * second
    error = first_high * second_high - product + first_high * second_low + first_low * second_high
    return product, error + first_low * second_low
