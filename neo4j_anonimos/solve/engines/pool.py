"""The inequalities that an engine holds: those found tight so far, out of far more than could be built."""

from collections.abc import Sequence

import numpy as np

from neo4j_anonimos.model.facts import Scanner
from neo4j_anonimos.model.inequalities import Inequalities, Search, joined, no_inequalities
from neo4j_anonimos.model.model import Model
from neo4j_anonimos.solve.engines.matrix_products import Products
from neo4j_anonimos.support.arrays import Floats

INEQUALITIES_PER_VARIABLE = 6
# The cost of a search is the model's inequalities for each one sought. A cheap search is always whole.
COST_TO_NARROW, COST_PER_TURN, MOST_TURNS = 50, 1_000, 4
MANY, FEW = 0.3, 0.01  # Violated inequalities, as shares of the budget.


class Pool:
    def __init__(self, model: Model, scanners: Sequence[Scanner] = ()):
        """An engine that takes over from another is given that one's `scanners`, which know where to look."""
        self.inequalities, self.most_held = no_inequalities(model.width), 0
        self.budget = INEQUALITIES_PER_VARIABLE * model.width
        self.scanners = scanners or [each.scanner(model.variables) for each in model.facts]
        self._model, self._violated = model, self.budget

    def refill(self, point: Floats, sight: float, near: float, accepted: float) -> int:
        """Add inequalities within `sight`, and drop none that is `near`. Returns how many are below `accepted`.

        0 holds for the whole model: only a search of everything can end the work.
        """
        while True:
            whole = self._search(point, sight, near)
            self._violated = int((Products(self.inequalities.matrix).times(point) < accepted).sum())
            if self._violated or whole:
                return self._violated

    def _search(self, point: Floats, sight: float, near: float) -> bool:
        """Returns whether it looked everywhere."""
        model, budget, cost = self._model, self.budget, self._model.inequality_count // self.budget
        # Near the end, an inequality that is missed costs a whole search.
        wider = 3 if cost >= COST_TO_NARROW and self._violated < FEW * budget else 1
        self.inequalities = tightest(self.inequalities, point, wider * budget, near)
        if cost < COST_TO_NARROW:
            self.add(model.tight_inequalities(point, Search(sight, budget)))
            return True
        values, sight = model.values(point), wider * sight
        if self._violated:
            parts = min(max(cost // COST_PER_TURN, 1), MOST_TURNS) if self._violated > MANY * budget else 1
            found = (each.where_likely(values, Search(sight, budget), parts) for each in self.scanners)
        else:
            found = (each.everywhere(values, Search(sight, wider * budget)) for each in self.scanners)
        self.add(model.on_variables(found))
        return not self._violated

    def add(self, found: Inequalities) -> None:
        new = np.flatnonzero(found.lacking_from(self.inequalities))
        # Inequalities of equal length in a run let the processor predict where each ends.
        found = found[new[np.argsort(np.diff(found.matrix.indptr)[new].astype(np.int16), kind="stable")]]
        self.inequalities = joined([self.inequalities, found])
        self.most_held = max(self.most_held, len(self.inequalities))


def tightest(inequalities: Inequalities, point: Floats, most: int, below: float) -> Inequalities:
    """The `most` tightest inequalities, and all that are `below`. A dropped inequality is found again if it matters."""
    if len(inequalities) <= most:
        return inequalities
    slack = Products(inequalities.matrix).times(point)
    return inequalities[slack <= max(np.partition(slack, most)[most], below)]
