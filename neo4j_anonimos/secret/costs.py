"""Secret weights as costs that can be compared exactly, with every tie broken by the key."""

from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from neo4j_anonimos.graph.draws import edge_draws
from neo4j_anonimos.graph.keys import Key
from neo4j_anonimos.graph.topology import Topology
from neo4j_anonimos.secret.graph import WeightedGraph
from neo4j_anonimos.support.arrays import Flags, Floats, Ints, subroutine

POWERS_OF_TEN = 10.0 ** np.arange(23)
# Two routes' nudges practically never tie. Their sums wrap around, which is harmless unless one of two tied routes is
# tens of thousands of edges longer than the other.
LARGEST_NUDGE = 2.0**48
STEP = 1e-30


class Cost(NamedTuple):
    """high + low is a cost to 31 digits. The nudge is infinitesimal: it only decides ties."""

    high: float
    low: float
    nudge: np.uint64


@dataclass(frozen=True, eq=False)
class Costs:
    """One perturbation for all properties and sources, so that the facts always have a solution."""

    weights: Floats = field(repr=False)
    reciprocal: bool
    nudges: Ints = field(repr=False)

    @property
    def approximate(self) -> Floats:
        return 1 / self.weights if self.reciprocal else self.weights

    @property
    def needs_fractions(self) -> bool:
        """Whether a small cost could vanish beside a large one, even at 31 digits."""
        smallest = self.weights.min()
        if smallest == 0:
            smallest = self.weights.min(where=self.weights > 0, initial=np.inf)
        return bool(self.weights.max() / 1e15 > smallest)

    def with_slopes(self) -> np.ndarray:
        """The weights, at most 1, as complex numbers. Whatever is computed from them then has, as its imaginary part,
        STEP times the rate at which the nudges change it. No weight changes at more than its own size."""
        weights = self.weights / self.weights.max()
        relative = (
            -1.0 * self.nudges * weights if self.reciprocal else self.nudges * (self.weights.min() / self.weights)
        )
        return weights * (1 + 1j * STEP * relative / np.abs(relative).max())

    def favouring(self, topology: Topology, edges: Flags, levels: Ints) -> "Costs":
        """Nudge `edges` so that a weight at a higher level gains on one at a lower level. Levels start at 0."""
        shares, costs, top = self.nudges / LARGEST_NUDGE, self.approximate[edges], levels[edges].max() + 1
        dearer = (top - levels[edges] if self.reciprocal else levels[edges] + 1) + shares[edges] / 4
        shares[edges] = dearer / top * costs / costs.max()
        return replace(self, nudges=_as_nudges(topology, shares))

    def fractions(self) -> list[Fraction]:
        typed = [Fraction(repr(weight)) for weight in self.weights.tolist()]
        return [1 / weight for weight in typed] if self.reciprocal else typed


def keyed_costs(graph: WeightedGraph, meaning: str, key: Key, earlier: Floats | None = None) -> Costs:
    """With the weights of an `earlier` release, ties fall as they do on it, and a new edge loses them."""
    topology, reciprocal = graph.topology, meaning == "strength"
    shares = edge_draws(topology, key, "ties")
    if earlier is not None and not np.isnan(earlier).all():
        costs = 1 / earlier if reciprocal else earlier
        shares = np.where(np.isnan(costs), 1 + shares, costs / np.nanmax(costs) + shares * 2.0**-30)
    return Costs(graph.weights, reciprocal, _as_nudges(topology, shares))


def _as_nudges(topology: Topology, shares: Floats) -> Ints:
    # Among twins the first must win a tie, or the facts would tell that there was one.
    return topology.sort_twins((shares * LARGEST_NUDGE + 1).astype(np.uint64))


@subroutine
def extended(cost: Cost, weight: float, reciprocal: bool, nudge: np.uint64) -> Cost:
    """`cost` plus one edge. The weight counts as the decimal that was typed, so 0.1 + 0.2 ties with 0.3."""
    high, low = weight, _decimal_remainder(weight)
    if reciprocal:
        high = 1.0 / weight
        product, error = _exact_product(high, weight)
        low = ((1.0 - product) - error - high * low) / weight
    total = cost.high + high
    part = total - cost.high
    low += (cost.high - (total - part)) + (high - part) + cost.low
    rounded = total + low
    return Cost(rounded, low - (rounded - total), cost.nudge + nudge)


@subroutine
def cheaper(first: Cost, second: Cost) -> bool:
    difference = (first.high - second.high) + (first.low - second.low)
    if abs(difference) > 1e-27 * first.high:
        return difference < 0
    return bool(np.int64(first.nudge - second.nudge) < 0)


@subroutine
def _decimal_remainder(weight: float) -> float:
    """What rounding took from a decimal of at most 15 digits; 0 for any other number."""
    if weight == np.floor(weight):
        return 0.0
    places = 22
    while places > 0 and weight * POWERS_OF_TEN[places] >= 1e15:
        places -= 1
    power = POWERS_OF_TEN[places]
    product, error = _exact_product(weight, power)
    digits = np.rint(product)
    return ((digits - product) - error) / power if digits / power == weight else 0.0


@subroutine
def _exact_product(first: float, second: float) -> tuple[float, float]:
    """Dekker's product: the rounded result and what it lost."""
    first_high = 134217729.0 * first - (134217729.0 * first - first)
    second_high = 134217729.0 * second - (134217729.0 * second - second)
    first_low, second_low = first - first_high, second - second_high
    product = first * second
    error = first_high * second_high - product + first_high * second_low + first_low * second_high
    return product, error + first_low * second_low
