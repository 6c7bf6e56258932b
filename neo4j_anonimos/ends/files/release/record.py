"""The record beside a release file. It tells a release of ours from any other file, and holds no secret."""

import contextlib
import hashlib
import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from typing import Any, TypedDict

from neo4j_anonimos.ends.files.edge_list import EdgeList
from neo4j_anonimos.ends.files.layout import Layout
from neo4j_anonimos.errors import Overtaken
from neo4j_anonimos.pipeline.record import JobRecord
from neo4j_anonimos.release import old_formats
from neo4j_anonimos.support.documents import DocumentFormat, as_typed
from neo4j_anonimos.support.whole_files import replacing

UNRECORDED = ("coarsen", "force")  # An expression may hold a name.


class Entry(TypedDict):
    sha256: str
    job: dict[str, Any]


@dataclass(frozen=True)
class RecordFile:
    releases: list[Entry]


FORMAT = DocumentFormat("neo4j-anonimos file release", 2, RecordFile, "nothing else says what went out before")


@dataclass(frozen=True, kw_only=True)
class TableRecord(JobRecord):
    columns: list[str]
    """Those that were copied."""
    reciprocal: bool = False
    """Whether it lists each edge both ways."""
    layout: Mapping[str, Any]
    """The settings with which the original was read."""
    entry: Entry | None = field(default=None, compare=False)
    """As it is stored, if it vouches for the file that is there now."""

    @classmethod
    def of(cls, job: JobRecord, edges: EdgeList, layout: Layout) -> "TableRecord":
        given = {name: value for name, value in vars(layout).items() if value and name not in UNRECORDED}
        return cls(**job.job_fields(), columns=edges.copied.columns, reciprocal=edges.listed_both_ways, layout=given)

    def fill(self, layout: Layout) -> Layout:
        """`layout`, with what it leaves unsaid taken from here."""
        unsaid = {each.name for each in fields(Layout) if not getattr(layout, each.name)}
        return replace(layout, **{name: value for name, value in self.layout.items() if name in unsaid})

    def to_json(self) -> dict[str, Any]:
        own = {"columns": self.columns, "reciprocal": self.reciprocal, "layout": self.layout}
        return self.job_fields() | self.answers_to_json() | own


def record_path(release: Path) -> Path:
    return release.with_name(f"{release.name}.anonimos.json")


def read_record(release: Path) -> TableRecord | None:
    """That of the latest release at this path, even if the file has since been edited or taken away."""
    path = record_path(release)
    if not path.is_file():
        return None
    entries = FORMAT.read(path).releases
    vouching = [each for each in entries if release.is_file() and _entry(release, each["job"]) == each]
    try:
        record = as_typed(old_formats.file_record((vouching or entries)[0]["job"]), TableRecord)
    except (ValueError, LookupError, TypeError, AttributeError):
        raise FORMAT.damaged(path) from None
    return replace(record, entry=vouching[0] if vouching else None)


def stored_bytes(release: Path) -> bytes | None:
    path = record_path(release)
    return path.read_bytes() if path.is_file() else None


@contextlib.contextmanager
def replacing_with_record(
    release: Path, record: TableRecord, earlier: TableRecord | None, seen: bytes | None
) -> Iterator[Path]:
    """Like `replacing`. While the files change, the record vouches for both releases, so a crash loses neither.

    `seen` are the record's `stored_bytes` when the job compared itself with it.
    """
    with replacing(release) as draft:
        yield draft
        entries = [_entry(draft, record.to_json())]
        if stored_bytes(release) != seen:
            raise Overtaken(f"Another job wrote {release} while each of several attempts ran. Run this one again.")
        if earlier and earlier.entry:
            entries.append(earlier.entry)
        FORMAT.write(record_path(release), RecordFile(entries))
    if len(entries) > 1:
        FORMAT.write(record_path(release), RecordFile(entries[:1]))


def _entry(file: Path, job: dict[str, Any]) -> Entry:
    """The digest covers the job too, so an edited record vouches for nothing."""
    with file.open("rb") as contents:
        digest = hashlib.file_digest(contents, "sha256")
    digest.update(json.dumps(job, sort_keys=True).encode())
    return {"sha256": digest.hexdigest(), "job": job}
