"""A topology as a NetworkX graph."""

from collections.abc import Sequence
from typing import Any

import networkx as nx

from neo4j_anonimos.graph.topology import Topology


def to_networkx(topology: Topology, weights: Sequence[Any]) -> Any:
    """Nodes and edges go in in canonical order, so that what an algorithm does cannot follow row order."""
    nodes = topology.nodes
    ends = [(nodes[tail], nodes[head]) for tail, head in zip(topology.tails, topology.heads, strict=True)]
    kinds = (nx.DiGraph, nx.MultiDiGraph) if topology.directed else (nx.Graph, nx.MultiGraph)
    for kind in kinds:
        graph = kind()
        graph.add_nodes_from(nodes)
        graph.add_edges_from((*pair, {"weight": weight}) for pair, weight in zip(ends, weights, strict=True))
        if graph.number_of_edges() == len(ends):
            break
    return graph
