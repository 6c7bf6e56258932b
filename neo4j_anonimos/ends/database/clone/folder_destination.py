"""A clone as a folder of import files."""

from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from neo4j_anonimos.ends.database.clone.draft import CloneDraft, check_clone_settings, weight_name
from neo4j_anonimos.ends.database.clone.import_cells import check_column_name, check_importable
from neo4j_anonimos.ends.database.clone.import_reader import folder_record, read_folder
from neo4j_anonimos.ends.database.clone.import_writer import (
    ARGUMENTS,
    check_folder,
    clear_leftovers,
    write_import_files,
)
from neo4j_anonimos.ends.database.clone.schema import SchemaItem
from neo4j_anonimos.ends.database.database_job import DatabaseJob
from neo4j_anonimos.ends.database.place import Prepared
from neo4j_anonimos.ends.database.reading.naming import naming_of
from neo4j_anonimos.ends.database.reading.source_graph import SourceGraph
from neo4j_anonimos.ends.database.records.record import Record
from neo4j_anonimos.pipeline.ends import Made
from neo4j_anonimos.support.monitor import Monitor


@dataclass(frozen=True)
class FolderDestination:
    job: DatabaseJob
    folder: Path
    monitor: Monitor

    def check(self) -> list[Record]:
        check_clone_settings(self.job)
        clear_leftovers(self.folder)
        check_folder(self.folder, may_replace=self.job.output.replace)
        for name in (weight_name(self.job), *naming_of(self.job.selection).key_properties):
            check_column_name(name)
        record = folder_record(self.folder)
        return [record] if record else []

    def prepare(self, source: SourceGraph, records: list[Record]) -> Prepared:
        draft = CloneDraft.of(self.job, source, self.monitor, next(iter(records), None))
        schema, _ = draft.schema
        inspection = draft.inspect(self.monitor)
        check_importable(draft.release, self.monitor)
        existing = read_folder(self.folder, draft.earlier, draft.record) if draft.earlier else None
        metadata = draft.metadata(draft.match(existing) if existing else None)
        return Prepared(draft.chosen, inspection, metadata, draft.earlier, partial(self._write, draft, schema))

    def _write(self, draft: CloneDraft, schema: list[SchemaItem], made: Made) -> dict[str, Any]:
        release = made.release
        record = draft.finished(release, made)
        may_replace = self.job.output.replace
        self.job.check_no_new_erasure(record.erasures)
        record.check_not_overtaken(draft.earlier, folder_record(self.folder))
        outcome = write_import_files(self.folder, release, record, schema, self.monitor, may_replace=may_replace)
        message = f"{self.folder}. In that folder, run: neo4j-admin database import full @{ARGUMENTS} -- DATABASE"
        return draft.describe_written(outcome, message)
