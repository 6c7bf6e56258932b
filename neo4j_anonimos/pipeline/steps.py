"""The way from secret weights to a verified release: stand-ins, observe, solve, verify, audit."""

from dataclasses import replace

import numpy as np

from neo4j_anonimos.answers.model.model import Model
from neo4j_anonimos.answers.secret.graph import WeightedGraph
from neo4j_anonimos.answers.solve.stable import STABLE_METHOD
from neo4j_anonimos.answers.verification.numbers import check_not_secret
from neo4j_anonimos.errors import ExposureError, VerificationError
from neo4j_anonimos.graph.keys import Key
from neo4j_anonimos.graph.published import PublishedValues
from neo4j_anonimos.pipeline.auditing import Audited, audit_answers
from neo4j_anonimos.pipeline.comparison import compare, why_afresh
from neo4j_anonimos.pipeline.ends import Draft, Made, Remarks, Replaced, Stored
from neo4j_anonimos.pipeline.exports import Stage, write_data_sheet, write_findings, write_model
from neo4j_anonimos.pipeline.gate import PINNED, exposure_limit, pinned_refusal, refusal
from neo4j_anonimos.pipeline.history import history_after, new_answers
from neo4j_anonimos.pipeline.job import Job, open_job
from neo4j_anonimos.pipeline.ledger import Ledger, locked_ledger
from neo4j_anonimos.pipeline.observing import describe_model, observe
from neo4j_anonimos.pipeline.options import check_meaning_is_given
from neo4j_anonimos.pipeline.plan import Plan
from neo4j_anonimos.pipeline.price import price_of
from neo4j_anonimos.pipeline.record import JobRecord, RecordedOptions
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
UNRECOGNISED = (
    "All weights are new, despite --stable, since no relationship of the previous release was recognised. Check that "
    "the key and the node keys are the same as then."
)
NO_SMALL_CHANGE = (
    "All weights are new, despite --stable. No small change to the previous release was found that keeps today's "
    "answers. So the job was solved afresh."
)
NOTHING_NEW = "Earlier releases to this destination gave that much away. This job adds no answer, and alone it is {}."
IN_BOTH = ("price", "singled_out", "singled_out_by_label", "let_through", "rare_values")  # A summary and its audit.


def make_release(draft: Draft, key: Key, monitor: Monitor) -> Made | Summary:
    """The draft, with new weights that have passed the comparison, verification and the gate.

    A dry run or an export makes no release, and has only a summary.
    """
    options, inspection = draft.options, draft.disclosure.inspection
    reading_seconds = monitor.elapsed
    if options.hide_strongest:
        check_meaning_is_given(options, "--hide-strongest")
    with open_job(draft.graph.topology, options, monitor) as job:
        stand_ins = job.hiding.apply(draft.graph)
        plan = Plan(stand_ins.graph, job, draft.effort)
        plan.refuse_if_impossible(key)
        summary = replace(describe_job(job, draft.remarks), **describe_inspected(inspection, options))
        record = _record_of(job, summary, key, draft.replaced)
        compare(draft, record, job, key, summary)
        announce_warnings(summary, job)
        if options.dry_run and not options.wants_audit:
            plan.describe(summary, key)
            return summary
        if options.export_model and not options.dry_run:
            model = observe(stand_ins.graph, job, key)
            _store_key(key, summary)
            written = write_model(model, job, key, options.export_model)
            return replace(summary, solver="external", model=describe_model(model, options), written=written)

        solved = _solve(stand_ins, job, key, draft.replaced, record, summary)
        verification = _verify(stand_ins, solved, job, summary)
        announce_warnings(summary, job)
        audited = Audited(stand_ins, solved.weights, solved.model, job, verification, draft.disclosure)
        _pass_gate(audited, record, key, draft.replaced, summary)
    if options.dry_run:
        return replace(summary, estimate=plan.estimate(monitor.elapsed + reading_seconds * draft.effort.writing))
    weights = solved.weights.astype(np.int64) if options.integers else solved.weights
    return Made(_with_weights(inspection.release, weights, solved.model), summary, record)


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


def _solve(
    stand_ins: StandIns, job: Job, key: Key, replaced: Replaced | None, record: JobRecord, summary: Summary
) -> Solved:
    earlier = replaced.values if replaced else None
    followed = earlier if job.options.stable else None
    if replaced and followed and (reason := why_afresh(job, record, key, replaced.record, followed)):
        followed = None
        summary.notes += (AFRESH.format(reason),)
    solved = observe_and_solve(stand_ins.graph, job, key, followed)
    if followed and solved.engine.method != STABLE_METHOD:
        summary.warnings += (UNRECOGNISED if np.isnan(followed.weights).all() else NO_SMALL_CHANGE,)
    describe_solved(summary, solved, job.options, earlier)
    return solved


