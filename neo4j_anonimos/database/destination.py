"""The steps that every destination of a database job has. Each hands its result to the next."""

from collections.abc import Callable
from typing import Any, NamedTuple, Protocol

from neo4j_anonimos.database.reading.chosen import Chosen
from neo4j_anonimos.database.reading.source_graph import SourceGraph
from neo4j_anonimos.database.records.record import Record
from neo4j_anonimos.guard.leaks import Inspection
from neo4j_anonimos.job.input_metadata import InputMetadata
from neo4j_anonimos.job.pipeline import Made
from neo4j_anonimos.release import Release


class Prepared(NamedTuple):
    """A release that lacks only its weights."""

    chosen: Chosen
    inspection: Inspection
    metadata: InputMetadata
    earlier: Record | None
    """That of the release that it replaces."""
    write: Callable[[Release, Made], dict[str, Any]]
    """Returns the summary's `written`."""


class Destination(Protocol):
    def check(self) -> list[Record]:
        """Refuse what can be refused before the source is read. Returns the records of the releases that are there."""

    def prepare(self, source: SourceGraph, records: list[Record]) -> Prepared: ...
