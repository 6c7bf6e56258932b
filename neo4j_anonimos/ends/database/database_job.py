"""One job on Neo4j: its settings, and the databases that they name."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from pathlib import Path

import neo4j

from neo4j_anonimos.ends.database.connection.batches import retry_interrupted
from neo4j_anonimos.ends.database.connection.database import Database
from neo4j_anonimos.ends.database.connection.reading import SizeLimit
from neo4j_anonimos.ends.database.erasures.entries import Entry, Erasures
from neo4j_anonimos.ends.database.erasures.leaving_out import without_erased
from neo4j_anonimos.ends.database.erasures.store import drop_erasures, editing_list, read_list, read_marks, take_over
from neo4j_anonimos.ends.database.reading.naming import naming_of
from neo4j_anonimos.ends.database.reading.property_values import ANY_OWNER, PropertyScopes
from neo4j_anonimos.ends.database.reading.source_graph import Copies, SourceGraph, read_source
from neo4j_anonimos.ends.database.records.record import Record
from neo4j_anonimos.ends.database.settings import Output, Selection
from neo4j_anonimos.errors import InputError, Overtaken
from neo4j_anonimos.graph.keys import Key
from neo4j_anonimos.pipeline.options import Options
from neo4j_anonimos.pipeline.plan import Room
from neo4j_anonimos.release.old_formats import UNNAMED_ERASURES
from neo4j_anonimos.support.monitor import Monitor
from neo4j_anonimos.support.words import counted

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
    erasure_list: Path | None = None
    _found_marks: list[tuple[Entry, str]] = field(default_factory=list, repr=False)

    @cached_property
    def key(self) -> Key:
        return Key.of(self.given_key)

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
        target = self.target
        has_marks = target and target.exists()
        marks = read_marks(target.on_leader()) if target and has_marks else []
        return read_list(self.erasure_list).with_marks(marks)

    def read(self, selection: Selection, copies: Copies | None, monitor: Monitor) -> SourceGraph:
        room = Room.for_job(self.options, HELD_BYTES)
        limit = SizeLimit(room.most_edges, room.refusal)
        erasures = retry_interrupted(self.erasures, monitor)
        read = partial(read_source, self.source, selection, copies, monitor, limit, erasures.key_properties)
        source = retry_interrupted(read, monitor)
        matches = [*erasures.matches(source.nodes, self.source.node_ids, self.key)]
        self._found_marks[:] = [(each.entry, each.name) for each in matches if each.entry.mark and each.name]
        return without_erased(source, erasures, matches, self.key)

    def erasure_objections(self, record: Record | None) -> list[str]:
        """`record` is that of the release that the job replaces."""
        erasures = self.erasures()
        named = {*record.erasure_ids} if record else set()
        if erasures.entries or erasures.undone:  # Any may be the ones that it does not name.
            named.discard(UNNAMED_ERASURES)
        lost = len(erasures.unaccounted(self.key, named))
        if not lost:
            return []
        the_list = self.erasure_list or "the list of erasures beside the job file that `forget` had"
        return [
            f"This job cannot account for {counted(lost, 'erasures')}, so those people would come back. Restore "
            f"{the_list}, or give the key that `forget` had. If neither can be had, erase those people again first."
        ]

    def drop_unaccounted_marks(self) -> None:
        """After --overwrite has accepted their loss."""
        lost = self.erasures().unaccounted(self.key)
        if lost and self.target:
            drop_erasures(self.target, lost)
        if lost and self.erasure_list and self.erasure_list.exists():
            with editing_list(self.erasure_list, Monitor()) as entries:
                entries[:] = [entry for entry in entries if entry.id not in lost]

    def list_found_marks(self, monitor: Monitor) -> list[str]:
        """Returns a warning, if the list cannot be written."""
        if not self.erasure_list:
            return []
        ids = {entry.id for entry in read_list(self.erasure_list).entries if entry.name is not None}
        if not (unlisted := [(entry, name) for entry, name in self._found_marks if entry.id not in ids]):
            return []
        try:
            take_over(self.erasure_list, unlisted, monitor)
        except InputError as error:
            return [f"{error} Until then, some erasures last only as long as this clone and this key."]
        return []

    def check_no_new_erasure(self, honoured: str | None) -> None:
        """Just before the write."""
        if self.erasures().version != honoured:
            raise Overtaken("Someone was erased while each of several attempts ran. Run the job again.")
