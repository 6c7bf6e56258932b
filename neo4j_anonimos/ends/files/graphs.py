"""A NetworkX graph as a table, and back. Its nodes and attributes may be any objects."""

import numbers
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from decimal import Decimal
from functools import partial
from typing import Any

import networkx as nx
import numpy as np
import polars as pl

from neo4j_anonimos.answers.secret.graph import check_weights
from neo4j_anonimos.ends.files.destination import TableDestination
from neo4j_anonimos.ends.files.edge_list import EdgeList, FrameValues, Origin
from neo4j_anonimos.ends.files.layout import Layout
from neo4j_anonimos.ends.files.record import TableRecord
from neo4j_anonimos.errors import InputError
from neo4j_anonimos.pipeline.data_sheet.access import GRAPH_FORM
from neo4j_anonimos.pipeline.ends import Context, Source
from neo4j_anonimos.pipeline.options import Options
from neo4j_anonimos.release.contents import Release

NAME = "a NetworkX graph"


class GraphSource(Source[EdgeList]):
    def __init__(self, graph: nx.Graph, weight: str, *, force: bool):
        self._graph, self._weight, self._layout = graph, weight, Layout(force=force)

    def read(self, context: Context) -> EdgeList:
        options, weight = context.options, self._weight
        if options.pseudonymize:
            raise InputError(
                "Pseudonyms are for clones and files, and DataFrames. Relabel the nodes of the graph instead."
            )
        edges = _edges_of(self._graph, weight, self._layout, options)
        remedy = f"Keep only the edges with {weight} {{condition}}."
        check_weights(edges.as_read, options.weight_rule, name=weight, remedy=remedy)
        return edges


class GraphDestination(TableDestination):
    name, form, file_name = NAME, GRAPH_FORM, ""
    has_named_edges = True

    def __init__(self, graph: nx.Graph, weight: str, earlier: TableRecord | None = None):
        self.result = graph
        self._held: Callable[[], nx.Graph] = partial(graph.copy, as_view=True)
        self._weight = weight
        self.earlier = earlier

    def load(self, layout: Layout, options: Options) -> EdgeList:
        graph = self._held()
        edges = _edges_of(graph, self._weight, layout, options)
        unused = _by_name([values for *_, values in graph.edges(data=True)], self._weight, *edges.copied.columns)
        on_nodes = _by_name([graph.nodes[node] for node in edges.nodes])
        node_data = {name: dict(zip(edges.nodes, column, strict=True)) for name, column in on_nodes.items()}
        return replace(edges, unused=unused, node_data=node_data)

    def label(self, group: object) -> object:
        return group

    def write(self, release: Release[FrameValues], origin: Origin, record: TableRecord) -> None:
        # What `stable` follows. The result will not do: its owner may put the secret weights back.
        self._held = partial(_as_graph, release, origin.weight, empty_like(self.result))
        self.result, self._weight, self.earlier = self._held(), origin.weight, record


def _as_graph(release: Release[FrameValues], weight: str, like: nx.Graph) -> nx.Graph:
    names, topology, graph = release.names, release.topology, empty_like(like)
    graph.add_nodes_from(names)
    outputs = [pl.Series(name, values) for name, values in release.node_outputs.items()]
    for column in (*outputs, *release.node_values.frame):
        nx.set_node_attributes(graph, dict(zip(names, column, strict=True)), column.name)
    ends = (map(names.__getitem__, each.tolist()) for each in (topology.tails, topology.heads))
    weights = ({weight: each} for each in release.weights.tolist())
    graph.add_edges_from(zip(*ends, *release.relationship_values.frame, weights, strict=True))
    return graph


class _GraphEdges(EdgeList):
    noun = "edges'"

    def identities(self) -> tuple[Any, Any]:
        """By their keys."""
        if not self.copied.width:
            return None, None
        return np.unique([str((key,)) for key in self.copied["key"]], return_inverse=True)[1], None


def empty_like(graph: nx.Graph) -> nx.Graph:
    if graph.is_multigraph():
        return nx.MultiDiGraph() if graph.is_directed() else nx.MultiGraph()
    return nx.DiGraph() if graph.is_directed() else nx.Graph()


def _edges_of(graph: nx.Graph, weight: str, layout: Layout, options: Options) -> EdgeList:
    """Nodes are in the order of a file's, so that a graph gets the same release as its edge list."""
    if nx.is_empty(graph):
        raise InputError("The graph has no edges, so there is nothing to publish.")
    nodes = sorted(graph, key=lambda node: (str(node), type(node).__name__))
    places = {node: place for place, node in enumerate(nodes)}
    rows = []
    for tail, head, value in graph.edges(data=weight):
        if isinstance(value, bool) or not isinstance(value, numbers.Real | Decimal):
            fault = "has no" if value is None else "has a non-numeric"
            raise InputError(
                f"The edge ({tail!r}, {head!r}) {fault} {weight!r}. Give each edge a number, or set weight=."
            )
        rows.append((places[tail], places[head], float(value)))
    tails, heads, weights = np.array(rows).T
    if not graph.is_directed():
        tails, heads = np.minimum(tails, heads), np.maximum(tails, heads)
    keys = _by_name([{"key": key} for *_, key in graph.edges(keys=True)]) if _has_own_keys(graph) else {}
    on_edges = {str(name) for *_, values in graph.edges(data=True) for name in values if name != weight}
    on_nodes = {f"the nodes' {name}" for _, values in graph.nodes(data=True) for name in values}
    return _GraphEdges(
        origin=Origin(NAME, layout, [], [*sorted(on_edges), *sorted(on_nodes)], ["name"], weight),
        nodes=nodes,
        tails=tails.astype(np.int32),
        heads=heads.astype(np.int32),
        weights=weights,
        copied=pl.DataFrame(keys),
        directed=graph.is_directed() and not options.undirected,
        keeps_direction=graph.is_directed(),
    )


def _by_name(attributes: Sequence[Mapping[Any, Any]], *ours: str) -> dict[str, pl.Series]:
    names = sorted({name for each in attributes for name in each}.difference(ours), key=str)
    return {str(name): pl.Series(str(name), [each.get(name) for each in attributes], pl.Object) for name in names}


def _has_own_keys(graph: nx.Graph) -> bool:
    """NetworkX numbers parallel edges from 0 as they are added. Those numbers tell only the order of adding."""
    if not graph.is_multigraph():
        return False
    pairs = [keys for _, neighbours in graph.adjacency() for keys in neighbours.values()]
    all_numbered = all(type(key) is int for keys in pairs for key in keys)
    most_start_at_zero = sum(0 in keys for keys in pairs) > len(pairs) / 2
    return not (all_numbered and most_start_at_zero)
