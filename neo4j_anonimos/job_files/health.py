"""What each job's destination holds, from its record alone."""

import re
from collections.abc import Collection, Sequence
from datetime import UTC, datetime, timedelta
from pathlib import Path

from neo4j_anonimos.database.clone.import_reader import folder_record
from neo4j_anonimos.database.erasures.entries import Entry, Erasures
from neo4j_anonimos.database.erasures.store import read_list, read_marks
from neo4j_anonimos.database.records.record import CLONE, IN_PLACE, Record
from neo4j_anonimos.database.records.store import read_outlines
from neo4j_anonimos.errors import AnonimosError, InputError
from neo4j_anonimos.job.results import JobStatus, Status
from neo4j_anonimos.job_files.clones import destinations_of, open_clone, open_source
from neo4j_anonimos.job_files.reading import jobs_with_flags
from neo4j_anonimos.job_files.settings import Given, as_list
from neo4j_anonimos.support.whole_files import File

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
    jobs = jobs_with_flags(Path(job_file), as_list(only), {})
    return Status(jobs=tuple(_status_of(name, given, limit) for name, given in jobs.items()))


def _as_duration(text: str) -> timedelta:
    if not (found := re.fullmatch(r"(\d{1,8}(?:\.\d+)?) ?([smhd])", text.strip().lower())):
        raise InputError(f"--max-age cannot be {text!r}. Give a number and a unit, such as 90s, 30m, 26h or 2d.")
    return timedelta(**{UNITS[found[2]]: float(found[1])})


def _status_of(name: str, given: Given, limit: timedelta | None) -> JobStatus:
    try:
        destination, record, marks = _read_destination(given)
    except AnonimosError as error:
        return JobStatus(name=name, state="unknown", problem=str(error), exit_code=error.exit_code)
    if not record:
        problem = "It holds no release of this job. Run the job."
        return JobStatus(name=name, state="missing", destination=destination, problem=problem, exit_code=1)
    confirmed_at = record.confirmed_at or record.published_at
    age = datetime.now(UTC) - datetime.fromisoformat(confirmed_at)
    fault = None
    if not record.complete:
        fault = "A run is still writing, or was stopped. Run the job again to repair it."
    elif limit is not None and age > limit:
        fault = "No run has confirmed it within --max-age. Check the scheduler, and the last run's log."
    return JobStatus(
        name=name,
        state="complete" if record.complete else "unfinished",
        destination=destination,
        published_at=record.published_at,
        confirmed_at=confirmed_at,
        age_seconds=round(age.total_seconds()),
        nodes=record.nodes,
        relationships=record.relationships,
        kept=tuple(record.kept),
        erasure_awaits_refresh=_awaits_refresh(record, given, marks),
        problem=fault,
        exit_code=1 if fault else 0,
    )


def _read_destination(given: Given) -> tuple[str, Record | None, Sequence[Entry]]:
    """Its description, the job's record there, and its marks."""
    places = destinations_of({"": given})
    if places.folders:
        return f"import files in {given['to_files']}", folder_record(given["to_files"]), []
    if places.in_place:
        name = given.get("write_property") or f"{given['property']}_anon"
        with open_source(given) as source:
            own = [record for record in read_outlines(source, IN_PLACE) if record.property == name]
            return f"r.{name} in {source.describe()}", next(iter(own), None), []
    with open_clone(given) as clone:
        if not clone.exists():
            return clone.describe(), None, []
        own = [record for record in read_outlines(clone, CLONE) if record.job == given.get("job_name")]
        return clone.describe(), next(iter(own), None), read_marks(clone)


def _awaits_refresh(record: Record, given: Given, marks: Sequence[Entry]) -> bool | None:
    """None if only the steward's list could tell, and this user may not read it."""
    if record.forgotten:
        return True
    try:
        listed = read_list(given["erasure_list"])
    except InputError:
        return None
    return Erasures([*listed, *marks]).version != record.erasures
