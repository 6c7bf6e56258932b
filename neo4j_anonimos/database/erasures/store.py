"""Where erasures are kept, in format 1: the steward's list beside the job file, and marks in a clone."""

import contextlib
import json
import os
import secrets
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from neo4j_anonimos.database.connection.cypher import ERASURE_LABEL
from neo4j_anonimos.database.connection.database import Database
from neo4j_anonimos.database.erasures.entries import Entry, Mark, Match
from neo4j_anonimos.database.reading.naming import NodeNaming
from neo4j_anonimos.errors import DatabaseError, InputError
from neo4j_anonimos.graph.keys import Key
from neo4j_anonimos.support.monitor import Monitor
from neo4j_anonimos.support.text_files import read_text
from neo4j_anonimos.support.whole_files import locked, replacing

FORMAT = "neo4j-anonimos erasures"
VERSION = 1
MARKS = f"MATCH (n:{ERASURE_LABEL}) WHERE n.trial IS NULL"
MALFORMED = (ValueError, LookupError, TypeError, AttributeError, RecursionError)


def read_list(path: Path | None) -> list[Entry]:
    if path is None or not os.path.lexists(path):
        return []
    try:
        document = json.loads(read_text(path))
        if document["format"] == FORMAT and document["version"] > VERSION:
            raise InputError(f"{path} is from a newer version of neo4j-anonimos. Upgrade it.")
        if document["format"] == FORMAT:
            return [*map(Entry.from_json, document["erased"])]
    except MALFORMED:
        pass
    raise InputError(f"{path} is not a list of erasures, or is damaged. Restore it: without it, those people return.")


@contextlib.contextmanager
def editing_list(path: Path, monitor: Monitor) -> Iterator[list[Entry]]:
    """Its entries, which are saved if the block changes them."""
    with locked(path, monitor):
        before = read_list(path)
        entries = [*before]
        yield entries
        if entries != before:
            document = {"format": FORMAT, "version": VERSION, "erased": [entry.to_json() for entry in entries]}
            with replacing(path, private=True) as draft:
                draft.write_text(json.dumps(document, indent=2) + "\n", encoding="utf-8")


def read_marks(target: Database) -> list[Entry]:
    rows = [stored for (stored,) in target.rows(f"{MARKS} RETURN properties(n) ORDER BY n.erased_at, n.id")]
    try:
        if all(stored["format"] <= VERSION for stored in rows):
            return [*map(Entry.from_json, rows)]
    except MALFORMED:
        raise DatabaseError(f"An :{ERASURE_LABEL} node is damaged. Delete it, and run forget for its person.") from None
    raise DatabaseError("The clone's erasures are from a newer version of neo4j-anonimos. Upgrade it.")


def add_marks(target: Database, erased: Sequence[tuple[str, NodeNaming, bool]], key: Key) -> None:
    """Each is a pseudonym, how its node is named, and whether the steward's list has it."""
    if not erased:
        return
    known = [entry.mark for entry in read_marks(target) if entry.mark]
    salt = known[0].salt if known else secrets.token_hex(16)
    entries = {}
    for pseudonym, naming, is_listed in erased:
        if (mark := Mark.of(pseudonym, key, salt)) not in known:
            entries[mark] = Entry(naming=naming, mark=mark, is_listed=is_listed)
    rows = [entries[mark].to_json() | {"format": VERSION} for mark in sorted(entries)]  # Not in the steward's order.
    target.rows(f"UNWIND $rows AS row CREATE (n:{ERASURE_LABEL}) SET n = row", {"rows": rows}, write=True)


def delete_marks(target: Database, ids: Collection[str]) -> None:
    target.rows(f"{MARKS} AND n.id IN $ids DETACH DELETE n", {"ids": [*ids]}, write=True)


def take_over(path: Path, target: Database | None, matches: Sequence[Match], monitor: Monitor) -> None:
    """A run has found whose these marks are. With their names on the list, they outlast the key and the target."""
    with editing_list(path, monitor) as entries:
        named = {each.entry.id: replace(each.entry, name=each.name, mark=None, is_listed=False) for each in matches}
        entries[:] = [named.get(entry.id, entry) for entry in entries]
        names = {entry.name for entry in entries}
        entries += [entry for entry in named.values() if entry.name not in names]
    if target:
        target.rows(f"{MARKS} AND n.id IN $ids SET n.is_listed = true", {"ids": [*named]}, write=True)
