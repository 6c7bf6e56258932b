"""Keeping two runs from writing one release at once.

A run holds the server's own write lock on a node, in a transaction that stays open. The server drops that
lock when the connection ends, so there is no lease to wait out. If the run's host is lost, the server may take hours to
notice.
"""

import contextlib
import uuid
from collections.abc import Iterator

from neo4j_anonimos.ends.database.connection.cypher import LOCK_LABEL
from neo4j_anonimos.ends.database.connection.database import NO_TIMEOUT, Conflict, Database, ServerRefusal, TimedOut
from neo4j_anonimos.ends.database.records.rehearsal import drop_old_trials
from neo4j_anonimos.ends.database.records.store import drop_unused_parts
from neo4j_anonimos.errors import DatabaseError

WAIT_SECONDS = 3
# Every run commits a node of its own and then locks them all, so of any two, one meets the other.
TAKE = f"MATCH (n:{LOCK_LABEL} {{name: $name}}) WITH n ORDER BY n.run SET n.holder = $run RETURN collect(n.run)"
HOLDERS = (
    "SHOW TRANSACTIONS YIELD transactionId, clientAddress, startTime, metaData "
    "WHERE metaData.anonimosLock = $name AND metaData.run <> $run "
    "RETURN transactionId, clientAddress, toString(startTime) ORDER BY transactionId"
)
CLEAR = f"MATCH (n:{LOCK_LABEL} {{name: $name}}) WHERE n.run IN $runs DELETE n"


class Busy(DatabaseError):
    """Another run holds the lock."""


@contextlib.contextmanager
def release_lock(database: Database, name: str, since: str | None = None) -> Iterator[tuple[Database, bool]]:
    """It gives the database, with reads that see all that the lock's last holder wrote.

    It also says whether that took no write between `since`, an earlier `Database.last_commit`, and our asking.
    """
    database = database.on_leader()
    was_unchanged = database.is_unchanged_since(since)
    run = uuid.uuid4().hex
    parameters = {"name": name, "run": run}
    database.rows(f"CREATE (:{LOCK_LABEL} {{name: $name, run: $run}})", parameters, write=True)
    runs = [run]
    taken = False
    try:
        # A timeout covers a transaction's whole life, so the one that waits cannot be the one that holds.
        with database.transaction(write=True, timeout=WAIT_SECONDS) as trial:
            trial.run(TAKE, parameters).consume()
            trial.rollback()
        with database.transaction(
            write=True, timeout=NO_TIMEOUT, metadata={"anonimosLock": name, "run": run}
        ) as holder:
            locked = holder.run(TAKE, parameters).value()[0]
            if run not in locked:
                raise _busy(database, name, run)
            runs = locked
            taken = True
            # Our own commit must show, or this server's bookmarks tell nothing.
            yield database, was_unchanged and not database.is_unchanged_since(since)
            drop_unused_parts(database, name)
            drop_old_trials(database)
            with contextlib.suppress(Exception):  # The work is done, even if an idle connection was cut meanwhile.
                holder.rollback()
    except (ServerRefusal, Conflict, TimedOut) as error:
        if not taken and (not isinstance(error, ServerRefusal) or error.code.startswith("Terminated")):
            raise _busy(database, name, run) from None
        raise
    finally:
        with contextlib.suppress(DatabaseError), database.transaction(write=True, timeout=1) as transaction:
            transaction.run(CLEAR, name=name, runs=runs).consume()


def _busy(database: Database, name: str, run: str) -> Busy:
    holders = []
    with contextlib.suppress(DatabaseError):  # Other users' transactions may be hidden from this one.
        holders = database.rows(HOLDERS, {"name": name, "run": run}, write=True)
    transaction, whose = "ID", "Find its transaction's ID with SHOW TRANSACTIONS."
    if holders:
        transaction, client, since = holders[0]
        whose = f"It has held the lock since {since}, from {client}."
    return Busy(
        f"Another run is writing this release. {whose} Let it finish. If its machine was lost, the server may take "
        f"hours to notice; then end it with: TERMINATE TRANSACTION '{transaction}'"
    )
