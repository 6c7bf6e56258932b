"""The loop that every method of the fast engine runs in: look for violated inequalities, mend them, and look again."""

from typing import Protocol

import numpy as np

from neo4j_anonimos.support.monitor import Monitor

PATIENCE, MOST_SURVEYS = 3, 1_000
PROGRESS = (0.8, 0.6)  # Either figure of a survey must fall to this share of its best.


class Method(Protocol):
    def survey(self) -> tuple[int, float]:
        """Search the model. Returns how many inequalities are violated, and a second figure that falls on progress."""

    def improve(self) -> None:
        """Move the point, using only the inequalities at hand."""

    def retreat(self, times: int) -> bool:
        """After a stall: ask for less, or try harder. False to give up."""


def solve_by(method: Method, monitor: Monitor, most_surveys: int = MOST_SURVEYS) -> bool:
    """Whether the method's point ends up satisfying its model."""
    best, stalled, retreats = np.full(2, np.inf), 0, 0
    for _ in range(most_surveys):
        violated, strain = method.survey()
        monitor.step(f"Solving: {violated:,} inequalities still to meet")
        if not violated:
            return True
        standing = np.array([violated, strain])
        stalled = 0 if (standing <= best * PROGRESS).any() else stalled + 1
        best = best if stalled else np.minimum(best, standing)
        method.improve()
        if stalled == PATIENCE:
            best, stalled, retreats = np.full(2, np.inf), 0, retreats + 1
            if not method.retreat(retreats):
                return False
    return False
