"""Writing a release in one transaction if that fits, and otherwise in parts under an unfinished record."""

import contextlib
import re
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any

import neo4j

from neo4j_anonimos.database.connection.batches import BATCH_ROWS, in_batches, retry_on_deadlock
from neo4j_anonimos.database.connection.database import Database, Deadlock, ServerRefusal, TooLarge
from neo4j_anonimos.database.records.record import Record, check_still_ours, save_record
from neo4j_anonimos.errors import DatabaseError
from neo4j_anonimos.support.arrays import Ints
from neo4j_anonimos.support.monitor import Monitor

REHEARSAL_SECONDS = 5
Work = Callable[[neo4j.Transaction, Ints], object]


class WriteAttempt:
    """One attempt. With a transaction, everything goes into that; with none, each batch is committed."""

    def __init__(
        self,
        database: Database,
        record: Record,
        replacing: Record | None,
        monitor: Monitor,
        transaction: neo4j.Transaction | None,
    ):
        self._replacing = replacing
        self._database, self._record, self._monitor, self._transaction = database, record, monitor, transaction
        self.atomic = transaction is not None
        self._claimed = False

    def mark_unfinished(self, record: Record) -> None:
        """Store what a run that repairs this one would need to know, before the writes that call for it."""
        if not self.atomic:
            mine = replace(record, complete=False, run=self._record.run, published_at=self._record.published_at)
            self.once(lambda transaction: save_record(transaction, mine, self._replacing))
            self._claimed = True

    def once(self, work: Callable[[neo4j.Transaction], Any]) -> Any:
        if self._transaction:
            return work(self._transaction)
        with self._database.transaction(write=True) as transaction:
            if self._claimed:
                check_still_ours(transaction, self._record)
            return work(transaction)

    def each(self, items: Ints, work: Work, stage: str) -> None:
        if not self._transaction:
            in_batches(
                items, lambda batch: self.once(lambda transaction: work(transaction, batch)), self._monitor, stage
            )
            return
        for first in range(0, len(items), BATCH_ROWS):
            self._monitor.step(f"{stage}: {first / len(items):.0%}" if len(items) > BATCH_ROWS else stage)
            work(self._transaction, items[first : first + BATCH_ROWS])


def write_release(
    database: Database,
    record: Record,
    apply: Callable[[WriteAttempt], None],
    monitor: Monitor,
    *,
    replacing: Record | None = None,
    at_once: bool = True,
    complete: bool = True,
) -> bool:
    """Returns whether it took one transaction. `apply` must mark the record unfinished before it writes."""

    def attempt(atomic: bool) -> None:
        with database.transaction(write=True) if atomic else contextlib.nullcontext() as transaction:
            writing = WriteAttempt(database, record, replacing, monitor, transaction)
            apply(writing)
            writing.once(lambda each: save_record(each, replace(record, complete=complete), replacing))

    if at_once:
        with contextlib.suppress(TooLarge):
            retry_on_deadlock(lambda: attempt(True))
            return True
    attempt(False)
    return False


def describe_transactions(atomic: bool) -> str:
    return "in one transaction" if atomic else "in parts, to fit the server's limits on a transaction"


def check_can_write(database: Database, statements: Iterable[str], parameters: dict[str, Any], privileges: str) -> None:
    """Try writes and roll them back, so that a missing privilege shows before the solve."""
    try:
        with database.transaction(write=True, timeout=REHEARSAL_SECONDS) as transaction:
            for statement in statements:
                transaction.run(statement, parameters).consume()
            transaction.rollback()
    except (TooLarge, Deadlock):
        return  # A busy server says nothing about privileges.
    except ServerRefusal as error:
        if re.search("Forbidden|NotALeader|ReadOnly|AccessMode", error.code):
            raise DatabaseError(
                f"A trial write failed, so nothing was solved. {error} The database must be writable, "
                f"and the user needs {privileges}, CREATE NEW LABEL and CREATE NEW PROPERTY NAME."
            ) from None
