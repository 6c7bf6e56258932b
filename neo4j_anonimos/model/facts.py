"""What a kept property observed, and how several properties make one model (the paper's Theorem 2.1)."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cached_property, reduce
from typing import NamedTuple

import numpy as np
from scipy import sparse

from neo4j_anonimos.graph.topology import Topology
from neo4j_anonimos.model.rows import Rows, Search, lowest, no_rows, stack
from neo4j_anonimos.support.arrays import Flags, Floats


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


class Model:
    """An edge that any fact uses is a variable, and gets rows from all of them. Every other edge is free.

    Engines see only a `point`: a value for each variable, and then the unit.
    """

    def __init__(self, topology: Topology, facts: Sequence[Facts], *, reciprocal: bool):
        self.topology, self.facts = topology, tuple(facts)
        self.reciprocal = reciprocal
        """Whether a published weight is 1 / its variable."""
        self.variables: Flags = reduce(np.logical_or, (each.used for each in facts))
        self.edges = np.flatnonzero(self.variables)
        self.width = len(self.edges) + 1
        scales = [each.scale for each in facts if each.scale]
        self.anchored = bool(scales)
        """Whether constants fix the scale of the costs."""
        # Dividing constants by this keeps the unit about as large as the other variables.
        self.scale = scales[0] if scales else 1.0

    def also(self, facts: Facts) -> "Model":
        return Model(self.topology, [*self.facts, facts], reciprocal=self.reciprocal)

    @property
    def spoken_of(self) -> Flags:
        return self.variables

    @cached_property
    def row_count(self) -> int:
        return sum(each.row_count(self.variables) for each in self.facts)

    @property
    def direct(self) -> bool:
        return len(self.facts) == 1 and self.facts[0].direct

    def start(self, draws: Floats) -> Floats:
        """A point to start from, which is a solution if the model is direct."""
        point = np.append(draws[self.edges], 1.0)
        for each in self.facts:
            if (built := each.construct(draws)) is not None:
                point[:-1] = built[self.edges] / (self.scale if each.scale else 1.0)
                break
        return point

    def tight_rows(self, point: Floats, search: Search) -> Rows:
        values = np.zeros(self.topology.edge_count + 1)
        values[self.edges], values[-1] = point[:-1], point[-1] / self.scale
        parts = [part for each in self.facts for part in each.tight_rows(values, self.variables, search)]
        rows = stack([no_rows(len(values)), *parts])
        columns = self._column_of[rows.matrix.indices]
        data = np.where(columns == self.width - 1, rows.matrix.data / self.scale, rows.matrix.data)
        return Rows(sparse.csr_array((data, columns, rows.matrix.indptr), shape=(len(rows), self.width)), rows.tags)

    def costs(self, point: Floats) -> Floats:
        """A cost for each edge; 0 for the free ones."""
        costs = np.zeros(self.topology.edge_count)
        costs[self.edges] = point[:-1] * (self.scale / point[-1]) if self.anchored else point[:-1]
        return costs

    def floors(self, costs: Floats) -> Floats:
        values = np.append(costs, 1.0)
        found = [floors for each in self.facts if (floors := each.floors(values)) is not None]
        return reduce(np.maximum, found) if found else np.zeros(len(costs))

    def holds(self, costs: Floats) -> bool:
        """Whether every row, and every free edge's floor, is cleared by a margin."""
        margin = 1e-7 * costs[self.edges].max(initial=0)
        if len(self.tight_rows(np.append(costs[self.edges], self.scale), Search(margin, 1))):
            return False
        return bool((self.variables | (costs > self.floors(costs) + margin)).all())

    @cached_property
    def _column_of(self) -> np.ndarray:
        return (np.cumsum(np.append(self.variables, True)) - 1).astype(np.int32)
