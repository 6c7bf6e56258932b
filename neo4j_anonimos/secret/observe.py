"""From secret weights to facts. This is the only way that anything about them reaches the model."""

import numpy as np

from neo4j_anonimos.arrays import Flags, Ints, kernel
from neo4j_anonimos.keys import Key
from neo4j_anonimos.model.facts import Facts
from neo4j_anonimos.model.routes import RouteKind, Routes
from neo4j_anonimos.model.spanning_tree import SpanningTree
from neo4j_anonimos.model.trees import Trees, distances, forget_ranking
from neo4j_anonimos.options import Options
from neo4j_anonimos.secret.costs import Costs, keyed_costs
from neo4j_anonimos.secret.dijkstra import grow_trees
from neo4j_anonimos.secret.graph import WeightedGraph
from neo4j_anonimos.topology import Arcs, Topology
from neo4j_anonimos.workers import Workers, source_blocks


def route_kinds(topology: Topology, options: Options) -> list[RouteKind]:
    everyone = topology.node_count - 1
    nearest = min(options.k or everyone, everyone)
    kinds = []
    if "paths" in options.properties and not ("nearest" in options.properties and nearest == everyone):
        kinds.append(RouteKind(everyone, epsilon=options.keep_costs))
    if "nearest" in options.properties:
        kinds.append(RouteKind(nearest, True, options.model in ("linear", "quadratic"), options.keep_costs))
    return kinds


def observe(graph: WeightedGraph, sources: Ints, options: Options, key: Key, workers: Workers) -> list[Facts]:
    topology, costs = graph.topology, keyed_costs(graph, options.meaning, key)
    facts: list[Facts] = []
    for kind in route_kinds(topology, options):
        shared = workers.share(topology.arcs), workers.share(costs), kind
        blocks = source_blocks(sources, topology, kind.size)
        trees = workers.keep(observe_trees, blocks, *shared, stage="Finding the routes")
        facts.append(Routes(topology, sources, kind, trees, workers))
    if "spanning-tree" in options.properties:
        workers.watch.step("Finding the spanning tree")
        facts.append(SpanningTree(topology, _kruskal(topology, costs), ordered=options.model == "kruskal"))
    for function in options.traced:
        from neo4j_anonimos.secret.tracer import trace

        facts.append(trace(function, topology, costs, workers.watch))
    return facts


def observe_trees(sources: Ints, arcs: Arcs, costs: Costs, kind: RouteKind) -> Trees:
    starts, tree_arcs, improved = grow_trees(sources, arcs, costs, kind.size, kind.passing)
    if not kind.ranked:
        forget_ranking(starts, tree_arcs, arcs)
    trees = Trees(sources, starts, tree_arcs, np.packbits(improved, axis=1), np.empty(0))
    if kind.epsilon is None:
        return trees
    # The one place where secret numbers cross over, and why such a release is marked as not blind.
    return trees._replace(route_costs=distances(trees, arcs, costs.approximate))


def _kruskal(topology: Topology, costs: Costs) -> Ints:
    ascending = np.lexsort((costs.nudges, -costs.weights if costs.reciprocal else costs.weights))
    return ascending[_joins_components(ascending, topology.tails, topology.heads, topology.node_count)]


@kernel
def _joins_components(ascending: Ints, tails: Ints, heads: Ints, node_count: int) -> Flags:
    leader, chosen = np.arange(node_count), np.zeros(len(ascending), np.bool_)

    def find(node: int) -> int:
        while leader[node] != node:
            leader[node] = leader[leader[node]]
            node = leader[node]
        return node

    for position, edge in enumerate(ascending):
        one, other = find(tails[edge]), find(heads[edge])
        leader[one], chosen[position] = other, one != other
    return chosen
