"""An edge list in which nothing holds or follows a real name."""

from dataclasses import replace

import numpy as np
import polars as pl

from neo4j_anonimos.files.edge_list import EdgeList, arrange
from neo4j_anonimos.graph.keys import Key
from neo4j_anonimos.secret.real_names import holds_a_name, refuse_if_mostly_names

SAMPLE_ROWS = 10_000


def pseudonymized(edges: EdgeList, key: Key, meaning: str) -> EdgeList:
    topology = edges.graph.topology
    pseudonyms = pl.Series([key.pseudonym(name) for name in topology.nodes])
    order = pseudonyms.arg_sort().to_numpy()
    places = np.argsort(order)
    tails, heads = places[topology.tails], places[topology.heads]
    if not topology.directed:  # Files often put the name that sorts first on the left.
        tails, heads = np.minimum(tails, heads), np.maximum(tails, heads)
    graph, kept = arrange(
        pseudonyms.sort().to_list(),
        tails,
        heads,
        edges.graph.weights,
        edges.kept,
        directed=topology.directed,
        meaning=meaning,
        real_names=[topology.nodes[node] for node in order],
    )
    lone_nodes = sorted(map(key.pseudonym, edges.lone_nodes))
    read = [*edges.read, "Names are replaced by pseudonyms. The structure alone can still identify people."]
    return replace(edges, graph=graph, kept=kept, node_type=pl.String(), lone_nodes=lone_nodes, read=read)


def refuse_real_names(edges: EdgeList) -> None:
    """A kept column must not say who is at an edge's ends."""
    topology = edges.graph.topology
    if topology.real_names is None:
        return
    rows = np.arange(0, topology.edge_count, topology.edge_count // SAMPLE_ROWS + 1)
    ends = [[str(topology.real_names[node]) for node in end[rows]] for end in (topology.tails, topology.heads)]
    for column in edges.kept.get_columns():
        found = [
            holds_a_name(str(value), near)
            for value, *near in zip(column.gather(rows).to_list(), *ends, strict=True)
            if value is not None
        ]
        refuse_if_mostly_names(f"The column {column.name!r}", sum(found), len(found))
