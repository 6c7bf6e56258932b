"""Handing a release to the auditors, with the means to run the job on made-up weights."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from neo4j_anonimos.answers.model.facts import Clues
from neo4j_anonimos.answers.model.model import Model
from neo4j_anonimos.answers.properties.answer_options import AnswerOptions
from neo4j_anonimos.answers.secret.graph import WeightedGraph
from neo4j_anonimos.answers.solve.weights import new_weights
from neo4j_anonimos.errors import InputError, LimitError, NoSolutionError
from neo4j_anonimos.graph.keys import Key
from neo4j_anonimos.graph.published import PublishedValues
from neo4j_anonimos.pipeline.ends import Disclosure
from neo4j_anonimos.pipeline.job import Job
from neo4j_anonimos.pipeline.ledger import Ledger
from neo4j_anonimos.pipeline.observing import observe
from neo4j_anonimos.pipeline.options import Options
from neo4j_anonimos.pipeline.plan import Plan
from neo4j_anonimos.pipeline.record import RecordedOptions
from neo4j_anonimos.pipeline.related import OtherRelease, related_jobs
from neo4j_anonimos.pipeline.results import Verification
from neo4j_anonimos.pipeline.stand_ins import Hiding, StandIns
from neo4j_anonimos.privacy.auditing.findings import Audit
from neo4j_anonimos.privacy.auditing.verdict import worse_of
from neo4j_anonimos.support.arrays import Floats

if TYPE_CHECKING:
    from neo4j_anonimos.privacy.auditing.attackers import Simulator
    from neo4j_anonimos.privacy.auditing.run import AuditInput

# An audit may take the job's own time, and ten seconds. Learning and scoring need the rest of those.
SPARE_SECONDS, PLAIN_SECONDS, WORK_PER_SECOND = 3.5, 0.5, 2e8
MOST_WORLDS = 6
ENOUGH_EDGES = 18_000
# The sampler may take twice that again.
SAMPLING_SECONDS, SECONDS_PER_SAMPLED_EDGE = 10, 1.2e-5
USUAL_SEARCHES = (9, 110)
EDGES_PER_SEARCH = 25
KEY = "audit"


class Audited(NamedTuple):
    stand_ins: StandIns
    release: Floats
    model: Model
    job: Job
    verification: Verification
    disclosure: Disclosure


def audit_answers(audited: Audited, ledger: Ledger, history: Sequence[RecordedOptions], key: Key) -> Audit:
    """With those of all other releases of the same weights: in the ledger, in the job's file, and in its `history`."""
    job, disclosure = audited.job, audited.disclosure
    # A record does not say whose weights were withheld, so those are taken to be tonight's.
    earlier = [OtherRelease(each, job.hiding.withheld if each.withheld else None) for each in history]
    others = [*ledger.other_releases(job.topology, key), *disclosure.related, *earlier]
    notes = list[str]()
    related = related_jobs(job, others, key, notes)
    with job.monitor.stage("Auditing"):
        audit = _attack(audited, related.beside, notes)
        for hiding, jobs in related.less_hidden:
            audit = worse_of(audit, _attack_unhidden(audited, hiding, jobs))

    def others_keep(phrases: Callable[[Job], Sequence[str]]) -> tuple[str, ...]:
        beside = [phrase for each in related.beside for phrase in phrases(each)]
        less_hidden = [phrase for _, jobs in related.less_hidden for each in jobs for phrase in phrases(each)]
        return (*beside, *(f"{phrase}, with less hidden" for phrase in less_hidden))

    together = others_keep(lambda each: each.kept)
    if together and audit.verdict != "low":
        audit = replace(audit, advice=f"{audit.advice} What earlier releases showed cannot be taken back.")
    nameless = _nameless(job), others_keep(_nameless)
    audit = replace(audit, kept=job.kept, together_with=together, nameless=nameless, manifest=disclosure.manifest)
    return ledger.steadied(audit)


def _nameless(job: Job) -> tuple[str, ...]:
    return replace(job, topology=replace(job.topology, nodes=["one node"] * job.topology.node_count)).kept


def _attack(audited: Audited, related: Sequence[Job], notes: list[str]) -> Audit:
    from neo4j_anonimos.privacy.auditing.run import run_audit  # Slow to import.

    case, verification = audit_input(audited, related, notes), audited.verification
    return run_audit(case, verification.checked, verification.wrong, audited.job.monitor)


def _attack_unhidden(audited: Audited, hiding: Hiding, jobs: Sequence[Job]) -> Audit:
    """On a release of these jobs' answers that is made anew, since we do not have theirs."""
    stand_ins = hiding.apply(audited.stand_ins.true)
    first = _answers_only(jobs[0])
    model = observe(stand_ins.graph, first, Key(KEY))
    try:
        weights = new_weights(model, first.engine(Key(KEY)))
    except LimitError:
        raise
    except NoSolutionError:  # The attackers still get the answers.
        weights = audited.release
    return _attack(audited._replace(stand_ins=stand_ins, release=weights, model=model, job=jobs[0]), jobs[1:], [])


