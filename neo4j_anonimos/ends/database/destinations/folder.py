"""A clone as a folder of import files."""

from collections.abc import Collection
from dataclasses import replace
from functools import partial
from pathlib import Path

from neo4j_anonimos.ends.database.clone.draft import CloneDraft, check_clone_settings
from neo4j_anonimos.ends.database.clone.existing import ExistingClone
from neo4j_anonimos.ends.database.clone.import_cells import check_column_name, check_importable
from neo4j_anonimos.ends.database.clone.import_folder import ImportFolder
from neo4j_anonimos.ends.database.clone.import_reader import read_folder
from neo4j_anonimos.ends.database.clone.import_writer import ARGUMENTS, write_import_files
from neo4j_anonimos.ends.database.clone.schema import copied_schema, list_schema
from neo4j_anonimos.ends.database.destinations.clone import CloneDestination
from neo4j_anonimos.ends.database.reading.naming import naming_of
from neo4j_anonimos.ends.database.reading.selected_graph import SelectedGraph
from neo4j_anonimos.ends.database.reading.source_graph import SourceGraph
from neo4j_anonimos.ends.database.records.record import Record
from neo4j_anonimos.ends.database.setup import DatabaseJob
from neo4j_anonimos.ends.database.siblings import Siblings
from neo4j_anonimos.errors import VerificationError
from neo4j_anonimos.pipeline.ends import Draft, Made
from neo4j_anonimos.release.figures import Written


class FolderDestination(CloneDestination):
    def __init__(self, job: DatabaseJob, siblings: Siblings, folder: Path):
        super().__init__(job, siblings)
        self.folder = ImportFolder(folder)
        self.flags = str(folder)

    def describe(self) -> str:
        return f"import files in {self.folder.path.absolute()}"

    def read_records(self) -> list[Record]:
        return self.folder.records()

    def clear_leftovers(self) -> None:
        self.folder.clear_leftovers()

    def checked_records(self) -> list[Record]:
        check_clone_settings(self.job)
        self.folder.check(may_replace=self.job.output.replace)
        for name in (self.job.weight_name, *naming_of(self.job.selection).key_properties):
            check_column_name(name)
        return self.read_records()

    def read_release(self, record: Record) -> ExistingClone:
        if not (existing := read_folder(self.folder.path, record)):
            raise VerificationError(f"The import files in {self.folder.path} are damaged. Publish again.")
        return existing

    def outlines(self) -> list[Record]:
        return self.read_records()

    def loss(self, record: Record) -> str | None:
        return next((f"{name} is gone or was changed." for name in self.folder.lost_files()), None)

    def name_erasures(self, ids: Collection[str]) -> None:
        self.folder.name_erasures(ids)

    def prepare(self, source: SourceGraph) -> tuple[SelectedGraph, Draft]:
        self.own = next(iter(self.records), None)
        clone = CloneDraft(self.job, source, self.monitor, self.own, self.records)
        schema, not_copied = copied_schema(list_schema(self.job.source), clone)
        inspection = clone.inspect(self.monitor)
        check_importable(clone.release, self.monitor)
        existing = read_folder(self.folder.path, self.own, clone.record) if self.own else None

        def write(made: Made) -> Written:
            record = replace(clone.finished(made), complete=True, schema=[item.name for item in schema])
            fill = partial(write_import_files, made.release, record, schema, self.monitor)
            unchanged = self.folder.replace(record, fill, partial(self._check_again, record), self.monitor)
            command = f"neo4j-admin database import full @{ARGUMENTS} -- DATABASE"
            message = f"{self.folder.path}. In that folder, run: {command}"
            return clone.describe_written(Written(unchanged=unchanged), message, not_copied)

        matching = clone.match(existing) if existing else None
        return clone.selected, clone.to_draft(self.describe(), inspection, matching, write)

    def _check_again(self, record: Record) -> None:
        self.folder.check(may_replace=self.job.output.replace)
        self.check_not_overtaken(record, next(iter(self.read_records()), None))
