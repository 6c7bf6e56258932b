"""Edge lists that describe themselves in their first lines: KONECT and Matrix Market."""

import re
from collections.abc import Iterator
from dataclasses import replace

from neo4j_anonimos.errors import InputError
from neo4j_anonimos.files.formats.delimited import read_rows
from neo4j_anonimos.files.formats.heading import Heading
from neo4j_anonimos.files.layout import Layout
from neo4j_anonimos.files.table.edge_table import NO_EDGES, EdgeTable
from neo4j_anonimos.files.table.evidence import NO_WEIGHTS
from neo4j_anonimos.support.tables import Row, Text

KONECT = re.compile(rb"\s*%[ \t]*(sym|asym|bip)\b[ \t\w]*[\r\n]")
MATRIX_MARKET = re.compile(rb"\s*%+[ \t]*MatrixMarket\b([^\r\n]*)", re.IGNORECASE)


def read_declared(data: bytes, layout: Layout) -> EdgeTable | None:
    """None if it is neither."""
    if not (found := KONECT.match(data) or MATRIX_MARKET.match(data)):
        return None
    text = Text(data, "", " ")
    rows = (row for row in text.rows() if not row.fields[0].startswith("%"))
    read = _read_konect if found.re is KONECT else _read_matrix_market
    return read(text, rows, {*found[0].decode().lower().replace("%", " ").split()}, layout)


def _read_konect(text: Text, rows: Iterator[Row], words: set[str], layout: Layout) -> EdgeTable:
    if "dynamic" in words:
        raise InputError(
            "It is a dynamic KONECT network, whose third column adds and removes edges and is no weight. Export "
            "the edges of one moment, with their weights."
        )
    ends = ["left", "right"] if "bip" in words else ["from", "to"]
    edges = _read(text, next(rows, None), [*ends, "weight", "time"], layout, "KONECT")
    edges.directed = {"asym" in words}
    if "bip" in words:
        edges.id_spaces = edges.end_names
    return edges


def _read_matrix_market(text: Text, rows: Iterator[Row], words: set[str], layout: Layout) -> EdgeTable:
    if "pattern" in words:
        raise InputError(f"{NO_WEIGHTS} Its first line says 'pattern'. Export it again with its values.")
    if "coordinate" not in words or words & {"complex", "skew-symmetric", "hermitian"}:
        raise InputError(
            "Of Matrix Market, only real or integer coordinates are read, general or symmetric. "
            "Read it with scipy.io.mmread, and save the edges as CSV."
        )
    size = next(rows, Row(0, [])).fields
    if not re.fullmatch(r"[0-9]{1,18}( [0-9]{1,18}){2}", " ".join(size)):
        raise InputError("It says that it is Matrix Market, but lacks the line with its size. Export it again.")
    height, width, entries = map(int, size)
    edges = _read(text, next(rows, None), ["row", "column", "value"], layout, "Matrix Market")
    if entries != len(edges.frame):
        raise InputError(
            f"It has {len(edges.frame):,} entries, and its size line gives another number. Export it again."
        )
    edges.directed = {"symmetric" not in words}
    if height != width:
        edges.id_spaces = edges.end_names
    return edges


def _read(text: Text, first: Row | None, names: list[str], layout: Layout, kind: str) -> EdgeTable:
    if not first:
        raise InputError(NO_EDGES)
    width = len(first.fields)
    layout = replace(layout, source_column=layout.source_column or "1", target_column=layout.target_column or "2")
    return read_rows(text, Heading((names + [""] * width)[:width], width, first.line - 1), layout, kind)
