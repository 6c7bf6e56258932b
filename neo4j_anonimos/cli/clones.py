"""The clones that the jobs of a file write to."""

import contextlib
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

from neo4j_anonimos.cli.jobs import Given, build, database_job
from neo4j_anonimos.database.clone.sharing import Companion
from neo4j_anonimos.database.connection.database import Database
from neo4j_anonimos.database.connection.drivers import clone_address, connect, variables
from neo4j_anonimos.database.jobs import read_companions
from neo4j_anonimos.database.settings import Connection
from neo4j_anonimos.errors import InputError
from neo4j_anonimos.graph.keys import KEY_VARIABLE, load_key
from neo4j_anonimos.support.monitor import Progress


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


def companions_of(
    jobs: Mapping[str, Given], to_run: Sequence[str], connections: contextlib.ExitStack, progress: Progress
) -> dict[str, dict[str, Companion | None]]:
    """For each job that is to run, the others in its clone. Jobs that would clash are refused before any runs."""
    found: dict[str, dict[str, Companion | None]] = {}
    for place, names in by_destination(jobs).items():
        running = [name for name in names if name in to_run]
        if isinstance(place, Path) and len(running) > 1:
            raise InputError(
                f"The jobs {running[0]!r} and {running[1]!r} both write {place}. Give each its own folder."
            )
        if len(running) > 1 and (unnamed := [name for name in running if "job_name" not in jobs[name]]):
            raise InputError(f'Several jobs write to one clone, so each needs a name. Add name = "…" to {unnamed[0]}.')
        if not isinstance(place, Path) and running and len(names) > 1:
            readable = {}
            for name in names:
                with contextlib.suppress(InputError):
                    readable[name] = connections.enter_context(database_job(jobs[name], progress))
            read = read_companions(readable, [name for name in running if name in readable]) if readable else {}
            found |= {name: dict.fromkeys({*names} - {name}) | others for name, others in read.items()}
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
