"""One job on Neo4j, among the others of its file."""

from typing import NamedTuple

from neo4j_anonimos.ends.database.database_job import DatabaseJob
from neo4j_anonimos.ends.database.destination import DatabaseDestination, PlannedDestination
from neo4j_anonimos.ends.database.job_set import JobSet
from neo4j_anonimos.ends.database.source import DatabaseSource
from neo4j_anonimos.pipeline import verbs
from neo4j_anonimos.pipeline.advising import AsWritten
from neo4j_anonimos.pipeline.results import Advice, Summary, Verification
from neo4j_anonimos.privacy.auditing.findings import Audit
from neo4j_anonimos.support.monitor import Progress

ALONE = ""  # The name of a job that is in no file.


class Turn(NamedTuple):
    name: str
    job: DatabaseJob
    job_set: JobSet

    @classmethod
    def alone(cls, job: DatabaseJob) -> "Turn":
        return cls(ALONE, job, JobSet({ALONE: job}, [ALONE]))

    def publish(self, progress: Progress | None) -> Summary:
        return verbs.publish(
            DatabaseSource(*self), DatabaseDestination(*self), self.job.options, self.job.key, progress
        )

    def verify(self, progress: Progress | None) -> Verification:
        return verbs.verify(DatabaseSource(*self), DatabaseDestination(*self), self.job.options, self.job.key, progress)

    def audit(self, progress: Progress | None) -> Audit:
        return verbs.audit(DatabaseSource(*self), DatabaseDestination(*self), self.job.options, self.job.key, progress)

    def advise(self, progress: Progress | None) -> Advice:
        job = self.job
        selection = job.given_selection
        queries = {
            "sources": ("sources-query", selection.sources_query or ""),
            "pairs": ("pairs-query", selection.pairs_query or ""),
            "communities": ("community-property", selection.community_property or ""),
            "groups": ("group-property", selection.group_property or ""),
        }
        written = AsWritten(job.options, {field: query for field, query in queries.items() if query[1]})
        return verbs.advise(DatabaseSource(*self), PlannedDestination(*self), job.options, job.key, progress, written)
