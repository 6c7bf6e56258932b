"""What each job's destination holds, from its record and a few counts."""

import re
from collections.abc import Collection, Sequence
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Literal

from neo4j_anonimos.api.job_files.opening import NamedJob, open_jobs
from neo4j_anonimos.api.job_files.reading import jobs_with_flags
from neo4j_anonimos.api.job_files.results import JobStatus, Status
from neo4j_anonimos.api.job_files.settings import as_list
from neo4j_anonimos.ends.database.erasures.entries import Entry
from neo4j_anonimos.ends.database.erasures.store import read_list, read_marks
from neo4j_anonimos.ends.database.reading.derived import DEFAULT_TYPE
from neo4j_anonimos.ends.database.records.record import Record
from neo4j_anonimos.ends.database.verbs import destination_of
from neo4j_anonimos.errors import AnonimosError, InputError
from neo4j_anonimos.support.whole_files import File

TYPED_PATTERN = re.compile(r"-\s*\[\s*\w*\s*:\s*[\w`]")
UNITS = {"s": "seconds", "m": "minutes", "h": "hours", "d": "days"}


def status(job_file: File, *, only: Collection[str] = (), max_age: str | timedelta | None = None) -> Status:
    """Say what each job's destination holds. It reads no graph, and needs no key.

    Args:
        job_file: The TOML file.
        only: The names of the jobs to ask about. Default: all.
        max_age: A release that no run has confirmed for longer is not `ok`. As text, it is like 90s, 30m, 26h or 2d.

    Raises:
        InputError: The job file or `max_age` cannot be read. A server that cannot be reached is a job's `state`.

    Example:
        >>> _ = run("job.toml")
        >>> status("job.toml", max_age="26h").ok
        True
    """
    limit = _as_duration(max_age) if isinstance(max_age, str) else max_age
    with open_jobs(jobs_with_flags(Path(job_file), as_list(only), {}).chosen) as jobs:
        return Status(jobs=tuple(_status_of(job, limit) for job in jobs))


def _as_duration(text: str) -> timedelta:
    if not (found := re.fullmatch(r"(\d{1,8}(?:\.\d+)?) ?([smhd])", text.strip().lower())):
        raise InputError(f"--max-age cannot be {text!r}. Give a number and a unit, such as 90s, 30m, 26h or 2d.")
    return timedelta(**{UNITS[found[2]]: float(found[1])})


def _status_of(job: NamedJob, limit: timedelta | None) -> JobStatus:
    try:
        place = destination_of(job)
        record = _own(place.outlines(), job)
        destination, loss = place.describe(), place.loss(record) if record else None
        marks = read_marks(job.target) if record and job.target else []
    except AnonimosError as error:
        return JobStatus(name=job.name, state="unknown", problem=str(error), exit_code=error.exit_code)
    if not record:
        problem = "It holds no release of this job. Run the job."
        return JobStatus(name=job.name, state="missing", destination=destination, problem=problem, exit_code=1)
    confirmed_at = record.confirmed_at or record.published_at
    age = datetime.now(UTC) - datetime.fromisoformat(confirmed_at)
    fault = None
    state: Literal["complete", "unfinished", "damaged"] = "complete"
    if not record.complete:
        state, fault = "unfinished", "A run is still writing, or was stopped. Run the job again to repair it."
    elif loss:
        state, fault = "damaged", f"{loss} Run the job again to repair it."
    elif limit is not None and age > limit:
        fault = "No run has confirmed it within --max-age. Check the scheduler, and the last run's log."
    return JobStatus(
        name=job.name,
        state=state,
        destination=destination,
        published_at=record.published_at,
        confirmed_at=confirmed_at,
        age_seconds=round(age.total_seconds()),
        nodes=record.nodes,
        relationships=record.relationships,
        kept=tuple(record.kept),
        erasure_awaits_refresh=_awaits_refresh(record, job, marks),
        problem=fault,
        exit_code=1 if fault else 0,
    )


def _own(records: Sequence[Record], job: NamedJob) -> Record | None:
    """Jobs of other files may have the same name, or none. So the query must be able to give the record's types."""
    query = job.given_selection.cypher()
    for record in records:
        fits_query = not TYPED_PATTERN.search(query) or any(
            name in query or name == DEFAULT_TYPE for name in record.types
        )
        if record.job == job.name_in_record and fits_query and record.property == job.weight_name:
            return record
    return None


def _awaits_refresh(record: Record, job: NamedJob, marks: Sequence[Entry]) -> bool | None:
    """None if only the steward's list could tell, and this user may not read it."""
    if record.forgotten:
        return True
    try:
        listed = read_list(job.erasure_list)
    except InputError:
        return None
    return listed.with_marks(marks).version != record.erasures
