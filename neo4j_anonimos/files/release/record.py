"""The record beside a release, format 1. It tells a release of ours from any other file, and holds no secret."""

import contextlib
import hashlib
import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from neo4j_anonimos.errors import InputError
from neo4j_anonimos.job.recorded_options import RecordedOptions
from neo4j_anonimos.support.text_files import read_text
from neo4j_anonimos.support.whole_files import replacing

FORMAT = "neo4j-anonimos file release"
VERSION = 1


class RecordedJob(NamedTuple):
    options: RecordedOptions
    columns: list[str]
    """Those that were copied."""
    reciprocal: bool

    def to_json(self) -> dict[str, Any]:
        stored: dict[str, Any] = {"options": self.options.to_json(), "columns": self.columns}
        if self.reciprocal:
            stored["reciprocal"] = True
        return stored


def record_path(release: Path) -> Path:
    return release.with_name(f"{release.name}.anonimos.json")


def recorded_job(release: Path) -> RecordedJob | None:
    """The job that made this very file, if its record says so."""
    if not (stored := _stored_job(release)):
        return None
    return RecordedJob(RecordedOptions.from_json(stored["options"]), stored["columns"], stored.get("reciprocal", False))


def _stored_job(release: Path) -> dict[str, Any] | None:
    path = record_path(release)
    if not (path.is_file() and release.is_file()):
        return None
    try:
        record = json.loads(read_text(path))
        if record["format"] == FORMAT and record["version"] > VERSION:
            raise InputError(f"{path} is from a newer version of neo4j-anonimos. Upgrade, or delete it.")
        return next((each["job"] for each in record["releases"] if _entry(release, each["job"]) == each), None)
    except (ValueError, LookupError, TypeError, RecursionError, OSError):
        return None


@contextlib.contextmanager
def replacing_with_record(release: Path, job: RecordedJob) -> Iterator[Path]:
    """Like `replacing`. While the files change, the record vouches for both releases, so a crash loses neither."""
    with replacing(release) as draft:
        yield draft
        new = _entry(draft, job.to_json())
        before = _stored_job(release)
        _write(release, [new, _entry(release, before)] if before else [new])
    if before:
        _write(release, [new])


def _entry(file: Path, job: dict[str, Any]) -> dict[str, Any]:
    """The digest covers the job too, so an edited record vouches for nothing."""
    with file.open("rb") as contents:
        digest = hashlib.file_digest(contents, "sha256")
    digest.update(json.dumps(job, sort_keys=True).encode())
    return {"sha256": digest.hexdigest(), "job": job}


def _write(release: Path, entries: list[dict[str, Any]]) -> None:
    with replacing(record_path(release)) as draft:
        draft.write_text(json.dumps({"format": FORMAT, "version": VERSION, "releases": entries}, indent=2) + "\n")
