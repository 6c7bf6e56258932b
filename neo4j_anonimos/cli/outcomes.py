"""Doing a command's work for one job or several, and printing what came of it."""

import contextlib
import functools
from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import typer

from neo4j_anonimos.api.job_files.reading import all_jobs, jobs_with_flags
from neo4j_anonimos.api.job_files.settings import Given
from neo4j_anonimos.cli.calls import Asked
from neo4j_anonimos.cli.terminal import exit_codes, failure, log, progress_display, say, say_json
from neo4j_anonimos.errors import AnonimosError
from neo4j_anonimos.support.monitor import Progress

if TYPE_CHECKING:
    from neo4j_anonimos.ends.database.siblings import Siblings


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

    def finish(self, as_json: bool) -> None:
        self.show(as_json)
        raise typer.Exit(self.exit_code)


Result = tuple[str, Outcome | AnonimosError | MemoryError]


def for_each_job(
    job_file: Path | None,
    only: list[str] | None,
    flags: Given,
    work: Callable[[Asked, Progress], Outcome],
    as_json: bool,
    *,
    wants_target: bool = True,
) -> None:
    """One job is reported as it is, and several as `run` reports them."""

    @functools.cache
    def siblings() -> "Siblings":
        from neo4j_anonimos.api.job_files.opening import open_jobs
        from neo4j_anonimos.ends.database.siblings import Siblings

        opened = drivers.enter_context(open_jobs(all_jobs(job_file, flags), wants_target=wants_target))
        return Siblings(opened, jobs, only_checking=True)

    def in_turn() -> Iterator[Result]:
        for name, given in jobs.items():
            try:
                with job_display(name) as progress:
                    outcome = work(Asked(name, given, siblings), progress)
            except (AnonimosError, MemoryError) as error:
                yield name, error
            else:
                yield name, outcome

    with contextlib.ExitStack() as drivers:
        with exit_codes(as_json):
            jobs = jobs_with_flags(job_file, only or (), flags)
        if len(jobs) > 1:
            return report_all(in_turn(), as_json)
        with exit_codes(as_json), progress_display() as progress:
            ((name, given),) = jobs.items()
            outcome = work(Asked(name, given, siblings), progress)
    outcome.finish(as_json)


def job_display(name: str | None) -> contextlib.AbstractContextManager[Progress]:
    if name is not None:
        now = datetime.now().astimezone().isoformat(timespec="seconds")  # Nightly runs share one log.
        log(f"Running {name}, at {now}")
    return progress_display()


def report_all(results: Iterable[Result], as_json: bool) -> None:
    """Each as it comes. The exit code is that of the first failure."""
    found = []
    with exit_codes(as_json):
        for name, outcome in results:
            if not isinstance(outcome, Outcome):
                found.append({"name": name} | failure(outcome))
                continue
            outcome._replace(text="" if as_json else outcome.text).show(as_json=False)
            found.append({"name": name, **outcome.as_object, "exit_code": outcome.exit_code})
    code = next((each["exit_code"] for each in found if each["exit_code"]), 0)
    if as_json:
        checks = bool(code) or all("verified" in each for each in found)  # Advice verifies nothing.
        verified = {"verified": all(each.get("verified") for each in found)} if checks else {}
        say_json(verified | {"exit_code": code, "jobs": found})
    raise typer.Exit(code)
