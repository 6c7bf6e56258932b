"""What a kept property observed."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from neo4j_anonimos.answers.model.inequalities import Inequalities, Search, lowest, short_rows
from neo4j_anonimos.support.arrays import Flags, Floats, Ints


class Clues(NamedTuple):
    """Columns for an attacker to learn from. Counts go in as logarithms."""

    edges: Sequence[Floats]
    nodes: Sequence[Floats] = ()


Scanner = Callable[[Floats, Search, int], list[Inequalities]]
"""One solver's repeated searches of some facts. It may learn from one search where to look in the next.

The number says into how many parts it may cut the facts, to look at the likely places in one. With 0 it looks
everywhere: if any inequality is violated it finds some, as long as the values are positive.
"""


class Facts(ABC):
    """One property's answers, in canonical form. `values` are a cost for each edge, and then the unit."""

    used: Flags
    """The edges that the answers speak of."""
    scale: float | None = None
    """The size of a typical constant in the inequalities, or None if they have no constants."""
    direct: bool = False
    """Whether `construct` satisfies every inequality, so that these facts alone need no solver."""

    @abstractmethod
    def inequality_count(self, variables: Flags) -> int:
        """How many inequalities these facts put on the variables, counting those that others imply."""

    @abstractmethod
    def tight_inequalities(self, values: Floats, variables: Flags, search: Search) -> list[Inequalities]:
        """The inequalities on the variables that `values` violate, or nearly do."""

    def scanner(self, variables: Flags) -> Scanner:
        return lambda values, search, _: self.tight_inequalities(values, variables, search)

    def paper_counts(self, variables: Flags) -> dict[str, int]:
        """For one of the paper's models, the columns of its Tables 4 and 5."""
        return {}

    def counts(self) -> dict[str, int]:
        """Public figures for the summary."""
        return {}

    def node_values(self) -> dict[str, Ints]:
        """The answers that the release carries on its nodes."""
        return {}

    def traffic(self) -> Floats | None:
        """For each edge, how many of the answers pass through it."""
        return None

    def clues(self) -> Clues:
        """What these answers suggest about the weights. The same columns whatever the answers are."""
        return Clues([])

    def proven_cheapest(self) -> Ints:
        """Arcs that these answers prove to be the cheapest of their node."""
        return np.empty(0, np.int64)

    def conflict(self, weights: Floats) -> str | None:
        """For an answer that the job's other answers decide: what to say if they have decided it wrongly."""
        return None

    def floors(self, values: Floats) -> Floats | None:
        """For each free edge, the cost above which it disturbs no answer."""
        return None

    def construct(self, draws: Floats) -> Floats | None:
        """Costs that satisfy the inequalities or come close, from a positive random number for each edge."""
        return None


class InequalityFacts(Facts):
    """Facts that are simply inequalities: a trace, bounds, or k-anonymity groups."""

    def __init__(self, inequalities: Inequalities):
        self.inequalities = inequalities
        matrix = inequalities.matrix
        self.used = np.bincount(matrix.indices, minlength=matrix.shape[1])[:-1] > 0
        constants = np.abs(matrix.data[matrix.indices == matrix.shape[1] - 1])
        self.scale = float(np.exp(np.log(constants).mean())) if len(constants) else None

    def inequality_count(self, variables: Flags) -> int:
        return len(self.inequalities)

    def tight_inequalities(self, values: Floats, variables: Flags, search: Search) -> list[Inequalities]:
        return [lowest(self.inequalities, values, search)]

    def clues(self) -> Clues:
        """How often each edge is on the dearer side, and on the cheaper."""
        matrix = self.inequalities.matrix
        dearer, cheaper = (
            np.bincount(matrix.indices, side, matrix.shape[1])[:-1] for side in (matrix.data > 0, matrix.data < 0)
        )
        return Clues([np.log1p(dearer), np.log1p(cheaper), (dearer + 1) / (dearer + cheaper + 2)])


def bounds(edges: Ints, lowest: Floats, highest: Floats, edge_count: int) -> InequalityFacts:
    above = lowest > 0
    under = np.isfinite(highest)
    signs = np.concatenate([np.ones(above.sum()), -np.ones(under.sum())])
    constants = np.concatenate([-lowest[above], highest[under]])
    columns = np.concatenate([edges[above], edges[under]])
    units = np.full(len(columns), edge_count)
    return InequalityFacts(short_rows([columns, units], [signs, constants], edge_count + 1))
