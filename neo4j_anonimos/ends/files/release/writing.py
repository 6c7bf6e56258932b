"""Writing a release. Rows are in the graph's canonical order, which only public values decide."""

import gzip
import io
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import polars as pl

from neo4j_anonimos.ends.files.edge_list import EdgeList, FrameValues
from neo4j_anonimos.ends.files.table.names import escape_formulas
from neo4j_anonimos.errors import InputError
from neo4j_anonimos.release.contents import Release

# Any other name gets CSV, as .txt or .edges should.
OTHER_FORMATS = re.compile(
    r"\.(xlsx?|ods|(nd)?jsonl?|tsv|xml|ya?ml|html?|pdf|gexf|gml|net|paj|mtx|dot|gv|gdf|dl|graphmlz|cypher|pq|arrow|feather"
    r"|npz|pkl|pickle|db|sqlite|zip|bz2|xz|zst|7z|tar|tgz)(\.gz)?$|\.(parquet|graphml)\.gz$",
    re.IGNORECASE,
)


def check_format(path: Path) -> None:
    if OTHER_FORMATS.search(path.name):
        raise InputError(
            f"Cannot write the format of {path.name}. End the name in .csv, .csv.gz, .parquet or .graphml."
        )


def check_columns(edges: EdgeList, node_outputs: Sequence[str], file_name: str) -> None:
    """Before the solve."""
    suffix = Path(file_name).suffix.lower()
    taken = {f"{end}_{name}" for name in node_outputs for end in ("source", "target")}
    for name, dtype in edges.copied.schema.items():
        if name.lower() in taken:
            raise InputError(f"The release has a column {name!r} of its own. Rename the copied one, or leave it out.")
        if suffix not in (".parquet", ".graphml") and (dtype.is_nested() or dtype in (pl.Binary, pl.Duration)):
            raise InputError(f"The column {name!r} has a type that CSV cannot hold. Write Parquet instead.")


def release_frame(release: Release[FrameValues], node_type: pl.DataType, *, as_text: bool = False) -> pl.DataFrame:
    """A row for each relationship. `as_text` is for a format that a spreadsheet may open."""
    names = pl.Series("name", release.names, dtype=pl.String)
    copied = release.relationship_values.frame.get_columns()
    on_nodes = release.node_values.frame.get_columns()
    if as_text:
        nodes = escape_formulas(names)
        on_nodes = [_escaped_column(column) for column in on_nodes]
        copied = [_escaped_column(column) for column in copied]
    else:
        nodes = names.head(release.topology.node_count).cast(node_type)
    ends = {"source": release.relationships.tails, "target": release.relationships.heads}
    weights = pl.Series("weight", release.weights[release.edges])
    on_nodes += [pl.Series(name, values) for name, values in release.node_outputs.items()]
    answers = [column.gather(ends[end]).alias(f"{end}_{column.name}") for column in on_nodes for end in ends]
    return pl.DataFrame([*(nodes.gather(ends[end]).alias(end) for end in ends), weights, *copied, *answers])


def write_release(release: Release[FrameValues], node_type: pl.DataType, suffix: str, draft: Path) -> None:
    if suffix == ".graphml":
        _write_graphml(release, node_type, draft)
        return
    frame = release_frame(release, node_type, as_text=suffix != ".parquet")
    if suffix == ".parquet":
        # Polars reports a full disk by an error of its own, so we do the writing.
        frame.write_parquet(whole := io.BytesIO())
        draft.write_bytes(whole.getbuffer())
    elif suffix == ".gz":  # With no name or time inside, the same release is the same bytes.
        draft.write_bytes(gzip.compress(frame.write_csv().encode(), compresslevel=6, mtime=0))
    else:
        frame.write_csv(draft)


def _write_graphml(release: Release[FrameValues], node_type: pl.DataType, draft: Path) -> None:
    """Its nodes hold their own answers."""
    from neo4j_anonimos.ends.files.formats.graphml import write_graphml

    names = pl.Series("name", release.names, dtype=pl.String)
    lone = len(names) - release.topology.node_count
    outputs = (pl.Series(name, each).extend_constant(None, lone) for name, each in release.node_outputs.items())
    edges = release_frame(replace(release, node_outputs={}, node_values=FrameValues(pl.DataFrame())), node_type)
    directed = release.topology.directed or release.topology.reciprocal
    write_graphml(edges, pl.DataFrame([names, *release.node_values.frame, *outputs]).sort("name"), directed, draft)


def _escaped_column(column: pl.Series) -> pl.Series:
    if column.dtype in (pl.String, pl.Categorical, pl.Enum):
        column = escape_formulas(column.cast(pl.String))
    return column.alias(escape_formulas(pl.Series([column.name]))[0])
