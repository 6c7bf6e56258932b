"""Writing a clone as files for `neo4j-admin database import full`."""

import contextlib
import filecmp
import glob
import json
import os
import secrets
import shutil
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, TextIO

import numpy as np

from neo4j_anonimos.ends.database.clone.contents import CloneRelease, node_chunks, writing_order
from neo4j_anonimos.ends.database.clone.import_cells import cell, in_quotes
from neo4j_anonimos.ends.database.clone.schema import SchemaItem
from neo4j_anonimos.ends.database.connection.cypher import PART_LABEL, RECORD_LABEL
from neo4j_anonimos.ends.database.records.record import Record
from neo4j_anonimos.ends.database.records.store import in_parts
from neo4j_anonimos.errors import InputError
from neo4j_anonimos.release.contents import Values
from neo4j_anonimos.support.monitor import Monitor, time_now
from neo4j_anonimos.support.whole_files import locked, replacing

RECORD_FILE, ARGUMENTS, SCHEMA = "release.json", "import.args", "schema.cypher"
REPORT = "import.report"  # The importer leaves it in its working folder.
MOST_OPEN_FILES = 64
IMPORT_BUFFER = 4 * 2**20


def check_folder(folder: Path, *, may_replace: bool) -> None:
    parent = folder.resolve().parent
    if not (parent.is_dir() and os.access(parent, os.W_OK)) or (folder.exists() and not folder.is_dir()):
        raise InputError(
            f"Cannot make the folder {folder}. Give --to-files a new or empty folder, inside one that you can write to."
        )
    if not folder.exists() or not (present := {path.name for path in folder.iterdir()}):
        return
    try:
        ours = {RECORD_FILE, REPORT, *json.loads((folder / RECORD_FILE).read_text(encoding="utf-8"))["files"]}
    except (OSError, ValueError, KeyError, TypeError):
        ours = set()
    if present - ours:
        raise InputError(f"{folder} is not empty, and --replace removes only our own files. Give an empty folder.")
    if not may_replace:
        raise InputError(f"{folder} is not empty: it holds an earlier release. Give --replace.")


def write_import_files(
    folder: Path,
    release: CloneRelease,
    record: Record,
    schema: Sequence[SchemaItem],
    monitor: Monitor,
    *,
    may_replace: bool,
) -> dict[str, Any]:
    """The folder appears whole, by a rename."""
    folder = folder.resolve()
    with _own_turn(folder, monitor):
        return _write_folder(folder, release, record, schema, monitor, may_replace=may_replace)


@contextlib.contextmanager
def _own_turn(folder: Path, monitor: Monitor) -> Iterator[None]:
    """What a killed run left beside the folder goes first, since it may hold someone who was erased since."""
    with locked(folder.with_name(f".{folder.name}"), monitor):
        for leftover in folder.parent.glob(f".{glob.escape(folder.name)}.????????.*"):
            if leftover.suffix == ".old" and not folder.exists():
                leftover.rename(folder)
            elif leftover.suffix in (".old", ".draft"):
                shutil.rmtree(leftover, ignore_errors=True)
        yield


def clear_leftovers(folder: Path) -> None:
    folder = folder.resolve()
    if any(folder.parent.glob(f".{glob.escape(folder.name)}.????????.*")):
        with _own_turn(folder, Monitor()):
            return


def name_in_folder(folder: Path, erasure_ids: Collection[str]) -> None:
    """From now on, a run that lacks one of these erasures stops."""
    if (folder / RECORD_FILE).exists():
        with _own_turn(folder.resolve(), Monitor()):
            named = _stored_record(folder).get("erasure_ids", ())
            _amend_record(folder, erasure_ids=sorted({*named, *erasure_ids}))


def lost_files(folder: Path) -> list[str]:
    """Those that its record lists, and that are gone or have another size."""
    stored = _stored_record(folder)
    sizes = {path.name: path.stat().st_size for path in folder.iterdir()}
    written = dict(zip(stored["files"], stored.get("sizes", ()), strict=False))
    return [name for name in stored["files"] if name not in sizes or written.get(name, sizes[name]) != sizes[name]]