def audit_input(audited: Audited, related: Sequence[Job], sampled: list[str]) -> "AuditInput":
    from neo4j_anonimos.privacy.auditing.run import AuditInput

    stand_ins, release, own, job, _, disclosure = audited
    graph, hiding, inspection = stand_ins.graph, stand_ins.hiding, disclosure.inspection
    # Ties fall as on this release, so that the answers cannot contradict each other.
    model = _joined([own, *(observe(graph, each, Key(KEY), PublishedValues(release)) for each in related)])
    simulator = _simulator([Plan(graph, each) for each in (job, *related)], hiding, own, model, sampled)
    leaks = [leak.reason for leak in inspection.leaks if leak.makes_exposure_high]
    leaks += [
        f"Another release was not blind. {kept.blindness_breach}"
        for each in related
        for kept in each.options.kept_properties
        if kept.blindness_breach
    ]
    return AuditInput(
        graph=stand_ins.true,
        release=release,
        model=model,
        sources=job.sources,
        strength=job.options.meaning == "strength" or model.inverted,
        kept=job.options.kept_properties,
        copied_clues=Clues(inspection.edge_clues, inspection.node_clues),
        leaks=leaks,
        simulator=simulator,
        sampled=sampled,
        can_be_proved=hiding.untouched_nodes(graph.topology),
        hide_strongest=hiding.strongest,
        signs=_strong_ends(job, related),
    )


def _strong_ends(job: Job, related: Sequence[Job]) -> tuple[int, ...]:
    """Another release may keep answers about the other end."""
    signs = [1 if each.options.large_is_strong else -1 for each in (job, *related)]
    return tuple(dict.fromkeys(signs if job.options.meaning else [signs[0], -signs[0]]))


def _joined(models: Sequence[Model]) -> Model:
    if len(models) == 1:
        return models[0]
    facts = [each for model in models for each in model.facts]
    return Model(models[0].topology, facts, inverted=any(model.inverted for model in models))


def _answers_only(job: Job) -> Job:
    """An answer that the steward gave would not follow made-up weights, so the attacker would learn nothing from it."""
    given = {name for each in job.options.kept_properties for name in each.given_answers}
    answers = {name: getattr(job.options, name) for name in AnswerOptions.__dataclass_fields__.keys() - given}
    return replace(job, options=Options(**answers, solver="fast"))


def _simulator(plans: Sequence[Plan], hiding: Hiding, own: Model, joined: Model, sampled: list[str]) -> "Simulator":
    """How much is simulated follows the jobs' size and never the clock, so that a verdict repeats."""
    from neo4j_anonimos.privacy.auditing.attackers import PublicView, Simulator
    from neo4j_anonimos.privacy.auditing.sampler import FEWEST_SEARCHES

    jobs = [_answers_only(plan.job) for plan in plans]
    key = Key(KEY)
    job = jobs[0]
    topology = jobs[0].topology
    observing, solving = np.sum([plan.nominal_seconds(len(joined.edges)) for plan in plans], axis=0)
    spare = SPARE_SECONDS + 1.7 * observing + 0.6 * solving
    worlds = min(MOST_WORLDS, math.ceil(ENOUGH_EDGES / topology.edge_count))
    solved_worlds = int(spare / (1.4 * observing + 1.4 * solving + 0.05))
    if not solved_worlds:
        sampled.append(
            "The outsider trained on simulated answers only, since simulating whole releases would take too long."
        )
    one_search = observing + solving / 30 + SECONDS_PER_SAMPLED_EDGE * topology.edge_count
    searches = int((SAMPLING_SECONDS + 8 * observing + solving) / one_search)
    searches = min(searches, int(np.clip(topology.edge_count // EDGES_PER_SEARCH, *USUAL_SEARCHES)))
    if searches < FEWEST_SEARCHES:
        searches = 0
        sampled.append("The attacker who samples weights did not run: on so large a graph it would take too long.")

    def answers(weights: Floats, simulated: Job) -> Model:
        try:
            return observe(WeightedGraph(topology, weights), simulated, key)
        except InputError:  # A traced function may refuse weights that it has not met.
            return own

    def run(weights: Floats) -> PublicView:
        stand_ins = hiding.apply(WeightedGraph(topology, weights))
        models = [answers(stand_ins.graph.weights, each) for each in jobs]
        try:
            engine = job.engine(key, is_rehearsal=True)
            return PublicView(_joined(models), new_weights(models[0], engine) if solved_worlds else None)
        except LimitError:
            raise
        except NoSolutionError:
            return PublicView(_joined(models), None)

    step = int(observing / PLAIN_SECONDS) + 1
    thinned = [
        replace(each, sources=each.sources[::step].copy()) if each.options.keeps_routes else each for each in jobs
    ]
    if any(len(thin.sources) < len(each.sources) for thin, each in zip(thinned, jobs, strict=True)):
        sampled.append(f"The attackers compared the kept routes with unweighted ones for one source in {step}.")
    plain = _joined([answers(np.ones(topology.edge_count), each) for each in thinned])
    return Simulator(run, max(min(worlds, solved_worlds), 1), spare * WORK_PER_SECOND, plain, searches)
