"""Work in batches that shrink to fit the server's limits on a transaction's memory and time."""

import time
from collections.abc import Callable
from typing import TypeVar

from neo4j_anonimos.database.connection.database import Deadlock, Interruption, TooLarge
from neo4j_anonimos.support.arrays import Ints
from neo4j_anonimos.support.monitor import Monitor

BATCH_ROWS, DEADLOCK_TRIES = 10_000, 4
INTERRUPTION_WAITS = (1, 2, 4, 8, 15, 30)
Result = TypeVar("Result")


def in_batches(items: Ints, work: Callable[[Ints], object], monitor: Monitor, stage: str) -> None:
    """`work` is one transaction, so a batch that fails leaves nothing behind."""
    done, size = 0, BATCH_ROWS
    while done < len(items):
        monitor.step(f"{stage}: {done / len(items):.0%}" if len(items) > size else stage)
        batch = items[done : done + size]
        try:
            retry_on_deadlock(lambda: work(batch))  # noqa: B023 (called at once)
            done += len(batch)
        except TooLarge:
            if len(batch) == 1:
                raise
            size = len(batch) // 2


def retry_on_deadlock(work: Callable[[], object]) -> None:
    for attempt in range(1, DEADLOCK_TRIES + 1):
        try:
            work()
            return
        except Deadlock:
            if attempt == DEADLOCK_TRIES:
                raise
            time.sleep(0.2 * attempt)


def retry_interrupted(work: Callable[[], Result], monitor: Monitor) -> Result:
    """For work that is safe to start again, whatever part of it was done."""
    for seconds in INTERRUPTION_WAITS:
        try:
            return work()
        except Interruption:
            monitor.step(f"Waiting for the database: trying again in {seconds} s")
            time.sleep(seconds)
    return work()
