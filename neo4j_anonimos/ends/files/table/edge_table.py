"""Edges as a table, whatever format they came from."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import polars as pl

from neo4j_anonimos.ends.files.layout import Layout
from neo4j_anonimos.ends.files.table.cells import MISSING, Cells
from neo4j_anonimos.ends.files.table.columns import ROLES, choose_columns, copied_columns
from neo4j_anonimos.ends.files.table.names import AS_TYPED, as_categories, distinct, unquoted
from neo4j_anonimos.ends.files.table.weights import read_weights
from neo4j_anonimos.errors import InputError

MOST_EDGES = 200_000_000
MARKED = r"^\s*[#%]"
NO_EDGES = "It has no edges. Give a file with a source, a target and a weight on each row."
# Columns in which Gephi and Cytoscape say whether each edge is directed.
DIRECTIONS = {"type": {"directed": True, "undirected": False}, "directed": {"true": True, "false": False}}


@dataclass
class EdgeTable:
    frame: pl.DataFrame = field(repr=False)
    """The columns of ROLES, then the copied ones. The two ends share their categories."""
    dropped: dict[str, pl.Series] = field(repr=False)
    read: list[str]
    from_text: bool
    node_type: pl.DataType
    """One that holds the names at both ends."""
    end_types: dict[str, pl.DataType]
    """Those of the ends that came as numbers."""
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


def typed_table(frame: pl.DataFrame, layout: Layout, kind: str) -> EdgeTable:
    """From a format that names its columns and may give them types."""
    return edge_table(Cells(frame, frame.columns, kind), layout)


def edge_table(cells: Cells, layout: Layout) -> EdgeTable:
    if cells.frame.is_empty():
        raise InputError(NO_EDGES)
    columns = choose_columns(cells, layout)
    copied = copied_columns(cells, layout, columns)
    roles = ", ".join(f"{role} = {cells.labels[column]}" for role, column in zip(ROLES, columns, strict=False))
    read = [f"{cells.kind}: {roles}."]
    given = [cells.frame.to_series(column).alias(role) for role, column in zip(ROLES[:2], columns, strict=False)]
    values = [cells.frame.to_series(column).alias(name) for name, column in copied.items()]
    is_tidied = cells.from_text and layout.spaces != "keep"
    if is_tidied:
        given, values = [*map(unquoted, given)], [*map(unquoted, values)]
    node_type = _node_type(*given)
    frame = as_categories(pl.DataFrame(given).fill_nan(None).cast(node_type)).with_columns(values)
    nodes, _ = distinct(frame["source"], frame["target"])
    if is_tidied and nodes.str.contains(MARKED).any():
        _refuse_commented_edges(frame, cells)
    if (lacking := _lacks_an_end(frame, nodes, cells, layout)).any():
        read.append(f"Skipped rows with no source or no target: {lacking.sum():,}.")
        frame = frame.filter(~lacking)
        lines = None if cells.lines is None else cells.lines.filter(~lacking)
        cells = replace(cells, frame=cells.frame.filter(~lacking), lines=lines)
    is_counted = layout.combine == "count"
    weights = pl.lit(1.0) if is_counted else read_weights(cells.frame.to_series(columns[2]), cells, layout)
    frame = frame.with_columns(weight=weights)[[*ROLES, *copied]]
    others = [column for column in range(cells.frame.width) if column not in columns]
    dropped = {cells.labels[each]: cells.frame.to_series(each) for each in others if each not in copied.values()}
    end_types = {end.name: end.dtype for end in given if end.dtype.is_numeric()}
    table = EdgeTable(frame, dropped, read, cells.from_text, node_type, end_types)
    if names := cells.names:
        table.id_spaces = _id_space(names[columns[0]]), _id_space(names[columns[1]])
        one, other = (cells.labels[column] for column in columns[:2])
        table.end_names = (one, other) if one != other else table.end_names
        for column in others:
            table.directed |= _directions(names[column], cells.frame.to_series(column))
    return table


def _node_type(sources: pl.Series, targets: pl.Series) -> pl.DataType:
    """In it, 2 and 2.0 are one node."""
    types = {sources.dtype, targets.dtype}
    if any(each.is_nested() or each in (pl.Binary, pl.Duration, pl.Object) for each in types):
        raise InputError("Some edge's source or target is not a name or a number. Check the columns.")
    if not all(each.is_integer() or each.is_float() for each in types):
        return pl.String()
    if len(types) == 1:
        return sources.dtype
    floats = [end.drop_nans() for end in (sources, targets) if end.dtype.is_float()]
    if not all((end == end.cast(pl.Int64, strict=False).fill_null(0)).all() for end in floats):
        return pl.Float64()
    return pl.Int128() if types & {pl.UInt64, pl.Int128} else pl.Int64()


def _refuse_commented_edges(frame: pl.DataFrame, cells: Cells) -> None:
    """Hashtags are nodes too, but then all sources are such, or some targets."""
    marked = distinct(frame["source"])[0].str.contains(MARKED)
    if marked.any() and not marked.all() and not distinct(frame["target"])[0].str.contains(MARKED).any():
        row = frame["source"].cast(pl.String).str.contains(MARKED).arg_true()[0]
        raise InputError(
            f"The source {cells.place(row)} starts with # or %, so that row may be a comment. If it is, remove it. "
            f"If it is an edge, {AS_TYPED}."
        )


def _lacks_an_end(frame: pl.DataFrame, names: pl.Series, cells: Cells, layout: Layout) -> pl.Series:
    """Such rows are refused, unless they are to be skipped."""
    lacking = frame["source"].is_null() | frame["target"].is_null()
    if cells.from_text:
        absent = names.filter(names.str.strip_chars().is_in([""] if layout.spaces == "keep" else MISSING)).to_list()
        for end in ROLES[:2] if absent else ():
            lacking |= frame[end].is_in(absent)
    if not lacking.any() or (layout.skip_unusable and not lacking.all()):
        return lacking
    row = lacking.arg_true()[0]
    ends = [str(name or "").strip() for name in frame.row(row)[:2]]
    advice = "Mend or remove it, or give --skip-unusable to leave such rows out."
    if cells.from_text and all(ends):
        word = next(name for name in ends if name in MISSING)
        advice = f"That is so if {word!r} means that one is missing. {advice} If it is a name, {AS_TYPED}."
    elif cells.from_text and row in (0, len(frame) - 1):
        advice = f"It may be a row of {'totals' if row else 'units'}. {advice}"
    raise InputError(f"The row {cells.place(row)} lacks a source or a target. {advice}")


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
