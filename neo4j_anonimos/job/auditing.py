"""Handing a release to the auditors."""

from neo4j_anonimos.auditing.findings import Audit
from neo4j_anonimos.job.question import Question
from neo4j_anonimos.job.results import Verification
from neo4j_anonimos.model.facts import Model
from neo4j_anonimos.secret.graph import WeightedGraph
from neo4j_anonimos.support.arrays import Floats


def audit_answers(
    graph: WeightedGraph, release: Floats, model: Model, question: Question, verification: Verification
) -> Audit:
    from neo4j_anonimos.auditing.run import Case, run_audit  # Slow to import, and most jobs do not audit.

    options = question.options
    case = Case(graph, release, question.sources, options.meaning, options.kept_properties, model)
    audit = run_audit(case, verification.checked, verification.wrong, question.watch)
    if options.report:
        from neo4j_anonimos.auditing.pages import write_report

        write_report(audit, options.report)
    return audit
