"""Edges as a table, whatever format they came from."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

import polars as pl

from neo4j_anonimos.errors import InputError
from neo4j_anonimos.files.layout import Layout
from neo4j_anonimos.files.table.column_checks import check_columns_fit, columns_of_times
from neo4j_anonimos.files.table.columns import ROLES, Columns, choose_columns, column_label
from neo4j_anonimos.files.table.weights import parse_weights

MOST_EDGES = 200_000_000
NO_EDGES = "It has no edges. Give a file with a source, a target and a weight on each row."
# Columns in which Gephi and Cytoscape say whether each edge is directed.
DIRECTIONS = {"type": {"directed": True, "undirected": False}, "directed": {"true": True, "false": False}}


@dataclass
class EdgeTable:
    frame: pl.DataFrame = field(repr=False)
    """The columns of ROLES, then the copied ones."""
    dropped: dict[str, pl.Series] = field(repr=False)
    read: list[str]
    warnings: list[str]
    from_text: bool = False
    directed: set[bool] = field(default_factory=set)
    """What the file itself says of its edges."""
    id_spaces: tuple[str, str] = ("", "")
    """If they differ, a source and a target with the same id are two nodes."""
    end_names: tuple[str, str] = ("source", "target")
    """What the header calls the two ends."""
    nodes: Sequence[str] = ()
    """Those that the file lists apart from its edges."""
    node_data: dict[str, dict[str, str]] = field(default_factory=dict, repr=False)
    """By attribute, then by node."""

    @property
    def declares_two_kinds(self) -> bool:
        one, other = self.id_spaces
        return bool(one and other and one != other)


def edge_table(
    frame: pl.DataFrame, names: Sequence[str] | None, columns: Columns, layout: Layout, kind: str
) -> EdgeTable:
    if frame.is_empty():
        raise InputError(NO_EDGES)
    if columns.weight == frame.width:  # Each row counts once.
        frame = frame.with_columns(pl.lit(1.0).alias("".join(frame.columns)))
        names = names and [*names, "count"]
    warnings = check_columns_fit(frame, names, columns, layout)
    chosen = [*columns[:3], *columns.copied]
    header = [*ROLES, *(names[column] if names else f"column_{column + 1}" for column in columns.copied)]
    if len({name.lower() for name in header}) < len(header):
        raise InputError("A copied column cannot be called source, target or weight in the release. Rename it.")
    edges = pl.DataFrame([frame.to_series(column).alias(name) for column, name in zip(chosen, header, strict=True)])
    dropped = {
        column_label(names, column): frame.to_series(column) for column in range(frame.width) if column not in chosen
    }
    stored = zip(ROLES[:2] if layout.combine == "count" else ROLES, chosen, strict=False)
    roles = ", ".join(f"{role} = {column_label(names, column)}" for role, column in stored)
    table = EdgeTable(edges, dropped, [f"{kind}: {roles}."], warnings)
    if names:
        table.id_spaces = _id_space(names[columns.source]), _id_space(names[columns.target])
        one, other = (column_label(names, column) for column in columns[:2])
        table.end_names = (one, other) if one != other else table.end_names
        for column in {*range(frame.width)} - {*columns[:3]}:
            table.directed |= _directions(names[column], frame.to_series(column))
    return table


def _id_space(name: str) -> str:
    declared = re.search(r":(?:START|END)_ID(?:\((.+?)\))?", name, re.IGNORECASE)
    return (declared[1] or "global") if declared else ""


def _directions(name: str, column: pl.Series) -> set[bool]:
    words = DIRECTIONS.get(name.lower())
    if not words or column.dtype not in (pl.String, pl.Categorical, pl.Enum, pl.Boolean):
        return set()
    said = {words.get(word.strip().lower()) for word in column.unique().cast(pl.String).fill_null("")}
    # Beside "undirected", any other word is a disagreement. Without it, the column may mean something else.
    return {each is not False for each in said} if False in said or said == {True} else set()


def typed_table(frame: pl.DataFrame, layout: Layout, kind: str) -> EdgeTable:
    """From a format that names its columns and may give them types."""
    if frame.is_empty():
        raise InputError(NO_EDGES)
    columns = choose_columns(frame.columns, frame.width, layout, columns_of_times(frame, frame.columns))
    for role, names in zip(ROLES, map(frame.to_series, columns[:2]), strict=False):
        if names.has_nulls() or names.dtype.is_nested() or names.dtype in (pl.Binary, pl.Duration):
            raise InputError(f"Some edge's {role} is missing, or is not a name or a number. Mend or remove it.")
    if layout.combine == "count":
        return edge_table(frame, frame.columns, columns, layout, kind)
    weights = frame.to_series(columns.weight)
    if weights.dtype != pl.String and not weights.dtype.is_numeric():
        raise InputError(f"The weights are of type {weights.dtype}. Give --weight-column a column of numbers.")
    if weights.dtype == pl.String or (weights.has_nulls() and not layout.skip_unusable):
        weights = parse_weights(weights.cast(pl.String), layout, False, lambda row: f"of edge {row + 1:,}")
    return edge_table(frame.with_columns(weights.cast(pl.Float64)), frame.columns, columns, layout, kind)
