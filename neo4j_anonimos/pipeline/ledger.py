"""The ledger: which answers each release of one graph has kept, and what else it held. It has no secret.

Releases of the same weights reveal what one job with all their answers would, so their options are enough.
"""

import contextlib
import secrets
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any, NotRequired, TypedDict

import msgspec

from neo4j_anonimos.graph.keys import Key
from neo4j_anonimos.graph.topology import Topology
from neo4j_anonimos.pipeline.input_metadata import OtherRelease, Weights
from neo4j_anonimos.pipeline.job import Job
from neo4j_anonimos.pipeline.recorded_options import RecordedOptions
from neo4j_anonimos.pipeline.stand_ins import edges_at, withheld_ends
from neo4j_anonimos.privacy.auditing.findings import Audit
from neo4j_anonimos.privacy.auditing.verdict import held_at
from neo4j_anonimos.release.manifest import Manifest
from neo4j_anonimos.support.arrays import Flags
from neo4j_anonimos.support.documents import DocumentFormat
from neo4j_anonimos.support.monitor import Monitor, time_now
from neo4j_anonimos.support.whole_files import locked


class Marks(TypedDict):
    nodes: list[str]
    pairs: list[list[str]]


class Entry(TypedDict):
    """One set of answers under one key."""

    options: dict[str, Any]
    key_check: str
    first: str
    times: int
    last: NotRequired[str]
    withheld: NotRequired[Marks]
    weights: NotRequired[Weights]


class LastVerdict(TypedDict):
    destination: str | None
    job: str | None
    verdict: str


@dataclass
class LedgerFile:
    salt: Annotated[str, msgspec.Meta(pattern="^([0-9a-f]{2})+$")]
    releases: list[Entry]
    contents: list[dict[str, Any]] = field(default_factory=list)
    """What went out, with a new entry whenever that changed."""
    verdicts: list[LastVerdict] = field(default_factory=list)


FORMAT = DocumentFormat("neo4j-anonimos ledger", 3, LedgerFile, "a new one would forget the earlier releases")


class Ledger:
    def __init__(self, path: Path | None, weights: Weights):
        """Releases of other `weights` than the job's do not add up with its own."""
        self.path = path
        self.weights = weights
        self._file = FORMAT.read(path) if path and path.exists() else LedgerFile(secrets.token_hex(16), [])
        try:
            for each in self._file.releases:
                RecordedOptions.from_json(each["options"])
        except ValueError:
            raise FORMAT.damaged(path or Path()) from None

    @property
    def _related(self) -> list[Entry]:
        return [each for each in self._file.releases if self.weights.may_be(each.get("weights", Weights()))]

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
            same = Entry(options=options.to_json(), key_check=check, first=now, times=0)
            self._file.releases.append(same)
        same["last"] = now
        same["times"] += 1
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
            self._file.verdicts.remove(entry)
        manifest = audit.manifest
        self._file.verdicts.append(
            LastVerdict(destination=manifest.destination, job=manifest.job, verdict=audit.verdict)
        )

    def save(self) -> None:
        if self.path:
            FORMAT.write(self.path, self._file)

    def _verdict_entry(self, audit: Audit) -> LastVerdict | None:
        place = audit.manifest and (audit.manifest.destination, audit.manifest.job)
        return next((each for each in self._file.verdicts if (each["destination"], each["job"]) == place), None)

    def _always_withheld(self, before: Marks | None, topology: Topology, withheld: Flags, key: Key) -> Marks:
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
        return key.digest("withheld", f"{self._file.salt}{name}".encode(errors="surrogatepass"))[:8].hex()

    def _note_contents(self, manifest: Manifest, options: RecordedOptions, now: str) -> None:
        listed = manifest.to_json() | {"kept": [*options.as_options().properties]}
        place = manifest.destination, manifest.job
        latest = next(
            (each for each in reversed(self._file.contents) if (each.get("destination"), each.get("job")) == place),
            None,
        )
        if latest is None or any(latest.get(name) != value for name, value in listed.items()):
            latest = {"first": now, "last": now, "times": 0, **listed}
            self._file.contents.append(latest)
        latest |= {"last": now, "times": latest.get("times", 0) + 1}

    def _check_digits(self, key: Key) -> str:
        return key.check_digits(bytes.fromhex(self._file.salt))


@contextlib.contextmanager
def locked_ledger(path: Path | None, weights: Weights, monitor: Monitor) -> Iterator[Ledger]:
    """Two jobs at once must not each pass the audit without the other's answers."""
    with locked(path, monitor) if path else contextlib.nullcontext():
        yield Ledger(path, weights)
