"""From the cells of a table, whatever format they came from, to its edges."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
import polars as pl

from neo4j_anonimos.ends.files.edge_list import EdgeList, Origin
from neo4j_anonimos.ends.files.layout import Layout
from neo4j_anonimos.ends.files.table.cells import MISSING, ROLES, Cells
from neo4j_anonimos.ends.files.table.coarsening import with_coarsened
from neo4j_anonimos.ends.files.table.columns import choose_columns, copied_columns
from neo4j_anonimos.ends.files.table.names import (
    AS_TYPED,
    LONGEST_NAME,
    as_categories,
    distinct,
    same_numbers,
    trimmed,
    unescape_formulas,
    unquoted,
)
from neo4j_anonimos.ends.files.table.weights import read_weights, usable
from neo4j_anonimos.errors import InputError
from neo4j_anonimos.pipeline.options import Options
from neo4j_anonimos.support.arrays import Ints
from neo4j_anonimos.support.headers import are_two_kinds

MARKED = r"^\s*[#%]"
# Columns in which Gephi and Cytoscape say whether each edge is directed.
DIRECTIONS = {"type": {"directed": True, "undirected": False}, "directed": {"true": True, "false": False}}


def edges_of(cells: Cells, source: Path | str, layout: Layout, options: Options) -> EdgeList:
    """It empties the cells, since they take several times the memory of the edges."""
    if cells.frame.is_empty():
        raise InputError("It has no edges. Give a file with a source, a target and a weight on each row.")
    columns = choose_columns(cells, layout)
    copied = copied_columns(cells, layout, columns)
    roles = ", ".join(f"{role} = {cells.labels[column]}" for role, column in zip(ROLES, columns, strict=False))
    read = [f"{cells.kind}: {roles}.", *cells.notes]
    is_tidied = cells.from_text and layout.spaces != "keep"
    frame = _published_columns(cells, dict(zip(ROLES[:2], columns, strict=False)) | copied, is_tidied)
    end_types = {end: frame.schema[end] for end in ROLES[:2] if frame.schema[end].is_numeric()}
    node_type = _node_type(frame["source"], frame["target"])
    frame = as_categories(frame.with_columns(frame[:, :2].fill_nan(None).cast(node_type)))
    if (lacking := _lacks_an_end(frame, cells, layout)).any():
        read.append(f"Skipped rows with no source or no target: {lacking.sum():,}.")
        frame = frame.filter(~lacking)
        cells.frame = cells.frame.filter(~lacking)
        cells.lines = None if cells.lines is None else cells.lines.filter(~lacking)
    is_counted = layout.combine == "count"
    weights = pl.lit(1.0) if is_counted else read_weights(cells.frame.to_series(columns[2]), cells, layout)
    others = [column for column in range(cells.frame.width) if column not in columns]
    unused = {cells.labels[each]: cells.frame.to_series(each) for each in others if each not in copied.values()}
    directed = layout.reciprocal or _is_directed(cells, others, options.undirected, read)
    frame = with_coarsened(frame.with_columns(weight=weights), unused, layout.coarsen, from_text=cells.from_text)
    cells.frame = cells.frame.clear()

    end_names = [cells.labels[column] for column in columns[:2]]
    if not cells.names or end_names[0] == end_names[1]:
        end_names = [*ROLES[:2]]
    declared = end_names if cells.has_two_kinds else _id_spaces(cells, columns[:2])
    may_have_two_kinds = bool(declared) or layout.bipartite or are_two_kinds(*end_names)
    labels: tuple[str, ...] = ()
    if may_have_two_kinds:
        frame, labels = _kept_apart(frame, declared or end_names, read, is_certain=bool(declared) or layout.bipartite)
    if layout.skip_unusable:  # An event may be negative, as a refund is, so long as its total is not.
        frame = frame.filter(usable(frame["weight"], "any" if layout.combine else options.weight_rule, read))
    nodes, tails, heads = _numbered(frame, cells.from_text, is_tidied, may_have_two_kinds)
    values = [unescape_formulas(each.replace("", None)) if cells.from_text else each for each in frame.drop(ROLES)]
    origin = Origin(
        source,
        layout,
        read,
        left_out=[*unused, *(f"the nodes' {name}" for name in cells.node_data if name != layout.node_key)],
        end_names=end_names,
        from_text=cells.from_text,
        node_type=pl.String() if labels else node_type,
        end_types=end_types,
    )
    return EdgeList(
        origin=origin,
        nodes=nodes,
        tails=tails,
        heads=heads,
        weights=frame["weight"].to_numpy(),
        copied=pl.DataFrame(values),
        directed=directed,
        keeps_direction=options.keep_direction,
        listed_both_ways=layout.reciprocal,
        labels=labels,
        listed_nodes=cells.nodes,
        unused=unused,
        node_data=cells.node_data,
    )


def _published_columns(cells: Cells, columns: Mapping[str, int], is_tidied: bool) -> pl.DataFrame:
    given = [cells.frame.to_series(column).alias(name) for name, column in columns.items()]
    return pl.DataFrame([*map(unquoted, given)] if is_tidied else given)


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


def _lacks_an_end(frame: pl.DataFrame, cells: Cells, layout: Layout) -> pl.Series:
    """Such rows are refused, unless they are to be skipped."""
    lacking = frame["source"].is_null() | frame["target"].is_null()
    if cells.from_text:
        names, _ = distinct(frame["source"], frame["target"])
        if layout.spaces != "keep" and names.str.contains(MARKED).any():
            _refuse_commented_edges(frame, cells)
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


def _is_directed(cells: Cells, others: Sequence[int], undirected: bool, read: list[str]) -> bool:
    said = cells.directed.union(*(_directions(cells.titles[each], cells.frame.to_series(each)) for each in others))
    if said == {False}:
        read.append("Undirected, as the file says.")
    elif undirected:
        read.append("Undirected, by --undirected" + (", although the file says directed." if said else "."))
    elif len(said) > 1:
        raise InputError("It mixes directed and undirected edges. Give --undirected, or export it as one or the other.")
    else:
        read.append("Directed, as the file says." if said else "Directed, since --undirected is not given.")
    return not undirected and said != {False}


def _directions(name: str, column: pl.Series) -> set[bool]:
    words = DIRECTIONS.get(name.lower())
    if not words or column.dtype not in (pl.String, pl.Categorical, pl.Enum, pl.Boolean):
        return set()
    said = {words.get(word.strip().lower()) for word in column.unique().cast(pl.String).fill_null("")}
    # Beside "undirected", any other word is a disagreement. Without it, the column may mean something else.
    return {each is not False for each in said} if False in said or said == {True} else set()


def _id_spaces(cells: Cells, ends: Sequence[int]) -> list[str]:
    """Those of a header for neo4j-admin, if they differ."""
    declared = (re.search(r":(?:START|END)_ID(?:\((.+?)\))?", cells.titles[end], re.IGNORECASE) for end in ends)
    spaces = [each[1] or "global" for each in declared if each]
    return spaces if len({*spaces}) == 2 else []


def _kept_apart(
    frame: pl.DataFrame, kinds: Sequence[str], read: list[str], *, is_certain: bool
) -> tuple[pl.DataFrame, tuple[str, ...]]:
    """Two kinds of node that share an id. With the labels that the names then start with."""
    one, other = kinds
    sources, targets = (frame[end].cast(pl.String).str.strip_chars() for end in ROLES[:2])
    if not sources.is_in(targets.implode()).any():
        return frame, ()
    if not is_certain:
        raise InputError(
            f"{one} and {other} seem to be two kinds of node, and some share an id. Give --bipartite to keep them "
            "apart. If they are one kind, call the columns source and target."
        )
    read.append(f"The two ends have ids of their own, so names start with {one}: or {other}:.")
    return as_categories(frame.with_columns(source=f"{one}:" + sources, target=f"{other}:" + targets)), (one, other)


def _numbered(frame: pl.DataFrame, from_text: bool, is_tidied: bool, two_kinds: bool) -> tuple[list[str], Ints, Ints]:
    """Names in order, and each edge's ends as positions among them."""
    ends = frame["source"], frame["target"]
    names, codes = distinct(*ends)
    if (names.str.len_chars() > LONGEST_NAME).any():
        raise InputError(f"A name is longer than the limit of {LONGEST_NAME:,} characters. Look for a stray quote.")
    if is_tidied:
        names = trimmed(names) if two_kinds else same_numbers(trimmed(names), ends)
    if from_text:
        names = unescape_formulas(names)
    position = np.zeros(codes.max() + 1, dtype=np.int32)
    order = names.arg_sort()
    names = names.gather(order)
    position[codes[order]] = names.rle_id().to_numpy()
    tails, heads = (position.take(column.to_physical().to_numpy()) for column in ends)
    return names.filter(names.ne_missing(names.shift())).to_list(), tails, heads
