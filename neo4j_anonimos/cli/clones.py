"""The clones that the jobs of a file write to."""

import contextlib
from collections.abc import Iterator, Mapping
from pathlib import Path

from neo4j_anonimos.cli.jobs import Given, build
from neo4j_anonimos.database.connection.database import Database
from neo4j_anonimos.database.connection.drivers import clone_address, connect, variables
from neo4j_anonimos.database.settings import Connection
from neo4j_anonimos.errors import InputError
from neo4j_anonimos.graph.keys import KEY_VARIABLE, load_key


def by_destination(jobs: Mapping[str, Given]) -> dict[Path | tuple[str, str], list[str]]:
    """The names of the jobs that write each folder or clone. Jobs in place have neither."""
    found: dict[Path | tuple[str, str], list[str]] = {}
    for name, given in jobs.items():
        folder = given.get("to_files")
        with contextlib.suppress(InputError):  # A job with a bad env-file says so when it runs.
            if (
                place := folder.resolve()
                if folder
                else clone_address(build(Connection, given), given.get("to_database"))
            ):
                found.setdefault(place, []).append(name)
    return found


@contextlib.contextmanager
def open_clone(given: Given) -> Iterator[tuple[Database, bytes | None]]:
    """The clone that a job writes to, and the job's key."""
    connection = build(Connection, given)
    with connect(connection) as servers:
        clone = Database(
            servers.target or servers.driver, given.get("to_database") or servers.target_database, is_target=True
        )
        clone.check_reachable()
        yield clone, load_key(given.get("key_file"), variables(connection).get(KEY_VARIABLE))
