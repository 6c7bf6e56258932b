"""Naming nodes: by one key, a key for each label, a pseudonym, or a hash of their id."""

import hashlib
import itertools
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from neo4j_anonimos.database.connection.batches import BATCH_ROWS, in_batches
from neo4j_anonimos.database.connection.cypher import EACH_NODE, NUMBER
from neo4j_anonimos.database.connection.database import Database
from neo4j_anonimos.errors import InputError
from neo4j_anonimos.graph.keys import Key
from neo4j_anonimos.support.arrays import Ints
from neo4j_anonimos.support.monitor import Monitor

ID_PROPERTY = "anonimos_id"  # In a clone, the key of a node that has none.
KEY_VALUES = f"[key IN $keys | CASE WHEN n[key] IS :: {NUMBER} | STRING NOT NULL THEN n[key] END]"


class StoredNode(NamedTuple):
    """A node as it is stored."""

    id: str
    labels: tuple[str, ...]
    property_names: tuple[str, ...]
    values: dict[str, Any]
    """Of the properties that were asked for, those that are text or a number."""


class NamedNode(NamedTuple):
    stored: StoredNode
    real_name: Any
    """What the steward calls it."""
    name: Any
    """What the release calls it."""
    key_property: str
    value: Any
    """What a clone holds under `key_property`."""


@dataclass(frozen=True)
class NodeNaming:
    node_key: str | None = None
    label_keys: Mapping[str, str] = field(default_factory=dict)

    @cached_property
    def key_properties(self) -> list[str]:
        return sorted({*self.label_keys.values(), *filter(None, [self.node_key])})

    def key_of(self, node: StoredNode) -> tuple[str | None, Any]:
        """Its key and its name. Under a label's own key, the name is Label:value."""
        label = next((label for label in node.labels if label in self.label_keys), None) if self.label_keys else None
        key = self.node_key if label is None else self.label_keys[label]
        if key not in node.values:
            return None, None
        return key, node.values[key] if label is None else f"{label}:{node.values[key]}"

    def named(self, node: StoredNode, *, cloned: bool, pseudonyms: Key | None) -> NamedNode:
        key, name = self.key_of(node)
        if key is None:
            stand_in = "n" + id_hash(node.id)[:20] if cloned else node.id
            return NamedNode(node, node.id, stand_in, ID_PROPERTY, stand_in)
        if pseudonyms:
            return NamedNode(node, name, pseudonym := pseudonyms.pseudonym(name), key, pseudonym)
        return NamedNode(node, name, name, key, node.values[key])

    def name_in_clone(self, node: StoredNode, *, pseudonymized: bool) -> str | None:
        key, name = self.key_of(node)
        found = node.values.get(ID_PROPERTY) if key is None else node.values[key] if pseudonymized else name
        return None if found is None else str(found)

    def check_all_have_keys(self, nodes: Iterable[NamedNode]) -> None:
        if self.key_properties and (
            lacking := [node.stored for node in nodes if node.key_property not in self.key_properties]
        ):
            first = lacking[0]
            label = first.labels[0] if first.labels else "LABEL"
            raise InputError(
                f"{len(lacking):,} selected nodes have no text or number in "
                f"{' or '.join(map(repr, self.key_properties))} (first: {first.id}, with the properties "
                f"{', '.join(first.property_names) or 'none'}). Give --node-key a property that names every node, "
                f"or a key for each label: --label-key {label}=PROPERTY."
            )


def id_hash(element_id: str) -> str:
    """Ids follow the order of loading, which may follow the weights. Their hashes follow nothing."""
    return hashlib.blake2b(element_id.encode(), digest_size=16).hexdigest()


def read_nodes(
    database: Database, ids: Sequence[str], properties: Sequence[str], monitor: Monitor
) -> list[StoredNode | None]:
    """None for a node that is not there."""
    statement = f"{EACH_NODE} RETURN labels(n), keys(n), collect([i, {KEY_VALUES}])"
    nodes: list[StoredNode | None] = [None] * len(ids)

    def read(batch: Ints) -> None:
        first = int(batch[0])
        for labels, names, rows in database.rows(
            statement, {"ids": ids[first : first + len(batch)], "keys": properties}
        ):
            labels, names = tuple(sorted(labels)), tuple(sorted(names))
            for place, found in rows:
                held = {key: value for key, value in zip(properties, found, strict=True) if value is not None}
                nodes[first + place] = StoredNode(ids[first + place], labels, names, held)

    in_batches(np.arange(len(ids)), read, monitor, "Reading the nodes")
    return nodes


def element_ids(database: Database, references: Sequence[int | str]) -> dict[int | str, str]:
    """Of the stored nodes that have these values of id() or elementId()."""
    found: dict[int | str, str] = {}
    for kind, match in ((int, EACH_NODE.replace("elementId", "id")), (str, EACH_NODE)):
        ids = [each for each in references if isinstance(each, kind)]
        for first in range(0, len(ids), BATCH_ROWS):
            parameters = {"ids": ids[first : first + BATCH_ROWS]}
            found.update(database.value(f"{match} RETURN collect([$ids[i], elementId(n)])", parameters))
    return found


def all_names(database: Database, naming: NodeNaming) -> Iterator[Any]:
    """Of all the nodes that have a key, whether or not a job selects them."""
    statement = f"MATCH (n) WHERE any(key IN $keys WHERE n[key] IS NOT NULL) RETURN labels(n), {KEY_VALUES}"
    with database.transaction() as transaction:
        for labels, found in transaction.run(statement, keys=naming.key_properties):
            values = {key: value for key, value in zip(naming.key_properties, found, strict=True) if value is not None}
            key, name = naming.key_of(StoredNode("", tuple(sorted(labels)), (), values))
            if key is not None:
                yield name


def sorted_by_name(nodes: Iterable[NamedNode]) -> list[NamedNode]:
    """Sorted by what the release calls them. Names must differ."""
    ordered = sorted(nodes, key=lambda node: id_hash(node.name) if node.name == node.stored.id else str(node.name))
    for one, other in itertools.pairwise(ordered):
        if str(one.name) == str(other.name):
            apart = [next(iter({*a.stored.labels} - {*b.stored.labels}), None) for a, b in ((one, other), (other, one))]
            flags = " ".join(f"--label-key {label}={one.key_property}" for label in apart if label)
            remedy = f"a key for each label: {flags}" if flags else "a key that is unique"
            raise InputError(f"Several nodes have the {one.key_property} {one.real_name!r}. Give {remedy}.")
    return ordered
