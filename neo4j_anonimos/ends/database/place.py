"""Where a release of a Neo4j graph goes: in place, to a server, or to import files."""

from collections.abc import Callable
from typing import Any, NamedTuple, Protocol

from neo4j_anonimos.ends.database.reading.chosen import Chosen
from neo4j_anonimos.ends.database.reading.source_graph import SourceGraph
from neo4j_anonimos.ends.database.records.record import Record
from neo4j_anonimos.pipeline.ends import Made
from neo4j_anonimos.pipeline.input_metadata import InputMetadata
from neo4j_anonimos.privacy.guard.leaks import Inspection


class Prepared(NamedTuple):
    chosen: Chosen
    inspection: Inspection
    metadata: InputMetadata
    earlier: Record | None
    """That of the release that it replaces."""
    write: Callable[[Made], dict[str, Any]]
    """Returns the summary's `written`."""


class Place(Protocol):
    def check(self) -> list[Record]:
        """Refuse what can be refused before the source is read. Returns the records of the releases that are there."""

    def prepare(self, source: SourceGraph, records: list[Record]) -> Prepared: ...
