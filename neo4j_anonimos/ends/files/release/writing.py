"""Writing a release. Rows are in the graph's canonical order, which only public values decide."""

import gzip
import io
import re
from collections.abc import Sequence
from pathlib import Path

import polars as pl

from neo4j_anonimos.ends.files.edge_list import FrameValues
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


def check_columns(release: Release[FrameValues], node_outputs: Sequence[str], file_name: str) -> None:
    """Before the solve."""
    suffix = Path(file_name).suffix.lower()
    taken = {f"{end}_{name}" for name in (*node_outputs, *release.node_values.names) for end in ("source", "target")}
    for name, dtype in release.relationship_values.frame.schema.items():
        if name.lower() in taken:
            raise InputError(f"The release has a column {name!r} of its own. Rename the copied one, or leave it out.")
        if suffix not in (".parquet", ".graphml") and (dtype.is_nested() or dtype in (pl.Binary, pl.Duration)):
            raise InputError(f"The column {name!r} has a type that CSV cannot hold. Write Parquet instead.")


def release_frame(release: Release[FrameValues], node_type: pl.DataType, *, as_text: bool = False) -> pl.DataFrame:
    """A row for each relationship, with its ends' values. `as_text` is for a format that a spreadsheet may open."""
    nodes = _node_frame(release).head(release.topology.node_count)
    copied = release.relationship_values.frame
    if as_text:
        nodes, copied = _escaped(nodes), _escaped(copied)
    names, *on_nodes = nodes if as_text else nodes.cast({"name": node_type})
    ends = {"source": release.relationships.tails, "target": release.relationships.heads}
    weights = pl.Series("weight", release.weights[release.edges])
    answers = [column.gather(ends[end]).alias(f"{end}_{column.name}") for column in on_nodes for end in ends]
    return pl.DataFrame([*(names.gather(ends[end]).alias(end) for end in ends), weights, *copied, *answers])


def _node_frame(release: Release[FrameValues]) -> pl.DataFrame:
    """Their names, and then their values."""
    texts = {"name": release.names, **release.node_values.frame.to_dict(as_series=False)}
    lone = len(release.names) - release.topology.node_count
    outputs = [pl.Series(name, each).extend_constant(None, lone) for name, each in release.node_outputs.items()]
    return pl.DataFrame(texts, dict.fromkeys(texts, pl.String)).with_columns(outputs)


def write_release(release: Release[FrameValues], node_type: pl.DataType, suffix: str, draft: Path) -> None:
    if suffix == ".graphml":  # Its nodes hold their own values.
        from neo4j_anonimos.ends.files.formats.graphml import write_graphml

        edges = release_frame(release, node_type)[:, : 3 + len(release.relationship_values.names)]
        directed = release.topology.directed or release.topology.reciprocal
        write_graphml(edges, _node_frame(release).sort("name"), directed, draft)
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


def _escaped(frame: pl.DataFrame) -> pl.DataFrame:
    texts = [escape_formulas(each.cast(pl.String)) for each in frame if each.dtype in (pl.String, pl.Enum)]
    return frame.with_columns(texts).rename(lambda name: escape_formulas(pl.Series([name]))[0])
