"""From settings by name, as flags or a job file give them, to one library call."""

import os
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import neo4j_anonimos
from neo4j_anonimos.api.job_files.settings import Given, build, chosen, key_of
from neo4j_anonimos.ends.database.settings import Connection, Output, Selection
from neo4j_anonimos.ends.files.layout import Layout
from neo4j_anonimos.errors import InputError
from neo4j_anonimos.pipeline.options import Options
from neo4j_anonimos.support.monitor import Progress

if TYPE_CHECKING:
    from neo4j_anonimos.ends.database.siblings import Siblings

SHARED = {"node_key", "reciprocal", "coarsen"}  # Settings of both files and databases.


class Asked(NamedTuple):
    """One job of those that a command works on."""

    name: str
    given: Given
    siblings: "Callable[[], Siblings | None]" = lambda: None
    """All the jobs of its file."""

    def with_settings(self, **settings: Any) -> "Asked":
        return self._replace(given={**self.given, **settings})


def on_files(verb: str, files: Sequence[Path], given: Given, progress: Progress) -> Any:
    """The verb is that of a function such as `anonymize_file`."""
    options, layout = build(Options, given), build(Layout, given)
    key = key_of(given, _variables(given), files[1:] if verb == "anonymize" else ())
    return getattr(neo4j_anonimos, f"{verb}_file")(*files, options, layout, key=key, progress=progress)


def on_database(verb: str, asked: Asked, progress: Progress) -> Any:
    from neo4j_anonimos.api.job_files.opening import open_jobs
    from neo4j_anonimos.ends.database.verbs import advise_job, perform
    from neo4j_anonimos.pipeline import verbs

    with open_jobs({asked.name: asked.given}, wants_target=verb != "advise") as (job,):
        if verb == "advise":
            return advise_job(job, progress, asked.siblings())
        return perform(getattr(verbs, verb), job, progress, asked.siblings())


def publish(given: Given, progress: Progress) -> Any:
    return on_database("publish", Asked("", given), progress)


def verify_or_audit(verb: str, original: Path | None, release: Path | None, asked: Asked, progress: Progress) -> Any:
    """`verify` or `audit`, on two files or on a database."""
    names_database = any(_only(group, asked.given) for group in (Selection, Connection, Output))
    if original and release and not names_database:
        return on_files(verb, [original, release], asked.given, progress)
    if original or not names_database or _only(Layout, asked.given):
        raise InputError(f"Give either two files, as in {verb} edges.csv release.csv, or --query and --property.")
    return on_database(verb, asked, progress)


def advise(original: Path | None, asked: Asked, progress: Progress) -> Any:
    if bool(original) == bool(_only(Selection, asked.given)):
        raise InputError("Give either a file, as in advise edges.csv, or --query and --property.")
    return on_files("advise", [original], asked.given, progress) if original else on_database("advise", asked, progress)


def _variables(given: Given) -> Mapping[str, str]:
    """A job on files should not wait for the driver to load."""
    if not given.get("env_file"):
        return os.environ
    from neo4j_anonimos.ends.database.connection.drivers import variables

    return variables(build(Connection, given))


def _only(group: type, given: Given) -> set[str]:
    """The group's given settings, less those that files and databases share."""
    return chosen(group, given).keys() - SHARED
