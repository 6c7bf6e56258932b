"""The way from secret weights to a verified release: stand-ins, observe, solve, verify, audit."""

from dataclasses import replace
from typing import Any

import numpy as np

from neo4j_anonimos.auditing.findings import Audit
from neo4j_anonimos.errors import ExposureError, VerificationError
from neo4j_anonimos.graph.keys import Key
from neo4j_anonimos.graph.published import PublishedValues
from neo4j_anonimos.guard.leaks import Inspection
from neo4j_anonimos.job.auditing import Audited, audit_answers
from neo4j_anonimos.job.disclosure import disclosure_warnings, keeps_less
from neo4j_anonimos.job.exports import write_data_sheet, write_findings, write_model
from neo4j_anonimos.job.input_metadata import InputMetadata
from neo4j_anonimos.job.job import Job, open_job
from neo4j_anonimos.job.ledger import locked_ledger, read_ledger
from neo4j_anonimos.job.observing import observe
from neo4j_anonimos.job.options import Options
from neo4j_anonimos.job.plan import Plan
from neo4j_anonimos.job.price import price_of
from neo4j_anonimos.job.recorded_options import RecordedOptions
from neo4j_anonimos.job.results import Summary, Verification
from neo4j_anonimos.job.solving import Solved, observe_and_solve
from neo4j_anonimos.job.stand_ins import StandIns
from neo4j_anonimos.job.summary import describe_inspected, describe_job, describe_solved, refuse_warnings
from neo4j_anonimos.job.verifying import check_release
from neo4j_anonimos.model.model import Model
from neo4j_anonimos.release import Copied, Release
from neo4j_anonimos.secret.graph import WeightedGraph
from neo4j_anonimos.solve.engine import Engine
from neo4j_anonimos.support.arrays import Floats, Ints
from neo4j_anonimos.support.monitor import Monitor
from neo4j_anonimos.verification.numbers import check_not_secret

