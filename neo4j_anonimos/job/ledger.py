"""The ledger, format 3: which answers each release of one graph has kept, and what else it held. It has no secret.

Releases of the same weights reveal what one job with all their answers would, so their options are enough.
"""

import contextlib
import json
import secrets
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from neo4j_anonimos.auditing.findings import Audit
from neo4j_anonimos.auditing.verdict import held_at
from neo4j_anonimos.errors import InputError
from neo4j_anonimos.graph.keys import Key
from neo4j_anonimos.graph.topology import Topology
from neo4j_anonimos.job.input_metadata import OtherRelease, Weights
from neo4j_anonimos.job.job import Job
from neo4j_anonimos.job.options import Options
from neo4j_anonimos.job.recorded_options import RecordedOptions
from neo4j_anonimos.job.stand_ins import edges_at, withheld_ends
from neo4j_anonimos.manifest import Manifest
from neo4j_anonimos.support.arrays import Flags
from neo4j_anonimos.support.monitor import Monitor, time_now
from neo4j_anonimos.support.text_files import read_text
from neo4j_anonimos.support.whole_files import locked, replacing

FORMAT = "neo4j-anonimos ledger"
VERSION = 3


@dataclass
class Ledger:
    path: Path | None = None
    weights: Weights = field(default_factory=Weights)
    """Those of the job that has opened it. Releases of other weights do not add up with its own."""
    salt: str = field(default_factory=lambda: secrets.token_hex(16))
    releases: list[dict[str, Any]] = field(default_factory=list)
    contents: list[dict[str, Any]] = field(default_factory=list)
    """What went out, with a new entry whenever that changed. Format 1 has none."""

    verdicts: list[dict[str, Any]] = field(default_factory=list)
    """Each job's latest. Format 1 has none."""

    @property
    def _related(self) -> list[dict[str, Any]]:
        return [each for each in self.releases if self.weights.may_be(Weights(*each.get("weights", ())))]

    def other_releases(self, topology: Topology, key: Key) -> list[OtherRelease]:
        """Under another key, nothing can be matched, so such a release counts as one that withheld nobody."""
        has_marks = any("withheld" in each for each in self._related)
        places = self._places(topology, key) if has_marks else {}
        found = []
        for entry in self._related:
            marks = entry.get("withheld")
            withheld = None if marks is None else edges_at(topology, places, marks["nodes"], marks["pairs"])
            found.append(OtherRelease(RecordedOptions.from_json(entry["options"]), withheld))
        return found

    def objections(self, key: Key) -> list[str]:
        if not self._related or self._check_digits(key) in {each["key_check"] for each in self._related}:
            return []
        return [
            "The ledger's releases were made with another key. Keys break ties differently, so whoever has both "
            "releases learns which weights or routes are equal. Give the earlier key."
        ]

    def add(self, options: RecordedOptions, job: Job, key: Key, manifest: Manifest | None) -> None:
        """A job that repeats has one entry."""
        if self.path is None:
            return
        now = time_now()
        check = self._check_digits(key)
        of_this_key = [each for each in self._related if each["key_check"] == check]
        same = next((each for each in of_this_key if RecordedOptions.from_json(each["options"]) == options), None)
        if same is None:
            same = {"options": options.to_json(), "key_check": check, "first": now, "times": 0}
            self.releases.append(same)
        same |= {"last": now, "times": same["times"] + 1}
        if any(self.weights):
            same["weights"] = self.weights
        if job.hiding.withheld is not None:
            same["withheld"] = self._always_withheld(same.get("withheld"), job.topology, job.hiding.withheld, key)
        if manifest:
            self._note_contents(manifest, options, now)

    def steadied(self, audit: Audit) -> Audit:
        entry = self._verdict_entry(audit)
        return held_at(audit, entry["verdict"]) if entry else audit

    def note_verdict(self, audit: Audit | None) -> None:
        if not (audit and audit.manifest):
            return
        if entry := self._verdict_entry(audit):
            self.verdicts.remove(entry)
        self.verdicts.append(_job_of(audit) | {"verdict": audit.verdict})

    def save(self) -> None:
        if self.path is None:
            return
        document: dict[str, Any] = {"format": FORMAT, "version": VERSION, "salt": self.salt}
        document |= {"releases": self.releases, "contents": self.contents, "verdicts": self.verdicts}
        with replacing(self.path) as draft:
            draft.write_text(json.dumps(document, indent=2) + "\n", encoding="utf-8")

    def _verdict_entry(self, audit: Audit) -> dict[str, Any] | None:
        return next((each for each in self.verdicts if _job_of(audit).items() <= each.items()), None)

    def _always_withheld(self, before: Any, topology: Topology, withheld: Flags, key: Key) -> dict[str, Any]:
        """One night's say is enough to give a weight away."""
        if before is not None:
            places = self._places(topology, key)
            withheld = withheld & edges_at(topology, places, before["nodes"], before["pairs"])
        nodes, pairs = withheld_ends(topology, withheld)
        return {
            "nodes": sorted(self._mark(topology, node, key) for node in nodes.tolist()),
            "pairs": sorted([self._mark(topology, end, key) for end in pair] for pair in pairs.tolist()),
        }

    def _places(self, topology: Topology, key: Key) -> dict[str, int]:
        return {self._mark(topology, node, key): node for node in range(topology.node_count)}

    def _mark(self, topology: Topology, node: int, key: Key) -> str:
        """Only the key can tell whose it is."""
        name = (topology.real_names or topology.nodes)[node]
        return key.digest("withheld", f"{self.salt}{name}".encode(errors="surrogatepass"))[:8].hex()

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


def _job_of(audit: Audit) -> dict[str, Any]:
    manifest = audit.manifest
    return {"destination": manifest and manifest.destination, "job": manifest and manifest.job}


def read_ledger(path: Path | None, weights: Weights) -> Ledger:
    if path is None or not path.exists():
        return Ledger(path, weights)
    try:
        document = json.loads(read_text(path))
        if document["format"] == FORMAT and document["version"] > VERSION:
            raise InputError(f"{path} is from a newer version of neo4j-anonimos. Upgrade it.")
        for each in document["releases"]:
            RecordedOptions.from_json(each["options"]).fill(Options(), with_sources=True)
            weights.may_be(Weights(*each.get("weights", ())))
        is_whole = all({"key_check", "times"} <= each.keys() for each in document["releases"])
        contents = document.get("contents", [])
        is_whole &= all({"destination", "job", "times"} <= each.keys() for each in contents)
        verdicts = document.get("verdicts", [])
        is_whole &= all({"verdict"} <= each.keys() for each in verdicts)
        if document["format"] == FORMAT and is_whole and bytes.fromhex(document["salt"]):
            return Ledger(path, weights, document["salt"], document["releases"], [*contents], [*verdicts])
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
        pass
    raise InputError(f"{path} is not a ledger, or is damaged. Restore it: a new one would forget the earlier releases.")


@contextlib.contextmanager
def locked_ledger(path: Path | None, weights: Weights, monitor: Monitor) -> Iterator[Ledger]:
    """Two jobs at once must not each pass the audit without the other's answers."""
    if path is None:
        yield Ledger()
        return
    with locked(path, monitor):
        yield read_ledger(path, weights)
