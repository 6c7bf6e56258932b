"""Giving some weights no say in a release, and measuring what that costs the answers."""

from typing import Any

import numpy as np

from neo4j_anonimos.graph.names import find_nodes, names_in
from neo4j_anonimos.graph.published import PublishedValues
from neo4j_anonimos.graph.topology import Topology
from neo4j_anonimos.job.job import Job
from neo4j_anonimos.job.options import Options
from neo4j_anonimos.job.verifying import verification_input
from neo4j_anonimos.properties.registry import checker_of
from neo4j_anonimos.secret.graph import WeightedGraph
from neo4j_anonimos.support.arrays import Flags, flagged
from neo4j_anonimos.support.words import counted


def withheld_edges(topology: Topology, options: Options) -> tuple[Flags, list[str]]:
    """Also returns warnings. A list of people who opted out may name some who are not in this graph."""
    listed = names_in(options.withhold_file) if options.withhold_file else []
    known = {str(name) for each in (topology.real_names or (), topology.nodes) for name in each} if listed else set()
    unknown = [name for name in listed if name not in known]
    nodes = find_nodes(topology, [*options.withhold, *(name for name in listed if name in known)], "node to withhold")
    is_withheld = flagged(np.array(nodes, dtype=np.int64), topology.node_count)
    queried = flagged(np.array(options.withheld_edges or (), dtype=np.int64), topology.edge_count)
    warnings = [
        f"{options.withhold_file} has {counted(len(unknown), 'names')} that no selected node has (first: {name!r}). "
        "If that is a typo, the node was not withheld."
        for name in unknown[:1]
    ]
    return is_withheld[topology.tails] | is_withheld[topology.heads] | queried, warnings


def with_stand_ins(graph: WeightedGraph, options: Options) -> WeightedGraph:
    """The graph whose answers are kept: each withheld weight is the median of the others."""
    if not options.withholds:
        return graph
    withheld = withheld_edges(graph.topology, options)[0]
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
    return {"relationships": int(withheld_edges(graph.topology, job.options)[0].sum()), "answers": answers}
