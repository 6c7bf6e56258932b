"""The nodes and relationships that one run of a query returned, in columns."""

from array import array
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from neo4j_anonimos.ends.database.connection.database import Database
from neo4j_anonimos.ends.database.reading.spool import SpooledValues
from neo4j_anonimos.graph.relationships import NO_ID, Relationships
from neo4j_anonimos.support.arrays import Flags, Floats, Ints
from neo4j_anonimos.support.pairing import distinct, numbers_in, repeated

A_NUMBER, NO_VALUE = "NUMBER", "NULL"


class Chunk(NamedTuple):
    """Some of what one column held: relationships of one type, or nodes."""

    column: str
    type: str | None = None
    """None for nodes, and for relationships that were deleted before the server could send them."""
    ids: Sequence[str] = ()
    """Empty for relationships that are not stored."""
    tails: Sequence[str] = ()
    heads: Sequence[str] = ()
    weights: Sequence[float | str] = ()
    """The name of its type in place of anything but a number."""
    property_names: Sequence[Sequence[str]] = ()
    nodes: Sequence[str] = ()


@dataclass(frozen=True, eq=False, kw_only=True)
class QueryResult:
    node_ids: Ints
    relationships: Relationships
    weights: Floats = field(repr=False)
    """NaN for one that is no number."""
    weight_types: Ints
    weight_type_names: list[str]
    """Cypher's. A_NUMBER is the first."""
    disputed: Flags
    """The relationships that came several times, with several weights."""
    property_names: dict[str, set[str]]
    """By type."""
    used_columns: set[str]
    returns_nodes: bool
    """Whether a column held nodes."""
    left_out: int
    """How many relationships were deleted, or half written, as they were read."""
    columns: SpooledValues | None = None
    """For derived relationships: the further columns that are copied."""

    @classmethod
    def of(cls, chunks: Iterable[Chunk], database: Database) -> "QueryResult":
        columns = _Columns(database)
        for chunk in chunks:
            columns.add(chunk)
        return columns.joined()

    def only(self, rows: Any) -> "QueryResult":
        return replace(
            self,
            relationships=self.relationships.only(rows),
            weights=self.weights[rows],
            weight_types=self.weight_types[rows],
            disputed=self.disputed[rows],
            columns=self.columns.only(rows) if self.columns else None,
        )

    def leaving_out(self, rows: Flags) -> "QueryResult":
        if not rows.any():
            return self
        return replace(self.only(~rows), left_out=self.left_out + int(rows.sum()))

    def each_once(self) -> "QueryResult":
        """With the first row of each relationship."""
        ids = self.relationships.ids
        rows = np.flatnonzero(repeated(ids))
        if not len(rows):
            return self
        firsts = rows[numbers_in(ids[rows], ids[rows])]
        mine, first = self.weights[rows], self.weights[firsts]
        differs = (mine != first) & ~(np.isnan(mine) & np.isnan(first))
        disputed = self.disputed.copy()
        disputed[firsts[differs]] = True
        stays = np.ones(len(ids), dtype=np.bool_)
        stays[rows[rows != firsts]] = False
        return replace(self, disputed=disputed).only(stays)

    def has_weight_type(self, name: str) -> Flags:
        return np.array([each == name for each in self.weight_type_names])[self.weight_types]

    def among(self, node_ids: Ints) -> Relationships:
        """With each end at its place among these nodes, or -1."""
        return self.relationships.between(numbers_in(self.node_ids, node_ids))


class _Columns:
    """Each chunk becomes numbers as it arrives, in arrays that grow in place."""

    def __init__(self, database: Database):
        self._database = database
        self._ids, self._tails, self._heads, self._nodes = (array("q") for _ in range(4))
        self._weights = array("d")
        self._weight_types = array("h")
        self._weight_type_places = {A_NUMBER: 0}
        self._types: list[str] = []
        self._counts: list[int] = []
        self._property_names: dict[str, set[str]] = {}
        self._used_columns: set[str] = set()
        self._left_out = 0

    def add(self, chunk: Chunk) -> None:
        node_numbers = self._database.node_ids.numbers
        count = len(chunk.tails)
        if chunk.tails or chunk.nodes:
            self._used_columns.add(chunk.column)
        self._nodes.frombytes(node_numbers(chunk.nodes).tobytes())
        if chunk.type is None:
            self._left_out += count
            return
        ids = self._database.relationship_ids.numbers(chunk.ids) if chunk.ids else np.full(count, NO_ID, np.int64)
        self._ids.frombytes(ids.tobytes())
        self._tails.frombytes(node_numbers(chunk.tails).tobytes())
        self._heads.frombytes(node_numbers(chunk.heads).tobytes())
        self._types.append(chunk.type)
        self._counts.append(count)
        self._add_weights(chunk.weights or [NO_VALUE] * count)
        self._property_names.setdefault(chunk.type, set()).update(*chunk.property_names)

    def _add_weights(self, values: Sequence[Any]) -> None:
        types = np.zeros(len(values), dtype=np.int16)
        if str in set(map(type, values)):
            places = self._weight_type_places
            types[:] = [places.setdefault(value, len(places)) if type(value) is str else 0 for value in values]
            values = [np.nan if type(value) is str else value for value in values]
        self._weights.extend(values)
        self._weight_types.frombytes(types.tobytes())

    def joined(self) -> QueryResult:
        of_each = [distinct(np.asarray(column)) for column in (self._nodes, self._tails, self._heads)]
        node_ids = distinct(np.concatenate(of_each))
        tails, heads = (numbers_in(np.asarray(column), node_ids) for column in (self._tails, self._heads))
        type_names = sorted({*self._types})
        types = np.repeat(np.array([type_names.index(name) for name in self._types], dtype=np.int32), self._counts)
        return QueryResult(
            node_ids=node_ids,
            relationships=Relationships(np.asarray(self._ids), tails, heads, types, type_names),
            weights=np.asarray(self._weights),
            weight_types=np.asarray(self._weight_types),
            weight_type_names=[*self._weight_type_places],
            disputed=np.zeros(len(types), dtype=np.bool_),
            property_names=self._property_names,
            used_columns=self._used_columns,
            returns_nodes=bool(self._nodes),
            left_out=self._left_out,
        )
