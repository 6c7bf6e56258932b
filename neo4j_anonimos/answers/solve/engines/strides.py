"""The descent for answers that move in jumps, such as counts of routes.

Their slopes are right only on average, so a search along a line learns nothing, and short steps change nothing. Each
stride instead solves the inequalities' linear form nearly exactly, and goes as far as a trust radius allows. It is
never taken back: one that does harm only shortens the next.
"""

import numpy as np
from scipy import sparse

from neo4j_anonimos.answers.model.model import Model
from neo4j_anonimos.answers.model.weight_facts import WeightFacts
from neo4j_anonimos.answers.solve.engines.descent import Active, Descent, merit, row_lengths, scaled_rows
from neo4j_anonimos.support.arrays import Floats, Ints, kernel

LONGEST, SHORTEST = 0.3, 0.02  # As shares of a cost.
SHORTER, LONGER = 0.7, 1.2
STRIDES_PER_SEARCH = 8
FADING, FAINTEST = 0.85, 0.1  # Of the aims, with each search.
MOST_RETREATS = 2
SOFTNESS = 0.01  # How much of an inequality's shortfall may be left, to keep a stride short.
FEWEST_SWEEPS, MOST_SWEEPS, ENTRIES_PER_STRIDE = 10, 300, 3e7
SETTLED = 1e-3


def descent_for(model: Model) -> type[Descent]:
    return Strides if model.jumps else Descent


class Strides(Descent):
    near_for_weights = 3.0
    _radius = LONGEST

    def improve(self) -> None:
        active = self._surveyed
        for _ in range(STRIDES_PER_SEARCH):
            self._monitor.check()
            before = merit(active.misses)
            self._point = self._moved(self._point, self._stride(active))
            active = self._active()
            if not active.violated.any():
                break
            factor = SHORTER if merit(active.misses) > before else LONGER
            self._radius = float(np.clip(factor * self._radius, SHORTEST, LONGEST))
        self._ambition = max(FADING * self._ambition, FAINTEST * self._manner.ambition)

    def retreat(self, times: int) -> bool:
        """A long stride may leave the trap."""
        ambition = self._ambition
        goes_on = super().retreat(times)
        self._ambition = ambition
        self._radius = LONGEST
        return goes_on and times <= MOST_RETREATS

    def _weight_aim(self, facts: WeightFacts) -> tuple[float, float]:
        """A count that is ahead at all is clearly ahead. Its aim only has to outrun the jumps."""
        aim, accepted = super()._weight_aim(facts)
        return (facts.aim * self._ambition / self._manner.ambition, facts.least) if facts.jumps else (aim, accepted)

    def _stride(self, active: Active) -> Floats:
        point = self._point
        columns = self._movable(active)
        slopes = active.slopes[:, columns]
        lengths = row_lengths(slopes)
        slopes = scaled_rows(slopes, 1 / lengths)
        # One that is far off must not take all the others along, so it asks only for what is within the radius.
        wanted = np.minimum(active.shortfall / lengths, self._radius / (_steepest(slopes) + 1e-300))
        farthest = 1 + 2 * self._radius
        lowest, highest = (limit / point[columns] for limit in self._range)
        limits = lowest.clip(1 / farthest, 1) - 1, highest.clip(1, farthest) - 1
        change = np.zeros(len(point))
        change[columns] = self._least_change(slopes, wanted, *limits)
        return change

    def _least_change(self, slopes: sparse.csr_array, wanted: Floats, lowest: Floats, highest: Floats) -> Floats:
        pull = np.zeros(slopes.shape[1])
        most = int(np.clip(ENTRIES_PER_STRIDE / (slopes.nnz + 1), FEWEST_SWEEPS, MOST_SWEEPS))
        rows = slopes.indptr.astype(np.int64), slopes.indices.astype(np.int32), slopes.data
        sweeps = _project(*rows, wanted, lowest, highest, most, np.zeros(len(wanted)), pull)
        self._monitor.work += 2 * sweeps * slopes.nnz
        return pull.clip(lowest, highest)


def _steepest(slopes: sparse.csr_array) -> Floats:
    return abs(slopes).max(axis=1).toarray() if slopes.shape[1] else np.zeros(slopes.shape[0])


@kernel
def _project(
    starts: Ints, columns: Ints, slopes: Floats, wanted: Floats, lowest: Floats, highest: Floats, most_sweeps: int,
    forces: Floats, pull: Floats,
) -> int:  # fmt: skip
    """Hildreth's method: each inequality in turn pushes as hard as it still needs to. Returns the sweeps taken.

    Rows have length 1. The change is the `pull` of all the `forces`, cut off at its bounds.
    """
    for sweep in range(most_sweeps):
        moved = total = 0.0
        for row in range(len(wanted)):
            missing = wanted[row] - SOFTNESS * forces[row]
            for entry in range(starts[row], starts[row + 1]):
                column = columns[entry]
                missing -= slopes[entry] * min(max(pull[column], lowest[column]), highest[column])
            push = max(missing / (1 + SOFTNESS), -forces[row])
            if push:
                forces[row] += push
                for entry in range(starts[row], starts[row + 1]):
                    pull[columns[entry]] += push * slopes[entry]
            moved += abs(push)
            total += forces[row]
        if moved <= SETTLED * total:
            return sweep + 1
    return most_sweeps
