"""The ledger, format 2: which answers each release of one graph has kept, and what else it held. It has no secret.

Releases of the same weights reveal what one job with all their answers would, so their options are enough.
"""

import contextlib
import json
import os
import secrets
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from neo4j_anonimos.errors import InputError
from neo4j_anonimos.graph.keys import Key
from neo4j_anonimos.job.options import Options
from neo4j_anonimos.job.recorded_options import RecordedOptions
from neo4j_anonimos.manifest import Manifest
from neo4j_anonimos.support.monitor import Monitor
from neo4j_anonimos.support.text_files import read_text
from neo4j_anonimos.support.whole_files import replacing

FORMAT, VERSION = "neo4j-anonimos ledger", 2


@dataclass
class Ledger:
    path: Path | None = None
    salt: str = field(default_factory=lambda: secrets.token_hex(16))
    releases: list[dict[str, Any]] = field(default_factory=list)
    contents: list[dict[str, Any]] = field(default_factory=list)
    """What went out, with a new entry whenever that changed. Format 1 has none."""

    @property
    def options(self) -> list[RecordedOptions]:
        return [RecordedOptions.from_json(each["options"]) for each in self.releases]

    def key_warnings(self, key: Key) -> list[str]:
        if not self.releases or self._check_digits(key) in {each["key_check"] for each in self.releases}:
            return []
        return [
            "The ledger's releases were made with another key. Keys break ties differently, so whoever has both "
            "releases learns which weights or routes are equal. Use the earlier key if you still have it."
        ]

    def add(self, options: RecordedOptions, key: Key, manifest: Manifest | None) -> None:
        """A job that repeats has one entry."""
        if self.path is None:
            return
        now = datetime.now(UTC).isoformat(timespec="seconds")
        check = self._check_digits(key)
        entries = zip(self.releases, self.options, strict=True)
        same = next((each for each, recorded in entries if (recorded, each["key_check"]) == (options, check)), None)
        if same is None:
            same = {"options": options.to_json(), "key_check": check, "first": now, "times": 0}
            self.releases.append(same)
        same |= {"last": now, "times": same["times"] + 1}
        if manifest:
            self._note_contents(manifest, options, now)
        document: dict[str, Any] = {"format": FORMAT, "version": VERSION, "salt": self.salt}
        document |= {"releases": self.releases, "contents": self.contents}
        with replacing(self.path) as draft:
            draft.write_text(json.dumps(document, indent=2) + "\n", encoding="utf-8")

    def _note_contents(self, manifest: Manifest, options: RecordedOptions, now: str) -> None:
        listed = manifest.to_json() | {"kept": [*options.as_options().properties]}
        place = manifest.destination, manifest.job
        latest = next((each for each in reversed(self.contents) if (each["destination"], each["job"]) == place), None)
        if latest is None or any(latest.get(name) != value for name, value in listed.items()):
            latest = {"first": now, "last": now, "times": 0, **listed}
            self.contents.append(latest)
        latest |= {"last": now, "times": latest["times"] + 1}

    def _check_digits(self, key: Key) -> str:
        return key.check_digits(bytes.fromhex(self.salt))


def read_ledger(path: Path | None) -> Ledger:
    if path is None or not path.exists():
        return Ledger(path)
    try:
        document = json.loads(read_text(path))
        if document["format"] == FORMAT and document["version"] > VERSION:
            raise InputError(f"{path} is from a newer version of neo4j-anonimos. Upgrade it.")
        for each in document["releases"]:
            RecordedOptions.from_json(each["options"]).fill(Options(), with_sources=True)
        is_whole = all({"key_check", "times"} <= each.keys() for each in document["releases"])
        contents = document.get("contents", [])
        is_whole &= all({"destination", "job", "times"} <= each.keys() for each in contents)
        if document["format"] == FORMAT and is_whole and bytes.fromhex(document["salt"]):
            return Ledger(path, document["salt"], document["releases"], [*contents])
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
        pass
    raise InputError(f"{path} is not a ledger, or is damaged. Restore it: a new one would forget the earlier releases.")


@contextlib.contextmanager
def locked_ledger(path: Path | None, monitor: Monitor) -> Iterator[Ledger]:
    """Two jobs at once must not each pass the audit without the other's answers. A killed job holds no lock."""
    if path is None:
        yield Ledger()
        return
    from filelock import FileLock, Timeout

    lock = FileLock(f"{os.path.realpath(path)}.lock")
    while not lock.is_locked:
        try:
            lock.acquire(timeout=1)
        except Timeout:
            monitor.step("Waiting for another job to finish with the ledger")
        except OSError as error:
            raise InputError(f"Cannot lock {path}: {error.strerror}. Its folder must be writable.") from error
    try:
        yield read_ledger(path)
    finally:
        lock.release()
