"""Refusing weights on which the answers have no meaning. A message names an edge, and never its weight."""

from collections.abc import Sequence

import numpy as np

from neo4j_anonimos.errors import InputError
from neo4j_anonimos.graph.topology import Topology
from neo4j_anonimos.secret.graph import WeightedGraph
from neo4j_anonimos.support.arrays import Flags, Ints

# Within these, no reciprocal and no sum along a route can overflow.
SMALLEST_WEIGHT, LARGEST_WEIGHT = 1e-280, 1e280


def check_weights(graph: WeightedGraph, rule: str, *, name: str, remedy: str) -> None:
    """Refuse weights that break the rule, which is 'any', '>= 0' or '> 0'.

    `remedy` is a sentence in which {condition} stands for what the weights must satisfy, such as '> 0'.
    """
    weights = graph.weights
    if len(weights) and weights.min() >= SMALLEST_WEIGHT and weights.max() <= LARGEST_WEIGHT:
        return

    def refuse(bad: Flags, fault: str, advice: str) -> None:
        refuse_edges(graph.topology, np.flatnonzero(bad), f"{name} {fault}", advice)

    refuse(~np.isfinite(weights), "that is NaN or infinite", "Give each a finite number, or leave them out.")
    if rule == "any":
        return
    bad, fault = (weights <= 0, "<= 0") if rule == "> 0" else (weights < 0, "< 0")
    refuse(bad, fault, remedy.replace("{condition}", rule))
    extreme = (weights > LARGEST_WEIGHT) | ((weights > 0) & (weights < SMALLEST_WEIGHT))
    refuse(extreme, f"outside {SMALLEST_WEIGHT:g} to {LARGEST_WEIGHT:g}", "Rescale them, or leave them out.")


def refuse_edges(topology: Topology, edges: Sequence[int] | Ints, fault: str, advice: str) -> None:
    """If there are such edges, say how many have the fault, and name the first."""
    if len(edges):
        subject = "1 relationship has" if len(edges) == 1 else f"{len(edges):,} relationships have"
        raise InputError(f"{subject} {fault} (first: {topology.describe_edge(edges[0])}). {advice}")
