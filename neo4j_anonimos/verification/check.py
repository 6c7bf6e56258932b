"""Checking a whole release against the original."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from neo4j_anonimos.arrays import Flags, Floats, Ints
from neo4j_anonimos.options import Options
from neo4j_anonimos.results import Verification
from neo4j_anonimos.secret.graph import WeightedGraph
from neo4j_anonimos.selection import edges_named
from neo4j_anonimos.topology import Topology
from neo4j_anonimos.verification.anonymity import count_anonymous
from neo4j_anonimos.verification.routes import EXAMPLES, FAULTS, Question, check_sources
from neo4j_anonimos.wording import kept_answers
from neo4j_anonimos.workers import Workers, source_blocks


class _Outcome(NamedTuple):
    checked: int
    wrong: int
    examples: list[str]


def check_release(
    graph: WeightedGraph, release: Floats, sources: Ints, options: Options, workers: Workers
) -> Verification:
    outcomes = list(_check_numbers(graph.topology, release, options))
    if not outcomes[0].wrong:  # Routes mean nothing on weights that are not positive numbers.
        outcomes += _check_answers(graph, release, sources, options, workers)
    return Verification(
        relationships=graph.topology.edge_count,
        kept=kept_answers(graph.topology, sources, options),
        checked=sum(outcome.checked for outcome in outcomes),
        wrong=sum(outcome.wrong for outcome in outcomes),
        first_wrong=tuple(example for outcome in outcomes for example in outcome.examples)[:EXAMPLES],
    )


def _check_numbers(topology: Topology, release: Floats, options: Options) -> Iterator[_Outcome]:
    def outcome(bad: Flags, fault: str) -> _Outcome:
        edges = np.flatnonzero(bad)
        named = [f"The new weight of {topology.describe_edge(edge)} {fault}." for edge in edges[:EXAMPLES]]
        return _Outcome(0, len(edges), named)

    yield outcome(~((release > 0) & (release < np.inf)), "is missing, or not a positive number")
    if options.minimum or options.maximum:
        outside = (release < (options.minimum or 0)) | (release > (options.maximum or np.inf))
        yield outcome(outside, "is outside --min and --max")
    if options.integers:
        yield outcome(release != np.rint(release), "is not a whole number")
    if options.bounds:
        outside = np.zeros(len(release), dtype=np.bool_)
        for edge, (low, high) in edges_named(topology, options.bounds).items():
            outside[edge] = not (low or 0) <= release[edge] <= (high or np.inf)
        yield outcome(outside, "is outside its bounds")


def _check_answers(
    graph: WeightedGraph, release: Floats, sources: Ints, options: Options, workers: Workers
) -> Iterator[_Outcome]:
    topology = graph.topology
    old, new = (1 / graph.weights, 1 / release) if options.meaning == "strength" else (graph.weights, release)
    everyone = topology.node_count - 1
    sizes = {"paths": everyone, "nearest": min(options.k or everyone, everyone)}
    for name in options.properties:
        if name in sizes:
            arcs = topology.arcs
            by_arc = (old, new) if topology.directed else (old[arcs.edges], new[arcs.edges])
            question = Question(arcs, *by_arc, sizes[name], name == "nearest", float(options.keep_costs or np.inf))
            yield from _check_routes(topology, question, sources, workers)
    if "spanning-tree" in options.properties:
        from neo4j_anonimos.verification.spanning_tree import check_spanning_tree

        workers.watch.step("Verifying the spanning tree")
        checked, faults = check_spanning_tree(topology, old, new, options.model == "kruskal")
        named = [f"{topology.describe_edge(edge)} {fault}." for edge, fault in list(faults.items())[:EXAMPLES]]
        yield _Outcome(checked, len(faults), named)
    for function in options.traced:
        from neo4j_anonimos.verification.traced import same_result

        wrong = not same_result(function, topology, old, new)
        called = getattr(function, "__name__", "The traced function")
        yield _Outcome(1, wrong, [f"{called} gives another result on the release."] * wrong)
    if options.k_anonymity and options.mu and not options.fixes_scale:
        exposed = int(count_anonymous(topology, release, options.k_anonymity, options.mu)["blocked_by_range"])
        yield _Outcome(0, exposed, [f"{exposed:,} edges are not {options.k_anonymity}-anonymous."] * bool(exposed))


def _check_routes(topology: Topology, question: Question, sources: Ints, workers: Workers) -> Iterator[_Outcome]:
    blocks, names = source_blocks(sources, topology, question.size), topology.nodes
    for checked, wrong, examples in workers.map(check_sources, blocks, workers.share(question), stage="Verifying"):
        named = [FAULTS[fault].format(source=names[source], node=names[node]) for source, node, fault in examples]
        yield _Outcome(checked, wrong, named)
