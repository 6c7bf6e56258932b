"""Records in a database.

A text that grows with the graph is cut into parts, each a node of its own that is named by its hash. Parts are written
before the record that lists them, and deleted after it. So a record is always whole, and no transaction is large.
"""

import hashlib
from typing import Any

import neo4j

from neo4j_anonimos.ends.database.connection.cypher import PART_LABEL, RECORD_LABEL
from neo4j_anonimos.ends.database.connection.database import Database
from neo4j_anonimos.ends.database.records.record import DAMAGED, IN_PLACE, Record, parse_record
from neo4j_anonimos.errors import DatabaseError
from neo4j_anonimos.support.monitor import time_now

LONG_FIELDS = ("seal", "members", "roster")
PART_LENGTH = 1_000_000
RECORDS = f"MATCH (n:{RECORD_LABEL} {{kind: $kind}}) WHERE n.property = coalesce($weight, n.property)"
Properties = dict[str, Any]


def read_records(database: Database, kind: str, weight: str | None = None) -> list[Record]:
    """`weight` picks a release by its property."""
    previous = None
    while True:
        rows = _stored_records(database, kind, weight)
        try:
            return [parse_record(_with_parts_joined(database, stored), database) for stored in rows]
        except KeyError:  # Another run may have replaced the record, and deleted its parts.
            if rows == previous:
                raise DatabaseError(DAMAGED) from None
            previous = rows


def _stored_records(database: Database, kind: str, weight: str | None) -> list[Properties]:
    rows = database.rows(f"{RECORDS} RETURN properties(n) ORDER BY n.job", {"kind": kind, "weight": weight})
    return [stored for (stored,) in rows]


def read_outlines(database: Database, kind: str, weight: str | None = None) -> list[Record]:
    """Without what is stored in parts, so it is quick at any size."""
    return [*map(parse_record, _stored_records(database, kind, weight))]


def _with_parts_joined(database: Database, stored: Properties) -> Properties:
    joined = dict(stored)
    for name in LONG_FIELDS:
        if hashes := stored.get(f"{name}_parts"):
            statement = f"MATCH (n:{PART_LABEL}) WHERE n.hash IN $hashes RETURN n.hash, n.text"
            texts = dict(database.rows(statement, {"hashes": hashes}))
            joined[name] = "".join(texts[each] for each in hashes)
    return joined


def in_parts(record: Record) -> tuple[Properties, list[Properties]]:
    """The properties of its own node, and of each part's."""
    stored = record.properties()
    parts = list[Properties]()
    for name in LONG_FIELDS:
        if len(stored.get(name, "")) > PART_LENGTH:
            whole = stored.pop(name)
            texts = [whole[first : first + PART_LENGTH] for first in range(0, len(whole), PART_LENGTH)]
            hashes = [hashlib.sha256(text.encode()).hexdigest() for text in texts]
            stored[f"{name}_parts"] = hashes
            parts += [{"of": record.lock_name, "hash": h, "text": text} for h, text in zip(hashes, texts, strict=True)]
    return stored, parts


def store_parts(database: Database, record: Record) -> Properties:
    """Returns what `save_record` needs."""
    stored, parts = in_parts(record)
    statement = f"MATCH (n:{PART_LABEL} {{of: $name}}) RETURN collect(n.hash)"
    present = {*database.value(statement, {"name": record.lock_name})} if parts else set()
    for part in parts:
        if part["hash"] not in present:
            database.rows(f"CREATE (n:{PART_LABEL}) SET n = $part", {"part": part}, write=True)
    return stored


def drop_unused_parts(database: Database, lock_name: str) -> None:
    listed = " + ".join(f"coalesce(record.{name}_parts, [])" for name in LONG_FIELDS)
    unused = (
        f"MATCH (n:{PART_LABEL} {{of: $name}}) "
        f"WHERE NOT EXISTS {{ MATCH (record:{RECORD_LABEL}) WHERE n.hash IN {listed} }} RETURN collect(n.hash)"
    )
    for each in database.value(unused, {"name": lock_name}):
        statement = f"MATCH (n:{PART_LABEL} {{of: $name, hash: $hash}}) DETACH DELETE n"
        database.rows(statement, {"name": lock_name, "hash": each}, write=True)


def save_record(transaction: neo4j.Transaction, stored: Properties, replacing: Record | None = None) -> None:
    """It takes the place of the record of the same property or job, or of the one that it is `replacing`."""
    same = "n.property = $record.property" if stored["kind"] == IN_PLACE else "coalesce(n.job, '') IN $jobs"
    jobs = [stored.get("job", "")]
    if replacing:
        jobs.append(replacing.job or "")
    transaction.run(
        f"OPTIONAL MATCH (n:{RECORD_LABEL} {{kind: $record.kind}}) WHERE {same} SET n = $record "
        f"WITH count(n) AS found WHERE found = 0 CREATE (n:{RECORD_LABEL}) SET n = $record",
        record=stored,
        jobs=jobs,
    ).consume()


def save_records(database: Database, records: list[Record], replacing: Record | None = None) -> None:
    """All in one transaction."""
    all_stored = [store_parts(database, record) for record in records]
    with database.transaction(write=True) as transaction:
        for stored in all_stored:
            save_record(transaction, stored, replacing)


def confirm(database: Database, record: Record) -> None:
    statement = f"MATCH (n:{RECORD_LABEL} {{run: $run}}) SET n.confirmed_at = $now"
    database.rows(statement, {"run": record.run, "now": time_now()}, write=True)


def check_still_ours(transaction: neo4j.Transaction, record: Record) -> None:
    """Locks the record, so that a run which lost the release lock cannot write beside its successor."""
    statement = (
        f"MATCH (n:{RECORD_LABEL} {{run: $run}}) SET n.format = n.format WITH n WHERE n.run = $run RETURN count(n)"
    )
    if not transaction.run(statement, run=record.run).value()[0]:
        raise DatabaseError("Another run has taken over this release, so this one stopped. Let that run finish.")
