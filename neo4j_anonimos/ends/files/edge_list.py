"""A file's graph, with what else its release will hold."""

from collections.abc import Collection, Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import polars as pl

from neo4j_anonimos.answers.secret.graph import WeightedGraph, build_graph
from neo4j_anonimos.answers.secret.reciprocal import checked_halves, with_other_halves
from neo4j_anonimos.errors import InputError
from neo4j_anonimos.graph.keys import Key
from neo4j_anonimos.graph.pseudonyms import pseudonyms
from neo4j_anonimos.graph.relationships import untyped
from neo4j_anonimos.graph.topology import Topology
from neo4j_anonimos.pipeline.options import Options
from neo4j_anonimos.privacy.guard.rare_values import RelationshipSharing, to_leave_out
from neo4j_anonimos.privacy.guard.statistics import SURPRISE
from neo4j_anonimos.release.contents import Release, Values, plain_release
from neo4j_anonimos.support.arrays import Floats, Ints, flagged
from neo4j_anonimos.support.hashing import text_hashes
from neo4j_anonimos.support.monitor import Monitor
from neo4j_anonimos.support.words import counted


@dataclass(frozen=True, eq=False, kw_only=True)
class EdgeList:
    graph: WeightedGraph
    copied: pl.DataFrame
    """The copied columns, in the graph's edge order; and then those of the `mirrored` edges' other halves."""
    mirrored: Ints = field(default_factory=lambda: np.empty(0, np.int64))
    node_type: pl.DataType
    end_types: Mapping[str, pl.DataType]
    """Of the ends that came as numbers, which a DataFrame gets back."""
    listed_both_ways: bool
    """Then the graph is directed, until `with_halves_paired`."""
    end_names: tuple[str, str]
    """What the header calls the two columns of nodes."""
    lone_nodes: list[str]
    dropped: list[str]
    read: list[str]
    node_values: Mapping[str, Ints] = field(default_factory=dict)
    node_attributes: Mapping[str, Mapping[str, str]] = field(default_factory=dict, repr=False)
    """What else the release's nodes hold, by attribute and then by node."""
    real_names: Sequence[str | None] = field(default=(), repr=False)
    """Under pseudonyms, those of the graph's nodes and then of the lone ones. None for one that is not hidden."""
    rare_values: Mapping[str, int] = field(default_factory=dict)
    """As in `Release`."""


@dataclass(frozen=True, eq=False)
class FrameValues:
    """Copied values, with a row for each relationship."""

    frame: pl.DataFrame
    noun: str = "column"

    @property
    def names(self) -> list[str]:
        return self.frame.columns

    def rows(self, members: Ints) -> Iterator[Values]:
        return self.frame[members].iter_rows(named=True)


def as_release(edges: EdgeList) -> Release[FrameValues]:
    topology = edges.graph.topology
    names = [*topology.nodes, *edges.lone_nodes]
    attributes = {name: [values.get(str(node)) for node in names] for name, values in edges.node_attributes.items()}
    draft = plain_release(
        topology, names, FrameValues(pl.DataFrame(attributes), "node attribute"), FrameValues(edges.copied)
    )
    draft = replace(draft, rare_values=edges.rare_values)
    if not len(edges.mirrored):
        return draft
    halves = untyped(topology.heads[edges.mirrored], topology.tails[edges.mirrored])
    return replace(
        draft, relationships=draft.relationships.followed_by(halves), edges=np.append(draft.edges, edges.mirrored)
    )


def in_canonical_order(
    nodes: Sequence[Hashable],
    tails: Ints,
    heads: Ints,
    weights: Floats,
    copied: pl.DataFrame,
    options: Options,
    *,
    directed: bool,
    real_names: Sequence[Hashable] | None = None,
) -> tuple[WeightedGraph, Ints]:
    """The graph, and the row of each edge. The `copied` columns are public, so they tell parallel edges apart."""
    identity = marks = None
    if copied.width:
        low, high = (tails, heads) if directed else (np.minimum(tails, heads), np.maximum(tails, heads))
        # An edge with no parallel one stays itself when its copied values change.
        parallel = pl.Series(low.astype(np.int64) << 32 | high).is_duplicated()
        texts = as_text(copied.filter(parallel))
        rows = parallel.to_numpy()
        identity, marks = np.zeros(len(tails), np.int64), np.zeros(len(tails), np.uint64)
        identity[rows] = texts.rank("dense").to_numpy()
        marks[rows] = text_hashes(texts.unique().sort())[identity[rows] - 1]
    return build_graph(
        nodes,
        tails,
        heads,
        weights,
        directed=directed,
        meaning=options.meaning,
        keep_direction=options.keep_direction,
        identity=identity,
        marks=marks,
        real_names=real_names,
    )


def as_text(copied: pl.DataFrame) -> pl.Series:
    """Each row, much as it would read from CSV, so that a release in any format sorts like its original."""
    columns = [
        column if column.dtype.is_nested() or column.dtype == pl.Duration else _plain(column)
        for column in copied.get_columns()
    ]
    numbered = pl.DataFrame([column.alias(str(place)) for place, column in enumerate(columns)])
    return numbered.select(pl.struct(pl.all()).struct.json_encode()).to_series()


def _plain(column: pl.Series) -> pl.Series:
    return (column.bin.encode("hex") if column.dtype == pl.Binary else column.cast(pl.String)).fill_null("")


def forget_categories(column: pl.Series) -> pl.Series:
    """Parquet stores the list of categories, which may follow the input's order and hold values of skipped rows."""
    if column.dtype not in (pl.Categorical, pl.Enum):
        return column
    texts = column.cast(pl.String)
    return texts.cast(pl.Enum(texts.drop_nulls().unique().sort()))


