"""A clone as a database, which several jobs may share."""

from dataclasses import replace
from functools import partial

from neo4j_anonimos.ends.database.clone import format_1
from neo4j_anonimos.ends.database.clone.draft import CloneDraft
from neo4j_anonimos.ends.database.clone.existing import ExistingClone
from neo4j_anonimos.ends.database.clone.matching import Matching
from neo4j_anonimos.ends.database.clone.refresh_checks import leaving_warnings, losses
from neo4j_anonimos.ends.database.clone.schema import SchemaItem, copied_schema, list_schema
from neo4j_anonimos.ends.database.clone.server_reader import read_existing_clone
from neo4j_anonimos.ends.database.clone.server_writer import Refresh
from neo4j_anonimos.ends.database.clone.sharing import guard_beside_others, own_record, refuse_clash
from neo4j_anonimos.ends.database.clone.target import check_replaceable, clone_records, records_in_target, rehearse
from neo4j_anonimos.ends.database.connection.database import Database, ServerRefusal
from neo4j_anonimos.ends.database.destinations.base import Prepared
from neo4j_anonimos.ends.database.destinations.clone import CloneDestination
from neo4j_anonimos.ends.database.reading.source_graph import SourceGraph
from neo4j_anonimos.ends.database.records.lock import release_lock
from neo4j_anonimos.ends.database.records.record import CLONE, Record, without
from neo4j_anonimos.ends.database.records.store import read_records
from neo4j_anonimos.ends.database.records.writing import describe_transactions
from neo4j_anonimos.ends.database.setup import DatabaseJob
from neo4j_anonimos.ends.database.siblings import Siblings
from neo4j_anonimos.pipeline.ends import Made
from neo4j_anonimos.release.figures import Written
from neo4j_anonimos.support.words import counted


class ServerDestination(CloneDestination):
    flags = "--to-uri and --to-database"

    def __init__(self, job: DatabaseJob, siblings: Siblings, target: Database):
        super().__init__(job, siblings)
        self.target = target

    def describe(self) -> str:
        return self.target.describe()

    def read_records(self) -> list[Record]:
        return read_records(self.target, CLONE)

    def checked_records(self) -> list[Record]:
        self._other_jobs = self.siblings.others_in_clone(self.job.name, self.monitor)
        return records_in_target(self.job)

    def read_release(self, record: Record) -> ExistingClone:
        return read_existing_clone(self.target, record, self.monitor, without(self.records, record))

    def prepare(self, source: SourceGraph) -> Prepared:
        earlier = own_record(self.records, self.job, source.selected.relationships.type_names, self._other_jobs)
        draft = CloneDraft(self.job, source, self.monitor, earlier, self.records)
        self._check_records(draft, self.records)
        schema, not_copied = copied_schema(list_schema(self.job.source), draft)
        inspection = draft.inspect(self.monitor)
        notes = [*guard_beside_others(draft, inspection, self._other_jobs, self.read_release)]
        last_commit = matching = None
        if not self.job.options.dry_run:
            rehearse(self.target, draft.record, draft.release, is_first=not self.records)
            last_commit = self.target.on_leader().last_commit()
        lost, warnings = [], []
        if earlier:
            matching = self._match(self.target, draft, earlier, draft.others)
            lost = [*losses(matching.existing, draft), *format_1.losses(earlier, matching.existing, draft.record)]
            warnings = leaving_warnings(matching.existing, draft, self.monitor)
        metadata = draft.metadata(self.describe(), matching, lost)
        metadata = replace(metadata, notes=[*metadata.notes, *notes], warnings=warnings)
        write = partial(self._write, draft, schema, not_copied, matching, last_commit)
        return Prepared(draft.selected, inspection, metadata, earlier, write)

    def _check_records(self, draft: CloneDraft, records: list[Record]) -> Record | None:
        """Returns the job's own."""
        mine = own_record(records, self.job, draft.selected.relationships.type_names, self._other_jobs)
        if not (mine and mine.run == draft.record.run):  # An interrupted attempt may have finished.
            check_replaceable(mine, replace=self.job.output.replace)
        for other in without(records, mine):
            refuse_clash(draft.record, other)
        return mine

    def _match(self, target: Database, draft: CloneDraft, earlier: Record, others: list[Record]) -> Matching:
        return draft.match(read_existing_clone(target, earlier, self.monitor, others, draft.record))

    def _write(
        self,
        draft: CloneDraft,
        schema: list[SchemaItem],
        not_copied: list[str],
        seen: Matching | None,
        last_commit: str | None,
        made: Made,
    ) -> Written:
        """`seen` is what the target held before the solve, at that commit."""
        release = made.release
        self.monitor.step("Sealing the release")
        record = draft.finished(made)

        def attempt(target: Database, matching: Matching | None, *, constrained: bool) -> Refresh:
            records = clone_records(target)
            earlier = self._check_records(draft, records)
            others = without(records, earlier)
            self.check_not_overtaken(record, draft.earlier, earlier)
            if not matching or records != self.records:
                matching = self._match(target, draft, earlier or record.emptied(), others) if records else None
            refresh = Refresh(target, release, record, earlier, others, self.monitor)
            return refresh.write(schema, matching, constrained=constrained)

        with release_lock(self.target, CLONE, last_commit) as (target, is_unchanged):
            try:  # Analysts and other runs have had the whole solve to write.
                done = attempt(target, seen if is_unchanged else None, constrained=True)
            except ServerRefusal as error:
                if error.code != "ConstraintValidationFailed":
                    raise
                # Two nodes that swap a unique value break our own constraint halfway.
                done = attempt(target, None, constrained=False)
        sizes = f"{len(release.names):,} nodes and {len(release.relationships):,} relationships"
        message = f"a clone of {sizes}, with r.{record.property}."
        if done.applied:
            message += f"\nRefreshed {describe_transactions(done.atomic)}: {_describe(done.applied)}."
        if done.others:
            message += f"\nIt shares the clone with {', '.join(each.describe() for each in done.others)}."
        figures = Written(unchanged=done.unchanged, atomic=done.atomic, applied=done.applied)
        return draft.describe_written(figures, message, [*not_copied, *done.schema_refused])


def _describe(applied: dict[str, dict[str, int]]) -> str:
    parts = [
        f"{counted(count, kind)} {what}" for kind, counts in applied.items() for what, count in counts.items() if count
    ]
    return ", ".join(parts) or "only its record changed"
