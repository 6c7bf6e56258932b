"""Secret weights as costs that can be compared exactly, with every tie broken by the key.

For routes, a weight counts as the decimal that was typed, and sums are carried to 31 digits: 0.1 + 0.2 ties with 0.3,
and 1/3 + 1/6 with 1/2. Scores that tie are ordered by their derivative along the nudges, which complex weights give
exactly. A node right on a cascade's threshold must stay out, so that property first turns the nudges on its edges.
"""

from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property

import numpy as np

from neo4j_anonimos.answers.secret.exact_costs import ExactCosts, exact_costs
from neo4j_anonimos.answers.secret.graph import WeightedGraph
from neo4j_anonimos.graph.draws import edge_draws
from neo4j_anonimos.graph.keys import Key
from neo4j_anonimos.graph.topology import Topology
from neo4j_anonimos.support.arrays import Flags, Floats, Ints

# Two routes' nudges practically never tie. Their sums wrap around, which is harmless unless one of two tied routes is
# tens of thousands of edges longer than the other.
LARGEST_NUDGE = 2.0**48
STEP = 1e-30


@dataclass(frozen=True, eq=False)
class Costs:
    """One perturbation for all properties and sources, so that the facts always have a solution."""

    weights: Floats = field(repr=False)
    inverted: bool
    nudges: Ints = field(repr=False)

    @cached_property
    def approximate(self) -> Floats:
        return 1 / self.weights if self.inverted else self.weights

    @cached_property
    def exact(self) -> ExactCosts:
        return exact_costs(self.weights, self.inverted, self.nudges)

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
        relative = -1.0 * self.nudges * weights if self.inverted else self.nudges * (self.weights.min() / self.weights)
        return weights * (1 + 1j * STEP * relative / np.abs(relative).max())

    def with_tie_levels(self, topology: Topology, edges: Flags, levels: Ints) -> "Costs":
        """Nudge `edges` so that a weight at a higher level gains on one at a lower level. Levels start at 0."""
        shares = self.nudges / LARGEST_NUDGE
        costs = self.approximate[edges]
        top = levels[edges].max() + 1
        dearer = (top - levels[edges] if self.inverted else levels[edges] + 1) + shares[edges] / 4
        shares[edges] = dearer / top * costs / costs.max()
        return replace(self, nudges=_as_nudges(topology, shares))

    def fractions(self) -> list[Fraction]:
        typed = [Fraction(repr(weight)) for weight in self.weights.tolist()]
        return [1 / weight for weight in typed] if self.inverted else typed


def keyed_costs(graph: WeightedGraph, meaning: str | None, key: Key, earlier: Floats | None = None) -> Costs:
    """With the weights of an `earlier` release, ties fall as they do on it, and a new edge loses them."""
    topology = graph.topology
    inverted = meaning == "strength"
    shares = edge_draws(topology, key, "ties")
    if earlier is not None and not np.isnan(earlier).all():
        costs = 1 / earlier if inverted else earlier
        shares = np.where(np.isnan(costs), 1 + shares, costs / np.nanmax(costs) + shares * 2.0**-30)
    return Costs(graph.weights, inverted, _as_nudges(topology, shares))


def _as_nudges(topology: Topology, shares: Floats) -> Ints:
    # Among twins the first must win a tie, or the facts would tell that there was one.
    return topology.sort_twins((shares * LARGEST_NUDGE + 1).astype(np.uint64))
