"""Doing a command's work for one job or several, and printing what came of it."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import typer

from neo4j_anonimos.cli.job_file import jobs_with_flags
from neo4j_anonimos.cli.jobs import Given
from neo4j_anonimos.cli.terminal import exit_codes, failure, log, progress_display, say, say_json
from neo4j_anonimos.errors import AnonimosError
from neo4j_anonimos.support.monitor import Progress


class Outcome(NamedTuple):
    as_object: dict[str, Any]
    text: str
    exit_code: int
    logged: Sequence[str] = ()

    def show(self, as_json: bool) -> None:
        if as_json:
            say_json(self.as_object)
        elif self.text:
            say(self.text)
        for line in self.logged:
            log(line)


def for_each_job(
    job_file: Path | None,
    only: list[str] | None,
    flags: Given,
    work: Callable[[Given, Progress], Outcome],
    as_json: bool,
) -> None:
    """One job is reported as it is, and several as `run` reports them."""
    with exit_codes(as_json), progress_display() as progress:
        jobs = jobs_with_flags(job_file, only or (), flags)
        outcome = work(next(iter(jobs.values())), progress) if len(jobs) == 1 else None
    if outcome is None:
        return report_all([*jobs], lambda name, progress: work(jobs[name], progress), as_json)
    outcome.show(as_json)
    raise typer.Exit(outcome.exit_code)


def report_all(names: Sequence[str], work: Callable[[str, Progress], Outcome], as_json: bool) -> None:
    """A job that fails does not stop the others. The exit code is that of the first failure."""
    found = []
    with exit_codes(as_json):
        for name in names:
            log(f"Running {name}")
            try:
                with progress_display() as progress:
                    outcome = work(name, progress)
            except (AnonimosError, MemoryError) as error:
                found.append({"name": name} | failure(error))
                continue
            outcome._replace(text="" if as_json else outcome.text).show(as_json=False)
            found.append({"name": name, **outcome.as_object, "exit_code": outcome.exit_code})
    code = next((each["exit_code"] for each in found if each["exit_code"]), 0)
    if as_json:
        say_json({"verified": all(each.get("verified") for each in found), "exit_code": code, "jobs": found})
    raise typer.Exit(code)
