"""Anonymizing, verifying and auditing NetworkX graphs."""

import itertools
import numbers
from collections.abc import Hashable, Sequence
from dataclasses import replace
from decimal import Decimal
from typing import Any, NamedTuple

import networkx as nx
import numpy as np

from neo4j_anonimos.auditing.findings import Audit
from neo4j_anonimos.data_sheet.access import Access
from neo4j_anonimos.errors import InputError
from neo4j_anonimos.graph.published import NO_VALUE, EarlierRelease, PublishedValues
from neo4j_anonimos.guard.inspection import inspect_release
from neo4j_anonimos.guard.leaks import Inspection, Secrets
from neo4j_anonimos.job.advising import advise_on
from neo4j_anonimos.job.exports import write_data_sheet
from neo4j_anonimos.job.input_metadata import InputMetadata, Replaced
from neo4j_anonimos.job.opening import Opened
from neo4j_anonimos.job.options import Options
from neo4j_anonimos.job.pipeline import audit_release, make_release, verify_release
from neo4j_anonimos.job.record import JobRecord
from neo4j_anonimos.job.recorded_options import with_earlier_sample
from neo4j_anonimos.job.results import Advice, Summary, Verification
from neo4j_anonimos.manifest import ListedProperty, Manifest, manifest_of, unlabelled_properties
from neo4j_anonimos.release import ListedValues, Release, plain_release
from neo4j_anonimos.result_parts import Turnover, flow
from neo4j_anonimos.secret.graph import WeightedGraph, build_graph, check_weights
from neo4j_anonimos.verification.structure import matched_weights


class StoredGraph(NamedTuple):
    """What `stable` follows. The graph itself will not do: its owner may have put the secret weights back."""

    weights: dict[tuple[Any, ...], float]
    node_values: dict[str, dict[Hashable, int]]
    record: JobRecord

    def align_weights(self, nodes: Sequence[Hashable], edges: list[tuple[Any, ...]]) -> EarlierRelease:
        weights = np.array([self.weights.get(edge, np.nan) for edge in edges], dtype=np.float64)
        values = {name: np.array([old.get(node, NO_VALUE) for node in nodes]) for name, old in self.node_values.items()}
        return EarlierRelease(weights, values, removed=len(self.weights) - int((weights > 0).sum()))

    def turnover(self, nodes: Sequence[Hashable], edges: list[tuple[Any, ...]]) -> Turnover:
        before = {node for edge in self.weights for node in edge[:2]}
        return Turnover(
            nodes=flow(len(before), len(before.intersection(nodes)), len(nodes)),
            relationships=flow(len(self.weights), len(self.weights.keys() & edges), len(edges)),
        )


def anonymize_graph(
    graph: nx.Graph, weight: str, opened: Opened, earlier: StoredGraph | None, *, force: bool
) -> tuple[nx.Graph, Summary, StoredGraph | None]:
    options, key, monitor = opened
    secret, edges = _read_original(graph, options, weight)
    if options.pseudonymize:
        raise InputError("Pseudonyms are for clones and files, and DataFrames. Relabel the nodes of the graph instead.")
    inspection = _inspect_draft(graph, secret, edges, options).refuse_leaks(force=force)
    metadata = InputMetadata(read=_left_out(graph, weight), manifest=_manifest(inspection.release, options, weight))
    if earlier:
        nodes = secret.topology.nodes
        options = with_earlier_sample(options, secret.topology, earlier.record.options)
        replaced = Replaced(earlier.record, turnover=earlier.turnover(nodes, edges))
        metadata = replace(metadata, earlier=earlier.align_weights(nodes, edges), replaced=replaced)
    made, summary, record = make_release(secret, inspection, options, key, monitor, metadata)
    released = _empty_like(graph)
    if made is None:
        return released, summary, None
    values = {name: dict(zip(made.names, each.tolist(), strict=True)) for name, each in made.node_outputs.items()}
    released.add_nodes_from((node, {name: each[node] for name, each in values.items()}) for node in made.names)
    weights = dict(zip(edges, made.weights.tolist(), strict=True))
    released.add_edges_from((*edge, {weight: value}) for edge, value in weights.items())
    write_data_sheet(made, summary, options, Access(weight=weight))
    return released, summary, StoredGraph(weights, values, record)


