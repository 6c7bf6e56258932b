"""Writing a release in one transaction if that fits, and otherwise in parts under an unfinished record."""

import contextlib
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import neo4j

from neo4j_anonimos.ends.database.connection.batches import BATCH_ROWS, in_batches, retry_conflicts
from neo4j_anonimos.ends.database.connection.database import Conflict, Database, TooLarge
from neo4j_anonimos.ends.database.records.record import Record
from neo4j_anonimos.ends.database.records.store import check_still_ours, save_record, store_parts
from neo4j_anonimos.support.arrays import Ints
from neo4j_anonimos.support.monitor import Monitor

USUAL_SECONDS, MOST_SECONDS = 0.2, 1
Work = Callable[[neo4j.Transaction, Ints], object]


class Pace(NamedTuple):
    """How long a transaction may keep an application's writers waiting for its locks."""

    usual: float
    most: float

    @classmethod
    def of(cls, database: Database) -> "Pace":
        """It allows for the way to the server, which no smaller batch would shorten."""
        started = time.monotonic()
        database.value("RETURN 1")
        delay = 2 * (time.monotonic() - started)
        return cls(USUAL_SECONDS + delay, MOST_SECONDS + delay)


@dataclass
class WriteAttempt:
    """One attempt. With a transaction, everything goes into that; with none, each batch is committed."""

    database: Database
    record: Record
    replacing: Record | None
    monitor: Monitor
    pace: Pace | None
    transaction: neo4j.Transaction | None = None
    claimed: bool = False

    @property
    def atomic(self) -> bool:
        return self.transaction is not None

    def mark_unfinished(self, record: Record) -> None:
        """Store what a run that repairs this one would need to know, before the writes that call for it."""
        if not self.atomic:
            mine = replace(record, complete=False, run=self.record.run, published_at=self.record.published_at)
            stored = store_parts(self.database, mine)
            self.once(lambda transaction: save_record(transaction, stored, self.replacing))
            self.claimed = True

    def once(self, work: Callable[[neo4j.Transaction], Any], timeout: float | None = None) -> Any:
        if self.transaction:
            return work(self.transaction)
        with self.database.transaction(write=True, timeout=timeout) as transaction:
            if self.claimed:
                check_still_ours(transaction, self.record)
            return work(transaction)

    def each(self, items: Ints, work: Work, stage: str) -> None:
        if self.transaction:
            for batch in self.monitor.batches(items, stage, BATCH_ROWS):
                work(self.transaction, batch)
            return

        def commit(batch: Ints) -> None:
            # A batch of one holds no lock that others need, so it may wait for as long as the server lets it.
            timeout = self.pace.most if self.pace and len(batch) > 1 else None
            self.once(lambda transaction: work(transaction, batch), timeout)

        in_batches(items, commit, self.monitor, stage, seconds=self.pace.usual if self.pace else None)


def write_release(
    database: Database,
    record: Record,
    apply: Callable[[WriteAttempt], None],
    monitor: Monitor,
    *,
    replacing: Record | None = None,
    at_once: bool = True,
    complete: bool = True,
    pace: Pace | None = None,
) -> bool:
    """Returns whether it took one transaction. `apply` must mark the record unfinished before it writes."""
    stored = store_parts(database, replace(record, complete=complete))

    def attempt(transaction: neo4j.Transaction | None) -> None:
        writing = WriteAttempt(database, record, replacing, monitor, pace, transaction)
        apply(writing)
        writing.once(lambda each: save_record(each, stored, replacing))

    def attempt_at_once() -> None:
        with database.transaction(write=True, timeout=pace.most if pace else None) as transaction:
            attempt(transaction)

    if at_once:
        with contextlib.suppress(TooLarge, Conflict):
            retry_conflicts(attempt_at_once)
            return True
    attempt(None)
    return False


def describe_transactions(atomic: bool) -> str:
    return "in one transaction" if atomic else "in several short transactions"
