"""The nodes and relationships that one run of a query returned, in columns."""

from array import array
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from neo4j_anonimos.ends.database.connection.database import Database
from neo4j_anonimos.ends.database.reading.spool import SpooledValues
from neo4j_anonimos.graph.relationships import NO_ID, Relationships
from neo4j_anonimos.support.arrays import Flags, Floats, Ints, flagged
from neo4j_anonimos.support.pairing import differ, distinct, numbers_in, repeated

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
    unused_columns: Sequence[str] = ()
    returns_nodes: bool
    """Whether a column held nodes."""
    left_out: int
    """How many relationships were deleted, or half written, as they were read."""
    columns: SpooledValues | None = None
    """For derived relationships: the further columns that are copied."""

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
        disputed = flagged(firsts[differ(self.weights[rows], self.weights[firsts])], len(ids))
        return replace(self, disputed=disputed).only(~flagged(rows[rows != firsts], len(ids)))

    def has_weight_type(self, name: str) -> Flags:
        return np.array([each == name for each in self.weight_type_names])[self.weight_types]

    @property
    def end_ids(self) -> Ints:
        return self.node_ids[self.relationships.ends(len(self.node_ids))]

    def joining(self, node_ids: Ints) -> Flags:
        """Which relationships have both ends among these nodes."""
        return self.relationships.joining(np.isin(self.node_ids, node_ids))

    def among(self, node_ids: Ints) -> Relationships:
        """With each end at its place among these nodes, or -1."""
        return self.relationships.between(numbers_in(self.node_ids, node_ids))


def gathered(chunks: Iterable[Chunk], database: Database) -> QueryResult:
    """Each chunk becomes numbers as it arrives, in arrays that grow in place."""
    ids, tails, heads, nodes = (array("q") for _ in range(4))
    weights, weight_types = array("d"), array("h")
    weight_type_places = {A_NUMBER: 0}
    runs: list[tuple[str, int]] = []
    property_names: dict[str, set[str]] = {}
    used_columns = set()
    left_out = 0
    for chunk in chunks:
        count = len(chunk.tails)
        if chunk.tails or chunk.nodes:
            used_columns.add(chunk.column)
        nodes.frombytes(database.node_ids.numbers(chunk.nodes).tobytes())
        if chunk.type is None:
            left_out += count
            continue
        numbers = database.relationship_ids.numbers(chunk.ids) if chunk.ids else np.full(count, NO_ID, np.int64)
        ids.frombytes(numbers.tobytes())
        tails.frombytes(database.node_ids.numbers(chunk.tails).tobytes())
        heads.frombytes(database.node_ids.numbers(chunk.heads).tobytes())
        values, types = _numbers_and_types(chunk.weights or [NO_VALUE] * count, weight_type_places)
        weights.extend(values)
        weight_types.frombytes(types.tobytes())
        runs.append((chunk.type, count))
        property_names.setdefault(chunk.type, set()).update(*chunk.property_names)
    node_ids = distinct(np.concatenate([distinct(np.asarray(column)) for column in (nodes, tails, heads)]))
    ends = (numbers_in(np.asarray(column), node_ids) for column in (tails, heads))
    type_names = sorted(property_names)
    types = np.repeat(np.array([type_names.index(name) for name, _ in runs], np.int32), [count for _, count in runs])
    return QueryResult(
        node_ids=node_ids,
        relationships=Relationships(np.asarray(ids), next(ends), next(ends), types, type_names),
        weights=np.asarray(weights),
        weight_types=np.asarray(weight_types),
        weight_type_names=[*weight_type_places],
        disputed=np.zeros(len(types), dtype=np.bool_),
        property_names=property_names,
        used_columns=used_columns,
        returns_nodes=bool(nodes),
        left_out=left_out,
    )


def _numbers_and_types(values: Sequence[Any], places: dict[str, int]) -> tuple[Sequence[float], Ints]:
    """The name of a type that is new gets the next of the `places`."""
    if str not in set(map(type, values)):
        return values, np.zeros(len(values), dtype=np.int16)
    types = [places.setdefault(value, len(places)) if type(value) is str else 0 for value in values]
    return [np.nan if type(value) is str else value for value in values], np.array(types, dtype=np.int16)