def _left_out(graph: nx.Graph, weight: str) -> list[str]:
    on_edges = {str(name) for *_, values in graph.edges(data=True) for name in values if name != weight}
    on_nodes = {f"the nodes' {name}" for _, values in graph.nodes(data=True) for name in values}
    return [f"Left out: {', '.join([*sorted(on_edges), *sorted(on_nodes)])}."] if on_edges or on_nodes else []


def _empty_like(graph: nx.Graph) -> nx.Graph:
    if graph.is_multigraph():
        return nx.MultiDiGraph() if graph.is_directed() else nx.MultiGraph()
    return nx.DiGraph() if graph.is_directed() else nx.Graph()


def verify_graph(original: nx.Graph, release: nx.Graph, weight: str, opened: Opened) -> Verification:
    graph, published, _ = _read_both(original, release, opened.options, weight)
    return verify_release(graph, published, opened.options, opened.monitor)


def audit_graph(original: nx.Graph, release: nx.Graph, weight: str, opened: Opened, record: JobRecord | None) -> Audit:
    options, key, monitor = opened
    graph, published, stored = _read_both(original, release, options, weight)
    metadata = InputMetadata(access=Access(weight=weight), manifest=_manifest(stored, options, weight))
    inspection = inspect_release(stored, Secrets(graph), allow=options.allow)
    return audit_release(graph, published, inspection, options, monitor, metadata, key, record)


def advise_on_graph(graph: nx.Graph, weight: str, opened: Opened) -> Advice:
    secret, edges = _read_original(graph, opened.options, weight)
    inspection = _inspect_draft(graph, secret, edges, opened.options)
    return advise_on(secret, inspection, *opened, InputMetadata())


def _inspect_draft(
    graph: nx.Graph, secret: WeightedGraph, edges: list[tuple[Any, ...]], options: Options
) -> Inspection[ListedValues]:
    draft = plain_release(secret.topology, secret.topology.nodes, ListedValues(), _edge_keys(graph, edges))
    return inspect_release(draft, Secrets(secret), allow=options.allow)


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


def _read_both(
    original: nx.Graph, release: nx.Graph, options: Options, weight: str
) -> tuple[WeightedGraph, PublishedValues, Release[ListedValues]]:
    graph, _ = _read_original(original, options, weight)
    released, edges = _read(release, options, weight, renumbered=False)
    nodes = graph.topology.nodes
    weights = matched_weights(graph.topology, released)
    values = {name: _node_values(release, nodes, name) for name in options.node_outputs}
    on_nodes = [{str(name): each for name, each in release.nodes[node].items() if name not in values} for node in nodes]
    on_edges = [{str(name): each for name, each in release.edges[edge].items() if name != weight} for edge in edges]
    for attributes, key in zip(on_edges, _edge_keys(release, edges).listed, strict=False):
        attributes |= key
    stored = plain_release(graph.topology, nodes, ListedValues(on_nodes), ListedValues(on_edges))
    return graph, PublishedValues(weights, values), stored


def _node_values(release: nx.Graph, nodes: Sequence[Hashable], name: str) -> np.ndarray:
    found = (release.nodes[node].get(name) for node in nodes)
    return np.array([value if isinstance(value, numbers.Integral) else NO_VALUE for value in found], dtype=np.int64)


def _read_original(graph: nx.Graph, options: Options, weight: str) -> tuple[WeightedGraph, list[tuple[Any, ...]]]:
    secret, edges = _read(graph, options, weight)
    check_weights(secret, options.weight_rule, name=weight, remedy=f"Keep only the edges with {weight} {{condition}}.")
    return secret, edges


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
