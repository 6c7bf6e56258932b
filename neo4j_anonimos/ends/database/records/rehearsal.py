"""Trying a job's writes before the solve, so that a missing privilege shows early."""

import contextlib
import re
import uuid
from collections.abc import Collection, Iterable, Iterator
from typing import Any

from neo4j_anonimos.ends.database.connection.cypher import BOOKKEEPING_LABELS, labelled
from neo4j_anonimos.ends.database.connection.database import Conflict, Database, ServerRefusal, TooLarge
from neo4j_anonimos.errors import DatabaseError

REHEARSAL_SECONDS = 5


def check_can_write(database: Database, statements: Iterable[str], parameters: dict[str, Any], privileges: str) -> None:
    """The writes are rolled back."""
    with _explained(privileges), database.transaction(write=True, timeout=REHEARSAL_SECONDS) as transaction:
        for statement in statements:
            transaction.run(statement, parameters).consume()
        transaction.rollback()


def check_can_read_back(database: Database, labels: Collection[str]) -> None:
    """A transaction always sees its own writes, so these few nodes are committed, and then deleted."""
    trial = {"trial": uuid.uuid4().hex}
    hidden = []
    with _explained("WRITE"):
        for label in sorted(labels):
            node = f"(n{labelled([label])} {{trial: $trial}})"
            database.rows(f"CREATE {node} SET n.since = timestamp()", trial, write=True)
            if not database.value(f"MATCH {node} DELETE n RETURN count(*)", trial, write=True):
                hidden.append(label)
    if hidden:
        raise DatabaseError(
            f"This user can create :{hidden[0]} nodes, but cannot read them, so nothing was solved. Grant it "
            f"MATCH {{*}} on the NODES {', '.join(sorted(labels))}, and delete those that have a `trial`."
        )


def drop_old_trials(database: Database) -> None:
    """Those of a run that was killed between its two transactions."""
    labels = "|".join(sorted(BOOKKEEPING_LABELS))
    age = 1000 * REHEARSAL_SECONDS
    match = f"MATCH (n:{labels}) WHERE n.trial IS NOT NULL AND n.since < timestamp() - {age}"
    database.rows(f"{match} DETACH DELETE n", write=True)


@contextlib.contextmanager
def _explained(privileges: str) -> Iterator[None]:
    try:
        yield
    except (TooLarge, Conflict):
        return  # A busy server says nothing about privileges.
    except ServerRefusal as error:
        if re.search("Forbidden|NotALeader|ReadOnly|AccessMode", error.code):
            raise DatabaseError(
                f"A trial write failed, so nothing was solved. {error} The database must be writable, "
                f"and the user needs {privileges}, CREATE NEW LABEL and CREATE NEW PROPERTY NAME."
            ) from None