def without_rare(edges: EdgeList, options: Options, monitor: Monitor) -> EdgeList:
    """It comes before `pseudonymized`, so that a value that is left out has no say in the order of the rows."""
    stored = edges.graph.as_stored().topology
    hidden = ~flagged(_nodes_with_real_names(edges, stored, options), stored.node_count)
    relationships = untyped(stored.tails, stored.heads)
    is_directed = stored.directed and not edges.listed_both_ways
    sharing = RelationshipSharing(relationships, hidden, () if is_directed else relationships.type_names)
    left_out = to_leave_out(FrameValues(edges.copied), sharing, options.allow, monitor)
    rows = pl.Series(np.arange(stored.edge_count))
    emptied = [edges.copied[name].gather(rows.set(pl.Series(is_rare), None)) for name, is_rare in left_out.items()]
    counts = {name: int(is_rare.sum()) for name, is_rare in left_out.items()}
    return replace(edges, copied=edges.copied.with_columns(*map(forget_categories, emptied)), rare_values=counts)


def pseudonymized(edges: EdgeList, key: Key, options: Options, held: Collection[str] = ()) -> EdgeList:
    """`held` are the pseudonyms of the release that this one replaces."""
    topology = edges.graph.as_stored().topology
    count = topology.node_count
    real = [*map(str, topology.nodes), *edges.lone_nodes]
    names = pseudonyms(key, real, text_hashes(held))
    shown = _nodes_with_real_names(edges, topology, options)
    for node in shown.tolist():
        names[node] = real[node]
    order = pl.Series(names[:count]).arg_sort().to_numpy()
    lone_order = sorted(range(count, len(names)), key=names.__getitem__)
    places = np.argsort(order)
    real_names = [real[node] for node in order]
    parts = [names[node] for node in order], places[topology.tails], places[topology.heads], edges.graph.weights
    graph, rows = in_canonical_order(*parts, edges.copied, options, directed=topology.directed, real_names=real_names)
    read = [*edges.read, "Names are replaced by pseudonyms. The structure alone can still identify people."]
    if options.real_names:
        read.append(f"Real names stay on {counted(len(shown), 'nodes')} of {', '.join(options.real_names)}.")
    return replace(
        edges,
        graph=graph.with_other_names(topology.other_names),
        copied=edges.copied[rows] if edges.copied.width else edges.copied,
        node_type=pl.String(),
        lone_nodes=[names[node] for node in lone_order],
        real_names=[None if names[node] == real[node] else real[node] for node in (*order, *lone_order)],
        read=read,
    )


def _nodes_with_real_names(edges: EdgeList, stored: Topology, options: Options) -> Ints:
    """A file has no labels. If it joins two kinds of node, each column stands for one."""
    if not options.real_names:
        return np.empty(0, np.int64)
    columns = dict(zip(edges.end_names, (stored.tails, stored.heads), strict=True))
    if unknown := [name for name in options.real_names if name not in columns]:
        raise InputError(f"For a file, --real-names takes {' or '.join(columns)}, and not {unknown[0]!r}.")
    check_two_kinds(stored.nodes, stored.tails, stored.heads)
    return np.unique(np.concatenate([columns[name] for name in options.real_names]))


def check_two_kinds(nodes: Sequence[Hashable], tails: Ints, heads: Ints) -> None:
    if len(both := np.intersect1d(tails, heads)):
        raise InputError(
            f"--real-names needs two kinds of node, and {nodes[both[0]]!r} is in both columns. Leave it out, "
            "or give --bipartite if those are two nodes with one id."
        )


def with_halves_paired(edges: EdgeList, options: Options) -> EdgeList:
    """From a directed list in which each edge is there both ways, to one undirected edge for each pair."""
    topology, weights = edges.graph.topology, edges.graph.weights
    marks = np.zeros(len(weights), np.uint64) if topology.marks is None else topology.marks
    ranks = np.unique(marks, return_inverse=True)[1]
    halves = checked_halves(untyped(topology.tails, topology.heads), weights, ranks, topology)
    rows: Ints = np.flatnonzero(topology.tails <= topology.heads)
    graph, order = build_graph(
        topology.nodes,
        topology.tails[rows],
        topology.heads[rows],
        weights[rows],
        directed=False,
        meaning=options.meaning,
        keep_direction=True,
        reciprocal=True,
        identity=(ranks * (ranks.max() + 1) + ranks[halves])[rows],
        marks=marks[rows],
        real_names=topology.real_names,
    )
    rows, their_edges = with_other_halves(rows[order], halves)
    copied = edges.copied[rows] if edges.copied.width else edges.copied
    graph = graph.with_other_names(topology.other_names)
    return replace(edges, graph=graph, copied=copied, mirrored=their_edges[len(order) :])


def column_about_one_end(edges: EdgeList) -> str | None:
    """A copied column that has one value for each first end, or each second one, as source_city would."""
    graph = edges.graph
    if graph.turned is None or not edges.copied.width:
        return None
    stored = graph.as_stored().topology
    for column in edges.copied.get_columns():
        values = as_text(column.to_frame()).rank("dense").to_numpy().astype(np.int64)
        luck = np.log(np.bincount(values).max() / len(values))  # That an edge has the same value as another.
        for ends in (stored.tails, stored.heads):
            nodes = len(np.unique(ends))
            has_one_value_each = len(np.unique(ends.astype(np.int64) << 32 | values)) == nodes
            is_beyond_luck = (nodes - len(ends)) * luck > SURPRISE
            if has_one_value_each and is_beyond_luck:
                # If it is about the second ends too, it may be about the pair, as a component's number is.
                both = np.append(stored.tails, stored.heads).astype(np.int64) << 32 | np.tile(values, 2)
                if len(np.unique(both)) > stored.node_count:
                    return column.name
    return None
