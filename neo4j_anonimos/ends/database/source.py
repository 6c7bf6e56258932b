"""A Neo4j database as a job's source."""

from dataclasses import replace
from typing import Self

from neo4j_anonimos.ends.database.clone.checking import copies_to_check
from neo4j_anonimos.ends.database.database_job import DatabaseJob
from neo4j_anonimos.ends.database.job_set import JobSet
from neo4j_anonimos.ends.database.reading.naming import naming_of
from neo4j_anonimos.ends.database.reading.source_graph import SourceGraph
from neo4j_anonimos.ends.database.records.record import CLONE, Record
from neo4j_anonimos.pipeline.ends import Context, Source
from neo4j_anonimos.pipeline.options import Options
from neo4j_anonimos.pipeline.record import JobRecord


class DatabaseSource(Source[SourceGraph]):
    def __init__(self, name: str, job: DatabaseJob, job_set: JobSet, record: Record | None = None):
        """With a `record`, it is read as that release's job read it."""
        self._name, self._job, self._job_set, self._record = name, job, job_set, record
        self.files = [job.given_selection.query_file]
        self.is_reciprocal = job.given_selection.reciprocal or bool(record and record.reciprocal)

    def read(self, context: Context) -> SourceGraph:
        job, record = self._job, self._record
        selection, copies = job.selection, job.copies
        if record:
            options = context.options
            if record.kind == CLONE or not naming_of(selection).key_properties:  # A clone has no other node keys.
                selection = replace(selection, **record.naming().as_settings())
            has_partition = selection.community_property or options.communities or options.communities_file
            if options.node_outputs and not has_partition:
                selection = replace(selection, community_property=record.community_property)
            if options.reads("groups") and not selection.group_property:
                selection = replace(selection, group_property=record.group_property)
            selection = replace(selection, reciprocal=self.is_reciprocal)
            copies = copies_to_check(job, record) if record.kind == CLONE else None
        return self._job_set.take_source(self._name, job, selection, copies, context.monitor)

    def as_recorded(self, options: Options, record: JobRecord) -> tuple[Self, Options]:
        assert isinstance(record, Record)
        record.check_complete()
        recorded = record.options
        options = recorded.fill(options, with_sources=not self._job.given_selection.sources_query)
        if record.kind == CLONE:
            options = replace(
                options,
                pseudonymize=recorded.pseudonymize,
                real_names=recorded.real_names,
                keep_direction=recorded.shows_direction,
            )
        return type(self)(self._name, self._job, self._job_set, record), options
