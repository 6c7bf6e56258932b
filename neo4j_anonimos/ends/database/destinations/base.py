"""What every destination of a Neo4j graph does: it retries, honours erasures, and adds up the file's jobs."""

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from neo4j_anonimos.ends.database.connection.batches import retry_interrupted
from neo4j_anonimos.ends.database.erasures.entries import Erasures
from neo4j_anonimos.ends.database.erasures.store import drop_erasures, drop_from_list, take_over
from neo4j_anonimos.ends.database.reading.query_options import with_queried_options
from neo4j_anonimos.ends.database.reading.selected_graph import SelectedGraph
from neo4j_anonimos.ends.database.reading.source_graph import SourceGraph
from neo4j_anonimos.ends.database.records.record import Record
from neo4j_anonimos.ends.database.setup import HELD_BYTES, DatabaseJob
from neo4j_anonimos.ends.database.siblings import Siblings
from neo4j_anonimos.ends.database.stored_release import StoredRelease
from neo4j_anonimos.errors import Overtaken
from neo4j_anonimos.pipeline.ends import Context, Destination, Draft, Made, Stored
from neo4j_anonimos.pipeline.input_metadata import InputMetadata, Weights
from neo4j_anonimos.pipeline.options import Options
from neo4j_anonimos.privacy.guard.leaks import Inspection
from neo4j_anonimos.release.figures import Written
from neo4j_anonimos.support.monitor import Monitor
from neo4j_anonimos.support.words import counted

UNFINISHED = "The earlier release is unfinished, so this one starts afresh."
NOT_OURS = (
    "The stored weights are not those that we wrote, or the nodes have other names, so this release starts afresh."
)
WRITING_ALL, WRITING_FEW = 2.5, 0.3  # In times the reading.


class Prepared(NamedTuple):
    """A destination's own part of a `Draft`."""

    selected: SelectedGraph
    inspection: Inspection
    metadata: InputMetadata
    earlier: Record | None
    """That of the release that it replaces."""
    write: Callable[[Made], Written]


class DatabaseDestination(Destination[SourceGraph]):
    """A subclass has the four abstract steps. Each is started again if the server interrupts it."""

    monitor: Monitor

    def __init__(self, job: DatabaseJob, siblings: Siblings):
        self.job, self.siblings = job, siblings
        self.records: list[Record] = []
        """Those of the releases that are there."""

    @abstractmethod
    def read_records(self) -> list[Record]: ...

    @abstractmethod
    def checked_records(self) -> list[Record]:
        """The same, after refusing what can be refused before the source is read."""

    @abstractmethod
    def prepare(self, source: SourceGraph) -> Prepared: ...

    @abstractmethod
    def lay_over(self, source: SourceGraph, options: Options, record: Record | None) -> StoredRelease: ...

    def check(self, context: Context) -> None:
        self.monitor = context.monitor
        self.job.check_reachable()
        self.records = retry_interrupted(self.checked_records, self.monitor)

    def draft(self, read: SourceGraph, context: Context) -> Draft:
        job, monitor = self.job, self.monitor
        monitor.step("Putting the graph in order")
        selected, inspection, metadata, earlier, write = retry_interrupted(lambda: self.prepare(read), monitor)
        notes = [*job.notes, *metadata.notes]
        warnings = [*metadata.warnings]
        erasures = retry_interrupted(job.erasures, monitor)
        if job.erasure_list and not job.options.dry_run:
            warnings += take_over(job.erasure_list, erasures, selected.erased.names_by_id, monitor)
        if earlier and not earlier.complete:  # No warning, or --strict could never repair it.
            notes.append(UNFINISHED)
        elif earlier and not metadata.earlier:
            warnings.append(NOT_OURS)
        objections = self._erasure_objections(erasures, earlier)
        metadata = replace(
            metadata,
            writing=WRITING_FEW if metadata.earlier and selected.options.stable else WRITING_ALL,
            held_bytes=HELD_BYTES,
            read=[*selected.description, *metadata.read],
            notes=notes,
            warnings=warnings,
            objections=objections,
            erased={"nodes": selected.erased.nodes, "relationships": selected.erased.relationships},
        )

        def write_and_settle(made: Made) -> Written:
            written = retry_interrupted(lambda: write(made), monitor)
            if objections:
                self._drop_unaccounted_erasures()
            return written

        metadata = self.beside_others(metadata, selected, is_audited=selected.options.wants_audit)
        return Draft(selected.graph, selected.options, inspection, metadata, write_and_settle)

    def record(self, monitor: Monitor) -> Record | None:
        self.monitor = monitor
        self.job.check_reachable()
        self.records = retry_interrupted(self.read_records, monitor)
        self._own = self.record_to_check()
        return self._own

    def record_to_check(self) -> Record | None:
        return next(iter(self.records), None)

    def stored(self, read: SourceGraph, context: Context, *, in_part: bool) -> Stored:
        found = retry_interrupted(lambda: self.lay_over(read, context.options, self._own), self.monitor)
        since = found.since
        is_whole = not (found.obstacle or (since and (since.added or since.intact is False)))
        notes = []
        if in_part and found.has_moved_on:
            found = found.matching_part()
            notes.append(
                f"These figures are for the {len(found.selected.relationships):,} relationships that still match."
            )
        else:
            found.check_matches()
        selected = with_queried_options(found.source, found.selected)

        def inspect() -> tuple[Inspection, InputMetadata]:
            inspection, metadata = found.inspect(selected, found.partners)
            return inspection, self.beside_others(metadata, selected, is_audited=True)

        figures = since and since.to_json()
        return Stored(selected.graph, selected.options, found.by_edge(), inspect, notes, figures, is_whole)

    def beside_others(self, metadata: InputMetadata, selected: SelectedGraph, *, is_audited: bool) -> InputMetadata:
        """With the answers of the file's other jobs on the same weights."""
        self.siblings.note_answers(self.job.name, selected)
        properties, types = selected.query.weight_inputs
        weights = Weights(
            None if properties is None else sorted({selected.selection.property, *properties}),
            None if types is None else sorted({*selected.relationships.used_types, *types}),
        )
        if not is_audited:
            return replace(metadata, weights=weights)
        related, unread = self.siblings.others_answers(self.job.name, selected, self.monitor)
        return replace(metadata, weights=weights, related=related, notes=[*metadata.notes, *unread])

    def check_not_overtaken(self, mine: Record, seen: Record | None, now: Record | None) -> None:
        """Just before the write. The job was compared with the record `seen`, and `now` is the one that is there."""
        if self.job.erasures().version != mine.erasures:
            raise Overtaken("Someone was erased while each of several attempts ran. Run the job again.")
        if now and now.all_answers not in (mine.all_answers, seen and seen.all_answers):
            raise Overtaken(
                "Another job wrote other answers here while each of several attempts ran. Run this one again."
            )

    def _erasure_objections(self, erasures: Erasures, earlier: Record | None) -> list[str]:
        if not (lost := erasures.unaccounted(self.job.key, earlier.erasure_ids if earlier else ())):
            return []
        the_list = self.job.erasure_list or "the list of erasures beside the job file that `forget` had"
        return [
            f"This job cannot account for {counted(len(lost), 'erasures')}, so those people would come back. Restore "
            f"{the_list}, or give the key that `forget` had. If neither can be had, erase those people again first."
        ]

    def _drop_unaccounted_erasures(self) -> None:
        """After --overwrite has accepted their loss."""
        job = self.job
        lost = job.erasures().unaccounted(job.key)
        if lost and job.target:
            drop_erasures(job.target, lost)
        if lost:
            drop_from_list(job.erasure_list, lost, Monitor())
