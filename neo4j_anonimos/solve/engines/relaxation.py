"""The fast engine for inequalities without constants: Agmon, Motzkin and Schoenberg's relaxation, with momentum.

A sweep takes the inequalities in turn, and pushes the costs of each one that falls short until it is past its aim.
Inequalities that hold are left alone, so the last few violations cost little however large the model is. A cost moves
in proportion to its size, which keeps the range of a release narrow.
"""

import numpy as np
from scipy import sparse

from neo4j_anonimos.solve.engines.matrix_products import csr_arrays, row_times
from neo4j_anonimos.solve.engines.pool import Pool
from neo4j_anonimos.support.arrays import Floats, Ints, kernel
from neo4j_anonimos.support.monitor import Monitor

FIRST_AIM, SIGHT = 2e-4, 0.03  # As shares of the start's median.
LEAST_AIM = 1e-8  # Of the dearest cost. Less is no longer a clear margin.
ACCEPTED = 0.25  # Of the aim.
OVERSHOOT, MOST_MOMENTUM = 1.75, 0.85
STEPS_PER_BURST, BURSTS_WITH_MOMENTUM = 8, 3
FOCUS = 4  # One inequality in so many, at most, is among the tightest.
SWEEPS, MOST_SWEEPS = 8, 200
MOST_SEARCHES, MOST_STALLS = 200, 6


def solve_by_relaxation(pool: Pool, start: Floats, monitor: Monitor) -> Floats | None:
    """A point that satisfies the pool's model, or None."""
    relaxation, stalls = _Relaxation(start / np.median(start), monitor), 0
    for _ in range(MOST_SEARCHES):
        violated = pool.refill(relaxation.point, SIGHT, relaxation.aim, ACCEPTED * relaxation.aim)
        monitor.step(f"Solving: {violated:,} violated inequalities")
        if not violated:
            return relaxation.point
        stalls += relaxation.mend(pool.inequalities.matrix, violated // 4) > violated / 2
        if stalls > MOST_STALLS:
            break
    return None


class _Relaxation:
    def __init__(self, point: Floats, monitor: Monitor):
        self.point, self.aim, self._monitor = point, FIRST_AIM, monitor
        self._floor, self._before = float(point.min()) / 8, point
        self._run, self._least_strain = 0, np.inf

    def mend(self, inequalities: sparse.csr_array, tolerated: int) -> int:
        """Returns about how many of the inequalities are still violated."""
        # A cost that is in many inequalities moves less, since each move disturbs them all.
        inertia = np.sqrt(np.bincount(inequalities.indices, minlength=len(self.point)) + 1.0)
        # Momentum carries costs into inequalities that are not in the pool, so it comes second.
        left = self._burst(inequalities, inertia, 0.0)
        for _ in range(BURSTS_WITH_MOMENTUM):
            if left <= tolerated:
                break
            self.aim = max(self.aim / 1.5, LEAST_AIM * float(self.point.max()))
            left = self._burst(inequalities, inertia, MOST_MOMENTUM)
        return left

    def _burst(self, inequalities: sparse.csr_array, inertia: Floats, most_momentum: float) -> int:
        if self.point.min() < 2 * self._floor:  # The floor gives way slowly, since a tiny cost can hardly move again.
            self._floor = max(self._floor / 1.25, self.aim)
        for _ in range(STEPS_PER_BURST):
            self._monitor.check()
            if not (violated := self._step(inequalities, inertia, most_momentum)):
                break
        return violated

    def _step(self, inequalities: sparse.csr_array, inertia: Floats, most_momentum: float) -> int:
        """Coast, sweep all the inequalities once, and then the tightest of them several times."""
        momentum = min(self._run / (self._run + 2), most_momentum)
        coasted = np.maximum(self.point + momentum * (self.point - self._before), self.point / 2)
        self._before, self.point = self.point, np.maximum(coasted, self._floor)
        mobility, slack = self.point / inertia, np.empty(inequalities.shape[0])
        trigger = self.aim if most_momentum else ACCEPTED * self.aim  # Momentum needs a push that does not jump.

        def sweep(arrays: tuple[Ints, Ints, np.ndarray]) -> tuple[int, float]:
            self._monitor.work += 2 * len(arrays[1])
            return _sweep(*arrays, mobility, trigger, self.aim, self._floor, self.point, slack)

        left = violated = sweep(csr_arrays(inequalities))[0]
        if violated:
            count = min(len(slack) // FOCUS, 8 * int((slack < self.aim).sum()) + 1000)
            tightest = csr_arrays(inequalities[slack <= np.partition(slack, count)[count]])
            for _ in range(min(SWEEPS * (len(slack) // FOCUS + 1) // (count + 1), MOST_SWEEPS)):
                left, strain = sweep(tightest)
                if not left:
                    break
        if left and strain < 2 * self._least_strain:
            self._run, self._least_strain = self._run + 1, min(strain, self._least_strain)
        else:  # Momentum has done its work, or has begun to do harm.
            self._run, self._least_strain = 0, np.inf
        return violated


@kernel
def _sweep(
    starts: Ints, columns: Ints, data: np.ndarray, mobility: Floats, trigger: float, aim: float, floor: float,
    point: Floats, slack: Floats,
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
        push = OVERSHOOT * (aim - value) / gain
        violated, strain = violated + (value < ACCEPTED * aim), strain + push * (aim - value)
        for entry in range(starts[index], starts[index + 1]):
            moved = point[columns[entry]] + push * data[entry] * mobility[columns[entry]]
            point[columns[entry]] = max(moved, 2 * floor - moved)
    return violated, strain
