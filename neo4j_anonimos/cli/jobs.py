"""From settings by name, as flags or a job file give them, to one library call."""

import contextlib
import os
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import neo4j_anonimos
from neo4j_anonimos.cli.flags import chosen
from neo4j_anonimos.database.settings import Connection, Output, Selection
from neo4j_anonimos.errors import InputError
from neo4j_anonimos.files.layout import Layout
from neo4j_anonimos.job.options import Options
from neo4j_anonimos.support.monitor import Progress
from neo4j_anonimos.support.settings import setting
from neo4j_anonimos.support.whole_files import check_outputs

if TYPE_CHECKING:
    from neo4j_anonimos.database.database_job import DatabaseJob
    from neo4j_anonimos.database.job_set import JobSet, Unopened
    from neo4j_anonimos.job.results import Advice, Summary

Given = Mapping[str, Any]
SHARED = ("node_key", "reciprocal")  # Settings of both files and databases.


@dataclass(frozen=True, kw_only=True)
class KeySource:
    key_file: Path | None = setting(
        None,
        help="A file of secret text; or ANONIMOS_KEY. The same key gives the same release. Default: random.",
    )


@dataclass(frozen=True, kw_only=True)
class ReleaseKey:
    key_file: Path | None = setting(
        None, help="The key that the release was made with, for pseudonyms and made-up ids. Or ANONIMOS_KEY."
    )


class Turn(NamedTuple):
    """One job of those that a command works on."""

    name: str
    given: Given
    job_set: "Callable[[], JobSet]"
    """All the jobs of its file."""

    def with_settings(self, **settings: Any) -> "Turn":
        return self._replace(given={**self.given, **settings})


def build(group: Any, given: Given) -> Any:
    return group(**chosen(group, given))


def publish(given: Given, progress: Progress) -> "Summary":
    from neo4j_anonimos.database.jobs import ALONE, alone, publish_job

    with database_job(given) as job:
        return publish_job(ALONE, job, alone(job), progress)


def anonymize(original: Path, release: Path, given: Given, progress: Progress) -> "Summary":

    options, layout = build(Options, given), build(Layout, given)
    key = _key(given, os.environ, [release])
    return neo4j_anonimos.anonymize_file(original, release, options, layout, key=key, progress=progress)


def verify_or_audit(verb: str, original: Path | None, release: Path | None, turn: Turn, progress: Progress) -> Any:
    """`verify` or `audit`, on two files or on a database."""
    from neo4j_anonimos.database.connection.drivers import variables
    from neo4j_anonimos.database.jobs import audit_job, verify_job

    given = turn.given
    on_database = any(_only(group, given) for group in (Selection, Connection, Output))
    key = _key(given, variables(build(Connection, given)), [])
    if original and release and not on_database:
        call = getattr(neo4j_anonimos, f"{verb}_file")
        return call(original, release, build(Options, given), build(Layout, given), key=key, progress=progress)
    if original or not on_database or _only(Layout, given):
        raise InputError(f"Give either two files, as in {verb} edges.csv release.csv, or --query and --property.")
    with database_job(given) as job:
        return (audit_job if verb == "audit" else verify_job)(turn.name, job, turn.job_set(), progress)


def advise(original: Path | None, turn: Turn, progress: Progress) -> "Advice":
    from neo4j_anonimos.database.connection.drivers import variables
    from neo4j_anonimos.database.jobs import advise_job

    given = turn.given
    if bool(original) == bool(_only(Selection, given)):
        raise InputError("Give either a file, as in advise edges.csv, or --query and --property.")
    if original:
        key = _key(given, variables(build(Connection, given)), [])
        options, layout = build(Options, given), build(Layout, given)
        return neo4j_anonimos.advise_file(original, options, layout, key=key, progress=progress)
    with database_job(given, wants_target=False) as job:
        return advise_job(turn.name, job, turn.job_set(), progress)


def _only(group: type, given: Given) -> set[str]:
    """The group's given settings, less those that files and databases share."""
    return chosen(group, given).keys() - {*SHARED}


def _key(given: Given, environment: Mapping[str, str], outputs: list[Path]) -> bytes | None:
    from neo4j_anonimos.graph.keys import KEY_VARIABLE, load_key

    secrets = [given.get(name) for name in ("key_file", "env_file", "password_file", "to_password_file")]
    check_outputs([*outputs, *build(Options, given).outputs], secrets)
    return load_key(given.get("key_file"), environment.get(KEY_VARIABLE))


def open_jobs(
    jobs: Mapping[str, Given], drivers: contextlib.ExitStack, *, wants_target: bool = True
) -> "dict[str, DatabaseJob | Unopened]":
    """No server is asked anything yet."""
    from neo4j_anonimos.database.job_set import Unopened

    opened: dict[str, DatabaseJob | Unopened] = {}
    for name, given in jobs.items():
        try:
            opened[name] = drivers.enter_context(database_job(given, wants_target=wants_target))
        except InputError as error:
            opened[name] = Unopened(error, given["property"])
    return opened


@contextlib.contextmanager
def database_job(given: Given, *, wants_target: bool = True) -> Iterator["DatabaseJob"]:
    from neo4j_anonimos.database.connection.drivers import connect, variables, where_set
    from neo4j_anonimos.database.database_job import DatabaseJob

    selection, options, connection = (build(group, given) for group in (Selection, Options, Connection))
    output, plans_clone = build(Output, given), False
    if not wants_target:
        has_target = connection.to_uri or variables(connection).get("ANONIMOS_TARGET_URI")
        plans_clone = bool(has_target or output.to_database or output.to_files)
        output = replace(output, to_database=None, to_files=None)
    key = _key(given, variables(connection), [])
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
            servers.driver, selection, options, output, servers.database, servers.target, key, notes, plans_clone
        )
