"""Kruskal's algorithm on the secret costs."""

import numpy as np

from neo4j_anonimos.answers.model.facts import Facts
from neo4j_anonimos.answers.properties.observer import ObservationInput
from neo4j_anonimos.answers.properties.spanning_tree import SpanningTree
from neo4j_anonimos.answers.properties.spanning_tree.facts import TreeFacts
from neo4j_anonimos.support.arrays import Flags, Ints, allocating_kernel


def observe(kept: SpanningTree, inputs: ObservationInput) -> list[Facts]:
    inputs.workers.monitor.step("Finding the spanning tree")
    topology, costs = inputs.topology, inputs.costs
    ascending = np.lexsort((costs.nudges, -costs.weights if costs.inverted else costs.weights))
    chosen = _joins_components(ascending, topology.tails, topology.heads, topology.node_count)
    return [TreeFacts(topology, ascending[chosen], ordered=kept.ordered)]


@allocating_kernel
def _joins_components(ascending: Ints, tails: Ints, heads: Ints, node_count: int) -> Flags:
    leader = np.arange(node_count)
    chosen = np.zeros(len(ascending), np.bool_)

    def find(node: int) -> int:
        while leader[node] != node:
            leader[node] = leader[leader[node]]
            node = leader[node]
        return node

    for position, edge in enumerate(ascending):
        one, other = find(tails[edge]), find(heads[edge])
        leader[one] = other
        chosen[position] = one != other
    return chosen
