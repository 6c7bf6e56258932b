"""A NetworkX graph as a source, and as a destination."""

import itertools
import numbers
from collections.abc import Collection, Hashable, Mapping, Sequence
from dataclasses import replace
from decimal import Decimal
from functools import partial
from typing import Any, NamedTuple

import networkx as nx
import numpy as np

from neo4j_anonimos.answers.secret.graph import WeightedGraph, build_graph, check_weights
from neo4j_anonimos.answers.verification.structure import matched_weights
from neo4j_anonimos.errors import InputError
from neo4j_anonimos.graph.groups import GROUP
from neo4j_anonimos.graph.published import NO_VALUE, EarlierRelease, PublishedValues
from neo4j_anonimos.pipeline.data_sheet.access import Access
from neo4j_anonimos.pipeline.ends import Context, Destination, Draft, Made, Source, Stored
from neo4j_anonimos.pipeline.input_metadata import InputMetadata, Replaced
from neo4j_anonimos.pipeline.options import Options
from neo4j_anonimos.pipeline.published_groups import with_groups_to_publish, with_published_groups
from neo4j_anonimos.pipeline.record import JobRecord
from neo4j_anonimos.privacy.guard.inspection import inspect_release
from neo4j_anonimos.privacy.guard.leaks import Inspection, Secrets
from neo4j_anonimos.release.contents import ListedValues, Release, plain_release
from neo4j_anonimos.release.figures import Turnover, flow
from neo4j_anonimos.release.manifest import ListedProperty, Manifest, manifest_of, unlabelled_properties
from neo4j_anonimos.support.monitor import Monitor


class ReadGraph(NamedTuple):
    source: "GraphSource"
    secret: WeightedGraph
    edges: list[tuple[Any, ...]]
    """What the release calls each."""


class GraphSource(Source[ReadGraph]):
    def __init__(self, graph: nx.Graph, weight: str, *, force: bool):
        self.graph, self.weight, self.force = graph, weight, force

    def read(self, context: Context) -> ReadGraph:
        options, weight = context.options, self.weight
        secret, edges = _read(self.graph, options, weight)
        check_weights(
            secret, options.weight_rule, name=weight, remedy=f"Keep only the edges with {weight} {{condition}}."
        )
        return ReadGraph(self, secret, edges)


class GraphDestination(Destination[ReadGraph]):
    def __init__(self, graph: nx.Graph, earlier: JobRecord | None = None):
        self.result = graph
        self.earlier = earlier
        # What `stable` follows. The graph itself will not do: its owner may have put the secret weights back.
        self._weights: dict[tuple[Any, ...], float] = {}
        self._node_values: dict[str, dict[Hashable, int]] = {}

    @classmethod
    def like(cls, graph: nx.Graph) -> "GraphDestination":
        return cls(_empty_like(graph))

    def record(self, monitor: Monitor) -> JobRecord | None:
        return self.earlier

    def draft(self, read: ReadGraph, context: Context) -> Draft:
        source, secret, edges = read
        options = context.options
        if options.pseudonymize:
            raise InputError(
                "Pseudonyms are for clones and files, and DataFrames. Relabel the nodes of the graph instead."
            )
        options = with_groups_to_publish(options, secret.topology)
        groups = ListedValues([{GROUP: label} for label in (options.groups or {}).values()])
        release = plain_release(secret.topology, secret.topology.nodes, groups, _edge_keys(source.graph, edges))
        inspection = inspect_release(release, Secrets(secret), allow=options.allow).refuse_leaks(force=source.force)
        metadata = InputMetadata(
            read=_left_out(source.graph, source.weight),
            access=Access(weight=source.weight),
            manifest=_manifest(release, options, source.weight),
        )
        if self.earlier:
            earlier, turnover = self._laid_over(secret.topology.nodes, edges)
            metadata = replace(metadata, earlier=earlier, replaced=Replaced(self.earlier, turnover=turnover))
        return Draft(secret, options, inspection, metadata, partial(self._write, read))

    def _laid_over(self, nodes: Sequence[Hashable], edges: list[tuple[Any, ...]]) -> tuple[EarlierRelease, Turnover]:
        weights = np.array([self._weights.get(edge, np.nan) for edge in edges], dtype=np.float64)
        values = {
            name: np.array([old.get(node, NO_VALUE) for node in nodes]) for name, old in self._node_values.items()
        }
        before = {node for edge in self._weights for node in edge[:2]}
        turnover = Turnover(
            nodes=flow(len(before), len(before.intersection(nodes)), len(nodes)),
            relationships=flow(len(self._weights), int((weights > 0).sum()), len(edges)),
        )
        return EarlierRelease(weights, values, removed=turnover["relationships"]["removed"]), turnover

    def _write(self, read: ReadGraph, made: Made) -> None:
        release, weight = made.release, read.source.weight
        names = release.names
        values = {name: dict(zip(names, each.tolist(), strict=True)) for name, each in release.node_outputs.items()}
        self._weights = dict(zip(read.edges, release.weights.tolist(), strict=True))
        self._node_values = values
        self.earlier = made.record
        self.result = _empty_like(read.source.graph)
        self.result.add_nodes_from((node, {name: each[node] for name, each in values.items()}) for node in names)
        self.result.add_nodes_from(zip(names, release.node_values.rows(np.arange(len(names))), strict=True))
        self.result.add_edges_from((*edge, {weight: value}) for edge, value in self._weights.items())

    def stored(self, read: ReadGraph, context: Context, *, in_part: bool) -> Stored:
        graph, options, weight = self.result, context.options, read.source.weight
        topology = read.secret.topology
        released, edges = _read(graph, options, weight, renumbered=False)
        weights = matched_weights(topology, released)
        options = with_published_groups(options, topology, dict(graph.nodes(data=GROUP)))
        values = {name: _node_values(graph, topology.nodes, name) for name in options.node_outputs}

        def inspect() -> tuple[Inspection, InputMetadata]:
            on_nodes = [_attributes(graph.nodes[node], values) for node in topology.nodes]
            on_edges = [_attributes(graph.edges[edge], [weight]) for edge in edges]
            for attributes, key in zip(on_edges, _edge_keys(graph, edges).listed, strict=False):
                attributes |= key
            release = plain_release(topology, topology.nodes, ListedValues(on_nodes), ListedValues(on_edges))
            metadata = InputMetadata(access=Access(weight=weight), manifest=_manifest(release, options, weight))
            return inspect_release(release, Secrets(read.secret), allow=options.allow), metadata

        return Stored(read.secret, options, PublishedValues(weights, values), inspect)


