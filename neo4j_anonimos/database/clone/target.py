"""Deciding whether a database may receive a clone."""

from neo4j_anonimos.database import lock, record
from neo4j_anonimos.database.access import Database, ServerRefusal
from neo4j_anonimos.database.record import CLONE, Record, read_record
from neo4j_anonimos.errors import DatabaseError, InputError

DATA_NODES = f"MATCH (n) WHERE NOT n:{record.LABEL} AND NOT n:{lock.LABEL}"


def target_exists(target: Database) -> bool:
    if target.name is None:
        return True
    system = Database(target.driver, "system", is_target=True)
    names = {name.lower() for row in system.rows("SHOW DATABASES YIELD name, aliases") for name in (row[0], *row[1])}
    if target.name.lower() in names:
        return True
    if system.value("CALL dbms.components() YIELD edition RETURN edition") == "community":
        raise _cannot_create(target)
    return False


def create_target(target: Database) -> None:
    try:
        system = Database(target.driver, "system", is_target=True)
        system.rows("CREATE DATABASE $name IF NOT EXISTS WAIT", {"name": target.name}, write=True)
    except ServerRefusal:
        raise _cannot_create(target) from None


def _cannot_create(target: Database) -> DatabaseError:
    return DatabaseError(
        f"There is no database {target.name!r}, and this edition or user cannot create one. "
        "Clone to a second server with --to-uri, or to import files with --to-files."
    )


def check_not_source(source: Database, target: Database) -> None:
    if source.identity() == target.identity():
        raise InputError("The target is the source database itself, or a restored copy of it. Give another, empty one.")


def count_data(target: Database) -> tuple[int, int]:
    return target.value(f"{DATA_NODES} RETURN count(n)"), target.value("MATCH ()-[r]->() RETURN count(r)")


def check_replaceable(target: Database, *, replace: bool) -> Record | None:
    """The record of the earlier clone, if there is one. An unfinished clone needs no --replace."""
    earlier, (nodes, relationships) = read_record(target, CLONE), count_data(target)
    if earlier is None:
        if nodes:
            raise InputError(
                f"The target is not empty: it has {nodes:,} nodes that are not a release of ours, and "
                "--replace never removes those. Give an empty database."
            )
        return None
    if earlier.complete and not replace:
        raise InputError(f"The target is not empty: it holds our release of {earlier.published_at}. Give --replace.")
    strangers = target.value(
        f"{DATA_NODES} AND any(label IN labels(n) WHERE NOT label IN $labels) RETURN count(n)",
        {"labels": earlier.labels},
    ) or target.value("MATCH ()-[r]->() WHERE NOT type(r) IN $types RETURN count(r)", {"types": earlier.types})
    if strangers or nodes > earlier.nodes or relationships > earlier.relationships:
        raise InputError(
            "The target holds nodes or relationships that were added to our release, and --replace never "
            "removes those. Move them elsewhere, or give an empty database."
        )
    return earlier
