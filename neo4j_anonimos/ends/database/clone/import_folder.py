"""The folder that holds a clone as import files. It appears whole, by a rename."""

import contextlib
import filecmp
import glob
import json
import os
import secrets
import shutil
from collections.abc import Callable, Collection, Iterator
from pathlib import Path
from typing import Any

from neo4j_anonimos.ends.database.records.record import Record, parse_record
from neo4j_anonimos.errors import InputError
from neo4j_anonimos.support.monitor import Monitor, time_now
from neo4j_anonimos.support.whole_files import locked, write_text

RECORD_FILE = "release.json"
REPORT = "import.report"  # The importer leaves it in its working folder.


class ImportFolder:
    def __init__(self, path: Path):
        self.path = path
        self._real = path.resolve()

    def records(self) -> list[Record]:
        """It has one at most."""
        file = self.path / RECORD_FILE
        try:
            return [parse_record(self._stored())] if file.exists() else []
        except (OSError, ValueError, AttributeError):
            raise InputError(f"{file} cannot be read, or is damaged. Delete the folder, and publish again.") from None

    def check(self, *, may_replace: bool) -> None:
        folder, parent = self.path, self._real.parent
        if not (parent.is_dir() and os.access(parent, os.W_OK)) or (folder.exists() and not folder.is_dir()):
            raise InputError(
                f"Cannot make the folder {folder}. Give --to-files a new or empty folder, inside one that you can "
                "write to."
            )
        if not folder.exists() or not (present := {path.name for path in folder.iterdir()}):
            return
        try:
            ours = {RECORD_FILE, REPORT, *self._stored()["files"]}
        except (OSError, ValueError, KeyError, TypeError):
            ours = set()
        if present - ours:
            raise InputError(f"{folder} is not empty, and --replace removes only our own files. Give an empty folder.")
        if not may_replace:
            raise InputError(f"{folder} is not empty: it holds an earlier release. Give --replace.")

    def lost_files(self) -> list[str]:
        """Those that its record lists, and that are gone or have another size."""
        stored = self._stored()
        sizes = _sizes(self.path)
        written = dict(zip(stored["files"], stored.get("sizes", ()), strict=False))
        return [name for name in stored["files"] if name not in sizes or written.get(name, sizes[name]) != sizes[name]]

    def clear_leftovers(self) -> None:
        if self._leftovers():
            with self._own_turn(Monitor()):
                return

    def name_erasures(self, ids: Collection[str]) -> None:
        """From now on, a run that lacks one of them stops."""
        if not (self._real.exists() or self._leftovers()):  # A first run that is under way has a draft.
            return
        with self._own_turn(Monitor()):
            if self.records():
                self._amend(erasure_ids=sorted({*self._stored().get("erasure_ids", ()), *ids}))

    def replace(
        self, record: Record, fill: Callable[[Path], None], check: Callable[[], None], monitor: Monitor
    ) -> bool:
        """`fill` writes the files into a draft, and `check` comes last. Returns whether they were there already."""
        folder = self._real
        draft, old = (folder.with_name(f".{folder.name}.{secrets.token_hex(4)}.{role}") for role in ("draft", "old"))
        with self._own_turn(monitor):
            try:
                draft.mkdir()
                fill(draft)
                sizes = _sizes(draft)
                _save(draft / RECORD_FILE, record.properties() | {"files": [*sizes], "sizes": [*sizes.values()]})
                check()
                if self._holds(record, draft, [name for name in sizes if not name.startswith("record")]):
                    self._amend(confirmed_at=time_now())
                    return True
                if folder.exists():
                    folder.rename(old)
                draft.rename(folder)
            except OSError as error:
                raise InputError(
                    f"Cannot write {folder}: {error.strerror}. Check its parent folder and the free space."
                ) from error
            finally:
                self._settle()
        return False

    def _holds(self, record: Record, draft: Path, data_files: list[str]) -> bool:
        if not any(map(record.same_release, self.records())) or self.lost_files():
            return False
        equal, _, _ = filecmp.cmpfiles(self.path, draft, data_files, shallow=False)
        return equal == data_files

    @contextlib.contextmanager
    def _own_turn(self, monitor: Monitor) -> Iterator[None]:
        """What a killed run left goes first, since it may hold someone who was erased since."""
        with locked(self._real.with_name(f".{self._real.name}"), monitor):
            self._settle()
            yield

    def _settle(self) -> None:
        """Remove drafts and replaced folders. One that nothing has replaced goes back."""
        for leftover in self._leftovers():
            if leftover.suffix == ".old" and not self._real.exists():
                leftover.rename(self._real)
            elif leftover.suffix in (".old", ".draft"):
                shutil.rmtree(leftover, ignore_errors=True)

    def _leftovers(self) -> list[Path]:
        return [*self._real.parent.glob(f".{glob.escape(self._real.name)}.????????.*")]

    def _stored(self) -> dict[str, Any]:
        return json.loads((self.path / RECORD_FILE).read_text(encoding="utf-8"))

    def _amend(self, **changes: Any) -> None:
        _save(self.path / RECORD_FILE, self._stored() | changes)


def _sizes(folder: Path) -> dict[str, int]:
    return {path.name: path.stat().st_size for path in sorted(folder.iterdir())}


def _save(file: Path, stored: dict[str, Any]) -> None:
    write_text(file, json.dumps(stored, indent=2) + "\n")
