"""A Neo4j database as a job's source, and the four verbs on it."""

from collections.abc import Callable
from dataclasses import replace
from typing import Self, TypeVar

from neo4j_anonimos.ends.database.destinations.base import DatabaseDestination
from neo4j_anonimos.ends.database.destinations.folder import FolderDestination
from neo4j_anonimos.ends.database.destinations.in_place import InPlaceDestination
from neo4j_anonimos.ends.database.destinations.planned import PlannedDestination
from neo4j_anonimos.ends.database.destinations.server import ServerDestination
from neo4j_anonimos.ends.database.reading.naming import naming_of
from neo4j_anonimos.ends.database.reading.source_graph import Copies, SourceGraph
from neo4j_anonimos.ends.database.records.record import CLONE, Record
from neo4j_anonimos.ends.database.setup import DatabaseJob
from neo4j_anonimos.ends.database.siblings import Siblings
from neo4j_anonimos.pipeline import verbs
from neo4j_anonimos.pipeline.advising import AsWritten
from neo4j_anonimos.pipeline.ends import Context, Source
from neo4j_anonimos.pipeline.options import Options
from neo4j_anonimos.pipeline.record import JobRecord
from neo4j_anonimos.support.monitor import Progress

Result = TypeVar("Result")
QUERIED = {
    "sources": "sources_query",
    "pairs": "pairs_query",
    "communities": "community_property",
    "groups": "group_property",
}


class DatabaseSource(Source[SourceGraph]):
    def __init__(self, job: DatabaseJob, siblings: Siblings, record: Record | None = None):
        """With a `record`, it is read as that release's job read it."""
        self._job, self._siblings, self._record = job, siblings, record
        self.files = [job.given_selection.query_file]
        self.is_reciprocal = job.given_selection.reciprocal or bool(record and record.reciprocal)

    def read(self, context: Context) -> SourceGraph:
        job, record, options = self._job, self._record, context.options
        selection, copies = job.selection, job.copies
        if record:
            if record.kind == CLONE or not naming_of(selection).key_properties:  # A clone has no other node keys.
                selection = replace(selection, **record.naming.as_settings())
            has_partition = selection.community_property or options.communities or options.communities_file
            if options.node_outputs and not has_partition:
                selection = replace(selection, community_property=record.community_property)
            if options.reads("groups") and not selection.group_property:
                selection = replace(selection, group_property=record.group_property)
            selection = replace(selection, reciprocal=self.is_reciprocal)
            copies = copies and _copies_to_check(copies, record)
        return self._siblings.read(job, selection, copies, context.monitor)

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
        return type(self)(self._job, self._siblings, record), options


def _copies_to_check(own: Copies, record: Record) -> Copies:
    """The job's own if they come to the same, so that one reading can serve another job's audit too."""
    recorded = record.copied["relationship"].without(record.coarsened)
    is_same = all(own.on_relationships.names_for([kind]) == recorded.names_for([kind]) for kind in record.types)
    return own.to_compare() if is_same else Copies(on_relationships=recorded)


def destination_of(job: DatabaseJob, siblings: Siblings | None = None) -> DatabaseDestination:
    siblings = siblings or Siblings()
    if job.output.to_files:
        return FolderDestination(job, siblings, job.output.to_files)
    return ServerDestination(job, siblings, job.target) if job.target else InPlaceDestination(job, siblings)


def perform(
    verb: Callable[..., Result], job: DatabaseJob, progress: Progress | None, siblings: Siblings | None = None
) -> Result:
    siblings = siblings or Siblings()
    key, source = job.key, DatabaseSource(job, siblings)
    if verb is not verbs.advise:
        return verb(source, destination_of(job, siblings), job.options, key, progress)
    queries = {option: (name.replace("_", "-"), getattr(job.given_selection, name)) for option, name in QUERIED.items()}
    written = AsWritten(job.options, {option: query for option, query in queries.items() if query[1]})
    return verb(source, PlannedDestination(job, siblings), job.options, key, progress, written)