def _write_folder(
    folder: Path,
    release: CloneRelease,
    record: Record,
    schema: Sequence[SchemaItem],
    monitor: Monitor,
    *,
    may_replace: bool,
) -> dict[str, Any]:
    draft, old = (folder.with_name(f".{folder.name}.{secrets.token_hex(4)}.{role}") for role in ("draft", "old"))
    record = replace(record, complete=True, schema=[item.name for item in schema])
    try:
        draft.mkdir()
        with contextlib.closing(_ImportFiles(draft)) as files:
            _write_graph(files, release, record, monitor)
        (draft / ARGUMENTS).write_text(files.arguments(), encoding="utf-8")
        (draft / SCHEMA).write_text("".join(f"{item.statement};\n" for item in schema), encoding="utf-8")
        paths = sorted(draft.iterdir())
        listing = {"files": [path.name for path in paths], "sizes": [path.stat().st_size for path in paths]}
        stored = record.properties() | listing
        (draft / RECORD_FILE).write_text(json.dumps(stored, indent=2) + "\n", encoding="utf-8")
        check_folder(folder, may_replace=may_replace)
        if _same_release(folder, draft):
            _amend_record(folder, confirmed_at=time_now())
            return {"unchanged": True}
        if folder.exists():
            folder.rename(old)
        draft.rename(folder)
    except OSError as error:
        raise InputError(
            f"Cannot write {folder}: {error.strerror}. Check its parent folder and the free space."
        ) from error
    finally:
        if old.exists() and not folder.exists():
            old.rename(folder)
        for leftover in (draft, old):
            shutil.rmtree(leftover, ignore_errors=True)
    return {"unchanged": False}


def _stored_record(folder: Path) -> dict[str, Any]:
    return json.loads((folder / RECORD_FILE).read_text(encoding="utf-8"))


def _amend_record(folder: Path, **changes: Any) -> None:
    stored = _stored_record(folder)
    with replacing(folder / RECORD_FILE) as draft:
        draft.write_text(json.dumps(stored | changes, indent=2) + "\n", encoding="utf-8")


def _same_release(folder: Path, draft: Path) -> bool:
    if not (folder / RECORD_FILE).exists() or lost_files(folder):
        return False
    old, new = _stored_record(folder), _stored_record(draft)
    if any(old.get(name) != new.get(name) for name in {*new, "erasures", "history"} - {"run", "published_at"}):
        return False
    data = [name for name in new["files"] if not name.startswith("record")]
    equal, _, _ = filecmp.cmpfiles(folder, draft, data, shallow=False)
    return equal == data


def _write_graph(
    files: "_ImportFiles",
    release: CloneRelease,
    record: Record,
    monitor: Monitor,
) -> None:
    relationships = release.relationships
    for members, rows in node_chunks(release, np.arange(len(release.names))):
        monitor.step("Writing nodes")
        for node, values in zip(members.tolist(), rows, strict=True):
            files.add("nodes", {":ID": node, ":LABEL": list(release.labels[node])}, values)
    done = 0
    for members, rows in release.relationship_values.chunks(writing_order(release, np.arange(len(relationships)))):
        monitor.step(f"Writing relationships: {done / len(relationships):.0%}")
        done += len(members)
        columns = (each[members].tolist() for each in (relationships.tails, relationships.heads, relationships.types))
        for tail, head, kind, weight, values in zip(*columns, release.weights_to_write(members), rows, strict=True):
            ends = {":START_ID": tail, ":END_ID": head, ":TYPE": relationships.type_names[kind]}
            files.add("relationships", ends, {record.property: weight} | values)
    stored, parts = in_parts(record)
    stored = {name: value for name, value in stored.items() if value != []}
    files.add("record", {":ID": len(release.names), ":LABEL": [RECORD_LABEL]}, stored)
    for number, part in enumerate(parts, len(release.names) + 1):
        files.add("record", {":ID": number, ":LABEL": [PART_LABEL]}, part)


class _ImportFiles:
    """A column has one type, so rows go to one file for each combination of types."""

    def __init__(self, folder: Path):
        self._folder = folder
        self._names: dict[tuple[str, ...], str] = {}
        self._open: dict[str, TextIO] = {}
        self._longest = 0

    def add(self, kind: str, structure: dict[str, Any], values: Values) -> None:
        cells = {column: cell(column, value)[1] if value != [] else "" for column, value in structure.items()}
        for key, value in values.items():
            if value is not None:
                column_type, text = cell(key, value)
                cells[f"{key}:{column_type}"] = text
        line = ",".join(cells.values()) + "\n"
        self._file(kind, tuple(cells)).write(line)
        self._longest = max(self._longest, len(line))

    def _file(self, kind: str, header: tuple[str, ...]) -> TextIO:
        is_new = (kind, *header) not in self._names
        name = self._names.setdefault((kind, *header), f"{kind}-{len(self._names) + 1}.csv")
        if name not in self._open:
            if len(self._open) == MOST_OPEN_FILES:
                self.close()
            self._open[name] = (self._folder / name).open("a", encoding="utf-8", newline="")
        if is_new:
            self._open[name].write(",".join(map(in_quotes, header)) + "\n")
        return self._open[name]

    def arguments(self) -> str:
        files = [
            f"--{'relationships' if key[0] == 'relationships' else 'nodes'}=./{name}"
            for key, name in self._names.items()
        ]
        flags = ["--id-type=integer", "--multiline-fields=true", "--array-delimiter=U+001F"]
        if 2 * self._longest > IMPORT_BUFFER:
            flags.append(f"--read-buffer-size={2 * self._longest}")
        return "\n".join([*flags, *files, ""])

    def close(self) -> None:
        while self._open:
            self._open.popitem()[1].close()
