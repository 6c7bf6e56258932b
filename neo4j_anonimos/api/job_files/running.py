"""Running the jobs of a file."""

import contextlib
from collections.abc import Callable, Collection, Generator
from pathlib import Path
from typing import Any

from neo4j_anonimos.api.job_files.opening import open_jobs
from neo4j_anonimos.api.job_files.reading import Jobs, jobs_with_flags
from neo4j_anonimos.api.job_files.results import Run
from neo4j_anonimos.api.job_files.settings import as_list
from neo4j_anonimos.ends.database.siblings import Siblings
from neo4j_anonimos.ends.database.verbs import perform
from neo4j_anonimos.errors import AnonimosError
from neo4j_anonimos.pipeline import verbs
from neo4j_anonimos.pipeline.results import Summary
from neo4j_anonimos.support.monitor import Monitor, Progress
from neo4j_anonimos.support.whole_files import File

Display = Callable[[str | None], contextlib.AbstractContextManager[Progress | None]]
"""It is entered for each job, by its name."""


def run(
    job_file: File,
    *,
    only: Collection[str] = (),
    key: str | bytes | None = None,
    dry_run: bool = False,
    overwrite: bool = False,
    progress: Progress | None = None,
) -> Run:
    """Run the jobs of a file, as the command does. Addresses and passwords come from the file or the environment.

    Args:
        job_file: The TOML file.
        only: The names of the jobs to run. Default: all.
        key: In place of the job file's.
        dry_run: Write no release.
        overwrite: Accept that a job protects less than its earlier release, or destroys something.
        progress: It is called with a line of text.

    Raises:
        AnonimosError: That of the first job that failed, once all have had their turn. Its notes say how each went.

    Example:
        >>> run("job.toml").jobs["routes"].verified
        True
    """
    flags = {"key": key, "dry_run": dry_run or None, "overwrite": overwrite or None}
    jobs = jobs_with_flags(Path(job_file), as_list(only), flags)
    outcomes = dict(in_turn("publish", jobs, lambda _: contextlib.nullcontext(progress)))
    summaries = {name: each for name, each in outcomes.items() if isinstance(each, Summary)}
    errors = [each for each in outcomes.values() if not isinstance(each, Summary)]
    if not errors:
        return Run(jobs=summaries)
    for name, each in outcomes.items():
        errors[0].add_note(f"The job {name!r} {'is done.' if name in summaries else f'failed: {each}'}")
    raise errors[0]


def in_turn(verb: str, jobs: Jobs, display: Display) -> Generator[tuple[str, Any], None, None]:
    """Each chosen job's result or error, as it comes. One that fails stops no other.

    Before anything is published, jobs that would clash are refused. `display` is entered with None for that.
    """
    publishes, wants_target = verb == "publish", verb != "advise"
    with (
        open_jobs({**jobs.in_file, **jobs.chosen}, wants_target=wants_target) as opened,
        open_jobs({} if publishes else jobs.in_file, wants_target=wants_target) as as_written,
    ):
        siblings = Siblings(as_written or opened, jobs.chosen, only_checking=not publishes)
        if publishes and jobs.in_file:
            with display(None) as progress:
                siblings.refuse_clashes(Monitor(None, progress))
        for job in (each for each in opened if each.name in jobs.chosen):
            try:
                with display(job.name) as progress:
                    result = perform(getattr(verbs, verb), job, progress, siblings)
            except (AnonimosError, MemoryError) as error:
                result = error.with_traceback(None)  # Which would keep the job's graph in memory.
            yield job.name, result
