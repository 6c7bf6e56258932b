"""From an edge list in any format to a graph."""

import contextlib
import io
import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import polars as pl

from neo4j_anonimos.answers.secret.reciprocal import is_reciprocal
from neo4j_anonimos.ends.files.combining import Rows, combined, describe_combining
from neo4j_anonimos.ends.files.edge_list import EdgeList, check_two_kinds, forget_categories, in_canonical_order
from neo4j_anonimos.ends.files.formats.delimited import read_delimited
from neo4j_anonimos.ends.files.formats.konect_matrix_market import read_declared
from neo4j_anonimos.ends.files.formats.networkx_edge_list import read_networkx
from neo4j_anonimos.ends.files.formats.unsupported import refuse_binary_formats, refuse_text_formats
from neo4j_anonimos.ends.files.layout import Layout
from neo4j_anonimos.ends.files.table.coarsening import add_coarsened
from neo4j_anonimos.ends.files.table.columns import ROLES
from neo4j_anonimos.ends.files.table.edge_table import MOST_EDGES, EdgeTable, typed_table
from neo4j_anonimos.ends.files.table.names import (
    as_categories,
    check_lengths,
    distinct,
    same_numbers,
    trimmed,
    unescape_formulas,
)
from neo4j_anonimos.errors import InputError, LimitError
from neo4j_anonimos.graph.published import NO_VALUE
from neo4j_anonimos.graph.relationships import untyped
from neo4j_anonimos.graph.topology import OtherNames
from neo4j_anonimos.pipeline.options import Options
from neo4j_anonimos.pipeline.plan import MORE_OR_LESS
from neo4j_anonimos.support.arrays import Ints
from neo4j_anonimos.support.headers import are_two_kinds
from neo4j_anonimos.support.memory import usable_memory
from neo4j_anonimos.support.tables import Table
from neo4j_anonimos.support.text_files import read_bytes

LARGEST_FILE = 4 * 2**30
READING_BYTES, BYTES_PER_BYTE = 220e6, 2


Tabular = Path | pl.DataFrame


def read_edge_list(source: Tabular, layout: Layout, options: Options, *, is_release: bool = False) -> EdgeList:
    """Of a release, every column and attribute is read, since analysts can read them all."""
    table = _table_of(source, layout)
    with _naming(source):
        directed = _is_directed(table, options.undirected, layout.reciprocal)
        add_coarsened(table, layout.coarsen)
        labels = _separate_id_spaces(table, layout)
        nodes, found = _relationships(table, layout, options, directed=directed)
    tails, heads, weights, copied = found
    both_ways = layout.reciprocal or (not (directed or is_release) and is_reciprocal(untyped(tails, heads), weights))
    if both_ways:
        table.read.append("Each edge is listed both ways. The two rows count as one, and get one weight.")
    if table.dropped and not isinstance(source, Path):  # A file's are listed where it is written.
        table.read.append(f"Left out: {', '.join(table.dropped)}.")
    if table.from_text and copied.width:
        copied = pl.DataFrame([unescape_formulas(column.replace("", None)) for column in copied])
    graph, rows = in_canonical_order(nodes, tails, heads, weights, copied, options, directed=directed or both_ways)
    graph = graph.with_other_names(OtherNames(labels))
    outputs = options.node_outputs if is_release else ()
    if is_release:
        ours = {*copied.columns, *(f"{role}_{name}" for role in ROLES[:2] for name in outputs)}
        copied = pl.DataFrame(
            [*copied, *(each.alias(name) for name, each in table.dropped.items() if name not in ours)]
        )
    if copied.width:
        copied = pl.DataFrame([forget_categories(column) for column in copied[rows]])
    return EdgeList(
        graph=graph,
        copied=copied,
        node_type=pl.String() if labels else table.node_type,
        end_types=table.end_types,
        listed_both_ways=both_ways,
        lone_nodes=sorted({*table.nodes} - {*nodes}) if table.nodes else [],
        dropped=[*table.dropped, *(f"the nodes' {name}" for name in table.node_data if name != layout.node_key)],
        read=table.read,
        end_names=table.end_names,
        node_values={name: _node_values(table, name, nodes, np.append(tails, heads)) for name in outputs},
        node_attributes={name: each for name, each in table.node_data.items() if is_release and name not in outputs},
    )


