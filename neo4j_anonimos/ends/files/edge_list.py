"""The edges of a table, and their way into the order that a release has."""

from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
import polars as pl

from neo4j_anonimos.answers.secret.graph import WeightedGraph, build_graph
from neo4j_anonimos.answers.secret.reciprocal import checked_halves, with_other_halves
from neo4j_anonimos.ends.files.layout import Layout
from neo4j_anonimos.graph.relationships import Relationships, untyped
from neo4j_anonimos.graph.topology import OtherNames
from neo4j_anonimos.release.contents import Release, Values, plain_release
from neo4j_anonimos.support.arrays import Floats, Ints
from neo4j_anonimos.support.hashing import text_hashes

NodeData = Mapping[str, Mapping[Any, Any]]
"""By attribute, then by node."""


class Origin(NamedTuple):
    """What is known of a table besides its rows."""

    source: Path | str
    layout: Layout
    read: list[str]
    """How it was read, for the summary. Each step adds its lines."""
    left_out: Sequence[str]
    end_names: Sequence[str]
    """What the header calls the columns of nodes."""
    weight: str = "weight"
    """What the release calls its weights."""
    from_text: bool = False
    node_type: pl.DataType = pl.String()
    """One that holds the names at both ends."""
    end_types: Mapping[str, pl.DataType] = {}
    """Of the ends that came as numbers, which a DataFrame gets back."""


@dataclass(frozen=True, eq=False)
class FrameValues:
    """Copied values, with a row for each node or relationship."""

    frame: pl.DataFrame
    noun: str

    @classmethod
    def of_nodes(cls, names: Sequence[Hashable], data: NodeData) -> Self:
        columns = [pl.Series(name, [*map(values.get, names)], pl.Object) for name, values in data.items()]
        return cls(pl.DataFrame(columns), "node attribute")

    @property
    def names(self) -> list[str]:
        return self.frame.columns

    def rows(self, members: Ints) -> Iterator[Values]:
        return self.frame[members].iter_rows(named=True)


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class EdgeList:
    """Its rows are in the input's order, and have the input's direction. Both may follow the weights."""

    noun: ClassVar[str] = "column"

    origin: Origin
    nodes: Sequence[Hashable]
    """In order of their names. The ends are places among them."""
    tails: Ints
    heads: Ints
    weights: Floats
    copied: pl.DataFrame
    directed: bool
    keeps_direction: bool
    listed_both_ways: bool = False
    """Then the rows are `directed`, and each pair of them makes one edge that is not."""
    labels: tuple[str, ...] = ()
    """Those that begin the names, if there are two kinds of node."""
    listed_nodes: Sequence[str] = ()
    """Those that the file lists apart from its edges."""
    real_names: Mapping[Hashable, str] = field(default_factory=dict)
    """Under pseudonyms, by what the release calls each node."""
    rare_values: Mapping[str, int] = field(default_factory=dict)
    unused: Mapping[str, pl.Series] = field(default_factory=dict)
    node_data: NodeData = field(default_factory=dict)
    """These two are all else that the table holds. They count only where it is a release."""

    @property
    def has_directed_edges(self) -> bool:
        return self.directed and not self.listed_both_ways

    @property
    def lone_nodes(self) -> list[str]:
        return sorted({*self.listed_nodes}.difference(self.nodes)) if self.listed_nodes else []

    @property
    def relationships(self) -> Relationships:
        return untyped(self.tails, self.heads)

    @property
    def as_read(self) -> WeightedGraph:
        """For checks, and their messages."""
        return WeightedGraph(self.relationships.as_read(self.nodes, directed=self.directed), self.weights)

    def only(self, rows: Ints) -> Self:
        copied = pl.DataFrame([column.gather(rows) for column in self.copied])
        return replace(self, tails=self.tails[rows], heads=self.heads[rows], weights=self.weights[rows], copied=copied)

    def pairs(self) -> Ints:
        return self.relationships.pairs(directed=self.directed)

    def identities(self) -> tuple[Any, Any]:
        """The `identity` and `marks` of `build_graph`. Copied values are public, so they tell parallel edges apart."""
        if not self.copied.width:
            return None, None
        # An edge with no parallel one stays itself when its copied values change.
        parallel = pl.Series(self.pairs()).is_duplicated()
        texts = as_text(self.copied.filter(parallel))
        rows = parallel.to_numpy()
        identity, marks = np.zeros(len(rows), np.int64), np.zeros(len(rows), np.uint64)
        identity[rows] = texts.rank("dense").to_numpy()
        marks[rows] = text_hashes(texts.unique().sort())[identity[rows] - 1]
        return identity, marks

    def in_order(self, meaning: str | None, *more: pl.Series) -> tuple[WeightedGraph, Release[FrameValues]]:
        """The graph, and a draft of its release. That has the copied columns, and then any `more`."""
        identity, marks = self.identities()
        firsts: Any = slice(None)
        if self.listed_both_ways:
            marks = np.zeros(len(self.weights), np.uint64) if marks is None else marks
            ranks = np.unique(marks, return_inverse=True)[1]
            halves = checked_halves(self.relationships, self.weights, ranks, self.as_read.topology)
            firsts = np.flatnonzero(self.tails <= self.heads)
            identity, marks = (ranks * (ranks.max() + 1) + ranks[halves])[firsts], marks[firsts]
        graph, rows = build_graph(
            self.nodes,
            self.tails[firsts],
            self.heads[firsts],
            self.weights[firsts],
            directed=self.has_directed_edges,
            meaning=meaning,
            keep_direction=self.keeps_direction or self.listed_both_ways,
            reciprocal=self.listed_both_ways,
            identity=identity,
            marks=marks,
            real_names=[self.real_names[name] for name in self.nodes] if self.real_names else None,
        )
        graph = graph.with_other_names(OtherNames(self.labels))
        names = [*self.nodes, *self.lone_nodes]
        no_values = FrameValues.of_nodes(names, {})
        draft = plain_release(graph.topology, names, no_values, no_values)
        if self.listed_both_ways:
            rows, edges = with_other_halves(firsts[rows], halves)
            draft = replace(draft, relationships=untyped(self.tails[rows], self.heads[rows]), edges=edges)
        copied = pl.DataFrame([_without_categories(column.gather(rows)) for column in (*self.copied, *more)])
        return graph, replace(draft, relationship_values=FrameValues(copied, self.noun), rare_values=self.rare_values)


def as_text(copied: pl.DataFrame) -> pl.Series:
    """Each row, much as it would read from CSV, so that a release in any format sorts like its original."""
    numbered = pl.DataFrame([_plain(column).alias(str(place)) for place, column in enumerate(copied)])
    return numbered.select(pl.struct(pl.all()).struct.json_encode()).to_series()


def _plain(column: pl.Series) -> pl.Series:
    if column.dtype == pl.Object:
        return pl.Series([*map(repr, column)], dtype=pl.String)
    if column.dtype.is_nested() or column.dtype == pl.Duration:
        return column
    return (column.bin.encode("hex") if column.dtype == pl.Binary else column.cast(pl.String)).fill_null("")


def _without_categories(column: pl.Series) -> pl.Series:
    """Parquet stores the list of categories, which may follow the input's order and hold values that are left out."""
    if column.dtype not in (pl.Categorical, pl.Enum):
        return column
    texts = column.cast(pl.String)
    return texts.cast(pl.Enum(texts.drop_nulls().unique().sort()))
