"""Deciding whether a database may receive a clone."""

import re

from neo4j_anonimos.database.connection.database import Database, ServerRefusal
from neo4j_anonimos.database.records import lock, record
from neo4j_anonimos.database.records.record import CLONE, Record, read_records
from neo4j_anonimos.errors import DatabaseError, InputError

DATA_NODES = f"MATCH (n) WHERE NOT n:{record.LABEL} AND NOT n:{lock.LABEL}"
DATABASE_NAME = re.compile(r"(?!system)[a-z0-9][a-z0-9.-]{1,61}[a-z0-9]", re.IGNORECASE | re.ASCII)
CREATE = "CREATE DATABASE $name IF NOT EXISTS"


def target_exists(target: Database) -> bool:
    """If it does not, this checks that it can be created."""
    if target.name is None:
        return True
    system = Database(target.driver, "system", is_target=True)
    names = {name.lower() for row in system.rows("SHOW DATABASES YIELD name, aliases") for name in (row[0], *row[1])}
    if target.name.lower() in names:
        return True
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
    if source.identity() == target.identity():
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
