"""Reading delimited text. Polars takes regular files; the csv module takes the rest, and locates faults."""

import re
from collections.abc import Callable
from dataclasses import replace

import polars as pl

from neo4j_anonimos.errors import InputError
from neo4j_anonimos.files.formats.events import find_event_table, is_remark
from neo4j_anonimos.files.formats.konect_matrix_market import Preamble, read_preamble
from neo4j_anonimos.files.formats.table_detection import NUMERIC, Table, find_table, is_comment
from neo4j_anonimos.files.layout import Layout
from neo4j_anonimos.files.table.column_checks import columns_of_times
from neo4j_anonimos.files.table.columns import Columns, choose_columns
from neo4j_anonimos.files.table.edge_table import EdgeTable, edge_table
from neo4j_anonimos.files.table.weights import parse_weights
from neo4j_anonimos.support.delimited_text import split_rows

SEPARATORS = {",": "commas", ";": "semicolons", "\t": "tabs", " ": "spaces", "|": "bars"}


def read_delimited(data: bytes, layout: Layout) -> EdgeTable:
    if preamble := read_preamble(data):
        return _read_declared(data.replace(b"\t", b" "), preamble, layout)
    table = find_event_table(data, layout) if layout.combine == "count" else find_table(data, layout)
    while table.names and len(table.names) > 3 and not table.names[-1].strip() and table.delimiter != " ":
        table = table._replace(names=table.names[:-1], width=table.width - 1)
    kind = f"Text separated by {SEPARATORS.get(table.delimiter, repr(table.delimiter))}"
    edges = _read(data, table, layout, kind if table.names else f"{kind}, with no header")
    heading = data[:65536].split(b"\n", table.lines_above)[:-1]
    if any(re.search(rb"MatrixMarket|^% *(a?sym|bip) |^\*Vertices", line) for line in heading):
        raise InputError("Something stands before the line that declares its format. Remove that.")
    if any(re.match(rb"(?i)# *undirected graph", line) for line in heading):  # As SNAP says it.
        edges.directed.add(False)
    if above := table.lines_above - bool(table.names):
        edges.read.append(f"Skipped lines above the table: {above:,}.")
    if table.unexplained:
        edges.warnings.append(
            f"{table.unexplained} of the first {table.lines_above} lines were taken for a title, and skipped."
        )
    return edges


def _read_declared(data: bytes, preamble: Preamble, layout: Layout) -> EdgeTable:
    layout = replace(layout, source_column=layout.source_column or "1", target_column=layout.target_column or "2")
    edges = _read(data, preamble.table, layout, preamble.kind)
    if preamble.edge_count not in (None, len(edges.frame)):
        raise InputError(
            f"It has {len(edges.frame):,} entries, and its size line gives another number. Export it again."
        )
    edges.directed = {preamble.directed}
    if preamble.two_id_spaces and (names := preamble.table.names):
        columns = choose_columns(names, len(names), layout)
        edges.id_spaces = names[columns.source], names[columns.target]
    return edges


def _read(data: bytes, table: Table, layout: Layout, kind: str) -> EdgeTable:
    start, skipped = 0, 0
    for _ in range(table.lines_above):
        start = data.find(b"\n", start) + 1 or len(data)
    columns = choose_columns(table.names, table.width, layout, _times_in(data[start : start + 65536], table))
    frame = _read_regular(data, start, table, columns, layout, table.delimiter == ";" or layout.decimal == "comma")
    if frame is None:
        frame, place, skipped = _read_irregular(data[start:].decode(), table, columns)
        if columns.weight < table.width:
            weights = frame.to_series(columns.weight)
            frame = frame.with_columns(parse_weights(weights, layout, table.delimiter == ";", place))
    edges = edge_table(frame, table.names and [name.strip() for name in table.names], columns, layout, kind)
    edges.from_text = True
    if skipped:
        edges.read.append(f"Skipped comments, repeated headers and rows for nodes: {skipped:,}.")
    if any(data.find(mark, start) >= 0 for mark in (b"#", b"%")):
        marked = [frame.to_series(end).str.contains("^[#%]").any() for end in (columns.source, columns.target)]
        if marked == [True, False]:
            edges.warnings.append("Rows that start with # or % were read as edges. If they are comments, remove them.")
    return edges


