"""Work in batches that fit the server's limits on a transaction's memory and time."""

import math
import time
from collections.abc import Callable
from functools import partial
from typing import TypeVar

from tenacity import RetryCallState, Retrying, retry_if_exception_type, stop_after_attempt, wait_exponential

from neo4j_anonimos.ends.database.connection.database import Conflict, Interruption, TimedOut, TooLarge
from neo4j_anonimos.support.arrays import Ints
from neo4j_anonimos.support.monitor import Monitor

BATCH_ROWS = 10_000
FIRST_TIMED_ROWS = 1000
FEWEST_TIMED_ROWS = 100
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
        monitor.advance(stage, done, len(items))
        batch = items[done : done + size]
        started = time.monotonic()
        try:
            if len(batch) == 1:
                retry_conflicts(partial(work, batch))
            else:
                work(batch)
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


def retry_conflicts(work: Callable[[], Result]) -> Result:
    """For about four seconds."""
    return Retrying(
        retry=retry_if_exception_type(Conflict), wait=wait_exponential(0.125), stop=stop_after_attempt(6), reraise=True
    )(work)


def retry_interrupted(work: Callable[[], Result], monitor: Monitor) -> Result:
    """For about a minute. The work must be safe to start again, whatever part of it was done."""

    def may_pass(turn: RetryCallState) -> bool:
        error = turn.outcome and turn.outcome.exception()
        # All transactions share the server's memory, so others may have had it just then.
        return isinstance(error, Interruption) or (type(error) is TooLarge and turn.attempt_number == 1)

    return Retrying(
        retry=may_pass,
        wait=wait_exponential(max=30),
        stop=stop_after_attempt(7),
        before_sleep=lambda turn: monitor.step(f"Waiting for the database: trying again in {turn.upcoming_sleep:g} s"),
        reraise=True,
    )(work)
