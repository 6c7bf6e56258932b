"""A file's graph, with what else its release will hold."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import polars as pl

from neo4j_anonimos.graph.keys import Key
from neo4j_anonimos.guard.real_names import holds_a_name, refuse_if_mostly_names
from neo4j_anonimos.secret.graph import WeightedGraph, build_graph
from neo4j_anonimos.support.arrays import Floats, Ints
from neo4j_anonimos.support.hashing import text_hashes


@dataclass(frozen=True, eq=False, kw_only=True)
class EdgeList:
    graph: WeightedGraph
    copied: pl.DataFrame
    """The copied columns, in the graph's edge order."""
    node_type: pl.DataType
    lone_nodes: list[str]
    dropped: list[str]
    read: list[str]
    warnings: list[str]
    node_values: Mapping[str, Ints] = field(default_factory=dict)


def in_canonical_order(
    nodes: Sequence[Hashable],
    tails: Ints,
    heads: Ints,
    weights: Floats,
    copied: pl.DataFrame,
    *,
    directed: bool,
    meaning: str,
    real_names: Sequence[Hashable] | None = None,
) -> tuple[WeightedGraph, pl.DataFrame]:
    """The graph and its copied columns, in canonical order. Those are public, so they tell parallel edges apart."""
    identity = marks = None
    if copied.width:
        low, high = (tails, heads) if directed else (np.minimum(tails, heads), np.maximum(tails, heads))
        # An edge with no parallel one stays itself when its copied values change.
        parallel = pl.Series(low.astype(np.int64) << 32 | high).is_duplicated()
        texts, rows = as_text(copied.filter(parallel)), parallel.to_numpy()
        identity, marks = np.zeros(len(tails), np.int64), np.zeros(len(tails), np.uint64)
        identity[rows] = texts.rank("dense").to_numpy()
        marks[rows] = text_hashes(texts.unique().sort())[identity[rows] - 1]
    graph, order = build_graph(
        nodes,
        tails,
        heads,
        weights,
        directed=directed,
        meaning=meaning,
        identity=identity,
        marks=marks,
        real_names=real_names,
    )
    return graph, copied[order] if copied.width else copied


def as_text(copied: pl.DataFrame) -> pl.Series:
    """Each row, much as it would read from CSV, so that a release in any format sorts like its original."""
    columns = [
        column if column.dtype.is_nested() or column.dtype == pl.Duration else _plain(column)
        for column in copied.get_columns()
    ]
    numbered = pl.DataFrame([column.alias(str(place)) for place, column in enumerate(columns)])
    return numbered.select(pl.struct(pl.all()).struct.json_encode()).to_series()


def _plain(column: pl.Series) -> pl.Series:
    return (column.bin.encode("hex") if column.dtype == pl.Binary else column.cast(pl.String)).fill_null("")


SAMPLE_ROWS = 10_000


def pseudonymized(edges: EdgeList, key: Key, meaning: str) -> EdgeList:
    topology = edges.graph.topology
    pseudonyms = pl.Series([key.pseudonym(name) for name in topology.nodes])
    order = pseudonyms.arg_sort().to_numpy()
    places = np.argsort(order)
    tails, heads = places[topology.tails], places[topology.heads]
    if not topology.directed:  # Files often put the name that sorts first on the left.
        tails, heads = np.minimum(tails, heads), np.maximum(tails, heads)
    graph, copied = in_canonical_order(
        pseudonyms.sort().to_list(),
        tails,
        heads,
        edges.graph.weights,
        edges.copied,
        directed=topology.directed,
        meaning=meaning,
        real_names=[topology.nodes[node] for node in order],
    )
    lone_nodes = sorted(map(key.pseudonym, edges.lone_nodes))
    read = [*edges.read, "Names are replaced by pseudonyms. The structure alone can still identify people."]
    return replace(edges, graph=graph, copied=copied, node_type=pl.String(), lone_nodes=lone_nodes, read=read)


def refuse_real_names(edges: EdgeList) -> None:
    """A copied column must not say who is at an edge's ends."""
    topology = edges.graph.topology
    if topology.real_names is None:
        return
    rows = np.arange(0, topology.edge_count, topology.edge_count // SAMPLE_ROWS + 1)
    ends = [[str(topology.real_names[node]) for node in end[rows]] for end in (topology.tails, topology.heads)]
    for column in edges.copied.get_columns():
        found = [
            holds_a_name(str(value), near)
            for value, *near in zip(column.gather(rows).to_list(), *ends, strict=True)
            if value is not None
        ]
        refuse_if_mostly_names(f"The column {column.name!r}", sum(found), len(found))