def _left_out(graph: nx.Graph, weight: str) -> list[str]:
    on_edges = {str(name) for *_, values in graph.edges(data=True) for name in values if name != weight}
    on_nodes = {f"the nodes' {name}" for _, values in graph.nodes(data=True) for name in values}
    return [f"Left out: {', '.join([*sorted(on_edges), *sorted(on_nodes)])}."] if on_edges or on_nodes else []


def _attributes(held: Mapping[Any, Any], ours: Collection[str]) -> dict[str, Any]:
    return {str(name): value for name, value in held.items() if name not in ours}


def _empty_like(graph: nx.Graph) -> nx.Graph:
    if graph.is_multigraph():
        return nx.MultiDiGraph() if graph.is_directed() else nx.MultiGraph()
    return nx.DiGraph() if graph.is_directed() else nx.Graph()


def _manifest(release: Release[ListedValues], options: Options, weight: str) -> Manifest:
    listed = unlabelled_properties(release, weight, options.allow, options.node_outputs)
    return manifest_of(
        release, "a NetworkX graph", "a NetworkX graph", [ListedProperty("nodes", "name", "copied"), *listed]
    )


def _edge_keys(graph: nx.Graph, edges: list[tuple[Any, ...]]) -> ListedValues:
    return ListedValues([{"key": edge[2]} for edge in edges] if _has_own_keys(graph) else (), "edges'")


def _has_own_keys(graph: nx.Graph) -> bool:
    """NetworkX numbers parallel edges from 0 as they are added. Those numbers tell only the order of adding."""
    if not graph.is_multigraph():
        return False
    pairs = [keys for neighbours in graph.adj.values() for keys in neighbours.values()]
    all_numbered = all(type(key) is int for keys in pairs for key in keys)
    most_start_at_zero = sum(0 in keys for keys in pairs) > len(pairs) / 2
    return not (all_numbered and most_start_at_zero)


def _node_values(release: nx.Graph, nodes: Sequence[Hashable], name: str) -> np.ndarray:
    found = (release.nodes[node].get(name) for node in nodes)
    return np.array([value if isinstance(value, numbers.Integral) else NO_VALUE for value in found], dtype=np.int64)


def _by_name(name: Hashable) -> tuple[str, str]:
    """The order of a file's nodes, so that a graph gets the same release as its edge list."""
    return str(name), type(name).__name__


def _read(
    graph: nx.Graph, options: Options, weight: str, *, renumbered: bool = True
) -> tuple[WeightedGraph, list[tuple[Any, ...]]]:
    """The graph, and NetworkX's name for each of its edges: in the release if `renumbered`, and else in the graph."""
    if not graph.number_of_edges():
        raise InputError("The graph has no edges, so there is nothing to publish.")
    nodes = sorted(graph, key=_by_name)
    position = {node: index for index, node in enumerate(nodes)}
    edges, weights = [], []
    listed = graph.edges(data=weight, keys=True) if graph.is_multigraph() else graph.edges(data=weight)
    for tail, head, *key, value in listed:
        if isinstance(value, bool) or not isinstance(value, numbers.Real | Decimal):
            fault = "has no" if value is None else "has a non-numeric"
            raise InputError(
                f"The edge ({tail!r}, {head!r}) {fault} {weight!r}. Give each edge a number, or set weight=."
            )
        flip = not graph.is_directed() and position[tail] > position[head]
        edges.append((head, tail, *key) if flip else (tail, head, *key))
        weights.append(float(value))
    keys = {key: rank for rank, key in enumerate(sorted({edge[2:] for edge in edges}, key=_by_name))}
    tails, heads, identity = np.array([(position[edge[0]], position[edge[1]], keys[edge[2:]]) for edge in edges]).T
    own_keys = _has_own_keys(graph)
    built, order = build_graph(
        nodes,
        tails,
        heads,
        np.array(weights),
        directed=graph.is_directed() and not options.undirected,
        meaning=options.meaning,
        keep_direction=graph.is_directed(),  # The release is a graph of the same kind.
        identity=identity if own_keys else None,
    )
    edges = [edges[row] for row in order]
    if graph.is_multigraph() and renumbered and not own_keys:
        pairs = itertools.groupby(edge[:2] for edge in edges)
        edges = [(*ends, number) for ends, parallel in pairs for number, _ in enumerate(parallel)]
    return built, edges
