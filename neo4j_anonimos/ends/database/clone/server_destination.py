"""A clone as a database, which several jobs may share."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

from neo4j_anonimos.ends.database.clone.contents import CloneRelease
from neo4j_anonimos.ends.database.clone.draft import CloneDraft, check_clone_settings
from neo4j_anonimos.ends.database.clone.matching import Matching
from neo4j_anonimos.ends.database.clone.refresh_checks import leaving_warnings, losses
from neo4j_anonimos.ends.database.clone.schema import SchemaItem, list_schema
from neo4j_anonimos.ends.database.clone.server_reader import read_existing_clone
from neo4j_anonimos.ends.database.clone.server_writer import ServerWriter
from neo4j_anonimos.ends.database.clone.sharing import OtherJobs, guard_beside_others, own_record, refuse_clash
from neo4j_anonimos.ends.database.clone.target import (
    check_can_hold,
    check_not_source,
    check_replaceable,
    clone_records,
    create_target,
    target_exists,
)
from neo4j_anonimos.ends.database.connection.cypher import BOOKKEEPING_LABELS
from neo4j_anonimos.ends.database.connection.database import Database, ServerRefusal
from neo4j_anonimos.ends.database.database_job import DatabaseJob
from neo4j_anonimos.ends.database.place import Prepared
from neo4j_anonimos.ends.database.reading.source_graph import SourceGraph
from neo4j_anonimos.ends.database.records.lock import release_lock
from neo4j_anonimos.ends.database.records.record import CLONE, Record
from neo4j_anonimos.ends.database.records.rehearsal import check_can_read_back
from neo4j_anonimos.ends.database.records.writing import describe_transactions
from neo4j_anonimos.pipeline.ends import Made
from neo4j_anonimos.support.monitor import Monitor
from neo4j_anonimos.support.words import counted


class Before(NamedTuple):
    """What the target held before the solve."""

    records: list[Record]
    matching: Matching | None
    last_commit: str | None


@dataclass(frozen=True)
class ServerDestination:
    job: DatabaseJob
    target: Database
    monitor: Monitor
    other_jobs: OtherJobs

    def check(self) -> list[Record]:
        check_clone_settings(self.job)
        if not target_exists(self.target):
            return []
        check_not_source(self.job.source, self.target)
        records = clone_records(self.target)
        if not self.job.output.job_name:
            for record in records:
                check_replaceable(record, replace=self.job.output.replace)
        list_schema(self.target)
        return records

    def draft(self, source: SourceGraph, records: list[Record]) -> CloneDraft:
        earlier, others = self._own_and_others(records, source.selected.relationships.type_names)
        return CloneDraft.of(self.job, source, self.monitor, earlier, others)

    def prepare(self, source: SourceGraph, records: list[Record]) -> Prepared:
        draft = self.draft(source, records)
        self._check_records(draft, records)
        schema, _ = draft.schema
        inspection = draft.inspect(self.monitor)
        notes = [*guard_beside_others(draft, inspection, self.other_jobs, self.target, self.monitor)]
        last_commit = matching = None
        if not self.job.options.dry_run:
            self._rehearse(draft, is_first=not records)
            last_commit = self.target.on_leader().last_commit()
        lost, warnings = [], []
        if draft.earlier:
            matching = self._match(self.target, draft, draft.earlier, draft.others)
            lost = [*losses(matching.existing, draft.record, draft.others)]
            warnings = leaving_warnings(matching.existing, draft.record, draft.others, self.monitor)
        metadata = draft.metadata(matching, lost)
        metadata = replace(metadata, notes=[*metadata.notes, *notes], warnings=warnings)
        write = partial(self._write, draft, schema, Before(records, matching, last_commit))
        return Prepared(draft.chosen, inspection, metadata, draft.earlier, write)

    def _own_and_others(self, records: list[Record], types: Collection[str]) -> tuple[Record | None, list[Record]]:
        mine = own_record(records, self.job.output.job_name, types, self.other_jobs)
        return mine, [each for each in records if each is not mine]

    def _check_records(self, draft: CloneDraft, records: list[Record]) -> tuple[Record | None, list[Record]]:
        mine, others = self._own_and_others(records, draft.chosen.selected.relationships.type_names)
        if not (mine and mine.run == draft.record.run):  # An interrupted attempt may have finished.
            check_replaceable(mine, replace=self.job.output.replace)
        for other in others:
            refuse_clash(draft.record, other)
        return mine, others

    def _rehearse(self, draft: CloneDraft, *, is_first: bool) -> None:
        if is_first and not target_exists(self.target):  # Now, since a user may be able to create it and not to use it.
            create_target(self.target)
            list_schema(self.target)
        check_can_hold(self.target, draft.record, draft.release)
        if is_first:
            check_can_read_back(self.target, BOOKKEEPING_LABELS)

    def _match(self, target: Database, draft: CloneDraft, earlier: Record, others: Collection[Record]) -> Matching:
        return draft.match(read_existing_clone(target, earlier, self.monitor, [*others], draft.record))

    def _write(self, draft: CloneDraft, schema: list[SchemaItem], before: Before, made: Made) -> dict[str, Any]:
        release = made.release
        self.monitor.step("Sealing the release")
        record = draft.finished(release, made)
        with release_lock(self.target, CLONE, before.last_commit) as (target, is_unchanged):
            self.job.check_no_new_erasure(record.erasures)
            records = clone_records(target)
            record.check_not_overtaken(draft.earlier, self._check_records(draft, records)[0])
            # Analysts and other runs have had the whole solve to write.
            matching = before.matching if is_unchanged and records == before.records else None
            try:
                writer, matching = self._writer(target, draft, release, records, matching)
                outcome = writer.write(record, schema, matching)
            except ServerRefusal as error:
                if error.code != "ConstraintValidationFailed":
                    raise
                # Two nodes that swap a unique value break our own constraint halfway.
                writer, matching = self._writer(target, draft, release, clone_records(target), None)
                outcome = writer.write(record, schema, matching, constrained=False)
        sizes = f"{len(release.names):,} nodes and {len(release.relationships):,} relationships"
        message = f"a clone of {sizes}, with r.{record.property}."
        if outcome.applied:
            message += f"\nRefreshed {describe_transactions(outcome.atomic)}: {_describe(outcome.applied)}."
        if writer.others:
            message += f"\nIt shares the clone with {', '.join(each.describe() for each in writer.others)}."
        figures = {"unchanged": outcome.unchanged, "atomic": outcome.atomic, "applied": outcome.applied}
        return draft.describe_written(figures, message, outcome.schema_refused)

    def _writer(
        self, target: Database, draft: CloneDraft, release: CloneRelease, records: list[Record], known: Matching | None
    ) -> tuple[ServerWriter, Matching | None]:
        earlier, others = self._check_records(draft, records)
        writer = ServerWriter(target, release, earlier, others, self.monitor)
        if known or not records:
            return writer, known
        return writer, self._match(target, draft, earlier or draft.record.emptied(), others)


def _describe(applied: dict[str, dict[str, int]]) -> str:
    parts = [
        f"{counted(count, kind)} {what}" for kind, counts in applied.items() for what, count in counts.items() if count
    ]
    return ", ".join(parts) or "only its record changed"
