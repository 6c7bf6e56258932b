"""Handing a release to the auditors, with the means to run the job on made-up weights."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from neo4j_anonimos.auditing.findings import Audit
from neo4j_anonimos.errors import InputError, LimitError, NoSolutionError
from neo4j_anonimos.graph.keys import Key
from neo4j_anonimos.job.background import Background
from neo4j_anonimos.job.observing import observe
from neo4j_anonimos.job.options import Options
from neo4j_anonimos.job.plan import Plan
from neo4j_anonimos.job.question import Question
from neo4j_anonimos.job.results import Verification
from neo4j_anonimos.model.facts import Clues
from neo4j_anonimos.model.model import Model
from neo4j_anonimos.properties.keeping import Keeping
from neo4j_anonimos.secret.graph import WeightedGraph
from neo4j_anonimos.solve.engine import Engine
from neo4j_anonimos.solve.weights import new_weights
from neo4j_anonimos.support.arrays import Floats

if TYPE_CHECKING:
    from neo4j_anonimos.auditing.attackers import Simulator
    from neo4j_anonimos.auditing.run import Case

# An audit may take the job's own time, and ten seconds. Learning and scoring need the rest of those.
SPARE_SECONDS, PLAIN_SECONDS, WORK_PER_SECOND = 3.5, 0.5, 2e8
MOST_WORLDS, ENOUGH_EDGES = 6, 18_000
KEY = "audit"


def audit_answers(
    graph: WeightedGraph,
    release: Floats,
    model: Model,
    question: Question,
    verification: Verification,
    background: Background,
) -> Audit:
    from neo4j_anonimos.auditing.run import run_audit  # Slow to import, and most jobs do not audit.

    case = case_of(graph, release, model, question, background)
    audit = run_audit(case, verification.checked, verification.wrong, question.watch)
    if question.options.report:
        from neo4j_anonimos.auditing.pages import write_report

        write_report(audit, question.options.report)
    return audit


def case_of(graph: WeightedGraph, release: Floats, model: Model, question: Question, background: Background) -> "Case":
    from neo4j_anonimos.auditing.run import Case

    options, sampled = question.options, list[str]()
    simulator = _simulator(Plan(graph, question), model, sampled)
    kept = options.kept_properties, Clues(background.edge_clues, background.node_clues)
    return Case(graph, release, model, question.sources, options.meaning == "strength", *kept, simulator, sampled)


def _simulator(plan: Plan, real: Model, sampled: list[str]) -> "Simulator":
    """How much is simulated follows the job's size and never the clock, so that a verdict repeats."""
    from neo4j_anonimos.auditing.attackers import Simulator, World

    asked, topology = plan.question, plan.question.topology
    # An answer that the steward gave would not follow made-up weights, so the attacker would learn nothing from it.
    given = {name for each in asked.options.kept_properties for name in each.given_answers}
    keeping = {name: getattr(asked.options, name) for name in Keeping.__dataclass_fields__.keys() - given}
    question, key = replace(asked, options=Options(**keeping, solver="fast")), Key(KEY)
    observing, solving = plan.nominal_seconds(len(real.edges))
    spare = SPARE_SECONDS + 1.7 * observing + 0.6 * solving
    worlds = min(MOST_WORLDS, -(-ENOUGH_EDGES // topology.edge_count))
    solved_worlds = int(spare / (1.4 * observing + 1.4 * solving + 0.05))
    if not solved_worlds:
        sampled.append(
            "The outsider learnt from simulated answers, with no simulated release: that would take too long."
        )

    def answers(weights: Floats, asking: Question) -> Model:
        try:
            return observe(WeightedGraph(topology, weights), asking, key)
        except InputError:  # A traced function may refuse weights that it has not met.
            return real

    def run(weights: Floats) -> World:
        model = answers(weights, question)
        try:
            engine = Engine(question.shape, question.means, key, question.watch)
            return World(model, new_weights(model, engine) if solved_worlds else None)
        except LimitError:
            raise
        except NoSolutionError:
            return World(model, None)

    step = int(observing / PLAIN_SECONDS) + 1 if question.options.keeps_routes else 1
    if step > 1 and len(question.sources) > 1:
        sampled.append(f"The routes with no weights, which are a clue, are from one source in {step}.")
    plain = answers(np.ones(topology.edge_count), replace(question, sources=question.sources[::step].copy()))
    return Simulator(run, max(min(worlds, solved_worlds), 1), spare * WORK_PER_SECOND, plain)