def describe_source(source: Tabular) -> str:
    return str(source.absolute()) if isinstance(source, Path) else "a DataFrame"


@contextlib.contextmanager
def _naming(source: Tabular) -> Iterator[None]:
    """Errors within say what 'it' is."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{source if isinstance(source, Path) else 'The DataFrame'}: {error}") from None


def _table_of(source: Tabular, layout: Layout) -> EdgeTable:
    if not isinstance(source, Path):
        with _naming(source):
            return typed_table(source, layout, "DataFrame")
    data = read_bytes(source, LARGEST_FILE)
    if usable_memory() < READING_BYTES + BYTES_PER_BYTE * len(data):  # Polars ends the process if it runs out.
        raise LimitError(f"There is too little memory to read {source}. {MORE_OR_LESS}")
    with _naming(source):
        table = _read_table(data, layout)
        if layout.node_key and not table.node_data:
            raise InputError("Only GraphML has node attributes for --node-key. Leave it out.")
        return table


def _read_table(data: bytes, layout: Layout) -> EdgeTable:
    refuse_binary_formats(data)
    if data.startswith(b"PAR1") and b"\0" in data[:200]:
        return typed_table(_read_parquet(data), layout, "Parquet")
    text = Table(data, layout.encoding, layout.delimiter)
    refuse_text_formats(text.start)
    if re.match(r"\s*<(\?xml|!DOCTYPE|!--|graphml)", text.start):
        from neo4j_anonimos.ends.files.formats.graphml import read_graphml

        table = read_graphml(text.data, layout)
    else:
        table = read_networkx(text, layout) or read_declared(text, layout) or read_delimited(text, layout)
    if text.encoding:
        table.read.append(f"The text was read as {text.encoding}. If names look wrong, give --encoding.")
    return table


def _read_parquet(data: bytes) -> pl.DataFrame:
    try:
        scan = pl.scan_parquet(io.BytesIO(data))
        if scan.select(pl.len()).collect().item() > MOST_EDGES:
            raise InputError(f"It has more than the limit of {MOST_EDGES:,} edges. Publish a part of the graph.")
        return scan.collect()
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError):
        raise InputError("It is a damaged or cut-off Parquet file. Export it again.") from None


def _is_directed(table: EdgeTable, undirected: bool, reciprocal: bool) -> bool:
    if reciprocal:
        return True
    if table.directed == {False}:
        table.read.append("Undirected, as the file says.")
    elif undirected:
        table.read.append(
            "Undirected, by --undirected" + (", although the file says directed." if table.directed else ".")
        )
    elif len(table.directed) > 1:
        raise InputError("It mixes directed and undirected edges. Give --undirected, or export it as one or the other.")
    else:
        table.read.append(
            "Directed, as the file says." if table.directed else "Directed, since --undirected is not given."
        )
    return not undirected and table.directed != {False}


def _may_have_two_kinds(table: EdgeTable, layout: Layout) -> bool:
    return table.declares_two_kinds or layout.bipartite or are_two_kinds(*table.end_names)


def _separate_id_spaces(table: EdgeTable, layout: Layout) -> tuple[str, ...]:
    """Returns the labels that the names then start with."""
    if not _may_have_two_kinds(table, layout):
        return ()
    is_declared = table.declares_two_kinds
    one, other = table.id_spaces if is_declared else table.end_names
    sources, targets = (table.frame[end].cast(pl.String).str.strip_chars() for end in ROLES[:2])
    if not sources.is_in(targets.implode()).any():
        return ()
    if not (is_declared or layout.bipartite):
        raise InputError(
            f"{one} and {other} seem to be two kinds of node, and some share an id. Give --bipartite to keep them "
            "apart. If they are one kind, call the columns source and target."
        )
    table.frame = as_categories(table.frame.with_columns(source=f"{one}:" + sources, target=f"{other}:" + targets))
    table.read.append(f"The two ends have ids of their own, so names start with {one}: or {other}:.")
    return one, other


def _relationships(table: EdgeTable, layout: Layout, options: Options, *, directed: bool) -> tuple[list[str], Rows]:
    """With the nodes' names in order."""
    if layout.skip_unusable:  # An event may be negative, as a refund is, so long as its total is not.
        rule = "any" if layout.combine else options.weight_rule
        table.frame = table.frame.filter(_usable(table.frame["weight"], rule, table.read))
    nodes, tails, heads = _number_nodes(table, layout)
    rows = Rows(tails, heads, table.frame["weight"].to_numpy(), table.frame.drop(ROLES))
    if not layout.combine:
        return nodes, rows
    if options.keep_direction and not directed:
        raise InputError("--combine joins the rows of both directions, so leave out --keep-direction or --undirected.")
    if options.real_names:  # Now, while it is still known which column each name stood in.
        check_two_kinds(nodes, tails, heads)
    rows = combined(rows, layout.combine, directed=directed)
    table.read.append(describe_combining(layout.combine))
    if not layout.skip_unusable:
        return nodes, rows
    rows = rows.only(_usable(pl.Series(rows.weights), options.weight_rule, table.read).arg_true().to_numpy())
    used, ends = np.unique(np.append(rows.tails, rows.heads), return_inverse=True)
    tails, heads = np.split(ends, 2)
    return [nodes[node] for node in used.tolist()], rows._replace(tails=tails, heads=heads)


