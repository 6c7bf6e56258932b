"""From a table in any format to its edges."""

import contextlib
import io
import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import polars as pl

from neo4j_anonimos.answers.secret.reciprocal import is_reciprocal
from neo4j_anonimos.ends.files.combining import combined
from neo4j_anonimos.ends.files.edge_list import EdgeList
from neo4j_anonimos.ends.files.formats.delimited import read_delimited
from neo4j_anonimos.ends.files.formats.konect_matrix_market import read_declared
from neo4j_anonimos.ends.files.formats.networkx_edge_list import read_networkx
from neo4j_anonimos.ends.files.formats.unsupported import refuse_binary_formats, refuse_text_formats
from neo4j_anonimos.ends.files.layout import Layout
from neo4j_anonimos.ends.files.table.cells import Cells
from neo4j_anonimos.ends.files.table.edges import edges_of
from neo4j_anonimos.errors import InputError, LimitError
from neo4j_anonimos.pipeline.options import Options
from neo4j_anonimos.pipeline.plan import MORE_OR_LESS
from neo4j_anonimos.support.memory import usable_memory
from neo4j_anonimos.support.tables import Table
from neo4j_anonimos.support.text_files import read_bytes

LARGEST_FILE = 4 * 2**30
MOST_EDGES = 200_000_000
READING_BYTES, BYTES_PER_BYTE = 220e6, 2
DATA_FRAME = "a DataFrame"

Tabular = Path | pl.DataFrame


def read_edge_list(source: Tabular, layout: Layout, options: Options) -> EdgeList:
    """The relationships of a table with secret weights, and nothing that a release leaves out."""
    edges = replace(read_rows(source, layout, options), unused={}, node_data={})
    if layout.combine:
        with _naming(source):
            edges = combined(edges, layout.combine, options)
    if not edges.directed and is_reciprocal(edges.relationships, edges.weights):
        edges = replace(edges, directed=True, listed_both_ways=True)
    if edges.listed_both_ways:
        edges.origin.read.append("Each edge is listed both ways. The two rows count as one, and get one weight.")
    return edges


def read_rows(source: Tabular, layout: Layout, options: Options) -> EdgeList:
    if isinstance(source, pl.DataFrame):
        with _naming(source):
            return edges_of(Cells(source, source.columns, "DataFrame"), DATA_FRAME, layout, options)
    data = read_bytes(source, LARGEST_FILE)
    if usable_memory() < READING_BYTES + BYTES_PER_BYTE * len(data):  # Polars ends the process if it runs out.
        raise LimitError(f"There is too little memory to read {source}. {MORE_OR_LESS}")
    with _naming(source):
        cells = _cells_in(data, layout)
        del data
        if layout.node_key and not cells.node_data:
            raise InputError("Only GraphML has node attributes for --node-key. Leave it out.")
        return edges_of(cells, source, layout, options)


@contextlib.contextmanager
def _naming(source: Tabular) -> Iterator[None]:
    """Errors within say what 'it' is."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{source if isinstance(source, Path) else 'The DataFrame'}: {error}") from None


def _cells_in(data: bytes, layout: Layout) -> Cells:
    refuse_binary_formats(data)
    if data.startswith(b"PAR1") and b"\0" in data[:200]:
        return _read_parquet(data)
    text = Table(data, layout.encoding, layout.delimiter)
    refuse_text_formats(text.start)
    if re.match(r"\s*<(\?xml|!DOCTYPE|!--|graphml)", text.start):
        from neo4j_anonimos.ends.files.formats.graphml import read_graphml

        cells = read_graphml(text.data, layout.node_key)
    else:
        cells = read_networkx(text) or read_declared(text) or read_delimited(text, layout)
    if text.encoding:
        cells.notes.append(f"The text was read as {text.encoding}. If names look wrong, give --encoding.")
    return cells


def _read_parquet(data: bytes) -> Cells:
    try:
        scan = pl.scan_parquet(io.BytesIO(data))
        if scan.select(pl.len()).collect().item() > MOST_EDGES:
            raise InputError(f"It has more than the limit of {MOST_EDGES:,} edges. Publish a part of the graph.")
        frame = scan.collect()
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError):
        raise InputError("It is a damaged or cut-off Parquet file. Export it again.") from None
    return Cells(frame, frame.columns, "Parquet")
