"""A file's graph, with what else its release will hold."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import polars as pl

from neo4j_anonimos.secret.graph import WeightedGraph, build_graph
from neo4j_anonimos.support.arrays import Floats, Ints
from neo4j_anonimos.support.hashing import text_hashes


@dataclass(frozen=True, eq=False, kw_only=True)
class EdgeList:
    graph: WeightedGraph
    kept: pl.DataFrame
    """The kept columns, in the graph's edge order."""
    node_type: pl.DataType
    lone_nodes: list[str]
    dropped: list[str]
    read: list[str]
    warnings: list[str]
    node_values: Mapping[str, Ints] = field(default_factory=dict)


def arrange(
    nodes: Sequence[Hashable],
    tails: Ints,
    heads: Ints,
    weights: Floats,
    kept: pl.DataFrame,
    *,
    directed: bool,
    meaning: str,
    real_names: Sequence[Hashable] | None = None,
) -> tuple[WeightedGraph, pl.DataFrame]:
    """The graph and its kept columns, in canonical order. Those are public, so they tell parallel edges apart."""
    identity = marks = None
    if kept.width:
        low, high = (tails, heads) if directed else (np.minimum(tails, heads), np.maximum(tails, heads))
        # An edge with no parallel one stays itself when its kept values change.
        parallel = pl.Series(low.astype(np.int64) << 32 | high).is_duplicated()
        texts, rows = as_text(kept.filter(parallel)), parallel.to_numpy()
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
    return graph, kept[order] if kept.width else kept


def as_text(kept: pl.DataFrame) -> pl.Series:
    """Each row, much as it would read from CSV, so that a release in any format sorts like its original."""
    columns = [
        column if column.dtype.is_nested() or column.dtype == pl.Duration else _plain(column)
        for column in kept.get_columns()
    ]
    numbered = pl.DataFrame([column.alias(str(place)) for place, column in enumerate(columns)])
    return numbered.select(pl.struct(pl.all()).struct.json_encode()).to_series()


def _plain(column: pl.Series) -> pl.Series:
    return (column.bin.encode("hex") if column.dtype == pl.Binary else column.cast(pl.String)).fill_null("")
