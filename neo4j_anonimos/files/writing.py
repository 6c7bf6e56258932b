"""Writing a release. Rows are in the graph's canonical order, which only public values decide."""

import gzip
from pathlib import Path

import polars as pl

from neo4j_anonimos.errors import InputError
from neo4j_anonimos.files.names import guarded
from neo4j_anonimos.files.reading import EdgeList
from neo4j_anonimos.support.arrays import Floats, Ints
from neo4j_anonimos.support.whole_files import replacing

MISLEADING_SUFFIXES = (".xlsx", ".xls", ".ods", ".json", ".tsv", ".zip", ".gexf", ".gml")


def check_format(path: Path) -> None:
    packed_binary = path.name.lower().endswith((".parquet.gz", ".graphml.gz"))
    if path.suffix.lower() in MISLEADING_SUFFIXES or packed_binary:
        raise InputError(
            f"Cannot write the format of {path.name}. End the name in .csv, .csv.gz, .parquet or .graphml."
        )


def write_release(edges: EdgeList, weights: Floats | Ints, path: Path) -> None:
    topology, suffix = edges.graph.topology, path.suffix.lower()
    nodes, kept = pl.Series(topology.nodes, dtype=pl.String), edges.kept.get_columns()
    if suffix in (".parquet", ".graphml"):
        nodes = nodes.cast(edges.node_type)
    else:
        nodes = guarded(nodes)
        kept = [_guarded_column(column) for column in kept]
    ends = [nodes.gather(topology.tails).alias("source"), nodes.gather(topology.heads).alias("target")]
    frame = pl.DataFrame([*ends, pl.Series("weight", weights), *kept])
    with replacing(path) as draft:
        if suffix == ".parquet":
            frame.write_parquet(draft)
        elif suffix == ".graphml":
            from neo4j_anonimos.files.graphml import write_graphml

            write_graphml(frame, edges.lone_nodes, topology.directed, draft)
        elif suffix == ".gz":  # With no name or time inside, the same release is the same bytes.
            draft.write_bytes(gzip.compress(frame.write_csv().encode(), compresslevel=6, mtime=0))
        else:
            frame.write_csv(draft)


def _guarded_column(column: pl.Series) -> pl.Series:
    if column.dtype.is_nested() or column.dtype in (pl.Binary, pl.Duration):
        raise InputError(f"The column {column.name!r} has a type that CSV cannot hold. Write Parquet instead.")
    if column.dtype in (pl.String, pl.Categorical, pl.Enum):
        column = guarded(column.cast(pl.String))
    return column.alias(guarded(pl.Series([column.name]))[0])
