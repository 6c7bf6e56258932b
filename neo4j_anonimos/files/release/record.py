"""The record beside a release file, format 2. It tells a release of ours from any other file, and holds no secret."""

import contextlib
import hashlib
import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from typing import Any

from neo4j_anonimos.errors import InputError, Overtaken
from neo4j_anonimos.files.edge_list import EdgeList
from neo4j_anonimos.files.layout import Layout
from neo4j_anonimos.job.record import JobRecord
from neo4j_anonimos.job.recorded_options import RecordedOptions
from neo4j_anonimos.support.text_files import read_text
from neo4j_anonimos.support.whole_files import replacing

FORMAT = "neo4j-anonimos file release"
VERSION = 2
UNRECORDED = ("coarsen", "force")  # An expression may hold a name.


class DamagedRecord(InputError):
    pass


@dataclass(frozen=True, kw_only=True)
class TableRecord(JobRecord):
    columns: list[str]
    """Those that were copied."""
    reciprocal: bool
    """Whether it lists each edge both ways."""
    layout: Mapping[str, Any]
    """The settings with which the original was read."""
    entry: Mapping[str, Any] | None = field(default=None, compare=False)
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
        answers = {"options": self.options.to_json(), "history": [each.to_json() for each in self.history]}
        return (
            self.job_fields()
            | answers
            | {"columns": self.columns, "reciprocal": self.reciprocal, "layout": self.layout}
        )

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> "TableRecord":
        """Format 1 has only the options, the columns, and whether the job was reciprocal."""
        return cls(
            options=RecordedOptions.from_json(stored["options"]),
            history=tuple(map(RecordedOptions.from_json, stored.get("history", ()))),
            **{name: stored.get(name) for name in ("audited", "key_check", "withheld_check")},
            columns=[*stored["columns"]],
            reciprocal=stored.get("reciprocal", False),
            layout=dict(stored.get("layout", {"reciprocal": stored.get("reciprocal", False)})),
        )


def record_path(release: Path) -> Path:
    return release.with_name(f"{release.name}.anonimos.json")


def read_record(release: Path) -> TableRecord | None:
    """That of the latest release at this path, even if the file has since been edited or taken away."""
    path = record_path(release)
    if not path.is_file():
        return None
    try:
        document = json.loads(read_text(path))
        if document["format"] == FORMAT and document["version"] > VERSION:
            raise InputError(f"{path} is from a newer version of neo4j-anonimos. Upgrade it.")
        entries = document["releases"]
        vouching = [each for each in entries if release.is_file() and _entry(release, each["job"]) == each]
        record = TableRecord.from_json((vouching or entries)[0]["job"])
        for each in record.all_answers:
            each.as_options()
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError, OSError):
        raise DamagedRecord(f"{path} is damaged, so nothing says what went out before. Restore it.") from None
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
        _write(release, entries)
    if len(entries) > 1:
        _write(release, entries[:1])


def _entry(file: Path, job: Mapping[str, Any]) -> Mapping[str, Any]:
    """The digest covers the job too, so an edited record vouches for nothing."""
    with file.open("rb") as contents:
        digest = hashlib.file_digest(contents, "sha256")
    digest.update(json.dumps(job, sort_keys=True).encode())
    return {"sha256": digest.hexdigest(), "job": job}


def _write(release: Path, entries: list[Mapping[str, Any]]) -> None:
    with replacing(record_path(release)) as draft:
        draft.write_text(json.dumps({"format": FORMAT, "version": VERSION, "releases": entries}, indent=2) + "\n")