def _usable(weights: pl.Series, rule: str, read: list[str]) -> pl.Series:
    """It tells the summary's `read` how many are not."""
    finite = weights.is_finite().fill_null(False)
    usable = finite & {"> 0": weights > 0, ">= 0": weights >= 0}.get(rule, finite)
    if not usable.any():
        raise InputError("No row has a usable weight. Check --weight-column.")
    faults = {"with no weight": (~finite).sum(), f"whose weight is not {rule}": (finite & ~usable).sum()}
    read += [f"Skipped rows {fault}: {count:,}." for fault, count in faults.items() if count]
    return usable


def _number_nodes(table: EdgeTable, layout: Layout) -> tuple[list[str], Ints, Ints]:
    """Names in order, and each edge's ends as positions among them."""
    ends = table.frame["source"], table.frame["target"]
    names, codes = distinct(*ends)
    check_lengths(names)
    if table.from_text and layout.spaces != "keep":
        names = trimmed(names)
        if not _may_have_two_kinds(table, layout):
            names = same_numbers(names, ends)
    if table.from_text:
        names = unescape_formulas(names)
    position = np.zeros(codes.max() + 1, dtype=np.int32)
    order = names.arg_sort()
    names = names.gather(order)
    position[codes[order]] = names.rle_id().to_numpy()
    tails, heads = (position.take(column.to_physical().to_numpy()) for column in ends)
    return names.filter(names.ne_missing(names.shift())).to_list(), tails, heads


def _node_values(table: EdgeTable, name: str, nodes: list[str], ends: Ints) -> Ints:
    """NO_VALUE for a node that has none, or whose rows disagree."""
    at_source, at_target = (table.dropped.get(f"{role}_{name}") for role in ROLES[:2])
    if name in table.node_data:
        texts = pl.Series([table.node_data[name].get(node) for node in nodes], dtype=pl.String).gather(ends)
    elif at_source is None or at_target is None or at_source.dtype.is_nested() or at_target.dtype.is_nested():
        return np.full(len(nodes), NO_VALUE)
    else:
        texts = pl.concat([at_source.cast(pl.String), at_target.cast(pl.String)])
    said = texts.str.strip_chars().cast(pl.Int64, strict=False).fill_null(NO_VALUE).to_numpy()
    values = np.empty(len(nodes), dtype=np.int64)
    values[ends] = said
    disagrees = values[ends] != said
    values[ends[disagrees]] = NO_VALUE
    return values
