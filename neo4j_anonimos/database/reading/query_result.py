"""The nodes and relationships that one run of a query returned, in columns."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from neo4j_anonimos.database.connection.database import Database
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
    """Each chunk becomes numbers as it arrives, so that no text is held for long."""

    def __init__(self, database: Database):
        self._database = database
        self._ids: list[Ints] = []
        self._tails: list[Ints] = []
        self._heads: list[Ints] = []
        self._nodes: list[Ints] = []
        self._types: list[str] = []
        self._weights: list[Floats] = []
        self._weight_types: list[Ints] = []
        self._weight_type_places = {A_NUMBER: 0}
        self._property_names: dict[str, set[str]] = {}
        self._used_columns: set[str] = set()
        self._left_out = 0

    def add(self, chunk: Chunk) -> None:
        node_numbers = self._database.node_ids.numbers
        if chunk.tails or chunk.nodes:
            self._used_columns.add(chunk.column)
        if chunk.nodes:
            self._nodes.append(node_numbers(chunk.nodes))
        if chunk.type is None:
            self._left_out += len(chunk.tails)
            return
        count = len(chunk.tails)
        self._ids.append(self._database.relationship_ids.numbers(chunk.ids) if chunk.ids else np.full(count, NO_ID))
        self._tails.append(node_numbers(chunk.tails))
        self._heads.append(node_numbers(chunk.heads))
        self._types.append(chunk.type)
        self._add_weights(chunk.weights or [NO_VALUE] * count)
        self._property_names.setdefault(chunk.type, set()).update(*chunk.property_names)

    def _add_weights(self, values: Sequence[Any]) -> None:
        types = np.zeros(len(values), dtype=np.int16)
        if str in set(map(type, values)):
            places = self._weight_type_places
            types[:] = [places.setdefault(value, len(places)) if type(value) is str else 0 for value in values]
            values = [np.nan if type(value) is str else value for value in values]
        self._weights.append(np.array(values, dtype=np.float64))
        self._weight_types.append(types)

    def joined(self) -> QueryResult:
        of_each = [distinct(_taken([*parts], np.int64)) for parts in (self._nodes, self._tails, self._heads)]
        node_ids = distinct(np.concatenate(of_each))
        type_names = sorted({*self._types})
        types = np.array([type_names.index(name) for name in self._types], dtype=np.int32)
        types = np.repeat(types, [len(each) for each in self._ids])
        tails = _taken([np.searchsorted(node_ids, each).astype(np.int32) for each in self._tails], np.int32)
        heads = _taken([np.searchsorted(node_ids, each).astype(np.int32) for each in self._heads], np.int32)
        self._tails.clear()
        self._heads.clear()
        return QueryResult(
            node_ids=node_ids,
            relationships=Relationships(_taken(self._ids, np.int64), tails, heads, types, type_names),
            weights=_taken(self._weights, np.float64),
            weight_types=_taken(self._weight_types, np.int16),
            weight_type_names=[*self._weight_type_places],
            disputed=np.zeros(len(types), dtype=np.bool_),
            property_names=self._property_names,
            used_columns=self._used_columns,
            returns_nodes=bool(self._nodes),
            left_out=self._left_out,
        )


def _taken(parts: list[Any], kind: type) -> Any:
    """The parts as one array. The list is emptied, to free them."""
    whole = np.concatenate([np.empty(0, dtype=kind), *parts])
    parts.clear()
    return whole
