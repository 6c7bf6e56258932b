"""An adjacency matrix, whose first row and first column both list the nodes."""

import itertools
from collections.abc import Iterator

import polars as pl

from neo4j_anonimos.errors import InputError
from neo4j_anonimos.files.layout import Layout
from neo4j_anonimos.files.table.edge_table import EdgeTable, typed_table
from neo4j_anonimos.support.delimited_text import DELIMITERS, split_rows

NO_EDGE = r"^([-+]?0*[.,]?0*([eE][-+]?\d+)?|NA)$"


def read_matrix(data: bytes, layout: Layout) -> EdgeTable | None:
    """None if it is no such matrix."""
    if layout.weight_column:
        return None
    start = data[: 2**18].decode(errors="ignore")
    for delimiter in layout.delimiter or DELIMITERS:
        if not (heads := _column_heads(start, delimiter)):
            continue
        width = len(heads) + 1
        rows = [*itertools.islice(_rows(data.decode(), delimiter), 1, width + 1)]  # One too many would spoil it.
        if _head_rows(heads, rows):
            trimmed = [row if any(row[width:]) else row[:width] for row in rows]
            return _edges([row[0] for row in rows], trimmed, layout)
    return None


def _column_heads(start: str, delimiter: str) -> list[str] | None:
    """The nodes in the first row, if the next three rows begin with its first three."""
    lines = [*itertools.islice(_rows(start, delimiter), 4)]
    if len(lines) < 4:
        return None
    header, *rows = lines
    if header[-1:] == [""]:
        header.pop()
    for heads in (header[1:], header):  # R leaves the corner out.
        if len(rows[0]) > len(heads) and _head_rows(heads[:3], rows):
            return heads
    return None


def _rows(text: str, delimiter: str) -> Iterator[list[str]]:
    return ([field.strip() for field in row.fields] for row in split_rows(text, delimiter))


def _head_rows(names: list[str], rows: list[list[str]]) -> bool:
    return len({*names}) > 2 and [row[0].casefold() for row in rows] == [name.casefold() for name in names]


def _edges(names: list[str], rows: list[list[str]], layout: Layout) -> EdgeTable:
    if ragged := [row[0] for row in rows if len(row) != len(names) + 1]:
        raise InputError(f"It is a matrix, and the row of {ragged[0]!r} has too few or too many fields. Mend it.")
    cells = [(row[0], name, cell) for row in rows for name, cell in zip(names, row[1:], strict=True) if cell != "0"]
    frame = pl.DataFrame(cells, schema=dict.fromkeys(("source", "target", "weight"), pl.String), orient="row")
    table = typed_table(frame.filter(~pl.col("weight").str.contains(NO_EDGE)), layout, "")
    table.read = ["A matrix: an edge goes from its row to its column, and 0 or nothing is no edge."]
    table.from_text = True
    return table
