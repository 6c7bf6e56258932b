"""The method for linear inequalities: Agmon, Motzkin and Schoenberg's relaxation, with momentum.

A sweep takes the inequalities in turn, and pushes the costs of each one that falls short until it is past its aim.
Inequalities that hold are left alone, so the last few violations cost little however large the model is. A cost moves
in proportion to its size, which keeps the range of a release narrow.

It starts from keyed random costs, thousands of times the margin that it aims for, or most of its work would go into
growing the scale. A start that follows the answers widens the range too much. Momentum comes only when plain sweeps are
slow, since constant momentum diverges. It can stall where whole rankings, or the costs of long routes, are kept.
"""

import numpy as np
from scipy import sparse

from neo4j_anonimos.answers.solve.engines.matrix_products import column_counts, csr_arrays, row_times
from neo4j_anonimos.answers.solve.engines.pool import Pool
from neo4j_anonimos.support.arrays import Floats, Ints, kernel
from neo4j_anonimos.support.monitor import Monitor

FIRST_AIM, SIGHT = 2e-4, 0.03  # As shares of the start's median.
LEAST_AIM = 1e-8  # Of the dearest cost. Less is no longer a clear margin.
ACCEPTED = 0.25  # Of the aim.
OVERSHOOT = 1.75
MOST_MOMENTUM = 0.85
STEPS_PER_BURST = 8
BURSTS_WITH_MOMENTUM = 3
FOCUS = 4  # One inequality in so many, at most, is among the tightest.
SWEEPS, MOST_SWEEPS = 4, 200
MANY, ROUGHLY = 0.02, 10  # Violated inequalities for each variable, and the part of them that may stay.
FEW = 0.005  # Violated inequalities for each variable, near the end.
MOST_RETREATS = 1


class Relaxation:
    def __init__(self, pool: Pool, start: Floats, monitor: Monitor):
        self._pool = pool
        self._monitor = monitor
        self.point = start / np.median(start)
        self.aim = FIRST_AIM
        self._floor = float(self.point.min()) / 8
        self._before = self.point
        self._run = 0
        self._least_strain = np.inf
        self._violated = self._unmended = 0

    def survey(self) -> tuple[int, float]:
        """While each round mends most of what it is given, new violations are discoveries, and no stall."""
        self._violated = self._pool.refill(self.point, SIGHT, self.aim, ACCEPTED * self.aim)
        return self._violated, self._unmended

    def improve(self) -> None:
        inequalities = self._pool.inequalities.matrix
        # A cost that is in many inequalities moves less, since each move disturbs them all.
        inertia = np.sqrt(column_counts(inequalities) + 1.0)
        # Momentum carries costs into inequalities that are not in the pool, so it comes second.
        left = self._burst(inequalities, inertia, 0.0)
        for _ in range(BURSTS_WITH_MOMENTUM):
            if left <= self._violated // 4:
                break
            self.aim = max(self.aim / 1.5, LEAST_AIM * float(self.point.max()))
            left = self._burst(inequalities, inertia, MOST_MOMENTUM)
        self._unmended = left if left > self._violated / 2 else 0

    def retreat(self, times: int) -> bool:
        """Constants may contradict each other, which a descent notices sooner."""
        return times <= MOST_RETREATS and not self._pool.model.anchored

    def _burst(self, inequalities: sparse.csr_array, inertia: Floats, most_momentum: float) -> int:
        if self.point.min() < 2 * self._floor:  # The floor gives way slowly, since a tiny cost can hardly move again.
            self._floor = max(self._floor / 1.25, self.aim)
        # While many are violated, the next search will bring many more, so it does not pay to mend them all.
        enough = self._violated // ROUGHLY if self._violated > MANY * len(self.point) else 0
        for _ in range(STEPS_PER_BURST):
            self._monitor.check()
            if (violated := self._step(inequalities, inertia, most_momentum)) <= enough:
                break
        return violated

    def _step(self, inequalities: sparse.csr_array, inertia: Floats, most_momentum: float) -> int:
        """Coast, sweep all the inequalities once, and then the tightest of them several times."""
        momentum = min(self._run / (self._run + 2), most_momentum)
        coasted = np.maximum(self.point + momentum * (self.point - self._before), self.point / 2)
        self._before = self.point
        self.point = np.maximum(coasted, self._floor)
        mobility = self.point / inertia
        slack = np.empty(inequalities.shape[0])
        trigger = self.aim if most_momentum else ACCEPTED * self.aim  # Momentum needs a push that does not jump.
        # Near the end, a long push breaks inequalities outside the pool, and finding those takes a whole search.
        is_gentle = not most_momentum and self._violated < FEW * len(self.point)
        overshoot = 1.0 if is_gentle else OVERSHOOT

        def sweep(arrays: tuple[Ints, Ints, np.ndarray]) -> tuple[int, float]:
            self._monitor.work += 2 * len(arrays[1])
            return _sweep(*arrays, mobility, trigger, self.aim, overshoot, self._floor, self.point, slack)

        left = violated = sweep(csr_arrays(inequalities))[0]
        if violated:
            count = min(len(slack) // FOCUS, 8 * int((slack < self.aim).sum()) + 1000)
            tightest = csr_arrays(inequalities[slack <= np.partition(slack, count)[count]])
            for _ in range(min(SWEEPS * (len(slack) // FOCUS + 1) // (count + 1), MOST_SWEEPS)):
                left, strain = sweep(tightest)
                if not left:
                    break
        if left and strain < 2 * self._least_strain:
            self._run = self._run + 1
            self._least_strain = min(strain, self._least_strain)
        else:  # Momentum has done its work, or has begun to do harm.
            self._run = 0
            self._least_strain = np.inf
        return violated


@kernel
def _sweep(
    starts: Ints, columns: Ints, data: np.ndarray, mobility: Floats, trigger: float, aim: float, overshoot: float,
    floor: float, point: Floats, slack: Floats,
) -> tuple[int, float]:  # fmt: skip
    """Returns how many inequalities were violated when their turn came, and the strain: the squared lengths of the
    pushes."""
    violated, strain = 0, 0.0
    for index in range(len(starts) - 1):
        slack[index] = value = row_times(starts, columns, data, index, point)
        if value >= trigger:
            continue
        gain = 0.0
        for entry in range(starts[index], starts[index + 1]):
            gain += data[entry] * data[entry] * mobility[columns[entry]]
        push = overshoot * (aim - value) / gain
        violated = violated + (value < ACCEPTED * aim)
        strain = strain + push * (aim - value)
        for entry in range(starts[index], starts[index + 1]):
            moved = point[columns[entry]] + push * data[entry] * mobility[columns[entry]]
            point[columns[entry]] = max(moved, 2 * floor - moved)
    return violated, strain
