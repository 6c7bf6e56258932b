"""A clone as a database, which several jobs may share."""

from collections.abc import Collection
from functools import partial

from neo4j_anonimos.ends.database.clone.draft import CloneDraft
from neo4j_anonimos.ends.database.clone.existing import ExistingClone
from neo4j_anonimos.ends.database.clone.matching import Matching
from neo4j_anonimos.ends.database.clone.refresh_checks import leaving_warnings, losses
from neo4j_anonimos.ends.database.clone.schema import SchemaItem, copied_schema, list_schema
from neo4j_anonimos.ends.database.clone.server_reader import read_existing_clone
from neo4j_anonimos.ends.database.clone.server_writer import Refresh
from neo4j_anonimos.ends.database.clone.sharing import guard_beside_others, own_record, refuse_clash
from neo4j_anonimos.ends.database.clone.target import check_replaceable, clone_records, records_in_target, rehearse
from neo4j_anonimos.ends.database.connection.cypher import labelled, of_types
from neo4j_anonimos.ends.database.connection.database import Database, ServerRefusal
from neo4j_anonimos.ends.database.destinations.clone import CloneDestination
from neo4j_anonimos.ends.database.erasures.store import name_in_records
from neo4j_anonimos.ends.database.reading.selected_graph import SelectedGraph
from neo4j_anonimos.ends.database.reading.source_graph import SourceGraph
from neo4j_anonimos.ends.database.records.lock import release_lock
from neo4j_anonimos.ends.database.records.record import ANY_LABEL, CLONE, Record, without
from neo4j_anonimos.ends.database.records.store import read_outlines, read_records
from neo4j_anonimos.ends.database.records.writing import describe_transactions
from neo4j_anonimos.ends.database.setup import DatabaseJob
from neo4j_anonimos.ends.database.siblings import Siblings
from neo4j_anonimos.pipeline.ends import Draft, Made
from neo4j_anonimos.release.figures import Written
from neo4j_anonimos.support.cypher_text import quoted
from neo4j_anonimos.support.words import counted

SAMPLE = 1000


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

    def outlines(self) -> list[Record]:
        return read_outlines(self.target, CLONE) if self.target.reached().exists() else []

    def loss(self, record: Record) -> str | None:
        """The server keeps a count for each type and each label."""
        held = sum(self.target.value(f"{of_types([name])} RETURN count(r)") for name in record.all_types)
        if held < record.size:
            return f"It holds only {held:,} of its {record.size:,} relationships."
        if record.labels and ANY_LABEL not in record.labels:
            held = sum(self.target.value(f"MATCH (n{labelled([label])}) RETURN count(n)") for label in record.labels)
            if held < record.nodes:
                return f"It holds only {held:,} of its {record.nodes:,} nodes."
        for name in record.types:
            counts = f"RETURN count(r), count(r.{quoted(record.property)})"
            ((seen, weighted),) = self.target.rows(f"{of_types([name])} WITH r LIMIT {SAMPLE} {counts}")
            if weighted < seen:
                return f"Some of its relationships have lost their {record.property}."
        return None

    def name_erasures(self, ids: Collection[str]) -> None:
        name_in_records(self.target, ids, CLONE)

    def prepare(self, source: SourceGraph) -> tuple[SelectedGraph, Draft]:
        self.own = own_record(self.records, self.job, source.selected.relationships.type_names, self._other_jobs)
        clone = CloneDraft(self.job, source, self.monitor, self.own, self.records)
        self._check_records(clone, self.records)
        schema, not_copied = copied_schema(list_schema(self.job.source), clone)
        inspection = clone.inspect(self.monitor)
        notes = [*guard_beside_others(clone, inspection, self._other_jobs, self.read_release)]
        last_commit = None
        if not self.job.options.dry_run:
            rehearse(self.target, clone.record, clone.release, is_first=not self.records)
            last_commit = self.target.on_leader().last_commit()
        matching = self._match(self.target, clone, self.own, clone.others) if self.own else None
        write = partial(self._write, clone, schema, not_copied, matching, last_commit)
        draft = clone.to_draft(self.describe(), inspection, matching, write)
        draft.remarks.notes += notes
        if matching and draft.replaced:
            draft.replaced.losses += losses(matching.existing, clone)
            draft.remarks.warnings += leaving_warnings(matching.existing, clone, self.monitor)
        return clone.selected, draft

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
            self.check_not_overtaken(record, earlier)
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
