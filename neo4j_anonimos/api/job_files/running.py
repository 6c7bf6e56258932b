"""Running the jobs of a file."""

import contextlib
from collections.abc import Callable, Collection, Generator
from pathlib import Path

from neo4j_anonimos.api.job_files.opening import open_jobs
from neo4j_anonimos.api.job_files.reading import chosen_jobs, jobs_with_flags
from neo4j_anonimos.api.job_files.results import Run
from neo4j_anonimos.api.job_files.settings import Given, as_list
from neo4j_anonimos.ends.database.siblings import Siblings
from neo4j_anonimos.ends.database.verbs import perform
from neo4j_anonimos.errors import AnonimosError
from neo4j_anonimos.pipeline import verbs
from neo4j_anonimos.pipeline.results import Summary
from neo4j_anonimos.support.monitor import Monitor, Progress
from neo4j_anonimos.support.whole_files import File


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

    def display(_: str | None) -> contextlib.AbstractContextManager[Progress]:
        return contextlib.nullcontext(progress or (lambda _: None))

    flags = {"key": key, "dry_run": dry_run or None, "overwrite": overwrite or None}
    outcomes = dict(run_each(Path(job_file), as_list(only), flags, display))
    summaries = {name: each for name, each in outcomes.items() if isinstance(each, Summary)}
    errors = [each for each in outcomes.values() if not isinstance(each, Summary)]
    if not errors:
        return Run(jobs=summaries)
    for name, each in outcomes.items():
        errors[0].add_note(f"The job {name!r} {'is done.' if name in summaries else f'failed: {each}'}")
    raise errors[0]


def run_each(
    job_file: Path,
    only: Collection[str],
    flags: Given,
    display: Callable[[str | None], contextlib.AbstractContextManager[Progress]],
) -> Generator[tuple[str, Summary | AnonimosError | MemoryError], None, None]:
    """Each job's outcome, as it comes. Jobs that would clash are refused first, and one that fails stops no other.

    `display` is entered for each job, by its name, and with None for the checks before them.
    """
    jobs = jobs_with_flags(job_file, (), flags)
    names = chosen_jobs(job_file, jobs, only)
    with open_jobs(jobs) as opened:
        siblings = Siblings(opened, names)
        with display(None) as progress:
            siblings.refuse_clashes(Monitor(None, progress))
        for job in (each for each in opened if each.name in names):
            outcome: Summary | AnonimosError | MemoryError
            try:
                with display(job.name) as progress:
                    outcome = perform(verbs.publish, job, progress, siblings)
            except (AnonimosError, MemoryError) as error:
                outcome = error.with_traceback(None)  # Which would keep the job's graph in memory.
            yield job.name, outcome
