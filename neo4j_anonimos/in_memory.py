"""Anonymizing, verifying and auditing NetworkX graphs."""

import numbers
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from typing import TYPE_CHECKING, Any, NamedTuple

import networkx as nx
import numpy as np

from neo4j_anonimos.errors import InputError
from neo4j_anonimos.graph.keys import Key
from neo4j_anonimos.graph.published import NO_VALUE, EarlierRelease, PublishedValues
from neo4j_anonimos.job.advising import advise_on
from neo4j_anonimos.job.exports import write_data_sheet
from neo4j_anonimos.job.input_metadata import InputMetadata
from neo4j_anonimos.job.options import Options
from neo4j_anonimos.job.pipeline import audit_release, make_release, verify_release
from neo4j_anonimos.job.recorded_options import recorded_options
from neo4j_anonimos.job.results import Advice, Summary, Verification
from neo4j_anonimos.secret.graph import WeightedGraph, build_graph, check_weights
from neo4j_anonimos.support.monitor import Monitor, Progress
from neo4j_anonimos.support.whole_files import check_outputs
from neo4j_anonimos.verification.structure import matched_weights

if TYPE_CHECKING:
    from neo4j_anonimos.auditing.findings import Audit


@dataclass(frozen=True)
class Anonymized:
    """A release of a NetworkX graph."""

    graph: nx.Graph
    """The same nodes and edges, with the new weights and any kept communities. Empty after a dry run or an export."""
    summary: Summary
    _stored: "_StoredRelease | None" = field(default=None, repr=False, compare=False)


class _StoredRelease(NamedTuple):
    """What `stable` follows. The graph itself will not do: its owner may have put the secret weights back."""

    weights: dict[tuple[Any, ...], float]
    node_values: dict[str, dict[Hashable, int]]
    options: dict[str, Any]

    def align_weights(self, nodes: Sequence[Hashable], edges: list[tuple[Any, ...]]) -> EarlierRelease:
        weights = np.array([self.weights.get(edge, np.nan) for edge in edges], dtype=np.float64)
        values = {name: np.array([old.get(node, NO_VALUE) for node in nodes]) for name, old in self.node_values.items()}
        return EarlierRelease(
            weights, values, removed=len(self.weights) - int((weights > 0).sum()), options=self.options
        )


def anonymize(
    graph: nx.Graph,
    options: Options | None = None,
    *,
    weight: str = "weight",
    key: str | bytes | None = None,
    progress: Progress | None = None,
    earlier: Anonymized | None = None,
) -> Anonymized:
    """A verified release of a NetworkX graph of any of its four kinds. `Options(stable=True)` follows `earlier`."""
    options = options or Options()
    check_outputs(options.outputs, options.inputs)
    secret, edges = _read_original(graph, options, weight)
    if options.pseudonymize:
        raise InputError("Pseudonyms are for clones and files. Relabel the nodes of the graph, or use anonymize_file.")
    if earlier is not None and not (isinstance(earlier, Anonymized) and earlier._stored):
        raise InputError("earlier= takes the result of an anonymize() that made a release, and no other graph.")
    nodes = secret.topology.nodes
    metadata = InputMetadata(
        earlier=earlier._stored.align_weights(nodes, edges) if earlier and earlier._stored else None
    )
    made = make_release(secret, options, Key(key), Monitor(options.time_limit, progress), metadata)
    kinds = (nx.MultiGraph, nx.MultiDiGraph) if graph.is_multigraph() else (nx.Graph, nx.DiGraph)
    released = kinds[graph.is_directed()]()
    if made.weights is None:
        return Anonymized(released, made.summary)
    weights = dict(zip(edges, made.weights.tolist(), strict=True))
    values = {name: dict(zip(nodes, found.tolist(), strict=True)) for name, found in made.node_values.items()}
    # In canonical order, since the order in which edges were added may follow their weights.
    released.add_nodes_from((node, {name: found[node] for name, found in values.items()}) for node in nodes)
    released.add_edges_from((*edge, {weight: value}) for edge, value in weights.items())
    write_data_sheet(made.summary, options)
    return Anonymized(released, made.summary, _StoredRelease(weights, values, recorded_options(options, made.summary)))


def verify(
    original: nx.Graph,
    release: nx.Graph,
    options: Options | None = None,
    *,
    weight: str = "weight",
    progress: Progress | None = None,
) -> Verification:
    """Check that a release keeps the answers that `options` name."""
    return verify_release(*_read_both(original, release, options, weight, progress))


def audit(
    original: nx.Graph,
    release: nx.Graph,
    options: Options | None = None,
    *,
    weight: str = "weight",
    progress: Progress | None = None,
) -> "Audit":
    """Measure what a release gives away."""
    return audit_release(*_read_both(original, release, options, weight, progress), InputMetadata())


def advise(
    graph: nx.Graph,
    options: Options | None = None,
    *,
    weight: str = "weight",
    key: str | bytes | None = None,
    progress: Progress | None = None,
) -> Advice:
    """Measure what each of several candidate jobs would give away."""
    options = options or Options()
    return advise_on(
        _read_original(graph, options, weight)[0], options, Key(key), Monitor(None, progress), InputMetadata()
    )


def _read_both(
    original: nx.Graph, release: nx.Graph, options: Options | None, weight: str, progress: Progress | None
) -> tuple[WeightedGraph, PublishedValues, Options, Monitor]:
    options = options or Options()
    monitor = Monitor(options.time_limit, progress)
    check_outputs(options.outputs, options.inputs)
    graph, _ = _read_original(original, options, weight)
    weights = matched_weights(graph.topology, _read(release, options, weight)[0])
    values = {name: _node_values(release, graph.topology.nodes, name) for name in options.node_outputs}
    return graph, PublishedValues(weights, values), options, monitor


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


def _read(graph: nx.Graph, options: Options, weight: str) -> tuple[WeightedGraph, list[tuple[Any, ...]]]:
    """The graph, and NetworkX's name for each of its edges."""
    if not graph.number_of_edges():
        raise InputError("The graph has no edges, so there is nothing to publish.")
    nodes = sorted(graph, key=_by_name)
    position = {node: index for index, node in enumerate(nodes)}
    edges, weights = [], []
    for tail, head, *key, value in graph.edges(data=weight, **({"keys": True} if graph.is_multigraph() else {})):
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
    directed = graph.is_directed() and not options.undirected
    built, order = build_graph(
        nodes, tails, heads, np.array(weights), directed=directed, meaning=options.meaning, identity=identity
    )
    return built, [edges[row] for row in order]
