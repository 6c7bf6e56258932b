"""The way from secret weights to a verified release: stand-ins, observe, solve, verify, audit."""

from dataclasses import replace
from typing import Any

import numpy as np

from neo4j_anonimos.answers.model.model import Model
from neo4j_anonimos.answers.secret.graph import WeightedGraph
from neo4j_anonimos.answers.solve.engine import Engine
from neo4j_anonimos.answers.verification.numbers import check_not_secret
from neo4j_anonimos.errors import ExposureError, VerificationError
from neo4j_anonimos.graph.keys import Key
from neo4j_anonimos.graph.published import PublishedValues
from neo4j_anonimos.pipeline.auditing import Audited, audit_answers
from neo4j_anonimos.pipeline.comparison import check_key_for_pseudonyms, objections_to, refuse_unless_accepted
from neo4j_anonimos.pipeline.ends import Draft, Stored
from neo4j_anonimos.pipeline.exports import Stage, write_data_sheet, write_findings, write_model
from neo4j_anonimos.pipeline.gate import PINNED, exposure_limit, pinned_refusal, refusal
from neo4j_anonimos.pipeline.history import history_after, keeps_less, new_answers
from neo4j_anonimos.pipeline.input_metadata import InputMetadata, OtherRelease, Replaced
from neo4j_anonimos.pipeline.job import Job, open_job
from neo4j_anonimos.pipeline.ledger import Ledger, locked_ledger
from neo4j_anonimos.pipeline.observing import observe
from neo4j_anonimos.pipeline.options import check_meaning_is_given
from neo4j_anonimos.pipeline.plan import Plan
from neo4j_anonimos.pipeline.price import price_of
from neo4j_anonimos.pipeline.record import JobRecord
from neo4j_anonimos.pipeline.recorded_options import RecordedOptions
from neo4j_anonimos.pipeline.results import Summary, Verification
from neo4j_anonimos.pipeline.solving import Solved, observe_and_solve
from neo4j_anonimos.pipeline.stand_ins import StandIns, withheld_check
from neo4j_anonimos.pipeline.summary import announce_warnings, describe_inspected, describe_job, describe_solved
from neo4j_anonimos.pipeline.verifying import check_release
from neo4j_anonimos.privacy.auditing.findings import Audit
from neo4j_anonimos.release.contents import Copied, Release
from neo4j_anonimos.support.arrays import Floats, Ints
from neo4j_anonimos.support.monitor import Monitor

AFRESH = "All weights are new, despite --stable. The previous release {}, and following it would show the same."
NOTHING_NEW = "Earlier releases to this destination gave that much away. This job adds no answer, and alone it is {}."
OTHER_KEY = (
    "The previous release had another key. Keys break ties differently, so whoever has both learns which weights or "
    "routes are equal."
)


def make_release(draft: Draft, key: Key, monitor: Monitor) -> tuple[Release | None, Summary, JobRecord]:
    """The draft, with new weights that have passed the comparison, verification and the gate.

    A dry run or an export makes no release.
    """
    graph, options, inspection, metadata, _ = draft
    reading_seconds = monitor.elapsed
    if options.hide_strongest:
        check_meaning_is_given(options, "--hide-strongest")
    with open_job(graph.topology, options, monitor) as job:
        stand_ins = job.hiding.apply(graph)
        plan = Plan(stand_ins.graph, job, metadata)
        plan.refuse_if_impossible(key)
        summary = replace(describe_job(job, metadata), **describe_inspected(inspection, options))
        record = _record_of(job, summary, key, metadata.replaced)
        summary = _compare(summary, record, job, key, metadata)
        announce_warnings(summary, job)
        if options.dry_run and not options.wants_audit:
            return None, plan.describe(summary, key), record
        if options.export_model and not options.dry_run:
            engine = Engine(job.limits, job.solver_options, key, monitor)
            model = observe(stand_ins.graph, job, key)
            return None, write_model(model, engine, options.export_model, _store(key, summary), options), record

        solved, summary = _solve(stand_ins, job, key, metadata, summary, record)
        verification, summary = _verify(stand_ins, solved, job, summary)
        announce_warnings(summary, job)
        audited = Audited(stand_ins, solved.weights, solved.model, job, verification, inspection)
        summary = _pass_gate(audited, record, key, metadata, summary)
        if options.dry_run:
            return None, plan.describe_audited(summary, reading_seconds), record
    weights = solved.weights.astype(np.int64) if options.integers else solved.weights
    return _with_weights(inspection.release, weights, solved.model), summary, record


