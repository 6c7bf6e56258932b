"""Where erasures are kept: the steward's list beside the job file, and marks in a clone."""

import contextlib
import os
import secrets
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from neo4j_anonimos.ends.database.connection.cypher import ERASURE_LABEL, RECORD_LABEL
from neo4j_anonimos.ends.database.connection.database import Database
from neo4j_anonimos.ends.database.erasures.entries import Entry, Erasures, Identity, Mark
from neo4j_anonimos.ends.database.records.store import RECORDS
from neo4j_anonimos.errors import DatabaseError, InputError
from neo4j_anonimos.graph.keys import Key
from neo4j_anonimos.support.documents import DocumentFormat
from neo4j_anonimos.support.monitor import Monitor
from neo4j_anonimos.support.whole_files import locked


@dataclass(frozen=True)
class ListFile:
    erased: list[dict[str, Any]]
    undone: list[str] = field(default_factory=list)


FORMAT = DocumentFormat("neo4j-anonimos erasures", 2, ListFile, "without it, those people return")
MARKS = f"MATCH (n:{ERASURE_LABEL}) WHERE n.trial IS NULL"
MALFORMED = (ValueError, LookupError, TypeError, AttributeError, RecursionError)


def read_list(path: Path | None) -> Erasures:
    if path is None or not os.path.lexists(path):
        return Erasures()
    stored = FORMAT.read(path)
    try:
        return Erasures([*map(Entry.from_json, stored.erased)], stored.undone)
    except MALFORMED:
        raise FORMAT.damaged(path) from None


@contextlib.contextmanager
def editing_list(path: Path, monitor: Monitor) -> Iterator[list[Entry]]:
    """Its entries, which are saved if the block changes them. It remembers the id of one that is taken out."""
    with locked(path, monitor):
        before = read_list(path)
        entries = [*before.entries]
        yield entries
        if entries != before.entries:
            undone = {*before.undone, *(entry.id for entry in before.entries)} - {entry.id for entry in entries}
            FORMAT.write(path, ListFile([entry.to_json() for entry in entries], sorted(undone)), private=True)


def drop_from_list(path: Path | None, ids: Collection[str], monitor: Monitor) -> None:
    if path and path.exists():
        with editing_list(path, monitor) as entries:
            entries[:] = [entry for entry in entries if entry.id not in ids]


def read_marks(target: Database) -> list[Entry]:
    if not target.exists():
        return []
    rows = [stored for (stored,) in target.rows(f"{MARKS} RETURN properties(n) ORDER BY n.erased_at, n.id")]
    try:
        if all(stored["format"] <= FORMAT.version for stored in rows):
            return [*map(Entry.from_json, rows)]
    except MALFORMED:
        raise DatabaseError(f"An :{ERASURE_LABEL} node is damaged. Delete it, and run forget for its person.") from None
    raise DatabaseError("The clone's erasures are from a newer version of neo4j-anonimos. Upgrade it.")


def add_marks(target: Database, erased: Sequence[tuple[Identity, str]], key: Key) -> None:
    """Each comes with the id of its erasure."""
    if not erased:
        return
    key.store()
    known = read_marks(target)
    salt = known[0].mark.salt if known and known[0].mark else secrets.token_hex(16)
    digests = {entry.mark.digest for entry in known if entry.mark}
    entries = {}
    for identity, erasure_id in erased:
        mark = Mark.of(identity.pseudonym or "", key, salt, identity.real_name)
        if mark.digest not in digests:
            entries[mark.digest] = Entry(naming=identity.naming, mark=mark, id=erasure_id)
    rows = [
        entries[each].to_json() | {"format": FORMAT.version} for each in sorted(entries)
    ]  # Not in the steward's order.
    target.rows(f"UNWIND $rows AS row CREATE (n:{ERASURE_LABEL}) SET n = row", {"rows": rows}, write=True)


def name_in_records(database: Database, ids: Collection[str], kind: str, weight: str | None = None) -> None:
    """From now on, a run that lacks one of these erasures stops. `weight` picks one release by its property."""
    statement = (
        f"{RECORDS} WITH n, coalesce(n.erasure_ids, []) AS named "
        "SET n.erasure_ids = named + [id IN $ids WHERE NOT id IN named]"
    )
    database.rows(statement, {"ids": sorted(ids), "kind": kind, "weight": weight}, write=True)


def drop_erasures(target: Database, ids: Collection[str]) -> None:
    """From a clone: their marks, and its records' demand for them."""
    others = "[id IN n.erasure_ids WHERE NOT id IN $ids]"
    with target.transaction(write=True) as transaction:
        transaction.run(f"{MARKS} AND n.id IN $ids DETACH DELETE n", ids=[*ids]).consume()
        transaction.run(f"MATCH (n:{RECORD_LABEL}) SET n.erasure_ids = {others}", ids=[*ids]).consume()


def take_over(path: Path, erasures: Erasures, names_by_id: Mapping[str, str], monitor: Monitor) -> list[str]:
    """A run has found whose some marks are. With their names on the list, they outlast the key and the target.

    Returns a warning, if the list cannot be written.
    """
    unlisted = names_by_id.keys() - {entry.id for entry in erasures.entries if entry.name is not None}
    marks = [entry for entry in erasures.entries if entry.id in unlisted]
    if not (found := {entry.id: replace(entry, name=names_by_id[entry.id], mark=None) for entry in marks}):
        return []
    try:
        with editing_list(path, monitor) as entries:
            entries[:] = [found.pop(entry.id, entry) if entry.mark else entry for entry in entries]
            entries += found.values()
    except InputError as error:
        return [f"{error} Until then, some erasures last only as long as this clone and this key."]
    return []