def _verify(stand_ins: StandIns, solved: Solved, job: Job, summary: Summary) -> Verification:
    values = PublishedValues(solved.weights, solved.model.node_values)
    verification = check_release(stand_ins, values, job, new=True)
    if not verification.verified:
        raise VerificationError(
            f"The result of the solver {solved.engine.solver} failed verification, so nothing was written. "
            f"{verification.first_wrong[0]} Try another --solver."
        )
    if job.options.integers and summary.blind and _is_pinned(stand_ins, solved, job):
        if job.options.max_exposure != "high":
            raise ExposureError(pinned_refusal(), summary.to_json())
        summary.warnings += (PINNED,)
    summary.verified = True
    summary.price = price_of(stand_ins, values, job)
    return verification


def _is_pinned(stand_ins: StandIns, solved: Solved, job: Job) -> bool:
    """Weights that equal the secret ones by chance tell nothing. They do if another key gives them too."""

    def is_secret(weights: Floats) -> bool:
        return bool(check_not_secret(stand_ins.true.weights, weights).wrong)

    return is_secret(solved.weights) and is_secret(observe_and_solve(stand_ins.graph, job, Key("pinned"), None).weights)


def _pass_gate(audited: Audited, record: JobRecord, key: Key, replaced: Replaced | None, summary: Summary) -> None:
    """The ledger gets the release before it is written, so that none is missing from it."""
    job, options, disclosure = audited.job, audited.job.options, audited.disclosure
    refused = None
    with locked_ledger(options.ledger, disclosure.weights, job.monitor) as ledger:
        if options.wants_audit:
            limit = exposure_limit(options, job.topology.edge_count)
            audit = audit_answers(audited, ledger, record.history, key)
            summary.audit = audit = replace(audit, **{name: getattr(summary, name) for name in IN_BOTH})
            summary.max_exposure = limit
            refused = audit if audit.exceeds(limit) else None
            if refused and _adds_nothing(record, replaced):  # A refusal would leave the more exposed release there.
                alone = audit_answers(audited, ledger, (), key)
                if not alone.exceeds(limit):
                    refused = None
                    summary.notes += (NOTHING_NEW.format(alone.verdict),)
            stage: Stage = "dry run" if options.dry_run else "to be written"
            write_findings(audit, options, "refused" if refused else stage)
        if not options.dry_run:
            if not refused:
                _store_key(key, summary)
                ledger.add(record.options, job, key, disclosure.manifest)
            ledger.save(summary.audit)
    if refused:
        summary.seconds = job.monitor.elapsed
        message = refusal(refused, job, copies_values=bool(disclosure.inspection.edge_clues))
        raise ExposureError(message, summary.to_json())


def _adds_nothing(record: JobRecord, replaced: Replaced | None) -> bool:
    if not (record.history and replaced) or replaced.lacked:
        return False
    return any(not any(new_answers(record.options, each)) for each in (*record.history, replaced.record.options))


def _store_key(key: Key, summary: Summary) -> None:
    if path := key.store():
        summary.notes += (f"Made a key, {path}. Later jobs use it too, so keep it, and keep it secret.",)


def audit_release(stored: Stored, record: JobRecord | None, key: Key, monitor: Monitor) -> Audit:
    """The caller decides what an exposure above the limit means."""
    graph, options, release, disclosure = stored.graph, stored.options, stored.values, stored.disclosure
    assert disclosure
    ledger = Ledger(options.ledger, disclosure.weights)
    with open_job(graph.topology, options, monitor) as job:
        stand_ins = job.hiding.apply(graph)
        verification = check_release(stand_ins, release, job)
        if not ((release.weights > 0) & (release.weights < np.inf)).all():
            raise VerificationError(f"{verification.first_wrong[0]} Publish again, then audit.")
        Plan(graph, job).refuse_if_too_large()
        # The answers as an attacker reads them: off the release.
        model = observe(WeightedGraph(graph.topology, release.weights), job, Key("audit"), release)
        audited = Audited(stand_ins, release.weights, model, job, verification, disclosure)
        audit = audit_answers(audited, ledger, record.history if record else (), key)
        price = price_of(stand_ins, release, job)
    audit = replace(audit, price=price, **describe_inspected(disclosure.inspection, options))
    write_findings(audit, options, "stored")
    if stored.is_whole and verification.verified and not audit.exceeds(options.max_exposure):
        whole = _with_weights(disclosure.inspection.release, release.weights, model)
        write_data_sheet(whole, describe_job(job, Remarks()), job.options, disclosure.access)
    return replace(audit, verified=audit.verified and stored.is_whole, read=(*stored.read,), since_release=stored.since)