PINNED = (
    "Nearly all the new weights equal the secret ones, perhaps in another scale. These answers and this range leave "
    "hardly any other choice. Allow a wider range, or keep less."
)
AFRESH = "All weights are new, despite --stable. The previous release {}, and following it would show the same."
STILL_KNOWN = (
    "This job keeps less than the release that it replaces. Whoever saw that one still knows its answers, and the "
    "audit counts them only if a --ledger lists it."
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
    reading_seconds = monitor.elapsed
    with open_job(graph.topology, options, monitor) as job:
        stand_ins = job.hiding.apply(graph)
        plan = Plan(stand_ins.graph, job, metadata)
        plan.refuse_if_impossible(key)
        summary = _describe(job, inspection, key, metadata)
        if options.dry_run and not options.wants_audit:
            return None, plan.describe(summary, key)
        if options.export_model and not options.dry_run:
            engine = Engine(job.limits, job.solver_options, key, monitor)
            return None, write_model(observe(stand_ins.graph, job, key), engine, options.export_model, summary, options)

        solved, summary = _solve(stand_ins, job, key, metadata, summary)
        verification, summary = _verify(stand_ins, solved, job, summary)
        audited = Audited(stand_ins, solved.weights, solved.model, job, verification, inspection)
        summary = _audit_and_enter(audited, key, metadata, summary)
        if options.dry_run:
            return None, plan.describe_audited(summary, reading_seconds)
    weights = solved.weights.astype(np.int64) if options.integers else solved.weights
    return _with_weights(inspection.release, weights, solved.model), summary


def _with_weights(draft: Release[Copied], weights: Floats | Ints, model: Model) -> Release[Copied]:
    return replace(draft, weights=weights, node_outputs=model.node_values, used=model.constrained_edges)


def _describe(job: Job, inspection: Inspection, key: Key, metadata: InputMetadata) -> Summary:
    """All that is known before the long work, so that --strict can stop it now."""
    summary = describe_job(job, metadata)
    options = job.options
    shown = disclosure_warnings(summary, options, key, inspection, metadata)
    warnings = (*summary.warnings, *shown, *read_ledger(options.ledger).key_warnings(key))
    summary = replace(summary, warnings=warnings, **describe_inspected(inspection, options))
    refuse_warnings(summary, options)
    return summary


def _solve(
    stand_ins: StandIns, job: Job, key: Key, metadata: InputMetadata, summary: Summary
) -> tuple[Solved, Summary]:
    earlier = metadata.earlier if job.options.stable else None
    warnings = []
    is_cut_down = bool(metadata.replaced and keeps_less(job.options, summary, metadata.replaced.options))
    if is_cut_down:
        summary = replace(summary, read=(*summary.read, STILL_KNOWN))
    if earlier and metadata.replaced:
        before = metadata.replaced.options
        if summary.blind and not before.blind:
            earlier = None
            warnings = [AFRESH.format("was made with --keep-costs")]
        elif _hides_more(job.options, before):  # As the steward has asked, so it is no warning.
            earlier = None
            summary = replace(summary, read=(*summary.read, AFRESH.format("hid fewer of the strongest weights")))
        elif is_cut_down:  # The old weights would still hold the old answers, which the audit does not attack.
            earlier = None
            summary = replace(summary, read=(*summary.read, AFRESH.format("kept more answers")))
    solved = observe_and_solve(stand_ins.graph, job, key, earlier)
    summary = replace(summary, warnings=(*summary.warnings, *warnings))
    return solved, describe_solved(summary, solved, job.options, metadata, followed=earlier is not None)


def _hides_more(options: Options, before: RecordedOptions) -> bool:
    """Ties fall as in the earlier release, so the old winner would win again."""
    if not options.hide_strongest:
        return False
    earlier = before.as_options()
    has_same_caps = (earlier.undirected, earlier.large_is_strong) == (options.undirected, options.large_is_strong)
    return not has_same_caps or (before.hide_strongest or 0) < options.hide_strongest


def _verify(stand_ins: StandIns, solved: Solved, job: Job, summary: Summary) -> tuple[Verification, Summary]:
    values = PublishedValues(solved.weights, solved.model.node_values)
    options = job.options
    verification = check_release(stand_ins, values, job, new=True)
    if not verification.verified:
        raise VerificationError(
            f"The result of the solver {solved.engine.solver} failed verification, so nothing was written. "
            f"{verification.first_wrong[0]} Try another --solver."
        )
    if options.integers and summary.blind and check_not_secret(stand_ins.true.weights, solved.weights).wrong:
        summary = replace(summary, warnings=(*summary.warnings, PINNED))
    refuse_warnings(summary, options)
    price = price_of(stand_ins, values, job)
    return verification, replace(summary, verified=True, price=price, withheld=price if options.withholds else None)


def _audit_and_enter(audited: Audited, key: Key, metadata: InputMetadata, summary: Summary) -> Summary:
    """The ledger gets the release before it is written, so that none is missing from it."""
    job = audited.job
    options = audited.job.options
    audit = None
    recorded = RecordedOptions.of_job(options, summary)
    with locked_ledger(options.ledger, job.monitor) as ledger:
        if options.wants_audit:
            audit = audit_answers(audited, [*ledger.other_releases(job.topology, key), *metadata.related], key)
            audit = replace(audit, manifest=metadata.manifest, price=summary.price, **_from_guard(summary))
            audit = ledger.steadied(audit)
            write_findings(audit, options, "dry run" if options.dry_run else "to be written")
        summary = replace(summary, audit=audit, seconds=job.monitor.elapsed)
        is_refused = bool(audit and audit.exceeds(options.max_exposure))
        if not options.dry_run:
            ledger.note_verdict(audit)
            if not is_refused:
                ledger.add(recorded, job, key, metadata.manifest)
            ledger.save()
    if audit and is_refused:
        raise ExposureError(audit.refusal(options.max_exposure), summary.to_json())
    return summary


def _from_guard(summary: Summary) -> dict[str, Any]:
    return {name: getattr(summary, name) for name in ("singled_out", "singled_out_by_label", "let_through")}


def verify_release(graph: WeightedGraph, release: PublishedValues, options: Options, monitor: Monitor) -> Verification:
    with open_job(graph.topology, options, monitor) as job:
        return check_release(job.hiding.apply(graph), release, job)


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
    key = key or Key()
    ledger = read_ledger(options.ledger)
    with open_job(graph.topology, options, monitor) as job:
        stand_ins = job.hiding.apply(graph)
        verification = check_release(stand_ins, release, job)
        if not ((release.weights > 0) & (release.weights < np.inf)).all():
            raise VerificationError(f"{verification.first_wrong[0]} Publish again, then audit.")
        Plan(graph, job).refuse_if_too_large()
        # The answers as an attacker reads them: off the release.
        model = observe(WeightedGraph(graph.topology, release.weights), job, Key("audit"), release)
        audited = Audited(stand_ins, release.weights, model, job, verification, inspection)
        audit = audit_answers(audited, [*ledger.other_releases(job.topology, key), *metadata.related], key)
        price = price_of(stand_ins, release, job)
    audit = replace(audit, manifest=metadata.manifest, price=price, **describe_inspected(inspection, options))
    audit = ledger.steadied(audit)
    write_findings(audit, options, "stored")
    if verification.verified and not audit.exceeds(options.max_exposure):
        stored = _with_weights(inspection.release, release.weights, model)
        write_data_sheet(stored, describe_job(job, metadata), job.options, metadata.access)
    return audit
