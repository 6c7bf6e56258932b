"""Deciding whether a database may receive a clone."""

import re
from collections.abc import Iterable

from neo4j.vector import Vector

from neo4j_anonimos.ends.database.clone.contents import CloneRelease
from neo4j_anonimos.ends.database.clone.existing import properties_to_read
from neo4j_anonimos.ends.database.connection.cypher import BOOKKEEPING_LABELS, LOCK_LABEL, labelled
from neo4j_anonimos.ends.database.connection.database import Database, Interruption, ServerRefusal
from neo4j_anonimos.ends.database.records.record import CLONE, Record
from neo4j_anonimos.ends.database.records.rehearsal import check_can_write
from neo4j_anonimos.ends.database.records.store import read_records
from neo4j_anonimos.errors import DatabaseError, InputError
from neo4j_anonimos.support.cypher_text import quoted

DATA_NODES = "MATCH (n) WHERE " + " AND ".join(f"NOT n:{label}" for label in sorted(BOOKKEEPING_LABELS))
DATABASE_NAME = re.compile(r"(?!system)[a-z0-9][a-z0-9.-]{1,61}[a-z0-9]", re.IGNORECASE | re.ASCII)
CREATE = "CREATE DATABASE $name IF NOT EXISTS"


def target_exists(target: Database) -> bool:
    """If it does not, this checks that it can be created."""
    if target.name is None or target.answers():  # SHOW DATABASES would not list a remote alias.
        return True
    system = Database(target.driver, "system", is_target=True)
    if not DATABASE_NAME.fullmatch(target.name):
        raise InputError(
            f"Neo4j cannot name a database {target.name!r}. Give --to-database 3 to 63 letters, digits, dots and "
            "dashes, with no underscore, that start and end with a letter or digit, and do not start with 'system'."
        )
    version, edition = system.rows("CALL dbms.components() YIELD versions, edition RETURN versions[0], edition")[0]
    if target.name[0].isdecimal() and version.startswith("5."):
        raise InputError(
            f"Neo4j {version} cannot name a database {target.name!r}. Give --to-database a name that starts with a "
            "letter."
        )
    if edition == "community":
        raise _cannot_create(target)
    try:
        with system.transaction(write=True) as trial:
            trial.run(CREATE, name=target.name).consume()
            trial.rollback()
    except ServerRefusal:
        raise _cannot_create(target) from None
    return False


def create_target(target: Database) -> None:
    try:
        system = Database(target.driver, "system", is_target=True)
        system.rows(f"{CREATE} WAIT", {"name": target.name}, write=True)
    except ServerRefusal:
        raise _cannot_create(target) from None


def _cannot_create(target: Database) -> DatabaseError:
    return DatabaseError(
        f"There is no database {target.name!r}, and this edition or user cannot CREATE DATABASE. "
        "Clone to a second server with --to-uri, or to import files with --to-files."
    )


def check_not_source(source: Database, target: Database) -> None:
    if source.identity == target.identity:
        raise InputError("The target is the source database itself, or a restored copy of it. Give another, empty one.")


def clone_records(target: Database) -> list[Record]:
    """Those of the releases in the target, which must hold a release of ours or nothing."""
    records = read_records(target, CLONE)
    if not records and (nodes := target.value(f"{DATA_NODES} RETURN count(n)")):
        raise InputError(
            f"The target is not empty: it has {nodes:,} nodes that are not part of a release by this program, and "
            "--replace never removes those. Give an empty database."
        )
    return records


def check_replaceable(earlier: Record | None, *, replace: bool) -> None:
    """An unfinished release needs no --replace."""
    if earlier and earlier.complete and not replace:
        raise InputError(f"The target is not empty: it holds our release of {earlier.published_at}. Give --replace.")


def check_can_hold(target: Database, record: Record, release: CloneRelease) -> None:
    """Try a write with every label, type and property of the release."""

    def zeros(names: Iterable[str]) -> str:
        return ", ".join(f"{quoted(name)}: 0" for name in sorted({*names}))

    labels = labelled(sorted(BOOKKEEPING_LABELS | release.all_labels))
    pattern = f"(n{labels} {{{zeros([*record.node_properties, *properties_to_read(record)])}}})"
    for name in (*record.types, *record.context_types):
        pattern += f", (n)-[:{quoted(name)} {{{zeros([record.property, *record.relationship_properties])}}}]->(n)"
    check_can_write(target, [f"CREATE {pattern}"], {}, "WRITE, CREATE NEW TYPE")
    spools = [values.spool for values in (release.node_values, release.relationship_values) if values.spool]
    if vectors := sorted(name for spool in spools for name in spool.vector_names):
        check_can_hold_vector(target, vectors[0])


def check_can_hold_vector(target: Database, name: str) -> None:
    """An old server fails in the driver, and an old store format only when the transaction commits."""
    node = f"(n:{LOCK_LABEL} {{trial: 'vector'}})"
    try:
        target.rows(
            f"CREATE {node} SET n.{quoted(name)} = $vector, n.since = timestamp()",
            {"vector": Vector([0.0], "f32")},
            write=True,
        )
    except Interruption:
        raise
    except DatabaseError:
        raise InputError(
            f"{name!r} holds a VECTOR, which the target cannot store, so nothing was solved. Leave it out, or clone to "
            "a database in block format, on Neo4j 2025.10 or later."
        ) from None
    target.rows(f"MATCH {node} DELETE n", write=True)
