"""Progress and the time limit of one job."""

import contextlib
import time
from collections.abc import Callable, Iterator
from datetime import UTC, datetime
from typing import TYPE_CHECKING

from neo4j_anonimos.errors import LimitError

if TYPE_CHECKING:
    from neo4j_anonimos.support.arrays import Ints

Progress = Callable[[str], None]
ROWS_PER_STEP = 20_000
WARNING = "Warning: "


def time_now() -> str:
    """As records, ledgers and lists hold it."""
    return datetime.now(UTC).isoformat(timespec="seconds")


class Monitor:
    """Long steps call `step` as they go. That reports progress, and stops a job that is out of time."""

    def __init__(self, time_limit: float | None = None, progress: Progress | None = None):
        self.time_limit = time_limit
        self.work = 0
        """The matrix entries that solvers have visited. Unlike the clock, it is the same in every run."""
        self._progress = progress
        self._stage = ""
        self._warnings: set[str] = set()
        self._started = time.monotonic()

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self._started

    @property
    def remaining(self) -> float | None:
        return None if self.time_limit is None else self.time_limit - self.elapsed

    def step(self, message: str) -> None:
        """Report 'Stage' or 'Stage: detail', if there is anything to report."""
        self.check()
        if self._progress and message:
            self._progress(message if message.startswith(self._stage) else f"{self._stage}: {message.lower()}")

    def warn(self, warning: str) -> None:
        """At once, and once."""
        if self._progress and warning not in self._warnings:
            self._progress(WARNING + warning)
        self._warnings.add(warning)

    def advance(self, stage: str, done: int, total: int) -> None:
        self.step(f"{stage}: {done / total:.0%}" if done else stage)

    def batches(self, numbers: "Ints", stage: str, size: int = ROWS_PER_STEP) -> Iterator["Ints"]:
        for first in range(0, len(numbers), size):
            self.advance(stage, first, len(numbers))
            yield numbers[first : first + size]

    def each_of(self, numbers: "Ints", stage: str) -> Iterator[int]:
        """For a loop in Python over very many."""
        for batch in self.batches(numbers, stage):
            yield from batch.tolist()

    @contextlib.contextmanager
    def stage(self, name: str) -> Iterator[None]:
        """Report the stages of the work within as details of this one."""
        outer = self._stage
        self._stage = name
        try:
            yield
        finally:
            self._stage = outer

    def check(self) -> None:
        if self.time_limit is not None and self.elapsed >= self.time_limit:
            raise self.out_of_time()

    def out_of_time(self) -> LimitError:
        return LimitError(
            f"Stopped at the time limit of {self.time_limit:g} s, and wrote nothing. Raise --time-limit, "
            "or keep less (--sample-sources N, or --preserve nearest --k K)."
        )

    def start_writing(self) -> None:
        """Check the time once more, then lift the limit: a write that has begun should finish."""
        self.check()
        self.time_limit = None
