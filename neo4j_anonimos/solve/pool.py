"""The rows that an engine holds: those found tight so far, out of far more than could be built."""

import numpy as np

from neo4j_anonimos.model.model import Model
from neo4j_anonimos.model.rows import Rows, Search, joined, no_rows
from neo4j_anonimos.solve.products import Products
from neo4j_anonimos.support.arrays import Floats

ROWS_PER_VARIABLE = 6
# The cost of a search is the model's rows for each one sought. A cheap search is always whole.
COST_TO_NARROW, COST_PER_TURN, MOST_TURNS = 50, 1_000, 4
MANY, FEW = 0.3, 0.01  # Violated rows, as shares of the budget.


class Pool:
    def __init__(self, model: Model):
        self.rows, self.budget, self.most_rows = no_rows(model.width), ROWS_PER_VARIABLE * model.width, 0
        self._model, self._violated = model, self.budget

    def refill(self, point: Floats, sight: float, near: float, accepted: float) -> int:
        """Add rows within `sight`, and drop none that is `near`. Returns how many are below `accepted`.

        0 holds for the whole model: only a search of everything can end the work.
        """
        while True:
            search, room = self._next_search(sight)
            self.rows = worth_keeping(self.rows, point, room, near)
            self.add(point, search)
            self._violated = int((Products(self.rows.matrix).times(point) < accepted).sum())
            if self._violated or not search.again:
                return self._violated

    def _next_search(self, sight: float) -> tuple[Search, int]:
        """The search, and how many rows to keep beside what it finds."""
        budget, cost = self.budget, self._model.row_count // self.budget
        if cost < COST_TO_NARROW:
            return Search(sight, budget), budget
        wider = 3 if self._violated < FEW * budget else 1  # Near the end, a row that is missed costs a whole search.
        sight, room = wider * sight, wider * budget
        if not self._violated:
            return Search(sight, room, brief=True), room
        turns = min(max(cost // COST_PER_TURN, 1), MOST_TURNS) if self._violated > MANY * budget else 1
        return Search(sight, budget, again=True, turns=turns, brief=True), room

    def add(self, point: Floats, search: Search) -> None:
        found = self._model.tight_rows(point, search)
        new = np.flatnonzero(found.lacking_from(self.rows))
        # Rows of equal length in a run let the processor predict where each ends.
        found = found[new[np.argsort(np.diff(found.matrix.indptr)[new].astype(np.int16), kind="stable")]]
        self.rows = joined([self.rows, found])
        self.most_rows = max(self.most_rows, len(self.rows))


def worth_keeping(rows: Rows, point: Floats, most: int, below: float) -> Rows:
    """The `most` tightest rows, and all that are `below`. A dropped row is found again if it matters."""
    if len(rows) <= most:
        return rows
    slack = Products(rows.matrix).times(point)
    return rows[slack <= max(np.partition(slack, most)[most], below)]
