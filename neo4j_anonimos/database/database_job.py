"""One job on Neo4j: its settings, and the databases that they name."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

import neo4j

from neo4j_anonimos.database.connection.batches import retry_interrupted
from neo4j_anonimos.database.connection.database import Database
from neo4j_anonimos.database.connection.reading import SizeLimit
from neo4j_anonimos.database.reading.naming import naming_of
from neo4j_anonimos.database.reading.property_values import PropertyScopes
from neo4j_anonimos.database.reading.source_graph import Copies, SourceGraph, read_source
from neo4j_anonimos.database.settings import Output, Selection
from neo4j_anonimos.errors import InputError
from neo4j_anonimos.graph.keys import Key
from neo4j_anonimos.job.options import Options
from neo4j_anonimos.job.plan import Room
from neo4j_anonimos.support.monitor import Monitor

HELD_BYTES = 100
"""For each relationship, beyond what a file job holds: ids, types, and the earlier release."""


@dataclass(frozen=True, eq=False)
class DatabaseJob:
    """The `given` settings are as the steward wrote them. The others ask the database what they mean."""

    driver: neo4j.Driver
    given_selection: Selection
    given_options: Options
    output: Output
    database: str | None = None
    target_driver: neo4j.Driver | None = None
    given_key: str | bytes | None = field(default=None, repr=False)
    notes: Sequence[str] = ()
    """For the summary."""
    plans_clone: bool = False
    """For advice: it is about a clone, although it has no destination to reach."""

    @cached_property
    def key(self) -> Key:
        return Key(self.given_key)

    @cached_property
    def options(self) -> Options:
        return replace(self.given_options, undirected=self.given_options.undirected or self.given_selection.reciprocal)

    @cached_property
    def source(self) -> Database:
        return Database(self.driver, self.database)

    @cached_property
    def target(self) -> Database | None:
        """None in place, and for import files."""
        if not (self.target_driver or self.output.to_database):
            return None
        if self.output.to_files:
            raise InputError("--to-files cannot go with --to-uri or --to-database. Choose one destination.")
        return Database(self.target_driver or self.driver, self.output.to_database, is_target=True)

    @property
    def folder(self) -> Path:
        """That of its import files."""
        return self.output.to_files or Path()

    def check_reachable(self) -> None:
        for database in filter(None, [self.source, self.target]):
            database.check_reachable()

    @property
    def is_clone(self) -> bool:
        return bool(self.target_driver or self.output.to_database or self.output.to_files or self.plans_clone)

    @cached_property
    def selection(self) -> Selection:
        naming = naming_of(self.given_selection).with_commas_split(self.source)
        return replace(self.given_selection, **naming.as_settings())

    @cached_property
    def copies(self) -> Copies | None:
        if not self.is_clone:
            return None
        output = self.output
        on_relationships = PropertyScopes.as_typed(output.keep_relationship_properties, self.source)
        if {self.given_selection.property, output.write_property} & on_relationships.owners.keys():
            raise InputError(
                "--keep-relationship-property names the weight itself, which is never copied. Leave it out."
            )
        on_nodes = PropertyScopes.as_typed(output.keep_node_properties, self.source)
        return Copies(
            on_nodes=on_nodes,
            on_relationships=on_relationships,
            context_query=output.context_query,
            coarsen=output.coarsen,
        )

    def read(self, selection: Selection, copies: Copies | None, monitor: Monitor) -> SourceGraph:
        room = Room.for_job(self.options, HELD_BYTES)
        limit = SizeLimit(room.most_edges, room.refusal)
        return retry_interrupted(lambda: read_source(self.source, selection, copies, monitor, limit), monitor)
