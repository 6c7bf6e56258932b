"""Work in batches that fit the server's limits on a transaction's memory and time."""

import contextlib
import math
import time
from collections.abc import Callable, Iterable
from functools import partial
from typing import TypeVar

from neo4j_anonimos.ends.database.connection.database import Conflict, Interruption, TimedOut, TooLarge
from neo4j_anonimos.support.arrays import Ints
from neo4j_anonimos.support.monitor import Monitor

BATCH_ROWS = 10_000
FIRST_TIMED_ROWS = 1000
FEWEST_TIMED_ROWS = 100
CONFLICT_WAITS = (0.05, 0.2, 0.5, 1, 2)
INTERRUPTION_WAITS = (1, 2, 4, 8, 15, 30)
Result = TypeVar("Result")


def in_batches(
    items: Ints, work: Callable[[Ints], object], monitor: Monitor, stage: str, *, seconds: float | None = None
) -> None:
    """`work` is one transaction, so a batch that fails leaves nothing behind.

    With `seconds`, batches are sized to take about that long.
    """
    done = 0
    most = BATCH_ROWS
    size = FIRST_TIMED_ROWS if seconds else most
    while done < len(items):
        monitor.step(f"{stage}: {done / len(items):.0%}" if len(items) > size else stage)
        batch = items[done : done + size]
        started = time.monotonic()
        try:
            retried(partial(work, batch), Conflict, CONFLICT_WAITS if len(batch) == 1 else ())
        except (TooLarge, Conflict) as error:
            if len(batch) == 1:
                raise
            size = len(batch) // 2
            is_passing = isinstance(error, Conflict) or (seconds and isinstance(error, TimedOut))
            if not is_passing:
                most = size
            continue
        done += len(batch)
        growth = seconds / max(time.monotonic() - started, 1e-3) if seconds else 2
        fitting = max(math.ceil(size * growth), FEWEST_TIMED_ROWS)
        size = min(fitting, 2 * size, most)


def retried(
    work: Callable[[], Result], fault: type[Exception], waits: Iterable[float], monitor: Monitor | None = None
) -> Result:
    """`work` gets another try after each wait, in seconds."""
    for seconds in waits:
        with contextlib.suppress(fault):
            return work()
        if monitor:
            monitor.step(f"Waiting for the database: trying again in {seconds} s")
        time.sleep(seconds)
    return work()


def retry_interrupted(work: Callable[[], Result], monitor: Monitor) -> Result:
    """For work that is safe to start again, whatever part of it was done."""
    return retried(work, Interruption, INTERRUPTION_WAITS, monitor)
