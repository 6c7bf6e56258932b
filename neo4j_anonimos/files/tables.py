"""Edges as a table, whatever format they came from."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import polars as pl

from neo4j_anonimos.errors import InputError
from neo4j_anonimos.files.columns import Columns, choose_columns
from neo4j_anonimos.files.layout import Layout
from neo4j_anonimos.files.numbers import parse_weights

HEADER = ("source", "target", "weight")
MOST_EDGES = 200_000_000


@dataclass
class EdgeTable:
    frame: pl.DataFrame = field(repr=False)
    """The columns of HEADER, then the kept ones."""
    dropped: list[str]
    warnings: list[str]
    from_text: bool = False
    undirected: bool = False
    """Whether the file itself says so."""
    lone_nodes: list[str] = field(default_factory=list)


def edge_table(
    frame: pl.DataFrame,
    names: Sequence[str],
    columns: Columns,
    warnings: list[str],
    *,
    from_text: bool = False,
) -> EdgeTable:
    if frame.is_empty():
        raise InputError("It has no edges. Give a file with a source, a target and a weight on each row.")
    chosen = [*columns[:3], *columns.kept]
    header = [*HEADER, *(names[column] for column in columns.kept)]
    if len({name.lower() for name in header}) < len(header):
        raise InputError("A kept column cannot be called source, target or weight in the release. Rename it.")
    edges = pl.DataFrame([frame.to_series(column).alias(name) for column, name in zip(chosen, header, strict=True)])
    return EdgeTable(edges, [name for column, name in enumerate(names) if column not in chosen], warnings, from_text)


def typed_table(frame: pl.DataFrame, layout: Layout) -> EdgeTable:
    """From a format that names its columns and may give them types."""
    warnings: list[str] = []
    table = edge_table(frame, frame.columns, choose_columns(frame.columns, frame.width, layout, warnings), warnings)
    for end in HEADER[:2]:
        names = table.frame[end]
        if names.has_nulls() or names.dtype.is_nested() or names.dtype == pl.Binary:
            raise InputError(f"Some edge's {end} is missing, or is not a name or a number. Mend or remove it.")
    weights = table.frame["weight"]
    if weights.dtype != pl.String and not weights.dtype.is_numeric():
        raise InputError(f"The weights are of type {weights.dtype}. Give --weight-column a column of numbers.")
    if weights.dtype == pl.String or weights.has_nulls():
        weights = parse_weights(weights.cast(pl.String), layout.decimal, False, lambda row: f"of edge {row + 1:,}")
    table.frame = table.frame.with_columns(weights.cast(pl.Float64))
    return table