def _times_in(start: bytes, table: Table) -> set[int]:
    whole_lines = start.rpartition(b"\n")[0] or start
    rows = split_rows(whole_lines.decode(errors="ignore"), table.delimiter)
    sample = [row.fields[: table.width] for row in rows if len(row.fields) >= table.width and row.fields != table.names]
    schema = {str(column): pl.String for column in range(table.width)}
    return columns_of_times(pl.DataFrame(sample, schema=schema, orient="row"), table.names)


def _read_regular(
    data: bytes, start: int, table: Table, columns: Columns, layout: Layout, as_text: bool
) -> pl.DataFrame | None:
    """The whole table, or None if anything in it needs a closer look."""
    if data.find(b'"', start) >= 0 and not _quotes_whole_fields(data, start, table.delimiter):
        return None
    schema = {
        str(column): pl.Float64 if column == columns.weight and not as_text else pl.String
        for column in range(table.width)
    }
    has_weights = columns.weight < table.width
    as_text &= has_weights
    try:
        frame = pl.read_csv(
            data, has_header=False, separator=table.delimiter, skip_lines=table.lines_above, schema=schema
        )
        if as_text:
            european = table.delimiter == ";"
            frame = frame.with_columns(parse_weights(frame.to_series(columns.weight), layout, european, str))
        elif has_weights and (frame.to_series(columns.weight) == 0).any():  # Only the text tells 0 from 1e-400.
            return _read_regular(data, start, table, columns, layout, True)
    except (pl.exceptions.PolarsError, InputError):
        return None
    if any(frame.null_count().row(0)):
        frame = frame.filter(~pl.all_horizontal(pl.all().is_null()))
    needed = range(table.width) if table.delimiter == " " else {*columns[:3], table.width - 1} - {table.width}
    if not has_weights and _may_hold_other_lines(frame, table):
        return None
    if frame.is_empty() or any(frame.to_series(column).has_nulls() for column in needed):
        return None
    return None if as_text and frame.to_series(columns.weight).is_nan().any() else frame


def _may_hold_other_lines(frame: pl.DataFrame, table: Table) -> bool:
    """Comments or repeated headers, which no column of numbers gives away here."""
    firsts = frame.to_series(0)
    return bool(firsts.str.contains(r"^\s*[#%]( |$)").any() or (table.names and (firsts == table.names[0]).any()))


def _quotes_whole_fields(data: bytes, start: int, delimiter: str) -> bool:
    """Polars would join lines between two stray quotes, without a word."""
    ends = re.escape(delimiter.encode()) + rb"\n"
    field = rb'(?:"[^"]*+(?:""[^"]*+)*+"|[^"' + ends + rb"]*+)"
    return bool(re.compile(rb"(?:" + field + rb"[" + ends + rb"])*+" + field).fullmatch(data, start))


def _read_irregular(text: str, table: Table, columns: Columns) -> tuple[pl.DataFrame, Callable[[int], str], int]:
    """The table, a way to name each of its rows, and how many others were skipped."""
    # APOC lists nodes and relationships in one file; a node's row has no ends.
    lists_nodes = "_labels" in (table.names or ())
    rows = []
    lines = []
    skipped = 0
    for line, fields in split_rows("\n" * table.lines_above + text, table.delimiter, strict=True):
        if columns.weight < table.width:
            is_edge = len(fields) >= table.width and bool(NUMERIC.fullmatch(fields[columns.weight]))
        else:
            is_edge = len(fields) >= table.width and fields != table.names and not is_remark(fields)
        if not is_edge and (is_comment(fields) or fields == table.names):
            skipped += 1
            continue
        if any(field.strip() for field in fields[table.width :]):
            raise InputError(
                f"Line {line:,} has {len(fields)} fields where the table has {table.width}. Put names that hold the "
                "delimiter, and numbers with a decimal comma, in quotes; or give --delimiter."
            )
        if len(fields) < table.width and table.width > 3:
            raise InputError(f"Line {line:,} has {len(fields)} fields where the table has {table.width}. Fill it in.")
        fields = (fields + [""] * table.width)[: table.width]
        ends = fields[columns.source].strip(), fields[columns.target].strip()
        if lists_nodes and not any(ends):
            skipped += 1
            continue
        if not all(ends):
            raise InputError(f"Line {line:,} lacks a source or a target. Fill it in, or remove the line.")
        rows.append(fields)
        lines.append(line)
    frame = pl.DataFrame(rows, schema={str(column): pl.String for column in range(table.width)}, orient="row")
    return frame, lambda row: f"on line {lines[row]:,}", skipped
