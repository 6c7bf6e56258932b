"""Putting a release before every check that its options call for."""

from neo4j_anonimos.answers.properties.registry import check_of
from neo4j_anonimos.answers.secret.graph import WeightedGraph
from neo4j_anonimos.answers.verification.inputs import EXAMPLES, MARGIN, NEW_MARGIN, Outcome, VerificationInput
from neo4j_anonimos.answers.verification.k_anonymity import count_anonymous
from neo4j_anonimos.answers.verification.numbers import check_not_secret, check_numbers, check_sealed
from neo4j_anonimos.graph.names import edges_named
from neo4j_anonimos.graph.published import PublishedValues
from neo4j_anonimos.pipeline.job import Job
from neo4j_anonimos.pipeline.options import Options
from neo4j_anonimos.pipeline.results import Verification
from neo4j_anonimos.pipeline.stand_ins import StandIns

BEST_EFFORT = "That is allowed: with --min or --integers, a release hides only as many edges as its answers permit."


def check_release(stand_ins: StandIns, release: PublishedValues, job: Job, *, new: bool = False) -> Verification:
    graph = stand_ins.graph
    topology, options = graph.topology, job.options
    limits = (options.minimum, options.maximum), edges_named(topology, options.bounds)
    outcomes = list(check_numbers(topology, release.weights, *limits, integers=options.integers))
    anonymity = None
    notes = tuple[str, ...]()
    if not outcomes[0].wrong:  # Answers mean nothing on weights that are not positive numbers.
        inputs = verification_input(graph, release, job, NEW_MARGIN if new else MARGIN)
        outcomes += [outcome for each in options.kept_properties for outcome in check_of(each)(each, inputs)]
        if not new:
            outcomes.insert(0, _check_origin(stand_ins.true, release, options))
        if options.k_anonymity and options.mu:
            anonymity = count_anonymous(topology, release.weights, options.k_anonymity, options.mu)
            if exposed := int(anonymity["blocked_by_range"]):
                finding = f"{exposed:,} edges are not {options.k_anonymity}-anonymous."
                if options.fixes_scale:
                    notes = (f"{finding} {BEST_EFFORT}",)
                else:
                    outcomes.append(Outcome(0, exposed, [finding]))
    return Verification(
        relationships=topology.edge_count,
        kept=job.kept,
        checked=sum(outcome.checked for outcome in outcomes),
        wrong=sum(outcome.wrong for outcome in outcomes),
        first_wrong=tuple(example for outcome in outcomes for example in outcome.examples)[:EXAMPLES],
        notes=notes,
        k_anonymity=anonymity,
    )


def verification_input(graph: WeightedGraph, release: PublishedValues, job: Job, margin: float) -> VerificationInput:
    topology, options = graph.topology, job.options
    return VerificationInput(
        topology,
        graph.weights,
        release.weights,
        release.node_values,
        options.meaning == "strength",
        job.sources,
        job.workers,
        margin,
    )


def _check_origin(graph: WeightedGraph, release: PublishedValues, options: Options) -> Outcome:
    """The secret weights keep every answer, so the answers alone cannot tell them from a release."""
    if release.ours is not None:
        return check_sealed(graph.topology, release.ours)
    if not options.is_blind:
        return Outcome(0, 0, [])
    return check_not_secret(graph.weights, release.weights)
