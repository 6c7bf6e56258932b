"""Facts about the stored weights, not about costs. Each inequality says that one positive quantity exceeds another."""

from abc import abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from neo4j_anonimos.answers.model.facts import Facts
from neo4j_anonimos.answers.model.inequalities import Inequalities, Search, lowest_of, with_hashes
from neo4j_anonimos.answers.model.lifting import Order, lifted
from neo4j_anonimos.support.arrays import Flags, Floats, Ints


class Linearization(NamedTuple):
    slack: Floats
    """For each inequality, the logarithm of the larger quantity over the smaller."""
    slopes: sparse.csr_array
    """How that changes with the logarithm of each weight. Small slopes may be left out."""


def joined(parts: Sequence[Linearization]) -> Linearization:
    slopes = sparse.vstack([part.slopes for part in parts], format="csr")
    return Linearization(np.concatenate([part.slack for part in parts]), slopes)


class WeightFacts(Facts):
    name: str
    """The option that asks for them, for a message that says what to drop."""
    hint = ""
    """What else may help then."""
    focus: Flags
    """The edges that the answers say most about."""
    linear = False
    """Whether `tight_inequalities` give all the inequalities, on the stored weights."""
    jumps = False
    """Whether the slack moves in jumps, so that its slopes are right only on average."""
    aim: float
    """The slack that an inequality should have where that comes cheap."""
    least = 1e-7
    """The slack that it must have."""
    order: Order | None = None
    """If the answer is an order of nodes."""

    @abstractmethod
    def linearize(self, weights: Floats, below: float, effort: int) -> Linearization:
        """The inequalities whose slack is `below`, or the lowest of them. More `effort` leaves out fewer slopes."""

    def tight_inequalities(self, values: Floats, variables: Flags, search: Search) -> list[Inequalities]:
        raise TypeError(f"The inequalities of {self.name} are not linear.")

    def revise(self, weights: Floats, accepted: float) -> None:
        """For facts that choose their inequalities as they go. It is called before any point is accepted."""

    def misses(self, weights: Floats) -> Floats:
        """By how much each violated inequality lacks its least slack."""
        self.revise(weights, self.least)
        return self.least - self.linearize(weights, self.least, 1).slack

    def holds(self, weights: Floats) -> bool:
        return not len(self.misses(weights))

    def shaped(self, weights: Floats) -> Floats:
        """A better start than these random weights."""
        return lifted(weights, self.order) if self.order else weights

    def refitted(self, weights: Floats) -> Floats:
        """An earlier release's weights, with the changes that no few of them could make."""
        return weights


class Comparisons(WeightFacts):
    """Each inequality compares two of some sums of weights."""

    linear = True

    def __init__(self, sums: sparse.csr_array, larger: Ints, smaller: Ints):
        needed = np.diff(sums.indptr)[smaller] > 0  # Any weights beat an empty sum.
        self._sums = sums
        self._larger = larger[needed]
        self._smaller = smaller[needed]
        compared = np.zeros(sums.shape[0])
        compared[self._larger] = compared[self._smaller] = 1
        self.used = self.focus = compared @ sums > 0

    def inequality_count(self, variables: Flags) -> int:
        return len(self._larger)

    def tight_inequalities(self, values: Floats, variables: Flags, search: Search) -> list[Inequalities]:
        totals = self._sums @ values[:-1]
        inequalities = lowest_of(totals[self._larger] - totals[self._smaller], search.below, search.budget)
        matrix = self._sums[self._larger[inequalities]] - self._sums[self._smaller[inequalities]]
        matrix.resize((len(inequalities), len(values)))
        return [with_hashes(matrix)]

    def slack(self, weights: Floats) -> Floats:
        return self._slack(self._sums @ weights)

    def _slack(self, totals: Floats) -> Floats:
        return np.log(totals[self._larger] / totals[self._smaller])

    def linearize(self, weights: Floats, below: float, effort: int) -> Linearization:
        totals = self._sums @ weights
        slack = self._slack(totals)
        inequalities = lowest_of(slack, below, effort * self._budget)
        larger, smaller = (
            sparse.diags_array(1 / totals[side[inequalities]]) @ self._sums[side[inequalities]]
            for side in (self._larger, self._smaller)
        )
        return Linearization(slack[inequalities], (larger - smaller) @ sparse.diags_array(weights))

    @property
    def _budget(self) -> int:
        """Many inequalities may share one long sum."""
        lengths = np.diff(self._sums.indptr)[self._larger]
        usual_length = int(lengths.mean()) if len(lengths) else 0
        return 100 + 2_000_000 // (1 + usual_length)


def order_pairs(places: Ints, among: Flags | None = None) -> tuple[Ints, Ints]:
    """The (higher, lower) nodes that keep the places of `top_places`. One node stands for those that share a place."""
    last = places.max()
    leaders = np.unique(places, return_index=True)[1]
    lower = np.concatenate([leaders[1:last], np.flatnonzero(places == last) if last else leaders[:0]])
    if among is not None:
        lower = lower[among[lower]]
    return leaders[places[lower] - 1], lower


def place_scores(places: Ints) -> Floats:
    """For the audit: 0 for the last place, and more for each above it."""
    return np.log((places.max() + 1) / (places + 1))
