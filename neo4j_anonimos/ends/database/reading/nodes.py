"""Nodes as they are stored, in columns."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from neo4j_anonimos.ends.database.connection.cypher import EACH_NODE, NUMBER
from neo4j_anonimos.ends.database.connection.reading import Reading
from neo4j_anonimos.ends.database.reading.property_values import PACKED, temporal_as_text
from neo4j_anonimos.support.arrays import Flags, Ints

KEY_VALUES = (
    f"[v IN [key IN $keys | n[key]] | CASE WHEN v IS :: {NUMBER} | STRING NOT NULL THEN v "
    f"WHEN v IS :: DATE | LOCAL DATETIME | ZONED DATETIME THEN {PACKED} END]"
)
ROWS_AT_ONCE = 10_000


class DateKey(str):
    """A date in a node key, perhaps with its time. It names the node as its text does."""

    packed: dict[str, Any]


def as_key(value: Any) -> Any:
    """From an item of KEY_VALUES."""
    if not isinstance(value, dict):
        return value
    key = DateKey(temporal_as_text(value))
    key.packed = value
    return key


def as_property(key: Any) -> Any:
    """Undoes `as_key`, so that a clone holds a date as a date."""
    return key.packed if isinstance(key, DateKey) else key


class NodeKind(NamedTuple):
    labels: tuple[str, ...]
    property_names: tuple[str, ...]


class StoredNode(NamedTuple):
    id: int
    labels: tuple[str, ...]
    property_names: tuple[str, ...]
    values: dict[str, Any]
    """Of the properties that were asked for, those that are text, a number or a date."""


@dataclass(frozen=True, eq=False)
class StoredNodes:
    """It reads like a list of `StoredNode`."""

    ids: Ints
    kinds: Ints
    kind_list: list[NodeKind]
    values: dict[str, np.ndarray]
    """None where a node has no text, number or date."""

    @classmethod
    def of(cls, nodes: Sequence[StoredNode], properties: Sequence[str]) -> "StoredNodes":
        places: dict[NodeKind, int] = {}
        kinds = [places.setdefault(NodeKind(node.labels, node.property_names), len(places)) for node in nodes]
        values = {name: np.array([node.values.get(name) for node in nodes], dtype=object) for name in properties}
        return cls(np.array([node.id for node in nodes], np.int64), np.array(kinds, np.int32), [*places], values)

    def __len__(self) -> int:
        return len(self.ids)

    def __getitem__(self, node: int) -> StoredNode:
        return next(iter(self.only([node])))

    def __iter__(self) -> Iterator[StoredNode]:
        for first in range(0, len(self), ROWS_AT_ONCE):
            some = self.only(slice(first, first + ROWS_AT_ONCE))
            columns = [column.tolist() for column in (some.ids, some.kinds, *some.values.values())]
            for node_id, kind, *row in zip(*columns, strict=True):
                values = {name: value for name, value in zip(self.values, row, strict=True) if value is not None}
                labels, property_names = self.kind_list[kind]
                yield StoredNode(node_id, labels, property_names, values)

    @property
    def labels(self) -> list[tuple[str, ...]]:
        return [self.kind_list[kind].labels for kind in self.kinds.tolist()]

    @property
    def used_kinds(self) -> list[NodeKind]:
        return [self.kind_list[kind] for kind in np.unique(self.kinds).tolist()]

    @property
    def used_labels(self) -> set[str]:
        return {label for kind in self.used_kinds for label in kind.labels}

    def whose_labels(self, test: Callable[[tuple[str, ...]], bool]) -> Flags:
        return np.array([test(kind.labels) for kind in self.kind_list], dtype=np.bool_)[self.kinds]

    def with_any_label(self, wanted: set[str]) -> Flags:
        return ~self.whose_labels(wanted.isdisjoint)

    def only(self, rows: Any) -> "StoredNodes":
        values = {name: column[rows] for name, column in self.values.items()}
        return replace(self, ids=self.ids[rows], kinds=self.kinds[rows], values=values)

    def followed_by(self, more: "StoredNodes") -> "StoredNodes":
        return StoredNodes(
            np.append(self.ids, more.ids),
            np.append(self.kinds, more.kinds + len(self.kind_list)),
            self.kind_list + more.kind_list,
            {name: np.append(column, more.values[name]) for name, column in self.values.items()},
        )


def read_nodes(reading: Reading, ids: Ints, properties: Sequence[str], stage: str = "Reading the nodes") -> StoredNodes:
    """Those that are there, in the order of `ids`."""
    statement = f"{EACH_NODE} RETURN labels(n), keys(n), collect(i), collect({KEY_VALUES})"
    kinds = np.full(len(ids), -1, dtype=np.int32)
    kind_places = dict[NodeKind, int]()
    values = {name: np.full(len(ids), None) for name in properties}
    for batch in reading.batches(len(ids), stage):
        parameters = {"ids": reading.database.node_ids.texts(ids[batch]), "keys": properties}
        for labels, names, places, rows in reading.rows(statement, parameters):
            kind = NodeKind(tuple(sorted(labels)), tuple(sorted(names)))
            kinds[batch[places]] = kind_places.setdefault(kind, len(kind_places))
            for name, column in zip(properties, zip(*rows, strict=True), strict=True):
                values[name][batch[places]] = np.array([*map(as_key, column)], dtype=object)
    return StoredNodes(ids, kinds, [*kind_places], values).only(kinds >= 0)
