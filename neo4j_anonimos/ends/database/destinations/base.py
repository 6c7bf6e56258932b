"""What every destination of a Neo4j graph does: it retries, honours erasures, and adds up the file's jobs."""

from abc import abstractmethod
from collections.abc import Collection
from dataclasses import replace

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
from neo4j_anonimos.pipeline.ends import Context, Destination, Disclosure, Draft, Made, Stored
from neo4j_anonimos.pipeline.options import Options
from neo4j_anonimos.pipeline.plan import Effort
from neo4j_anonimos.pipeline.related import Weights
from neo4j_anonimos.release.figures import Sizes, Written
from neo4j_anonimos.support.monitor import Monitor
from neo4j_anonimos.support.words import counted

UNFINISHED = "The earlier release is unfinished, so this one starts afresh."
NOT_OURS = (
    "The stored weights are not those that we wrote, or the nodes have other names, so this release starts afresh."
)
WRITING_ALL, WRITING_FEW = 2.5, 0.3  # In times the reading.


class DatabaseDestination(Destination[SourceGraph]):
    """A subclass has the abstract steps. Those of a job are started again if the server interrupts them."""

    monitor: Monitor

    def __init__(self, job: DatabaseJob, siblings: Siblings):
        self.job, self.siblings = job, siblings
        self.records: list[Record] = []
        """Those of the releases that are there."""
        self.own: Record | None = None
        """The job's among them."""

    @abstractmethod
    def describe(self) -> str: ...

    @abstractmethod
    def read_records(self) -> list[Record]: ...

    @abstractmethod
    def checked_records(self) -> list[Record]:
        """The same, after refusing what can be refused before the source is read."""

    @abstractmethod
    def prepare(self, source: SourceGraph) -> tuple[SelectedGraph, Draft]:
        """It sets `own`, and guards all that the draft holds."""

    @abstractmethod
    def lay_over(self, source: SourceGraph, options: Options) -> StoredRelease: ...

    @abstractmethod
    def outlines(self) -> list[Record]:
        """For `status`: the records, without what grows with the graph."""

    @abstractmethod
    def loss(self, record: Record) -> str | None:
        """For `status`: a sentence if the release has lost some of what its record lists. It must not read it all."""

    @abstractmethod
    def name_erasures(self, ids: Collection[str]) -> None:
        """For `forget`: from now on, a run that lacks one of them stops."""

    def clear_leftovers(self) -> None:
        """Remove what a killed run left beside the release, since it may hold someone who was erased since."""

    def check(self, context: Context) -> None:
        self.monitor = context.monitor
        self.job.check_reachable()
        self.clear_leftovers()
        self.records = retry_interrupted(self.checked_records, self.monitor)

    def draft(self, read: SourceGraph, context: Context) -> Draft:
        job, monitor = self.job, self.monitor
        monitor.step("Putting the graph in order")
        selected, draft = retry_interrupted(lambda: self.prepare(read), monitor)
        remarks, write = draft.remarks, draft.write
        remarks.read[:0] = selected.description
        remarks.notes[:0] = job.notes
        remarks.erased = Sizes(nodes=selected.erased.nodes, relationships=selected.erased.relationships)
        erasures = retry_interrupted(job.erasures, monitor)
        if job.erasure_list and not job.options.dry_run:
            remarks.warnings += take_over(job.erasure_list, erasures, selected.erased.names_by_id, monitor)
        remarks.objections += self._erasure_objections(erasures)
        can_be_followed = draft.replaced and draft.replaced.values
        if self.own and not self.own.complete:  # No warning, or --strict could never repair it.
            remarks.notes.append(UNFINISHED)
        elif self.own and not can_be_followed:
            remarks.warnings.append(NOT_OURS)
        draft.effort = Effort(WRITING_FEW if can_be_followed and draft.options.stable else WRITING_ALL, HELD_BYTES)
        remarks.notes += self.add_others(draft.disclosure, selected, is_audited=draft.options.wants_audit)

        def write_and_settle(made: Made) -> Written | None:
            written = retry_interrupted(lambda: write(made), monitor)
            if remarks.objections:
                self._drop_unaccounted_erasures()
            return written

        return replace(draft, write=write_and_settle)

    def record(self, monitor: Monitor) -> Record | None:
        self.monitor = monitor
        self.job.check_reachable()
        self.records = retry_interrupted(self.read_records, monitor)
        self.own = self.record_to_check()
        return self.own

    def record_to_check(self) -> Record | None:
        return next(iter(self.records), None)

    def stored(self, read: SourceGraph, context: Context, *, to_audit: bool) -> Stored:
        found = retry_interrupted(lambda: self.lay_over(read, context.options), self.monitor)
        since = found.since
        is_whole = not (found.obstacle or (since and (since.added or since.intact is False)))
        notes = []
        if to_audit and found.has_moved_on:
            found = found.matching_part()
            notes.append(
                f"These figures are for the {len(found.selected.relationships):,} relationships that still match."
            )
        else:
            found.check_matches()
        selected = with_queried_options(found.source, found.selected)
        values = found.by_edge()
        disclosure = found.disclose(selected, found.partners) if to_audit else None
        if disclosure:
            notes += self.add_others(disclosure, selected, is_audited=True)
        return Stored(selected.graph, selected.options, values, disclosure, notes, since and since.to_json(), is_whole)

    def add_others(self, disclosure: Disclosure, selected: SelectedGraph, *, is_audited: bool) -> list[str]:
        """The answers of the file's other jobs on the same weights. Returns a note on each that cannot be read."""
        self.siblings.note_answers(self.job.name, selected)
        properties, types = selected.query.weight_inputs
        disclosure.weights = Weights(
            None if properties is None else sorted({selected.selection.property, *properties}),
            None if types is None else sorted({*selected.relationships.used_types, *types}),
        )
        if not is_audited:
            return []
        disclosure.related, notes = self.siblings.others_answers(self.job.name, selected, self.monitor)
        return notes

    def check_not_overtaken(self, mine: Record, now: Record | None) -> None:
        """Under the lock of the write. The job was compared with `own`, and `now` is the record that is there."""
        if self.job.erasures().version != mine.erasures:
            raise Overtaken("Someone was erased while each of several attempts ran. Run the job again.")
        if now and now.all_answers not in (mine.all_answers, self.own and self.own.all_answers):
            raise Overtaken(
                "Another job wrote other answers here while each of several attempts ran. Run this one again."
            )

    def _erasure_objections(self, erasures: Erasures) -> list[str]:
        if not (lost := erasures.unaccounted(self.job.key, self.own.erasure_ids if self.own else ())):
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
