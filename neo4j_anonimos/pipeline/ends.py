"""The two ends of every job: a `Source` of secret weights, and a `Destination` for the release.

`Read` is what a source hands to a destination of its family: a table, or a reading of Neo4j.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Generic, NamedTuple, Self, TypeVar

from neo4j_anonimos.answers.secret.graph import WeightedGraph
from neo4j_anonimos.graph.keys import Key
from neo4j_anonimos.graph.published import EarlierRelease, PublishedValues
from neo4j_anonimos.pipeline.data_sheet.access import Access
from neo4j_anonimos.pipeline.options import Options
from neo4j_anonimos.pipeline.plan import Effort
from neo4j_anonimos.pipeline.record import JobRecord
from neo4j_anonimos.pipeline.related import OtherRelease, Weights
from neo4j_anonimos.pipeline.results import Summary
from neo4j_anonimos.privacy.guard.leaks import Inspection
from neo4j_anonimos.release.contents import Release
from neo4j_anonimos.release.figures import SinceReleaseFigures, Sizes, Turnover, Written
from neo4j_anonimos.release.manifest import Manifest
from neo4j_anonimos.support.monitor import Monitor

Read = TypeVar("Read")


class Context(NamedTuple):
    """What every step of a job is given."""

    options: Options
    key: Key
    monitor: Monitor


class Made(NamedTuple):
    """A release that has passed the comparison, verification and the gate."""

    release: Release
    summary: Summary
    record: JobRecord


@dataclass
class Disclosure:
    """All that analysts get beside the new weights."""

    inspection: Inspection
    """What the guard found in it."""
    access: Access = field(default_factory=Access)
    manifest: Manifest | None = None
    """For the report and the ledger."""
    weights: Weights = field(default_factory=Weights)
    related: Sequence[OtherRelease] = ()
    """The other jobs that publish the same `weights`."""


@dataclass
class Remarks:
    """What the steward is told."""

    read: list[str] = field(default_factory=list)
    """How the input was read."""
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    objections: list[str] = field(default_factory=list)
    """What stops the job, unless --overwrite accepts it."""
    erased: Sizes | None = None


@dataclass
class Replaced:
    """The release that a job replaces, even if that is unfinished or was edited."""

    record: JobRecord
    lacked: Collection[str] = ()
    """The copied values and context that it did not have, and the new release has."""
    names_need_key: bool = False
    """Whether it and the new release both make names from a key."""
    erased: Sizes = field(default_factory=lambda: Sizes(nodes=0, relationships=0))
    """How much of it may go because of an erasure."""
    losses: list[str] = field(default_factory=list)
    """What else the write would destroy, each with its remedy."""
    turnover: Turnover | None = None
    """None if it cannot be read."""
    values: EarlierRelease | None = None
    """None unless they are ours, and complete."""


@dataclass(eq=False)
class Draft:
    """A release that lacks only its weights."""

    graph: WeightedGraph
    """With the nodes named as the release calls them."""
    options: Options
    """With what the source's own queries found."""
    disclosure: Disclosure
    """It has passed the guard."""
    write: Callable[[Made], Written | None]
    """It stores the release with its record. It raises `Overtaken` if the record there is no longer the one seen."""
    remarks: Remarks = field(default_factory=Remarks)
    replaced: Replaced | None = None
    continues_pseudonyms: bool = False
    """Whether the destination has no record, and holds pseudonyms of this key."""
    effort: Effort = field(default_factory=Effort)


@dataclass(eq=False)
class Stored:
    """A release that exists, laid over the graph as that is now."""

    graph: WeightedGraph
    options: Options
    values: PublishedValues
    disclosure: Disclosure | None
    """Only for an audit."""
    read: Sequence[str] = ()
    since: SinceReleaseFigures | None = None
    is_whole: bool = True
    """False if it is damaged, or lacks some of the graph."""


class Source(ABC, Generic[Read]):
    files: Sequence[Path | None] = ()
    """Those that it reads, which no output may replace."""
    is_reciprocal = False
    """Whether each relationship is stored both ways, and counts as one with no direction."""

    @abstractmethod
    def read(self, context: Context) -> Read: ...

    def as_recorded(self, options: Options, record: JobRecord) -> tuple[Self, Options]:
        """This source and these options, with what they leave unsaid taken from a release's record."""
        return self, record.options.fill(options, with_sources=True)


class Destination(ABC, Generic[Read]):
    files: Sequence[Path] = ()
    """Those that it writes, which no other output may replace. A folder is none."""

    def check(self, context: Context) -> None:
        """Before publishing: refuse what can be refused before the source is read, and load what is there."""

    @abstractmethod
    def draft(self, read: Read, context: Context) -> Draft: ...

    @abstractmethod
    def record(self, monitor: Monitor) -> JobRecord | None:
        """Before verifying or auditing: load what is there, and return its record."""

    @abstractmethod
    def stored(self, read: Read, context: Context, *, to_audit: bool) -> Stored:
        """An audit may also take a release that the graph has moved on from, as far as that still matches."""
