"""A release as a file. The record beside it tells a release of ours from any other file."""

import gzip
import hashlib
import json
import re
import zlib
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypedDict

import polars as pl

from neo4j_anonimos.ends.files.destination import TableDestination
from neo4j_anonimos.ends.files.edge_list import FrameValues, Origin
from neo4j_anonimos.ends.files.record import TableRecord
from neo4j_anonimos.ends.files.release.writing import check_format, write_release
from neo4j_anonimos.errors import Overtaken
from neo4j_anonimos.graph.pseudonyms import PSEUDONYM
from neo4j_anonimos.pipeline.ends import Context, Draft
from neo4j_anonimos.release.contents import Release
from neo4j_anonimos.release.figures import Written
from neo4j_anonimos.support.documents import Damaged, DocumentFormat
from neo4j_anonimos.support.monitor import Monitor
from neo4j_anonimos.support.whole_files import replacing

WHOLE_PSEUDONYM = re.compile(rf"\b{PSEUDONYM.pattern}\b")
START_CHARACTERS = 2**18


class Entry(TypedDict):
    sha256: str
    job: dict[str, Any]


@dataclass(frozen=True)
class RecordFile:
    releases: list[Entry]


FORMAT = DocumentFormat("neo4j-anonimos file release", 2, RecordFile, "nothing else says what went out before")


class FileDestination(TableDestination):
    def __init__(self, path: Path):
        self.contents = self._path = path
        self._record_path = path.with_name(f"{path.name}.anonimos.json")
        self.name, self.file_name = str(path.absolute()), path.name
        self.files = [path, self._record_path]

    def check(self, context: Context) -> None:
        check_format(self._path)
        self.record(context.monitor)

    def record(self, monitor: Monitor) -> TableRecord | None:
        """That of the latest release at this path, even if the file has since been edited or taken away."""
        self._seen = self._record_bytes()
        self._damage: list[str] = []
        self._vouching: list[Entry] = []
        self.earlier = None
        try:
            if self._seen is not None:
                self.earlier, self._vouching = self._read_record()
        except Damaged as error:
            self._damage = [str(error)]
        self.holds_earlier = self.is_sealed = bool(self._vouching)
        return self.earlier

    def _record_bytes(self) -> bytes | None:
        return self._record_path.read_bytes() if self._record_path.is_file() else None

    def _read_record(self) -> tuple[TableRecord, list[Entry]]:
        """With its entry, if that vouches for the file that is there now."""
        entries = FORMAT.read(self._record_path).releases
        vouching = [each for each in entries if self._path.is_file() and _entry(self._path, each["job"]) == each]
        try:
            return TableRecord.from_json((vouching or entries)[0]["job"]), vouching[:1]
        except (ValueError, LookupError, TypeError, AttributeError):
            raise FORMAT.damaged(self._record_path) from None

    def pseudonyms_held(self) -> set[str]:
        """A file that has none is hardly read."""
        try:
            return _pseudonyms_in(self._path) if self._path.is_file() else set()
        except (OSError, ValueError, EOFError, zlib.error, pl.exceptions.PolarsError):
            return set()

    def review(self, draft: Draft, origin: Origin, context: Context) -> None:
        source = origin.source
        objections = draft.remarks.objections
        objections += self._damage
        if isinstance(source, Path) and (given := FileDestination(source)).record(context.monitor) and given.is_sealed:
            objections.append(
                f"{source} is a release that this program wrote. Give the file with the secret weights first."
            )
        if context.options.stable and self._path.exists() and not self.holds_earlier:
            unknown = f"{self._record_path.name} is missing or does not describe {self.file_name}"
            draft.remarks.warnings.append(f"{unknown}, so --stable starts afresh.")

    def write(self, release: Release[FrameValues], origin: Origin, record: TableRecord) -> Written:
        """While the two files change, the record vouches for both releases, so a crash loses neither."""
        path, suffix = self._path, self._path.suffix.lower()
        with replacing(path) as draft:
            write_release(release, origin.node_type, suffix, draft)
            entry = _entry(draft, record.to_json())
            if self._record_bytes() != self._seen:
                raise Overtaken(f"Another job wrote {path} while each of several attempts ran. Run this one again.")
            FORMAT.write(self._record_path, RecordFile([entry, *self._vouching]))
        if self._vouching:
            FORMAT.write(self._record_path, RecordFile([entry]))
        left_out = [*origin.left_out]
        if suffix != ".graphml" and (lone := len(release.names) - release.topology.node_count):
            left_out.append(f"nodes with no edge ({lone:,})")
        message = f"{path}, and its record {self._record_path.name}."
        if left_out:
            message += f" Left out: {', '.join(left_out)}."
        return {"file": str(path), "left_out": left_out, "message": message}


def _entry(file: Path, job: dict[str, Any]) -> Entry:
    """The digest covers the job too, so an edited record vouches for nothing."""
    with file.open("rb") as contents:
        digest = hashlib.file_digest(contents, "sha256")
    digest.update(json.dumps(job, sort_keys=True).encode())
    return {"sha256": digest.hexdigest(), "job": job}


def _pseudonyms_in(path: Path) -> set[str]:
    if path.suffix.lower() == ".parquet":
        ends = pl.scan_parquet(path, glob=False).select(pl.col("source", "target").cast(pl.String))
        if not any(column.str.contains(WHOLE_PSEUDONYM.pattern).any() for column in ends.head(100).collect()):
            return set()
        return {name for column in ends.collect() for name in column.unique() if PSEUDONYM.fullmatch(name or "")}
    opener = gzip.open if path.suffix.lower() == ".gz" else open
    with opener(path, "rt", encoding="utf-8") as file:
        found = {*WHOLE_PSEUDONYM.findall(file.read(START_CHARACTERS) + file.readline())}
        while found and (lines := file.readlines(START_CHARACTERS)):
            found.update(WHOLE_PSEUDONYM.findall("".join(lines)))
    return found
