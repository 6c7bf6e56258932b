"""What every destination of a Neo4j graph does, around the steps of its own `Place`."""

from dataclasses import replace
from functools import partial
from typing import cast

from neo4j_anonimos.ends.database.clone.checking import clone_record, read_clone
from neo4j_anonimos.ends.database.clone.draft import CloneDraft
from neo4j_anonimos.ends.database.clone.folder_destination import FolderDestination
from neo4j_anonimos.ends.database.clone.server_destination import ServerDestination
from neo4j_anonimos.ends.database.connection.batches import retry_interrupted
from neo4j_anonimos.ends.database.database_job import HELD_BYTES, DatabaseJob
from neo4j_anonimos.ends.database.in_place.checking import read_in_place
from neo4j_anonimos.ends.database.in_place.destination import InPlaceDestination, property_name, weights_only
from neo4j_anonimos.ends.database.job_set import JobSet
from neo4j_anonimos.ends.database.place import Place, Prepared
from neo4j_anonimos.ends.database.reading.chosen import choose
from neo4j_anonimos.ends.database.reading.naming import Aliases
from neo4j_anonimos.ends.database.reading.selected_graph import SelectedGraph
from neo4j_anonimos.ends.database.reading.source_graph import SourceGraph
from neo4j_anonimos.ends.database.records.record import Record
from neo4j_anonimos.ends.database.records.store import in_place_record
from neo4j_anonimos.pipeline.ends import Context, Destination, Draft, Made, Stored
from neo4j_anonimos.pipeline.input_metadata import InputMetadata, Weights
from neo4j_anonimos.pipeline.options import Options
from neo4j_anonimos.privacy.guard.leaks import Inspection
from neo4j_anonimos.release.figures import Written
from neo4j_anonimos.support.monitor import Monitor

UNFINISHED = "The earlier release is unfinished, so this one starts afresh."
NOT_OURS = (
    "The stored weights are not those that we wrote, or the nodes have other names, so this release starts afresh."
)
WRITING_ALL, WRITING_FEW = 2.5, 0.3  # In times the reading.


class DatabaseDestination(Destination[SourceGraph]):
    def __init__(self, name: str, job: DatabaseJob, job_set: JobSet):
        self._name, self._job, self._job_set = name, job, job_set
        self._records: list[Record] = []
        self._own: Record | None = None

    def check(self, context: Context) -> None:
        job, monitor = self._job, context.monitor
        job.check_reachable()
        self._place: Place = InPlaceDestination(job, monitor)
        if job.target:
            self._place = ServerDestination(
                job, job.target, monitor, self._job_set.others_in_clone(self._name, monitor)
            )
        elif job.output.to_files:
            self._place = FolderDestination(job, job.output.to_files, monitor)
        self._records = retry_interrupted(self._place.check, monitor)

    def draft(self, read: SourceGraph, context: Context) -> Draft:
        job, monitor = self._job, context.monitor
        monitor.step("Putting the graph in order")
        prepared = retry_interrupted(lambda: self._place.prepare(read, self._records), monitor)
        chosen, inspection, metadata, earlier, _ = prepared
        notes = [*job.notes, *metadata.notes]
        warnings = [*metadata.warnings]
        if not job.options.dry_run:
            warnings += job.list_found_marks(monitor)
        if earlier and not earlier.complete:  # No warning, or --strict could never repair it.
            notes.append(UNFINISHED)
        elif earlier and not metadata.earlier:
            warnings.append(NOT_OURS)
        erased = chosen.selected.erased
        metadata = replace(
            metadata,
            writing=WRITING_FEW if metadata.earlier and chosen.options.stable else WRITING_ALL,
            held_bytes=HELD_BYTES,
            read=[*chosen.read, *metadata.read],
            notes=notes,
            warnings=warnings,
            objections=retry_interrupted(lambda: job.erasure_objections(earlier), monitor),
            erased={"nodes": erased.nodes, "relationships": erased.relationships},
        )
        metadata = self._beside_others(metadata, chosen.selected, chosen.options, monitor)
        write = partial(self._write, prepared._replace(metadata=metadata), monitor)
        return Draft(chosen.selected.graph, chosen.options, inspection, metadata, write)

    def _write(self, prepared: Prepared, monitor: Monitor, made: Made) -> Written:
        written = retry_interrupted(lambda: prepared.write(made), monitor)
        if prepared.metadata.objections:
            self._job.drop_unaccounted_marks()
        return cast(Written, written)

    def record(self, monitor: Monitor) -> Record | None:
        job = self._job
        job.check_reachable()
        if not job.is_clone:
            self._own = retry_interrupted(lambda: in_place_record(job.source, property_name(job)), monitor)
            return self._own

        def selected_types() -> list[str]:
            source = self._job_set.take_source(self._name, job, job.selection, None, monitor)
            return [*source.selected.relationships.type_names]

        self._own, self._records = retry_interrupted(lambda: clone_record(job, selected_types), monitor)
        return self._own

    def stored(self, read: SourceGraph, context: Context, *, in_part: bool) -> Stored:
        job, own = self._job, self._own
        options, _, monitor = context
        if own and job.is_clone:
            found = retry_interrupted(lambda: read_clone(job, read, options, own, self._records, monitor), monitor)
        else:
            found = retry_interrupted(lambda: read_in_place(job, read, options, own, monitor), monitor)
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
        selected, options = found.selected, found.options()

        def inspect() -> tuple[Inspection, InputMetadata]:
            inspection = found.inspect(selected, found.partners)
            metadata = InputMetadata(access=found.access, manifest=found.manifest(inspection.release))
            return inspection, self._beside_others(metadata, selected, replace(options, audit=True), monitor)

        return Stored(selected.graph, options, found.by_edge(), inspect, notes, since and since.to_json(), is_whole)

    def _beside_others(
        self, metadata: InputMetadata, selected: SelectedGraph, options: Options, monitor: Monitor
    ) -> InputMetadata:
        """With the answers of the file's other jobs on the same weights."""
        self._job_set.note_answers(self._name, selected, options)
        properties, types = selected.query.weight_inputs
        weights = Weights(
            None if properties is None else sorted({selected.selection.property, *properties}),
            None if types is None else sorted({*selected.relationships.used_types, *types}),
        )
        if not options.wants_audit:
            return replace(metadata, weights=weights)
        related, unread = self._job_set.others_answers(self._name, selected, monitor)
        return replace(metadata, weights=weights, related=related, notes=[*metadata.notes, *unread])


class PlannedDestination(DatabaseDestination):
    """For advice. It reaches no place, and names nodes and copies values as the job's own would."""

    def check(self, context: Context) -> None:
        self._job.source.check_reachable()

    def draft(self, read: SourceGraph, context: Context) -> Draft:
        if self._job.copies:
            clone = CloneDraft.of(self._job, read, context.monitor, None)
            chosen, inspection = clone.chosen, clone.inspect(context.monitor)
        else:
            chosen = choose(read, replace(context.options, pseudonymize=False, real_names=()), Aliases())
            inspection = Inspection(weights_only(chosen.selected))
        audited = replace(chosen.options, audit=True)
        metadata = self._beside_others(InputMetadata(), chosen.selected, audited, context.monitor)
        metadata = replace(metadata, warnings=metadata.notes)
        return Draft(chosen.selected.graph, chosen.options, inspection, metadata, lambda _: None)