def _with_weights(draft: Release[Copied], weights: Floats | Ints, model: Model) -> Release[Copied]:
    return replace(draft, weights=weights, node_outputs=model.node_values, used=model.constrained_edges)


def _record_of(job: Job, summary: Summary, key: Key, replaced: Replaced | None) -> JobRecord:
    options = RecordedOptions.of(job.options, summary.sources, summary.pairs, summary.among)
    return JobRecord(
        options=options,
        history=history_after(replaced.record.all_answers, options, job.topology, key) if replaced else (),
        audited=job.options.wants_audit,
        key_check=key.check,
        withheld_check=withheld_check(job.topology, job.options, key),
    )


def _compare(summary: Summary, record: JobRecord, job: Job, key: Key, metadata: InputMetadata) -> Summary:
    """With what went out before. It comes ahead of the long work."""
    options, replaced = job.options, metadata.replaced
    objections = [*metadata.objections, *Ledger(options.ledger, metadata.weights).objections(key)]
    new = []
    if replaced:
        before = replaced.record.options
        objections += objections_to(options, key, replaced)
        new = [*new_answers(record.options, before), *replaced.lacked]
        if options.keep_direction and not before.shows_direction:
            new.append("the relationships' direction")
        if replaced.record.is_of_key(key) is False and not (options.stable or replaced.names_need_key):
            summary = summary.with_notes(OTHER_KEY)
    summary = summary.with_notes(*refuse_unless_accepted(objections, options))
    warnings = (*summary.warnings, *check_key_for_pseudonyms(options, key, metadata))
    return replace(summary, new=tuple(new), warnings=warnings)


def _solve(
    stand_ins: StandIns, job: Job, key: Key, metadata: InputMetadata, summary: Summary, record: JobRecord
) -> tuple[Solved, Summary]:
    earlier = metadata.earlier if job.options.stable else None
    if earlier and metadata.replaced and (reason := _why_afresh(job, record, key, metadata.replaced.record, earlier)):
        earlier = None
        summary = summary.with_notes(AFRESH.format(reason))
    solved = observe_and_solve(stand_ins.graph, job, key, earlier)
    return solved, describe_solved(summary, solved, job.options, metadata, followed=earlier is not None)


def _why_afresh(job: Job, record: JobRecord, key: Key, replaced: JobRecord, earlier: PublishedValues) -> str | None:
    """The old weights hold the old answers, and their ties would fall as they did."""
    options, before = job.options, replaced.options
    if options.is_blind and not before.is_blind:
        return "was made with --keep-costs"
    has_same_caps = (before.undirected, before.large_is_strong) == (
        options.undirected,
        options.large_is_strong,
    )
    if options.hide_strongest and not (has_same_caps and (before.hide_strongest or 0) >= options.hide_strongest):
        return "hid fewer of the strongest weights"
    if options.withholds and (replaced.withheld_check or not before.withheld):
        of_earlier_edges = withheld_check(job.topology, options, key, earlier.weights > 0)
        if replaced.withheld_check not in (record.withheld_check, of_earlier_edges):
            return "withheld other weights"
    return "kept more answers" if keeps_less(record.options, before) else None


def _verify(stand_ins: StandIns, solved: Solved, job: Job, summary: Summary) -> tuple[Verification, Summary]:
    values = PublishedValues(solved.weights, solved.model.node_values)
    options = job.options
    verification = check_release(stand_ins, values, job, new=True)
    if not verification.verified:
        raise VerificationError(
            f"The result of the solver {solved.engine.solver} failed verification, so nothing was written. "
            f"{verification.first_wrong[0]} Try another --solver."
        )
    is_pinned = options.integers and summary.blind and _is_pinned(stand_ins, solved, job)
    if is_pinned and options.max_exposure != "high":
        raise ExposureError(pinned_refusal(), summary.to_json())
    if is_pinned:
        summary = replace(summary, warnings=(*summary.warnings, PINNED))
    price = price_of(stand_ins, values, job)
    return verification, replace(summary, verified=True, price=price)


def _is_pinned(stand_ins: StandIns, solved: Solved, job: Job) -> bool:
    """Weights that equal the secret ones by chance tell nothing. They do if another key gives them too."""

    def is_secret(weights: Floats) -> bool:
        return bool(check_not_secret(stand_ins.true.weights, weights).wrong)

    return is_secret(solved.weights) and is_secret(observe_and_solve(stand_ins.graph, job, Key("pinned"), None).weights)


