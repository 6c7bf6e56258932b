"""Kruskal's algorithm on the secret costs."""

import numpy as np

from neo4j_anonimos.answers.model.facts import Facts
from neo4j_anonimos.answers.properties.observer import ObservationInput
from neo4j_anonimos.answers.properties.spanning_tree import SpanningTree
from neo4j_anonimos.answers.properties.spanning_tree.facts import TreeFacts, unions


def observe(kept: SpanningTree, inputs: ObservationInput) -> list[Facts]:
    inputs.workers.monitor.step("Finding the spanning tree")
    topology, costs = inputs.topology, inputs.costs
    ascending = np.lexsort((costs.nudges, -costs.weights if costs.inverted else costs.weights))
    joined_by = unions(ascending, topology.tails, topology.heads, topology.node_count)[1]
    return [TreeFacts(topology, ascending[np.sort(joined_by[joined_by < len(ascending)])], ordered=kept.ordered)]
