"""One job on Neo4j: its settings, and the databases that they name."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from pathlib import Path

from neo4j_anonimos.ends.database.connection.batches import retry_interrupted
from neo4j_anonimos.ends.database.connection.database import Database
from neo4j_anonimos.ends.database.erasures.entries import Erasures
from neo4j_anonimos.ends.database.erasures.leaving_out import without_erased
from neo4j_anonimos.ends.database.erasures.store import read_list, read_marks
from neo4j_anonimos.ends.database.reading.naming import naming_of
from neo4j_anonimos.ends.database.reading.property_values import ANY_OWNER, PropertyScopes
from neo4j_anonimos.ends.database.reading.source_graph import Copies, SourceGraph, read_source
from neo4j_anonimos.ends.database.settings import Output, Selection
from neo4j_anonimos.errors import InputError
from neo4j_anonimos.graph.keys import Key
from neo4j_anonimos.pipeline.options import Options
from neo4j_anonimos.pipeline.plan import Room
from neo4j_anonimos.support.monitor import Monitor

HELD_BYTES = 100
"""For each relationship, beyond what a file job holds: ids, types, and the earlier release."""


class DatabaseJob:
    """The `given` settings are as the steward wrote them. The others ask the database what they mean.

    A subclass has the first six, from a caller's drivers or from settings by name.
    """

    given_selection: Selection
    given_options: Options
    output: Output
    key: Key
    source: Database
    target: Database | None
    """None in place, and for a clone on disk."""
    name = ""
    """In its job file."""
    notes: Sequence[str] = ()
    """For the summary."""
    erasure_list: Path | None = None

    @cached_property
    def options(self) -> Options:
        options, output = self.given_options, self.output
        max_removed = options.max_removed if output.max_removed is None else output.max_removed
        return replace(
            options,
            overwrite=options.overwrite or output.overwrite,
            max_removed=max_removed,
            undirected=options.undirected or self.given_selection.reciprocal,
        )

    @property
    def path(self) -> Path | None:
        """That of a clone on disk."""
        return self.output.to_files

    @property
    def is_clone(self) -> bool:
        return bool(self.path or self.target)

    @property
    def name_in_record(self) -> str | None:
        """Only a server can hold the releases of several jobs."""
        return self.output.job_name if self.target else None

    @property
    def weight_name(self) -> str:
        """The property that gets the new weights."""
        secret = self.given_selection.property
        if self.is_clone:
            return self.output.write_property or secret
        if self.output.write_property == secret:
            raise InputError("--write-property names the secret property, which is never changed. Choose another name.")
        return self.output.write_property or f"{secret}_anon"

    def check_reachable(self) -> None:
        if self.target and self.path:
            raise InputError("--to-files cannot go with --to-uri or --to-database. Choose one destination.")
        for database in filter(None, [self.source, self.target]):
            database.reached()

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
        if groups := self.given_selection.group_property:
            if groups in {scoped.rpartition(".")[2] for scoped in output.coarsen}:
                raise InputError(f"The clone needs {groups!r} as it is, for the totals. Give --coarsen another name.")
            on_nodes = PropertyScopes.of([*on_nodes.pairs, (ANY_OWNER, groups)])
        return Copies(
            on_nodes=on_nodes,
            on_relationships=on_relationships,
            context_query=output.context_query,
            coarsen=output.coarsen,
        )

    def erasures(self) -> Erasures:
        """As they are now."""
        return read_list(self.erasure_list).with_marks(read_marks(self.target.on_leader()) if self.target else ())

    def read(self, selection: Selection, copies: Copies | None, monitor: Monitor) -> SourceGraph:
        room = Room.for_job(self.options, HELD_BYTES)

        def read_but_erased() -> SourceGraph:
            erasures = self.erasures()
            source = read_source(self.source, selection, copies, monitor, room, erasures.key_properties)
            return without_erased(source, erasures, self.key)

        return retry_interrupted(read_but_erased, monitor)
