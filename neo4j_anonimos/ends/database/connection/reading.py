"""Statements that share one read transaction.

Neo4j has no snapshots, so they may see other writers' changes. But while the transaction is open, the id of a deleted
node or relationship goes to no other. An id therefore means the same thing to all of them.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, TypeVar

import neo4j
import numpy as np
from neo4j.exceptions import Neo4jError

from neo4j_anonimos.ends.database.connection.batches import BATCH_ROWS
from neo4j_anonimos.ends.database.connection.database import Conflict, Database, TooLarge
from neo4j_anonimos.pipeline.plan import Room
from neo4j_anonimos.support.arrays import Ints
from neo4j_anonimos.support.monitor import Monitor

FRUGAL_ROWS = 500
MOST_ATTEMPTS = 5
Result = TypeVar("Result")


@dataclass(frozen=True)
class Reading:
    database: Database
    transaction: neo4j.Transaction
    monitor: Monitor
    frugal: bool
    """Whether the server has run out of memory for it, so that it must hold as little as it can."""
    last_commit: str | None
    """The database's, before the transaction began."""
    limit: Room | None

    def stream(self, statement: str, parameters: Mapping[str, Any] | None = None) -> Iterator[Any]:
        try:
            yield from self.transaction.run(statement, dict(parameters or {}))
        except Neo4jError as error:
            raise self.database.explain(error) from None

    def rows(self, statement: str, parameters: Mapping[str, Any] | None = None) -> list[Any]:
        return list(self.stream(statement, parameters))

    def value(self, statement: str, parameters: Mapping[str, Any] | None = None) -> Any:
        rows = self.rows(statement, parameters)
        return rows[0][0] if rows else None

    def batches(self, count: int, stage: str) -> Iterator[Ints]:
        """The numbers below `count`, as many at a time as one statement may ask about."""
        return self.monitor.batches(np.arange(count), stage, FRUGAL_ROWS if self.frugal else BATCH_ROWS)

    def check_size(self, rows: int) -> None:
        if self.limit and rows > self.limit.most_edges:
            raise self.limit.refusal(rows)

    def may_have_changed(self) -> bool:
        """False if nobody has written to the database since this reading began."""
        return not self.database.is_unchanged_since(self.last_commit)


def read_once(
    database: Database, monitor: Monitor, work: Callable[[Reading], Result], limit: Room | None = None
) -> Result:
    """The result of one attempt. An attempt that fails leaves nothing to the next."""
    frugal, attempts = False, 0
    while True:
        attempts += 1
        last_commit = database.last_commit()
        try:
            with database.transaction() as transaction:
                return work(Reading(database, transaction, monitor, frugal, last_commit, limit))
        except TooLarge:
            if frugal:
                raise
            frugal = True
        except Conflict:
            if attempts >= MOST_ATTEMPTS:
                raise
