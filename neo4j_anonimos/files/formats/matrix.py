"""An adjacency matrix, whose first row and first column both list the nodes."""

import itertools

import polars as pl

from neo4j_anonimos.errors import InputError
from neo4j_anonimos.files.layout import Layout
from neo4j_anonimos.files.table.edge_table import EdgeTable, typed_table
from neo4j_anonimos.support.delimited_text import DELIMITERS, split_rows

NO_EDGE = r"^\s*(0*[.,]?0*|NA)\s*$"


def read_matrix(data: bytes, layout: Layout) -> EdgeTable | None:
    """None if it is no such matrix."""
    start = data[: 2**18].decode(errors="ignore")
    for delimiter in layout.delimiter or DELIMITERS:
        header, *rows = [row.fields for row in itertools.islice(split_rows(start, delimiter), 3)] or [[]]
        names = header[1 - len(rows[0]) :] if len(rows) == 2 else []  # R leaves the corner out.
        is_square = len(names) > 2 and abs(data.count(b"\n") - len(names)) <= 3
        if is_square and [row[0] for row in rows] == names[:2] and not layout.weight_column:
            _, *rows = (row.fields for row in split_rows(data.decode(), delimiter, strict=True))
            if [row[0] for row in rows] == names:
                return _edges(names, rows, layout)
    return None


def _edges(names: list[str], rows: list[list[str]], layout: Layout) -> EdgeTable:
    if ragged := [row[0] for row in rows if len(row) != len(names) + 1]:
        raise InputError(f"It is a matrix, and the row of {ragged[0]!r} has too few or too many fields. Mend it.")
    cells = [(row[0], name, cell) for row in rows for name, cell in zip(names, row[1:], strict=True) if cell != "0"]
    frame = pl.DataFrame(cells, schema=dict.fromkeys(("source", "target", "weight"), pl.String), orient="row")
    table = typed_table(frame.filter(~pl.col("weight").str.contains(NO_EDGE)), layout, "")
    table.read, table.from_text = (
        ["A matrix: an edge goes from its row to its column, and 0 or nothing is no edge."],
        True,
    )
    return table
