"""From settings by name, as flags or a job file give them, to one library call."""

import os
from collections.abc import Callable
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
    from neo4j_anonimos.pipeline.results import Advice, Summary

SHARED = {"node_key", "reciprocal", "coarsen"}  # Settings of both files and databases.


class Asked(NamedTuple):
    """One job of those that a command works on."""

    name: str
    given: Given
    siblings: "Callable[[], Siblings]"
    """All the jobs of its file."""

    def with_settings(self, **settings: Any) -> "Asked":
        return self._replace(given={**self.given, **settings})


def publish(given: Given, progress: Progress) -> "Summary":
    from neo4j_anonimos.api.job_files.opening import open_jobs
    from neo4j_anonimos.ends.database.verbs import perform
    from neo4j_anonimos.pipeline import verbs

    with open_jobs({"": given}) as (job,):
        return perform(verbs.publish, job, progress)


def anonymize(original: Path, release: Path, given: Given, progress: Progress) -> "Summary":

    options, layout = build(Options, given), build(Layout, given)
    key = key_of(given, os.environ, [release])
    return neo4j_anonimos.anonymize_file(original, release, options, layout, key=key, progress=progress)


def verify_or_audit(verb: str, original: Path | None, release: Path | None, asked: Asked, progress: Progress) -> Any:
    """`verify` or `audit`, on two files or on a database."""
    from neo4j_anonimos.api.job_files.opening import open_jobs
    from neo4j_anonimos.ends.database.connection.drivers import variables
    from neo4j_anonimos.ends.database.verbs import perform
    from neo4j_anonimos.pipeline import verbs

    given = asked.given
    on_database = any(_only(group, given) for group in (Selection, Connection, Output))
    key = key_of(given, variables(build(Connection, given)))
    if original and release and not on_database:
        call = getattr(neo4j_anonimos, f"{verb}_file")
        return call(original, release, build(Options, given), build(Layout, given), key=key, progress=progress)
    if original or not on_database or _only(Layout, given):
        raise InputError(f"Give either two files, as in {verb} edges.csv release.csv, or --query and --property.")
    with open_jobs({asked.name: given}) as (job,):
        return perform(getattr(verbs, verb), job, progress, asked.siblings())


def advise(original: Path | None, asked: Asked, progress: Progress) -> "Advice":
    from neo4j_anonimos.api.job_files.opening import open_jobs
    from neo4j_anonimos.ends.database.connection.drivers import variables
    from neo4j_anonimos.ends.database.verbs import advise_job

    given = asked.given
    if bool(original) == bool(_only(Selection, given)):
        raise InputError("Give either a file, as in advise edges.csv, or --query and --property.")
    if original:
        key = key_of(given, variables(build(Connection, given)))
        options, layout = build(Options, given), build(Layout, given)
        return neo4j_anonimos.advise_file(original, options, layout, key=key, progress=progress)
    with open_jobs({asked.name: given}, wants_target=False) as (job,):
        return advise_job(job, progress, asked.siblings())


def _only(group: type, given: Given) -> set[str]:
    """The group's given settings, less those that files and databases share."""
    return chosen(group, given).keys() - SHARED
