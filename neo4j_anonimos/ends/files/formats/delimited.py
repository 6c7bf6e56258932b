"""The edges in delimited text or in a workbook, without the rows that are none."""

import re

import polars as pl

from neo4j_anonimos.ends.files.formats.heading import Heading, find_heading
from neo4j_anonimos.ends.files.formats.matrix import read_matrix
from neo4j_anonimos.ends.files.layout import Layout
from neo4j_anonimos.ends.files.table.cells import Cells
from neo4j_anonimos.ends.files.table.columns import count_roles
from neo4j_anonimos.errors import InputError
from neo4j_anonimos.support.tables import DELIMITERS, REMARK, Table


def read_delimited(table: Table, layout: Layout) -> Cells:
    first_line = table.start.partition("\n")[0]
    known = [each for each in DELIMITERS if count_roles(first_line.split(each), layout) == 3]
    if len(known) == 1 and known != [" "] and not layout.delimiter:  # Whatever the names below it hold.
        table.delimiter = known[0]
    if layout.weight_column is None and (matrix := read_matrix(table)):
        return matrix
    if re.search(r"(?m)^(%+ *MatrixMarket|% *(a?sym|bip) |\*Vertices)", table.start):
        raise InputError("Something stands before the line that declares its format. Remove that.")
    heading = find_heading(table, layout)
    kind = (
        "A workbook" if table.is_workbook else f"Text separated by {DELIMITERS.get(table.delimiter, table.delimiter)}"
    )
    cells = cells_under(heading, table, kind if heading.names else f"{kind}, with no header")
    if re.search(r"(?im)^# *undirected graph", table.start):  # As SNAP says it.
        cells.directed.add(False)
    if skipped := heading.last_line - bool(heading.names):
        cells.notes.insert(0, f"Skipped lines above the table: {skipped:,}.")
    return cells


def cells_under(heading: Heading, table: Table, kind: str) -> Cells:
    names, width, last_line = heading
    frame = table.frame(last_line, width)
    is_no_edge = _is_no_edge(frame, heading, table)
    if skipped := is_no_edge.sum():
        frame = frame.filter(~is_no_edge)
    # Of three fields, it is plain which is missing. Of more, a weight could slip into the column of a name.
    is_ragged = frame["fields"] != width if width > 3 else frame["fields"] > width
    if is_ragged.any():
        line, fields = frame.filter(is_ragged).row(0)[width:]
        raise InputError(
            f"Line {line:,} has {fields} fields where the table has {width}. Fill it in or remove it. Put names that "
            "hold the delimiter, and numbers with a decimal comma, in quotes; or give --delimiter."
        )
    notes = [f"Skipped comments, repeated headers and rows for nodes: {skipped:,}."] if skipped else []
    return Cells(frame[:, :width], names, kind, frame["line"], table.delimiter == ";", notes)


def _is_no_edge(frame: pl.DataFrame, heading: Heading, table: Table) -> pl.Series:
    names, width, _ = heading
    cells = [pl.nth(column).str.strip_chars() for column in range(width)]
    found = pl.repeat(False, pl.len())
    firsts = frame.to_series(0)
    if (b"#" in table.data or b"%" in table.data) and firsts.str.contains(r"^\s*[#%]").any():
        is_alone = cells[0].str.contains("^[#%]") & pl.all_horizontal(True, *(cell == "" for cell in cells[1:]))
        found |= is_alone | (cells[0].str.contains(REMARK) & ((pl.col("fields") != width) | (table.delimiter == " ")))
    if names and (firsts == names[0]).any():
        found |= pl.all_horizontal(cell == name for cell, name in zip(cells, names, strict=True))
    if names and {"_labels", "_start", "_end"} <= {*names}:  # APOC lists the nodes in the same file.
        found |= (cells[names.index("_start")] == "") & (cells[names.index("_end")] == "")
    return frame.select(found).to_series()
