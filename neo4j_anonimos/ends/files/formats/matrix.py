"""An adjacency matrix, whose first row and first column both list the nodes."""

import itertools

import polars as pl

from neo4j_anonimos.ends.files.table.cells import ROLES, Cells
from neo4j_anonimos.errors import InputError
from neo4j_anonimos.support.tables import Row, Table

NO_EDGE = r"^\s*([-+]?0*[.,]?0*([eE][-+]?\d+)?|NA)\s*$"


def read_matrix(table: Table) -> Cells | None:
    """None if it is no such matrix."""
    if len(table.top) < 4:
        return None
    header = table.top[0].fields
    header = header if header[-1].strip() else header[:-1]
    for heads in (header[1:], header):  # R leaves the corner out.
        if len(table.top[1].fields) > len(heads) and _head_rows(heads[:3], table.top[1:4]):
            rows = [*itertools.islice(table.rows(), 1, len(heads) + 2)]  # One too many would spoil it.
            if _head_rows(heads, rows):
                return _edges(rows)
    return None


def _head_rows(heads: list[str], rows: list[Row]) -> bool:
    names = [name.strip().casefold() for name in heads]
    return len({*names}) > 2 and names == [row.fields[0].strip().casefold() for row in rows]


def _edges(rows: list[Row]) -> Cells:
    names = [row.fields[0].strip() for row in rows]
    edges = []
    for source, (line, (_, *cells)) in zip(names, rows, strict=True):
        if len(cells) < len(names) or "".join(cells[len(names) :]).strip():
            raise InputError(f"It is a matrix, and the row of {source!r} has too few or too many fields. Mend it.")
        edges += [(source, target, cell, line) for target, cell in zip(names, cells, strict=False) if cell != "0"]
    frame = pl.DataFrame(edges, dict.fromkeys(ROLES, pl.String) | {"line": pl.UInt32}, orient="row")
    frame = frame.filter(~pl.col("weight").str.contains(NO_EDGE))
    note = "An edge goes from its row to its column, and 0 or nothing is no edge."
    return Cells(frame.drop("line"), ROLES, "A matrix", frame["line"], notes=[note])
