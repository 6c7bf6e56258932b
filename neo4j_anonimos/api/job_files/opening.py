"""From a job's settings to its key, and to drivers for its servers."""

import contextlib
from collections.abc import Iterator, Mapping
from dataclasses import replace

from neo4j_anonimos.api.job_files.settings import Given, build, key_of
from neo4j_anonimos.ends.database.connection.drivers import clone_address, connect, variables, where_set
from neo4j_anonimos.ends.database.database_job import DatabaseJob
from neo4j_anonimos.ends.database.job_set import Unopened
from neo4j_anonimos.ends.database.settings import Connection, Output, Selection
from neo4j_anonimos.errors import InputError
from neo4j_anonimos.pipeline.options import Options


def open_jobs(
    jobs: Mapping[str, Given], drivers: contextlib.ExitStack, *, wants_target: bool = True
) -> dict[str, DatabaseJob | Unopened]:
    """No server is asked anything yet."""
    opened: dict[str, DatabaseJob | Unopened] = {}
    for name, given in jobs.items():
        try:
            opened[name] = drivers.enter_context(database_job(given, wants_target=wants_target))
        except InputError as error:
            opened[name] = Unopened(error, given["property"], build(Options, given))
    return opened


@contextlib.contextmanager
def database_job(given: Given, *, wants_target: bool = True) -> Iterator[DatabaseJob]:
    selection, options, connection = (build(group, given) for group in (Selection, Options, Connection))
    output = build(Output, given)
    plans_clone = False
    if not wants_target:
        plans_clone = bool(clone_address(connection, output.to_database) or output.to_files)
        output = replace(output, to_database=None, to_files=None)
    key = key_of(given, variables(connection))
    with connect(connection, wants_target=wants_target and bool(connection.to_uri or not output.to_files)) as servers:
        implied = {
            "ANONIMOS_TARGET_URI": servers.target and not connection.to_uri,
            "ANONIMOS_TARGET_DATABASE": servers.target_database and not output.to_database,
        }
        notes = [
            f"The release is a clone, since {name} is set in {where_set(connection, name)}."
            for name, applies in implied.items()
            if applies
        ]
        notes += given.get("notes", ())
        output = replace(
            output, to_database=output.to_database or servers.target_database, job_name=given.get("job_name")
        )
        yield DatabaseJob(
            servers.driver,
            selection,
            options,
            output,
            servers.database,
            servers.target,
            key,
            notes=notes,
            plans_clone=plans_clone,
            erasure_list=given.get("erasure_list"),
        )
