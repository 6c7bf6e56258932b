"""Putting a release before every check that its options call for."""

from collections.abc import Iterator

from neo4j_anonimos.graph.names import edges_named
from neo4j_anonimos.graph.published import PublishedValues
from neo4j_anonimos.job.job import Job
from neo4j_anonimos.job.results import Verification
from neo4j_anonimos.properties.registry import checker_of
from neo4j_anonimos.secret.graph import WeightedGraph
from neo4j_anonimos.verification.inputs import EXAMPLES, MARGIN, NEW_MARGIN, Outcome, VerificationInput
from neo4j_anonimos.verification.k_anonymity import count_anonymous
from neo4j_anonimos.verification.numbers import check_numbers


def check_release(graph: WeightedGraph, release: PublishedValues, job: Job, *, new: bool = False) -> Verification:
    topology, options = graph.topology, job.options
    limits = (options.minimum, options.maximum), edges_named(topology, options.bounds)
    outcomes = list(check_numbers(topology, release.weights, *limits, integers=options.integers))
    if not outcomes[0].wrong:  # Answers mean nothing on weights that are not positive numbers.
        outcomes += _check_answers(graph, release, job, NEW_MARGIN if new else MARGIN)
    return Verification(
        relationships=topology.edge_count,
        kept=job.kept,
        checked=sum(outcome.checked for outcome in outcomes),
        wrong=sum(outcome.wrong for outcome in outcomes),
        first_wrong=tuple(example for outcome in outcomes for example in outcome.examples)[:EXAMPLES],
    )


def _check_answers(graph: WeightedGraph, release: PublishedValues, job: Job, margin: float) -> Iterator[Outcome]:
    topology, options = graph.topology, job.options
    inputs = VerificationInput(
        topology,
        graph.weights,
        release.weights,
        release.node_values,
        options.meaning == "strength",
        job.sources,
        job.workers,
        margin,
    )
    for each in options.kept_properties:
        yield from checker_of(each).check(each, inputs)
    if options.k_anonymity and options.mu and not options.fixes_scale:
        exposed = int(count_anonymous(topology, release.weights, options.k_anonymity, options.mu)["blocked_by_range"])
        yield Outcome(0, exposed, [f"{exposed:,} edges are not {options.k_anonymity}-anonymous."] * bool(exposed))
