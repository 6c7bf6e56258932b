"""The loop that every method of the fast engine runs in: look for violated inequalities, mend them, and look again."""

from typing import Protocol

import numpy as np

from neo4j_anonimos.support.monitor import Monitor

PATIENCE = 3
MOST_SURVEYS = 1_000
LONG_PATIENCE = 30  # For a method that mends all that it is given, and yet finds as much again.
PROGRESS = (0.8, 0.6)  # Either figure of a survey must fall to this share of its best.


class Method(Protocol):
    def survey(self) -> tuple[int, float]:
        """Search the model. Returns how many inequalities are violated, and a second figure that falls on progress."""

    def improve(self) -> None:
        """Move the point, using only the inequalities at hand."""

    def retreat(self, times: int) -> bool:
        """After a stall: ask for less, or try harder. False to give up."""


def solve_by(method: Method, monitor: Monitor, most_surveys: int = MOST_SURVEYS, most_work: float = np.inf) -> bool:
    """Whether the method's point ends up satisfying its model. Every bound counts steps, so a release repeats."""
    best = np.full(2, np.inf)
    stalled = 0
    idle = 0
    retreats = 0
    last_work = monitor.work + most_work
    for _ in range(most_surveys):
        violated, strain = method.survey()
        monitor.step(f"Solving: {violated:,} inequalities still to meet")
        if not violated:
            return True
        if monitor.work > last_work:
            return False
        standing = np.array([violated, strain])
        has_fallen = bool(((standing <= best * PROGRESS) & (best > 0)).any())
        idle = 0 if has_fallen else idle + 1
        is_discovering = strain == 0 and idle < LONG_PATIENCE
        stalled = 0 if has_fallen or is_discovering else stalled + 1
        if has_fallen:
            best = np.minimum(best, standing)
        method.improve()
        if stalled == PATIENCE:
            best = np.full(2, np.inf)
            stalled = 0
            retreats += 1
            if not method.retreat(retreats):
                return False
    return False
