"""What a kept property observed."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from neo4j_anonimos.model.rows import Rows, Search, lowest
from neo4j_anonimos.support.arrays import Flags, Floats, Ints


class Clues(NamedTuple):
    """Columns for an attacker to learn from. Counts go in as logarithms."""

    edges: Sequence[Floats]
    nodes: Sequence[Floats] = ()


class Facts(ABC):
    """One property's answers, in canonical form. `values` are a cost for each edge, and then the unit."""

    used: Flags
    """The edges that the answers speak of."""
    scale: float | None = None
    """The size of a typical constant in the rows, or None if they have no constants."""
    direct: bool = False
    """Whether `construct` satisfies every row, so that these facts alone need no solver."""

    @abstractmethod
    def row_count(self, variables: Flags) -> int:
        """How many rows these facts put on the variables, counting those that others imply."""

    @abstractmethod
    def tight_rows(self, values: Floats, variables: Flags, search: Search) -> list[Rows]:
        """The rows on the variables that `values` violate, or nearly do."""

    def paper_counts(self, variables: Flags) -> dict[str, int]:
        """For one of the paper's models, the columns of its Tables 4 and 5."""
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

    def floors(self, values: Floats) -> Floats | None:
        """For each free edge, the cost above which it disturbs no answer."""
        return None

    def construct(self, draws: Floats) -> Floats | None:
        """Costs that satisfy the rows or come close, from a positive random number for each edge."""
        return None


class Inequalities(Facts):
    """Facts that are simply rows: a trace, bounds, or k-anonymity groups."""

    def __init__(self, rows: Rows):
        self.rows = rows
        matrix = rows.matrix
        self.used = np.bincount(matrix.indices, minlength=matrix.shape[1])[:-1] > 0
        constants = np.abs(matrix.data[matrix.indices == matrix.shape[1] - 1])
        self.scale = float(np.exp(np.log(constants).mean())) if len(constants) else None

    def row_count(self, variables: Flags) -> int:
        return len(self.rows)

    def tight_rows(self, values: Floats, variables: Flags, search: Search) -> list[Rows]:
        return [lowest(self.rows, values, search)]

    def clues(self) -> Clues:
        """How often each edge is on the dearer side, and on the cheaper."""
        matrix = self.rows.matrix
        dearer, cheaper = (
            np.bincount(matrix.indices, side, matrix.shape[1])[:-1] for side in (matrix.data > 0, matrix.data < 0)
        )
        return Clues([np.log1p(dearer), np.log1p(cheaper), (dearer + 1) / (dearer + cheaper + 2)])
