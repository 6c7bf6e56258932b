"""Giving some weights no say in a release, and measuring what that costs the answers."""

from typing import Any

import numpy as np

from neo4j_anonimos.graph.names import find_nodes
from neo4j_anonimos.graph.published import PublishedValues
from neo4j_anonimos.job.job import Job
from neo4j_anonimos.job.verifying import verification_input
from neo4j_anonimos.properties.registry import checker_of
from neo4j_anonimos.secret.graph import WeightedGraph
from neo4j_anonimos.support.arrays import Flags, flagged


def withheld_edges(job: Job) -> Flags:
    topology, options = job.topology, job.options
    nodes = find_nodes(topology, options.withhold, "node to withhold")
    is_withheld = flagged(np.array(nodes, dtype=np.int64), topology.node_count)
    queried = flagged(np.array(options.withheld_edges or (), dtype=np.int64), topology.edge_count)
    return is_withheld[topology.tails] | is_withheld[topology.heads] | queried


def with_stand_ins(graph: WeightedGraph, job: Job) -> WeightedGraph:
    """The graph whose answers are kept: each withheld weight is the median of the others."""
    options = job.options
    if not options.withholds:
        return graph
    withheld = withheld_edges(job)
    median = 1.0 if withheld.all() else np.quantile(graph.weights[~withheld], 0.5, method="lower")
    # Twins are in order of their weights, which must not be the withheld ones.
    weights = graph.topology.sort_twins(
        np.where(withheld, median, graph.weights), descending=options.meaning == "strength"
    )
    return WeightedGraph(graph.topology, weights, graph.turned)


def price(graph: WeightedGraph, release: PublishedValues, job: Job) -> dict[str, Any]:
    """For the steward alone: how the release's answers compare with those on the true weights."""
    inputs, answers = verification_input(graph, release, job, margin=0), []
    for each in job.options.kept_properties:
        checker = checker_of(each)
        checked, wrong = np.sum([(0, 0), *(outcome[:2] for outcome in checker.check(each, inputs))], axis=0).tolist()
        figures = checker.shortfall(each, inputs) if checker.shortfall and wrong else {}
        right = min(1 - wrong / max(checked, wrong, 1), figures.get("right", 1))
        answers.append({"kept": ", ".join(each.names or ["traced"]), **figures, "right": right})
    return {"relationships": int(withheld_edges(job).sum()), "answers": answers}
