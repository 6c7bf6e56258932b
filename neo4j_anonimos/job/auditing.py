"""Handing a release to the auditors, with the means to run the job on made-up weights."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from neo4j_anonimos.auditing.findings import Audit
from neo4j_anonimos.errors import InputError, LimitError, NoSolutionError
from neo4j_anonimos.graph.keys import Key
from neo4j_anonimos.guard.inspection import Inspection
from neo4j_anonimos.job.job import Job
from neo4j_anonimos.job.observing import observe
from neo4j_anonimos.job.options import Options
from neo4j_anonimos.job.plan import Plan
from neo4j_anonimos.job.results import Verification
from neo4j_anonimos.model.facts import Clues
from neo4j_anonimos.model.model import Model
from neo4j_anonimos.properties.answer_options import AnswerOptions
from neo4j_anonimos.secret.graph import WeightedGraph
from neo4j_anonimos.solve.engine import Engine
from neo4j_anonimos.solve.weights import new_weights
from neo4j_anonimos.support.arrays import Floats

if TYPE_CHECKING:
    from neo4j_anonimos.auditing.attackers import Simulator
    from neo4j_anonimos.auditing.run import AuditInput

# An audit may take the job's own time, and ten seconds. Learning and scoring need the rest of those.
SPARE_SECONDS, PLAIN_SECONDS, WORK_PER_SECOND = 3.5, 0.5, 2e8
MOST_WORLDS, ENOUGH_EDGES = 6, 18_000
KEY = "audit"


def audit_answers(
    graph: WeightedGraph,
    release: Floats,
    model: Model,
    job: Job,
    verification: Verification,
    inspection: Inspection,
) -> Audit:
    from neo4j_anonimos.auditing.run import run_audit  # Slow to import, and most jobs do not audit.

    case = audit_input(graph, release, model, job, inspection)
    audit = run_audit(case, verification.checked, verification.wrong, job.monitor)
    if job.options.report:
        from neo4j_anonimos.auditing.pages import write_report

        write_report(audit, job.options.report)
    return audit


def audit_input(graph: WeightedGraph, release: Floats, model: Model, job: Job, inspection: Inspection) -> "AuditInput":
    from neo4j_anonimos.auditing.run import AuditInput

    options, sampled = job.options, list[str]()
    simulator = _simulator(Plan(graph, job), model, sampled)
    leaks = [leak.finding for leak in inspection.leaks if leak.of_weights]
    kept = options.kept_properties, Clues(inspection.edge_clues, inspection.node_clues), leaks
    return AuditInput(graph, release, model, job.sources, options.meaning == "strength", *kept, simulator, sampled)


def _simulator(plan: Plan, real: Model, sampled: list[str]) -> "Simulator":
    """How much is simulated follows the job's size and never the clock, so that a verdict repeats."""
    from neo4j_anonimos.auditing.attackers import PublicView, Simulator

    asked, topology = plan.job, plan.job.topology
    # An answer that the steward gave would not follow made-up weights, so the attacker would learn nothing from it.
    given = {name for each in asked.options.kept_properties for name in each.given_answers}
    answers_only = {name: getattr(asked.options, name) for name in AnswerOptions.__dataclass_fields__.keys() - given}
    job, key = replace(asked, options=Options(**answers_only, solver="fast")), Key(KEY)
    observing, solving = plan.nominal_seconds(len(real.edges))
    spare = SPARE_SECONDS + 1.7 * observing + 0.6 * solving
    worlds = min(MOST_WORLDS, -(-ENOUGH_EDGES // topology.edge_count))
    solved_worlds = int(spare / (1.4 * observing + 1.4 * solving + 0.05))
    if not solved_worlds:
        sampled.append(
            "The outsider learnt from simulated answers, with no simulated release: that would take too long."
        )

    def answers(weights: Floats, simulated: Job) -> Model:
        try:
            return observe(WeightedGraph(topology, weights), simulated, key)
        except InputError:  # A traced function may refuse weights that it has not met.
            return real

    def run(weights: Floats) -> PublicView:
        model = answers(weights, job)
        try:
            engine = Engine(job.limits, job.solver_options, key, job.monitor)
            return PublicView(model, new_weights(model, engine) if solved_worlds else None)
        except LimitError:
            raise
        except NoSolutionError:
            return PublicView(model, None)

    step = int(observing / PLAIN_SECONDS) + 1 if job.options.keeps_routes else 1
    if step > 1 and len(job.sources) > 1:
        sampled.append(f"The routes with no weights, which are a clue, are from one source in {step}.")
    plain = answers(np.ones(topology.edge_count), replace(job, sources=job.sources[::step].copy()))
    return Simulator(run, max(min(worlds, solved_worlds), 1), spare * WORK_PER_SECOND, plain)
