"""Keeping two runs from writing one release at once.

A run holds the server's own write lock on a node, in a transaction that stays open. The server drops that
lock when the connection ends, so there is no lease to wait out. If the run's host is lost, the server may take hours to
notice.
"""

import contextlib
import uuid
from collections.abc import Iterator

from neo4j_anonimos.database.connection.database import NO_TIMEOUT, Database, Deadlock, ServerRefusal, TimedOut
from neo4j_anonimos.errors import DatabaseError

LABEL = "AnonimosLock"
WAIT_SECONDS = 3
BUSY = ("LockClientStopped", "Terminated", "LockAcquisitionTimeout", "EntityNotFound")
# Every run commits a node of its own and then locks them all, so of any two, one meets the other.
TAKE = f"MATCH (n:{LABEL} {{name: $name}}) WITH n ORDER BY n.run SET n.holder = $run RETURN collect(n.run)"
HOLDERS = (
    "SHOW TRANSACTIONS YIELD transactionId, clientAddress, startTime, metaData "
    "WHERE metaData.anonimosLock = $name AND metaData.run <> $run "
    "RETURN transactionId, clientAddress, toString(startTime) ORDER BY transactionId"
)
CLEAR = f"MATCH (n:{LABEL} {{name: $name}}) WHERE n.run IN $runs DELETE n"


@contextlib.contextmanager
def release_lock(database: Database, name: str) -> Iterator[None]:
    parameters = {"name": name, "run": (run := uuid.uuid4().hex)}
    database.rows(f"CREATE (:{LABEL} {{name: $name, run: $run}})", parameters, write=True)
    runs, taken = [run], False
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
            runs, taken = locked, True
            yield
            with contextlib.suppress(Exception):  # The work is done, even if an idle connection was cut meanwhile.
                holder.rollback()
    except (ServerRefusal, Deadlock, TimedOut) as error:
        if not taken and (not isinstance(error, ServerRefusal) or error.code.startswith(BUSY)):
            raise _busy(database, name, run) from None
        raise
    finally:
        with contextlib.suppress(DatabaseError), database.transaction(write=True, timeout=1) as transaction:
            transaction.run(CLEAR, name=name, runs=runs).consume()


def _busy(database: Database, name: str, run: str) -> DatabaseError:
    holders = []
    with contextlib.suppress(DatabaseError):  # Other users' transactions may be hidden from this one.
        holders = database.rows(HOLDERS, {"name": name, "run": run}, write=True)
    transaction, whose = "ID", "Find its transaction's ID with SHOW TRANSACTIONS."
    if holders:
        transaction, client, since = holders[0]
        whose = f"It has held the lock since {since}, from {client}."
    return DatabaseError(
        f"Another run is writing this release. {whose} Let it finish. If its machine was lost, the server may take "
        f"hours to notice; then end it with: TERMINATE TRANSACTION '{transaction}'"
    )
