"""Deciding whether a database may receive a clone."""

import re
from collections.abc import Iterable

from neo4j.vector import Vector

from neo4j_anonimos.ends.database.clone.contents import CloneRelease
from neo4j_anonimos.ends.database.clone.draft import check_clone_settings
from neo4j_anonimos.ends.database.clone.existing import properties_to_read
from neo4j_anonimos.ends.database.clone.schema import list_schema
from neo4j_anonimos.ends.database.connection.cypher import BOOKKEEPING_LABELS, DATA_NODES, LOCK_LABEL, labelled
from neo4j_anonimos.ends.database.connection.database import Database, Interruption, ServerRefusal
from neo4j_anonimos.ends.database.records.record import CLONE, Owner, Record
from neo4j_anonimos.ends.database.records.rehearsal import check_can_read_back, check_can_write
from neo4j_anonimos.ends.database.records.store import read_records
from neo4j_anonimos.ends.database.setup import DatabaseJob
from neo4j_anonimos.errors import DatabaseError, InputError
from neo4j_anonimos.support.cypher_text import quoted

DATABASE_NAME = re.compile(r"(?!system)[a-z0-9][a-z0-9.-]{1,61}[a-z0-9]", re.IGNORECASE | re.ASCII)
CREATE = "CREATE DATABASE $name IF NOT EXISTS"


def records_in_target(job: DatabaseJob) -> list[Record]:
    """After refusing what can be refused before the source is read."""
    target = job.target
    assert target
    check_clone_settings(job)
    if not target.exists():
        _check_can_create(target)
        return []
    if job.source.identity == target.identity:
        raise InputError("The target is the source database itself, or a restored copy of it. Give another, empty one.")
    records = clone_records(target)
    for record in () if job.output.job_name else records:
        check_replaceable(record, replace=job.output.replace)
    list_schema(target)
    return records


def _check_can_create(target: Database) -> None:
    name = target.name or ""
    if not DATABASE_NAME.fullmatch(name):
        raise InputError(
            f"Neo4j cannot name a database {name!r}. Give --to-database 3 to 63 letters, digits, dots and "
            "dashes, with no underscore, that start and end with a letter or digit, and do not start with 'system'."
        )
    components = target.system.rows("CALL dbms.components() YIELD versions, edition RETURN versions[0], edition")
    version, edition = components[0]
    if name[0].isdecimal() and version.startswith("5."):
        raise InputError(
            f"Neo4j {version} cannot name a database {name!r}. Give --to-database a name that starts with a letter."
        )
    if edition == "community":
        raise _cannot_create(target)
    try:
        with target.system.transaction(write=True) as trial:
            trial.run(CREATE, name=name).consume()
            trial.rollback()
    except ServerRefusal:
        raise _cannot_create(target) from None


def _cannot_create(target: Database) -> DatabaseError:
    return DatabaseError(
        f"There is no database {target.name!r}, and this edition or user cannot CREATE DATABASE. "
        "Clone to a second server with --to-uri, or to import files with --to-files."
    )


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


def rehearse(target: Database, record: Record, release: CloneRelease, *, is_first: bool) -> None:
    """Try a write with every label, type and property of the release."""
    if not target.exists():  # It is made now, since a user may be able to create it and not to use it.
        try:
            target.system.rows(f"{CREATE} WAIT", {"name": target.name}, write=True)
        except ServerRefusal:
            raise _cannot_create(target) from None
        list_schema(target)

    def zeros(owner: Owner, more: Iterable[str]) -> str:
        return ", ".join(f"{quoted(name)}: 0" for name in sorted({*record.copied[owner].owners, *more}))

    labels = labelled(sorted(BOOKKEEPING_LABELS | release.all_labels))
    pattern = f"(n{labels} {{{zeros('node', properties_to_read(record))}}})"
    for name in record.all_types:
        pattern += f", (n)-[:{quoted(name)} {{{zeros('relationship', [record.property])}}}]->(n)"
    check_can_write(target, [f"CREATE {pattern}"], {}, "WRITE, CREATE NEW TYPE")
    spools = [values.spool for values in (release.node_values, release.relationship_values) if values.spool]
    if vectors := sorted(name for spool in spools for name in spool.vector_names):
        check_can_hold_vector(target, vectors[0])
    if is_first:
        check_can_read_back(target, BOOKKEEPING_LABELS)
