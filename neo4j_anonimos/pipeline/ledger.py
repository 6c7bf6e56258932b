"""The ledger: which answers each release of one graph has kept, and what else it held. It has no secret.

Releases of the same weights reveal what one job with all their answers would, so their options are enough.
"""

import contextlib
import secrets
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Annotated, Any, NotRequired, TypedDict

import msgspec

from neo4j_anonimos.graph.keys import Key
from neo4j_anonimos.graph.topology import Topology
from neo4j_anonimos.pipeline.job import Job
from neo4j_anonimos.pipeline.record import RecordedOptions
from neo4j_anonimos.pipeline.related import OtherRelease, Weights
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
            entries = [(each, RecordedOptions.from_json(each["options"])) for each in self._file.releases]
        except ValueError:
            raise FORMAT.damaged(path or Path()) from None
        self._related = [(each, options) for each, options in entries if weights.may_be(each.get("weights", Weights()))]
        self._verdicts = {(each["destination"], each["job"]): each for each in self._file.verdicts}

    def other_releases(self, topology: Topology, key: Key) -> list[OtherRelease]:
        """Under another key, nothing can be matched, so such a release counts as one that withheld nobody."""
        places = self._places(topology, key) if any("withheld" in entry for entry, _ in self._related) else {}
        return [
            OtherRelease(options, edges_at(topology, places, **entry["withheld"]) if "withheld" in entry else None)
            for entry, options in self._related
        ]

    def objections(self, key: Key) -> list[str]:
        if not self._related or self._check_digits(key) in {each["key_check"] for each, _ in self._related}:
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
        same = next((each for each, its in self._related if (each["key_check"], its) == (check, options)), None)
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
        entry = audit.manifest and self._verdicts.get(audit.manifest.place)
        return held_at(audit, entry["verdict"]) if entry else audit

    def save(self, audit: Audit | None) -> None:
        """With the verdict, even that of a job which was refused."""
        if audit and audit.manifest:
            destination, job = audit.manifest.place
            self._verdicts[destination, job] = LastVerdict(destination=destination, job=job, verdict=audit.verdict)
        if self.path:
            FORMAT.write(self.path, replace(self._file, verdicts=[*self._verdicts.values()]))

    def _always_withheld(self, before: Marks | None, topology: Topology, withheld: Flags, key: Key) -> Marks:
        """One night's say is enough to give a weight away."""
        if before is not None:
            withheld = withheld & edges_at(topology, self._places(topology, key), **before)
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
        listed = manifest.to_json() | {"kept": [*options.properties]}
        by_place = {(each.get("destination"), each.get("job")): each for each in self._file.contents}
        latest = by_place.get(manifest.place)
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