def _pass_gate(audited: Audited, record: JobRecord, key: Key, metadata: InputMetadata, summary: Summary) -> Summary:
    """The ledger gets the release before it is written, so that none is missing from it."""
    job = audited.job
    options = job.options
    limit = exposure_limit(options, job.topology.edge_count)
    audit = None
    is_refused = False
    with locked_ledger(options.ledger, metadata.weights, job.monitor) as ledger:
        if options.wants_audit:
            elsewhere = [*ledger.other_releases(job.topology, key), *metadata.related]
            may_be_waived = record.history and _adds_nothing(record, metadata.replaced)
            others = [*elsewhere, *_earlier_here(record, job)]
            audit = audit_answers(audited, others, key)
            audit = replace(audit, manifest=metadata.manifest, price=summary.price, **_from_guard(summary))
            audit = ledger.steadied(audit)
            is_refused = audit.exceeds(limit)
            if is_refused and may_be_waived:
                # A refusal would leave the more exposed release in its place.
                alone = ledger.steadied(replace(audit_answers(audited, elsewhere, key), manifest=metadata.manifest))
                is_refused = alone.exceeds(limit)
                summary = summary if is_refused else summary.with_notes(NOTHING_NEW.format(alone.verdict))
            stage: Stage = "dry run" if options.dry_run else "to be written"
            write_findings(audit, options, "refused" if is_refused else stage)
        summary = replace(summary, audit=audit, max_exposure=limit if audit else None, seconds=job.monitor.elapsed)
        if not options.dry_run:
            if not is_refused:
                summary = _store(key, summary)
                ledger.add(record.options, job, key, metadata.manifest)
            ledger.save(audit)
    if audit and is_refused:
        raise ExposureError(refusal(audit, job, copies_values=bool(audited.inspection.edge_clues)), summary.to_json())
    return summary


def _earlier_here(record: JobRecord | None, job: Job) -> list[OtherRelease]:
    """A record does not say whose weights were withheld, so those are taken to be tonight's."""
    history = record.history if record else ()
    return [OtherRelease(each, job.hiding.withheld if each.withheld else None) for each in history]


def _adds_nothing(record: JobRecord, replaced: Replaced | None) -> bool:
    if not replaced or replaced.lacked:
        return False
    return any(not any(new_answers(record.options, each)) for each in (*record.history, replaced.record.options))


def _store(key: Key, summary: Summary) -> Summary:
    if path := key.store():
        return summary.with_notes(f"Made a key, {path}. Later jobs use it too, so keep it, and keep it secret.")
    return summary


def _from_guard(summary: Summary) -> dict[str, Any]:
    return {
        name: getattr(summary, name) for name in ("singled_out", "singled_out_by_label", "let_through", "rare_values")
    }


def audit_release(stored: Stored, record: JobRecord | None, key: Key, monitor: Monitor) -> Audit:
    """The caller decides what an exposure above the limit means."""
    graph, options, release = stored.graph, stored.options, stored.values
    inspection, metadata = stored.inspect()
    ledger = Ledger(options.ledger, metadata.weights)
    with open_job(graph.topology, options, monitor) as job:
        stand_ins = job.hiding.apply(graph)
        verification = check_release(stand_ins, release, job)
        if not ((release.weights > 0) & (release.weights < np.inf)).all():
            raise VerificationError(f"{verification.first_wrong[0]} Publish again, then audit.")
        Plan(graph, job).refuse_if_too_large()
        # The answers as an attacker reads them: off the release.
        model = observe(WeightedGraph(graph.topology, release.weights), job, Key("audit"), release)
        audited = Audited(stand_ins, release.weights, model, job, verification, inspection)
        others = [*ledger.other_releases(job.topology, key), *metadata.related, *_earlier_here(record, job)]
        audit = audit_answers(audited, others, key)
        price = price_of(stand_ins, release, job)
    audit = replace(audit, manifest=metadata.manifest, price=price, **describe_inspected(inspection, options))
    audit = ledger.steadied(audit)
    write_findings(audit, options, "stored")
    if stored.is_whole and verification.verified and not audit.exceeds(options.max_exposure):
        whole = _with_weights(inspection.release, release.weights, model)
        write_data_sheet(whole, describe_job(job, metadata), job.options, metadata.access)
    read = (*stored.read, *metadata.notes)
    return replace(audit, verified=audit.verified and stored.is_whole, read=read, since_release=stored.since)
