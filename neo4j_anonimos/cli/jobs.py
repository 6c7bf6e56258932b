"""From settings by name, as flags or a job file give them, to one library call."""

import contextlib
import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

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
    from neo4j_anonimos.job.results import Advice, Summary

Given = Mapping[str, Any]


@dataclass(frozen=True, kw_only=True)
class KeySource:
    key_file: Path | None = setting(
        None,
        help="A file of secret text; or ANONIMOS_KEY. The same key gives the same release. Default: random.",
    )


def build(group: Any, given: Given) -> Any:
    return group(**chosen(group, given))


def publish(given: Given, progress: Progress) -> "Summary":
    from neo4j_anonimos.database.connection.drivers import variables

    key = _key(given, variables(build(Connection, given)), [])
    with _database_call(given) as (arguments, keywords):
        return neo4j_anonimos.publish(*arguments, **keywords, key=key, progress=progress)


def anonymize(original: Path, release: Path, given: Given, progress: Progress) -> "Summary":

    options, layout = build(Options, given), build(Layout, given)
    key = _key(given, os.environ, [release])
    return neo4j_anonimos.anonymize_file(original, release, options, layout, key=key, progress=progress)


def verify_or_audit(verb: str, original: Path | None, release: Path | None, given: Given, progress: Progress) -> Any:
    """`verify` or `audit`, on two files or on a database."""
    from neo4j_anonimos.database.connection.drivers import variables

    on_database = any(_only(group, given) for group in (Selection, Connection, Output))
    key = _key(given, variables(build(Connection, given)), [])
    if original and release and not on_database:
        call = getattr(neo4j_anonimos, f"{verb}_file")
        return call(original, release, build(Options, given), build(Layout, given), key=key, progress=progress)
    if original or not on_database or _only(Layout, given):
        raise InputError(f"Give either two files, as in {verb} edges.csv release.csv, or --query and --property.")
    with _database_call(given) as (arguments, keywords):
        return getattr(neo4j_anonimos, f"{verb}_database")(*arguments, **keywords, key=key, progress=progress)


def advise(original: Path | None, given: Given, progress: Progress) -> "Advice":
    from neo4j_anonimos.database.connection.drivers import connect, variables

    options, connection = build(Options, given), build(Connection, given)
    if bool(original) == bool(_only(Selection, given)):
        raise InputError("Give either a file, as in advise edges.csv, or --query and --property.")
    key = _key(given, variables(connection), [])
    if original:
        return neo4j_anonimos.advise_file(original, options, build(Layout, given), key=key, progress=progress)
    with connect(connection, wants_target=False) as servers:
        return neo4j_anonimos.advise_database(
            servers.driver, build(Selection, given), options, database=servers.database, key=key, progress=progress
        )


def _only(group: type, given: Given) -> set[str]:
    """The group's given settings, less the one that files and databases share."""
    return chosen(group, given).keys() - {"node_key"}


def _key(given: Given, environment: Mapping[str, str], outputs: list[Path]) -> bytes | None:
    from neo4j_anonimos.graph.keys import KEY_VARIABLE, load_key

    secrets = [given.get(name) for name in ("key_file", "env_file", "password_file", "to_password_file")]
    check_outputs([*outputs, *build(Options, given).outputs], secrets)
    return load_key(given.get("key_file"), environment.get(KEY_VARIABLE))


@contextlib.contextmanager
def _database_call(given: Given) -> Iterator[tuple[tuple[Any, ...], dict[str, Any]]]:
    from neo4j_anonimos.database.connection.drivers import connect

    selection, options, output, connection = (build(group, given) for group in (Selection, Options, Output, Connection))
    with connect(connection, wants_target=bool(connection.to_uri or not output.to_files)) as servers:
        output = replace(output, to_database=output.to_database or servers.target_database)
        yield (
            (servers.driver, selection, options, output),
            {"database": servers.database, "target": servers.target},
        )
