"""Reading delimited text. Polars takes regular files; the csv module takes the rest, and locates faults."""

import re
from collections.abc import Callable

import polars as pl

from neo4j_anonimos.errors import InputError
from neo4j_anonimos.files.columns import Columns, choose_columns
from neo4j_anonimos.files.decoding import as_utf8
from neo4j_anonimos.files.layout import Layout
from neo4j_anonimos.files.numbers import parse_weights
from neo4j_anonimos.files.sniffing import NUMERIC, Table, find_table, is_comment, split_rows
from neo4j_anonimos.files.tables import EdgeTable, edge_table


def read_delimited(data: bytes, layout: Layout) -> EdgeTable:
    warnings: list[str] = []
    data = as_utf8(data, layout.encoding, warnings)
    table = find_table(data, layout)
    while table.names and len(table.names) > 3 and not table.names[-1].strip() and table.delimiter != " ":
        table = table._replace(names=table.names[:-1], width=table.width - 1)
    if table.unexplained:
        warnings.append(
            f"{table.unexplained} of the first {table.lines_above} lines were taken for a title, and skipped."
        )
    columns = choose_columns(table.names, table.width, layout, warnings)
    start = 0
    for _ in range(table.lines_above):
        start = data.find(b"\n", start) + 1 or len(data)
    frame = _read_regular(data, start, table, columns, layout)
    if frame is None:
        frame, place = _read_irregular(data[start:].decode(), table, columns)
        weights = parse_weights(frame.to_series(columns.weight), layout.decimal, table.delimiter == ";", place)
        frame = frame.with_columns(weights)
    if any(data.find(mark, start) >= 0 for mark in (b"#", b"%")):
        marked = [frame.to_series(end).str.contains("^[#%]").any() for end in (columns.source, columns.target)]
        if marked == [True, False]:
            warnings.append("Rows that start with # or % were read as edges. If they are comments, remove them.")
    names = [name.strip() for name in table.names] if table.names else [f"column_{n + 1}" for n in range(table.width)]
    return edge_table(frame, names, columns, warnings, from_text=True)


def _read_regular(data: bytes, start: int, table: Table, columns: Columns, layout: Layout) -> pl.DataFrame | None:
    """The whole table, or None if anything in it needs a closer look."""
    if data.find(b'"', start) >= 0 and not _quotes_whole_fields(data, start, table.delimiter):
        return None
    as_text = table.delimiter == ";" or layout.decimal == "comma"
    schema = {
        str(column): pl.Float64 if column == columns.weight and not as_text else pl.String
        for column in range(table.width)
    }
    try:
        frame = pl.read_csv(
            data, has_header=False, separator=table.delimiter, skip_lines=table.lines_above, schema=schema
        )
        if as_text:
            frame = frame.with_columns(parse_weights(frame.to_series(columns.weight), layout.decimal, True, str))
    except (pl.exceptions.PolarsError, InputError):
        return None
    if any(frame.null_count().row(0)):
        frame = frame.filter(~pl.all_horizontal(pl.all().is_null()))
    needed = range(table.width) if table.delimiter == " " else {*columns[:3], table.width - 1}
    if frame.is_empty() or any(frame.to_series(column).has_nulls() for column in needed):
        return None
    return frame


def _quotes_whole_fields(data: bytes, start: int, delimiter: str) -> bool:
    """Polars would join lines between two stray quotes, without a word."""
    ends = re.escape(delimiter.encode()) + rb"\n"
    field = rb'(?:"[^"]*+(?:""[^"]*+)*+"|[^"' + ends + rb"]*+)"
    return bool(re.compile(rb"(?:" + field + rb"[" + ends + rb"])*+" + field).fullmatch(data, start))


def _read_irregular(text: str, table: Table, columns: Columns) -> tuple[pl.DataFrame, Callable[[int], str]]:
    # APOC lists nodes and relationships in one file; a node's row has no ends.
    lists_nodes = "_labels" in (table.names or ())
    rows, lines = [], []
    for line, fields in split_rows("\n" * table.lines_above + text, table.delimiter, strict=True):
        is_edge = len(fields) >= table.width and NUMERIC.fullmatch(fields[columns.weight])
        if not is_edge and (is_comment(fields) or fields == table.names):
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
            continue
        if not all(ends):
            raise InputError(f"Line {line:,} lacks a source or a target. Fill it in, or remove the line.")
        rows.append(fields)
        lines.append(line)
    frame = pl.DataFrame(rows, schema={str(column): pl.String for column in range(table.width)}, orient="row")
    return frame, lambda row: f"on line {lines[row]:,}"
