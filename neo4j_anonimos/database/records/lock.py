"""Keeping two runs from writing one release at once.

A run holds the server's own write lock on a node, in a transaction that stays open. The server drops that
lock when the connection ends, so a dead run blocks nobody, and there is no lease to wait out.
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
CLEAR = f"MATCH (n:{LABEL} {{name: $name}}) WHERE n.run IN $runs DELETE n"


@contextlib.contextmanager
def release_lock(database: Database, name: str) -> Iterator[None]:
    parameters = {"name": name, "run": (run := uuid.uuid4().hex)}
    busy = DatabaseError("Another run is writing this release. Let it finish; a run that has died does not block.")
    database.rows(f"CREATE (:{LABEL} {{name: $name, run: $run}})", parameters, write=True)
    runs, taken = [run], False
    try:
        # A timeout covers a transaction's whole life, so the one that waits cannot be the one that holds.
        with database.transaction(write=True, timeout=WAIT_SECONDS) as trial:
            trial.run(TAKE, parameters).consume()
            trial.rollback()
        with database.transaction(write=True, timeout=NO_TIMEOUT) as holder:
            locked = holder.run(TAKE, parameters).value()[0]
            if run not in locked:
                raise busy
            runs, taken = locked, True
            yield
            with contextlib.suppress(Exception):  # The work is done, even if an idle connection was cut meanwhile.
                holder.rollback()
    except (ServerRefusal, Deadlock, TimedOut) as error:
        if not taken and (not isinstance(error, ServerRefusal) or error.code.startswith(BUSY)):
            raise busy from None
        raise
    finally:
        with contextlib.suppress(DatabaseError), database.transaction(write=True, timeout=1) as transaction:
            transaction.run(CLEAR, name=name, runs=runs).consume()
