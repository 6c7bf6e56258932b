"""The two ends of every job: a `Source` of secret weights, and a `Destination` for the release.

`Read` is what a source hands to a destination of its family: a table, or a reading of Neo4j.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Generic, NamedTuple, Self, TypeVar

from neo4j_anonimos.answers.secret.graph import WeightedGraph
from neo4j_anonimos.graph.keys import Key
from neo4j_anonimos.graph.published import PublishedValues
from neo4j_anonimos.pipeline.input_metadata import InputMetadata
from neo4j_anonimos.pipeline.options import Options
from neo4j_anonimos.pipeline.record import JobRecord
from neo4j_anonimos.pipeline.results import Summary
from neo4j_anonimos.privacy.guard.leaks import Inspection
from neo4j_anonimos.release.contents import Release
from neo4j_anonimos.release.figures import SinceReleaseFigures, Written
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


class Draft(NamedTuple):
    """A release that lacks only its weights."""

    graph: WeightedGraph
    """With the nodes named as the release calls them."""
    options: Options
    """With what the source's own queries found."""
    inspection: Inspection
    """All that it holds, which has passed the guard."""
    metadata: InputMetadata
    write: Callable[[Made], Written | None]
    """It stores the release with its record. It raises `Overtaken` if the record there is no longer the one seen."""


class Stored(NamedTuple):
    """A release that exists, laid over the graph as that is now."""

    graph: WeightedGraph
    options: Options
    values: PublishedValues
    inspect: Callable[[], tuple[Inspection, InputMetadata]]
    """For an audit: it reads all else that analysts get."""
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
    """Those that it writes."""

    def check(self, context: Context) -> None:
        """Before publishing: refuse what can be refused before the source is read, and load what is there."""

    @abstractmethod
    def draft(self, read: Read, context: Context) -> Draft: ...

    @abstractmethod
    def record(self, monitor: Monitor) -> JobRecord | None:
        """Before verifying or auditing: that of the release that is there."""

    @abstractmethod
    def stored(self, read: Read, context: Context, *, in_part: bool) -> Stored:
        """`in_part` allows a release that the graph has moved on from. What still matches is then laid over it."""
