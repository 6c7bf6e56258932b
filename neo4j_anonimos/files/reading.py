"""From an edge list in any format to a graph."""

import io
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import polars as pl

from neo4j_anonimos.errors import InputError
from neo4j_anonimos.files.decoding import read_bytes
from neo4j_anonimos.files.delimited import read_delimited
from neo4j_anonimos.files.layout import Layout
from neo4j_anonimos.files.names import as_meant, check_lengths, unguarded
from neo4j_anonimos.files.tables import HEADER, MOST_EDGES, EdgeTable, typed_table
from neo4j_anonimos.secret.graph import WeightedGraph, build_graph
from neo4j_anonimos.support.arrays import Ints
from neo4j_anonimos.support.text_files import marked_encoding


@dataclass(frozen=True, eq=False)
class EdgeList:
    graph: WeightedGraph
    kept: pl.DataFrame
    """The kept columns, in the graph's edge order."""
    node_type: pl.DataType
    lone_nodes: list[str]
    dropped: list[str]
    warnings: list[str]


def read_edge_list(path: Path, layout: Layout, *, undirected: bool, meaning: str) -> EdgeList:
    data = read_bytes(path)
    try:
        table = _read_table(data, layout)
        del data
        nodes, tails, heads = _number_nodes(table, layout)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    kept = table.frame.drop(HEADER)
    if table.from_text and kept.width:
        kept = pl.DataFrame([unguarded(column.replace("", None)) for column in kept])
    graph, order = build_graph(
        nodes,
        tails,
        heads,
        table.frame["weight"].to_numpy(),
        directed=not (undirected or table.undirected),
        meaning=meaning,
        identity=_identity(kept),
    )
    types = table.frame.schema
    node_type = types["source"] if types["source"] == types["target"] and types["source"].is_integer() else pl.String()
    return EdgeList(
        graph, kept[order] if kept.width else kept, node_type, table.lone_nodes, table.dropped, table.warnings
    )


def _read_table(data: bytes, layout: Layout) -> EdgeTable:
    if data.startswith(b"PAR1") and b"\0" in data[:200]:
        return typed_table(_read_parquet(data), layout)
    start = data[:4096].decode(marked_encoding(data) or "utf-8", errors="ignore")
    if re.match(r"\s*<(\?xml|!DOCTYPE|!--|graphml)", start):
        from neo4j_anonimos.files.graphml import read_graphml

        return read_graphml(data, layout)
    return read_delimited(data, layout)


def _read_parquet(data: bytes) -> pl.DataFrame:
    try:
        scan = pl.scan_parquet(io.BytesIO(data))
        if scan.select(pl.len()).collect().item() > MOST_EDGES:
            raise InputError(f"It has more than the limit of {MOST_EDGES:,} edges. Publish a part of the graph.")
        return scan.collect()
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError):
        raise InputError("It is a damaged or cut-off Parquet file. Export it again.") from None


def _number_nodes(table: EdgeTable, layout: Layout) -> tuple[list[str], Ints, Ints]:
    """Names in order, and each edge's ends as positions among them."""
    categories = pl.Categorical(pl.Categories.random())
    ends = table.frame.select(pl.col("source", "target").cast(pl.String).cast(categories))
    distinct = [column.unique() for column in ends]
    coded = pl.concat(distinct).unique()
    names = coded.cast(pl.String)
    check_lengths(names)
    if table.from_text:
        names = as_meant(names, distinct[1].cast(pl.String), layout.spaces)
    codes = coded.to_physical().to_numpy()
    position = np.zeros(codes.max() + 1, dtype=np.int32)
    position[codes] = names.rank("dense").to_numpy() - 1
    tails, heads = (position.take(column.to_physical().to_numpy()) for column in ends)
    return names.unique().sort().to_list(), tails, heads


def _identity(kept: pl.DataFrame) -> Ints | None:
    """Kept columns are public, so they tell parallel edges apart."""
    if not kept.width:
        return None
    as_text = kept.select(pl.struct(pl.all()).struct.json_encode()).to_series()
    return as_text.rank("dense").to_numpy().astype(np.int64)
