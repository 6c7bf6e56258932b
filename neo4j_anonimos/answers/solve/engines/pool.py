"""The inequalities that a method holds: those found tight so far, out of far more than could be built."""

from itertools import chain

import numpy as np

from neo4j_anonimos.answers.model.inequalities import Inequalities, Search, first_seen, joined, no_inequalities
from neo4j_anonimos.answers.model.model import Model
from neo4j_anonimos.answers.solve.engines.matrix_products import Products
from neo4j_anonimos.support.arrays import Floats
from neo4j_anonimos.support.workers import on_all_cores

INEQUALITIES_PER_VARIABLE = 6
# The cost of a search is the model's inequalities for each one sought. A cheap search is always whole.
COST_TO_NARROW, COST_PER_TURN, MOST_TURNS = 50, 1_000, 4
MANY, FEW = 0.3, 0.01  # Violated inequalities, as shares of the budget.
SOUGHT_PER_VIOLATED, FEWEST_SOUGHT = 20, 100_000


class Pool:
    def __init__(self, model: Model):
        self.model = model
        self.inequalities = no_inequalities(model.width)
        self.most_held = 0
        self.budget = INEQUALITIES_PER_VARIABLE * model.width
        self._cost = model.inequality_count // self.budget
        if self._cost < COST_TO_NARROW:  # One more search then costs less than carrying so many.
            self.budget = min(self.budget, max(self.budget // 2, FEWEST_SOUGHT))
        self._violated = self.budget
        self.slack = np.empty(0)
        """Of each inequality, at the point of the last search."""
        self._scanners = [each.scanner(model.variables) for each in model.facts]

    def refill(self, point: Floats, sight: float, near: float, accepted: float) -> int:
        """Add inequalities within `sight`, and drop none that is `near`. Returns how many are below `accepted`.

        0 holds for the whole model: only a search of everything can end the work.
        """
        while True:
            whole = self._search(point, sight, near)
            self.slack = Products(self.inequalities.matrix).times(point)
            self._violated = int((self.slack < accepted).sum())
            if self._violated or whole:
                return self._violated

    def _search(self, point: Floats, sight: float, near: float) -> bool:
        """Returns whether it looked everywhere."""
        model, budget, cost = self.model, self.budget, self._cost
        # Near the end, an inequality that is missed costs a whole search.
        wider = 3 if cost >= COST_TO_NARROW and self._violated < FEW * budget else 1
        self.inequalities = tightest(self.inequalities, point, wider * budget, near)
        values = model.values(point)
        sight = wider * sight
        whole = cost < COST_TO_NARROW or not self._violated
        if cost < COST_TO_NARROW:  # Writing inequalities out is then most of the work, and few are new near the end.
            budget = min(budget, max(SOUGHT_PER_VIOLATED * self._violated, FEWEST_SOUGHT))
        if whole:
            budget, parts = wider * budget, 0
        elif self._violated > MANY * budget:
            parts = min(max(cost // COST_PER_TURN, 1), MOST_TURNS)
        else:
            parts = 1
        search = Search(sight, budget)
        found = (scan(values, search, parts) for scan in self._scanners)
        self._add(dict(enumerate(chain.from_iterable(found))))
        return whole

    def _add(self, waiting: dict[int, Inequalities]) -> None:
        def prepared(place: int) -> Inequalities:
            # Each is freed once it is copied.
            return self.model.on_variables(waiting.pop(place).by_length(is_new[place]))

        is_new = first_seen([self.inequalities, *waiting.values()])[1:]
        parts = [self.inequalities, *on_all_cores(prepared, [*waiting])]
        self.inequalities = no_inequalities(self.model.width)  # So that the join can free them.
        self.inequalities = joined(parts)
        self.most_held = max(self.most_held, len(self.inequalities))


def tightest(inequalities: Inequalities, point: Floats, most: int, below: float) -> Inequalities:
    """The `most` tightest inequalities, and all that are `below`. A dropped inequality is found again if it matters."""
    if len(inequalities) <= most:
        return inequalities
    slack = Products(inequalities.matrix).times(point)
    return inequalities[slack <= max(np.partition(slack, most)[most], below)]
