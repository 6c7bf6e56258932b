"""The way from secret weights to a verified release: observe, solve, verify, audit."""

from dataclasses import replace

import numpy as np

from neo4j_anonimos.auditing.findings import Audit
from neo4j_anonimos.errors import ExposureError, VerificationError
from neo4j_anonimos.graph.keys import Key
from neo4j_anonimos.graph.published import PublishedValues
from neo4j_anonimos.guard.leaks import Inspection
from neo4j_anonimos.job.auditing import Audited, audit_answers
from neo4j_anonimos.job.disclosure import disclosure_warnings
from neo4j_anonimos.job.exports import write_data_sheet, write_model, write_report
from neo4j_anonimos.job.input_metadata import InputMetadata
from neo4j_anonimos.job.job import open_job
from neo4j_anonimos.job.ledger import locked_ledger, read_ledger
from neo4j_anonimos.job.observing import observe
from neo4j_anonimos.job.options import Options
from neo4j_anonimos.job.plan import Plan
from neo4j_anonimos.job.recorded_options import RecordedOptions
from neo4j_anonimos.job.results import Summary, Verification
from neo4j_anonimos.job.solving import observe_and_solve
from neo4j_anonimos.job.summary import describe_inspected, describe_job, describe_solved, refuse_warnings
from neo4j_anonimos.job.verifying import check_release
from neo4j_anonimos.job.withholding import price, with_stand_ins
from neo4j_anonimos.release import Copied, Release
from neo4j_anonimos.secret.graph import WeightedGraph
from neo4j_anonimos.solve.engine import Engine
from neo4j_anonimos.support.monitor import Monitor
from neo4j_anonimos.verification.numbers import check_not_secret

PINNED = (
    "Nearly all the new weights equal the secret ones, perhaps in another scale. These answers and this range leave "
    "hardly any other choice. Allow a wider range, or keep less."
)


def make_release(
    graph: WeightedGraph,
    inspection: Inspection[Copied],
    options: Options,
    key: Key,
    monitor: Monitor,
    metadata: InputMetadata,
) -> tuple[Release[Copied] | None, Summary]:
    """The inspected draft, with new weights that have passed verification and the audit's gate if there is one.

    A dry run or an export makes no release.
    """
    with open_job(graph.topology, options, monitor) as job:
        true_graph, graph = graph, with_stand_ins(graph, job)
        reading_seconds = monitor.elapsed
        plan, summary = Plan(graph, job, metadata), describe_job(job, metadata)
        shown = disclosure_warnings(summary, options, key, inspection, metadata)
        warnings = (*summary.warnings, *shown, *read_ledger(options.ledger).key_warnings(key))
        plan.refuse_if_impossible(key)
        inspected = describe_inspected(inspection, options)
        summary = replace(summary, warnings=warnings, **inspected)
        refuse_warnings(summary, options)
        if options.dry_run and not options.wants_audit:
            return None, plan.describe(summary, key)
        earlier = metadata.earlier if options.stable else None
        if earlier and summary.blind and metadata.replaced and not metadata.replaced.options.blind:
            earlier = None  # Its weights are nearly the secret ones, and most would stay.
        if options.export_model and not options.dry_run:
            engine = Engine(job.limits, job.solver_options, key, monitor)
            return None, write_model(observe(graph, job, key), engine, options.export_model, summary, options)
        model, engine, weights = observe_and_solve(graph, job, key, earlier)
        values = PublishedValues(weights, model.node_values)
        verification = check_release(graph, values, job, new=True)
        if not verification.verified:
            raise VerificationError(
                f"The result of the solver {engine.solver} failed verification, so nothing was written. "
                f"{verification.first_wrong[0]} Try another --solver."
            )
        summary = describe_solved(summary, model, engine, weights, options, metadata)
        if options.integers and summary.blind and check_not_secret(true_graph.weights, weights).wrong:
            summary = replace(summary, warnings=(*summary.warnings, PINNED))
        refuse_warnings(summary, options)
        if options.withholds:
            summary = replace(summary, withheld=price(true_graph, values, job))
        recorded = RecordedOptions.of(options, summary.sources, summary.pairs)
        with locked_ledger(options.ledger, monitor) as ledger:
            if options.wants_audit:
                audited = Audited(true_graph, weights, model, job, verification, inspection)
                audit = audit_answers(audited, [*ledger.options, *metadata.related], key)
                audit = replace(audit, manifest=metadata.manifest, **inspected)
                write_report(audit, options, "dry run" if options.dry_run else "to be written")
                summary = replace(summary, audit=audit)
            summary = replace(summary, seconds=monitor.elapsed)
            if summary.audit and summary.audit.exceeds(options.max_exposure):
                raise ExposureError(summary.audit.refusal(options.max_exposure), summary.to_json())
            if options.dry_run:
                return None, plan.describe_audited(summary, reading_seconds)
            ledger.add(recorded, key, metadata.manifest)  # Before the write, so that no release is missing from it.
    published = weights.astype(np.int64) if options.integers else weights
    return replace(inspection.release, weights=published, node_outputs=model.node_values), summary


def verify_release(graph: WeightedGraph, release: PublishedValues, options: Options, monitor: Monitor) -> Verification:
    with open_job(graph.topology, options, monitor) as job:
        return check_release(with_stand_ins(graph, job), release, job, true=graph)


def audit_release(
    graph: WeightedGraph,
    release: PublishedValues,
    inspection: Inspection,
    options: Options,
    monitor: Monitor,
    metadata: InputMetadata,
    key: Key | None = None,
) -> Audit:
    """Audit a release that exists. The caller decides what an exposure above the limit means."""
    with open_job(graph.topology, options, monitor) as job:
        verification = check_release(with_stand_ins(graph, job), release, job, true=graph)
        if not ((release.weights > 0) & (release.weights < np.inf)).all():
            raise VerificationError(f"{verification.first_wrong[0]} Publish again, then audit.")
        Plan(graph, job).refuse_if_too_large()
        # The answers as an attacker reads them: off the release.
        model = observe(WeightedGraph(graph.topology, release.weights), job, Key("audit"), release)
        audited = Audited(graph, release.weights, model, job, verification, inspection)
        audit = audit_answers(audited, [*read_ledger(options.ledger).options, *metadata.related], key or Key())
    audit = replace(audit, manifest=metadata.manifest, **describe_inspected(inspection, options))
    write_report(audit, options, "stored")
    if verification.verified and not audit.exceeds(options.max_exposure):
        write_data_sheet(inspection.release, describe_job(job, metadata), job.options, metadata.access)
    return audit
