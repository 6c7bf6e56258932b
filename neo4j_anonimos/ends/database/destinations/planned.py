"""The destination of advice."""

from dataclasses import replace

from neo4j_anonimos.ends.database.clone.draft import CloneDraft
from neo4j_anonimos.ends.database.destinations.in_place import InPlaceDestination
from neo4j_anonimos.ends.database.reading.naming import Aliases
from neo4j_anonimos.ends.database.reading.query_options import choose
from neo4j_anonimos.ends.database.reading.source_graph import SourceGraph
from neo4j_anonimos.pipeline.ends import Context, Disclosure, Draft, Remarks
from neo4j_anonimos.privacy.guard.leaks import Inspection


class PlannedDestination(InPlaceDestination):
    """It has no target, like a release in place. But it names nodes and copies values as the job's own would."""

    def check(self, context: Context) -> None:
        self.monitor = context.monitor
        self.job.source.reached()

    def draft(self, read: SourceGraph, context: Context) -> Draft:
        if self.job.is_clone:
            clone = CloneDraft(self.job, read, self.monitor)
            selected, disclosure = clone.selected, Disclosure(clone.inspect(self.monitor))
        else:
            selected = choose(read, replace(context.options, pseudonymize=False, real_names=()), Aliases())
            disclosure = Disclosure(Inspection(selected.weights_only()))
        remarks = Remarks(warnings=self.add_others(disclosure, selected, is_audited=True))
        return Draft(selected.graph, selected.options, disclosure, lambda _: None, remarks)
