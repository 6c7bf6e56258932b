"""From a command to one of the four verbs, on files, or through `in_turn` on the jobs of a database."""

import contextlib
import os
from collections.abc import Generator, Mapping, Sequence
from pathlib import Path
from typing import Any, NoReturn

import neo4j_anonimos
from neo4j_anonimos.api.job_files.reading import Jobs, jobs_with_flags
from neo4j_anonimos.api.job_files.settings import Given, build, chosen, key_of
from neo4j_anonimos.cli.advice import with_advise_command
from neo4j_anonimos.cli.outcomes import Outcome, listed, outcome_of
from neo4j_anonimos.cli.terminal import exit_codes, progress_display
from neo4j_anonimos.ends.database.settings import Connection, Output, Selection
from neo4j_anonimos.ends.files.layout import Layout
from neo4j_anonimos.errors import ExposureError, InputError
from neo4j_anonimos.pipeline.options import Options

SHARED = {"node_key", "reciprocal", "coarsen"}  # Settings of both files and databases.
ON_FILES = {"publish": "anonymize_file", "verify": "verify_file", "audit": "audit_file", "advise": "advise_file"}


def perform(
    verb: str,
    files: Sequence[Path | None],
    flags: Given,
    as_json: bool,
    job_file: Path | None = None,
    only: list[str] | None = None,
    for_advice: Sequence[str] = (),
) -> NoReturn:
    """One job is reported as it is. Several are listed, and so is whatever `run` does.

    A refusal offers the command `advise`, with the job file or else the arguments `for_advice`.
    """

    def outcome(name: str, result: Any) -> Outcome:
        if isinstance(result, ExposureError):
            arguments = ["--job-file", str(job_file), "--job", name] if job_file else for_advice
            result = with_advise_command(result, arguments)
        return outcome_of(result, chosen(Options, jobs.chosen[name]).get("max_exposure"))

    with exit_codes(as_json):
        jobs = jobs_with_flags(job_file, only or (), flags)
        jobs = jobs._replace(chosen={name: _settings_for(verb, each, job_file) for name, each in jobs.chosen.items()})
        is_list = len(jobs.chosen) > 1 or (verb == "publish" and bool(job_file))
        with contextlib.closing(_results(verb, files, jobs, is_list)) as results:
            outcomes = ((name, outcome(name, result)) for name, result in results)
            whole = listed(outcomes, as_json) if is_list else next(outcomes)[1]
    whole.finish(as_json)


def _settings_for(verb: str, given: Given, job_file: Path | None) -> Given:
    if verb == "verify":
        return {**given, "report": None, "exposed_file": None, "data_sheet": None}
    if verb == "advise" and job_file and not (given.get("preserve") or given.get("model")):
        return {**given, "preserve": ["paths"]}
    return given


def _results(
    verb: str, files: Sequence[Path | None], jobs: Jobs, is_list: bool
) -> Generator[tuple[str, Any], None, None]:
    given = next(iter(jobs.chosen.values()))
    _check_one_kind(verb, files, given)
    if not any(files):
        from neo4j_anonimos.api.job_files.running import in_turn

        yield from in_turn(verb, jobs, lambda name: progress_display(name if is_list else None))
        return
    options, layout = build(Options, given), build(Layout, given)
    key = key_of(given, _variables(given), files[1:] if verb == "publish" else ())
    try:
        with progress_display() as progress:
            result = getattr(neo4j_anonimos, ON_FILES[verb])(*files, options, layout, key=key, progress=progress)
    except ExposureError as error:
        result = error
    yield "", result


def _check_one_kind(verb: str, files: Sequence[Path | None], given: Given) -> None:
    def names(*groups: type) -> bool:
        return any(chosen(group, given).keys() - SHARED for group in groups)

    if verb == "advise" and any(files) == names(Selection):
        raise InputError("Give either a file, as in advise edges.csv, or --query and --property.")
    names_database = names(Selection, Connection, Output)
    only_files = all(files) and not names_database
    only_database = names_database and not any(files) and not names(Layout)
    if verb in ("verify", "audit") and not (only_files or only_database):
        raise InputError(f"Give either two files, as in {verb} edges.csv release.csv, or --query and --property.")


def _variables(given: Given) -> Mapping[str, str]:
    """A job on files should not wait for the driver to load."""
    if not given.get("env_file"):
        return os.environ
    from neo4j_anonimos.ends.database.connection.drivers import variables

    return variables(build(Connection, given))
