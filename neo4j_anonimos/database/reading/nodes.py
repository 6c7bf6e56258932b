"""Naming nodes: by one key, a key for each label, a pseudonym, or a hash of their id."""

import hashlib
import itertools
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from neo4j_anonimos.database.connection.batches import BATCH_ROWS, in_batches
from neo4j_anonimos.database.connection.cypher import EACH_NODE, NUMBER
from neo4j_anonimos.database.connection.database import Database
from neo4j_anonimos.database.reading.property_values import property_names_in
from neo4j_anonimos.errors import InputError
from neo4j_anonimos.graph.keys import Key
from neo4j_anonimos.release import Values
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
    node_key: Values
    """The properties that name it in a clone."""


@dataclass(frozen=True)
class NodeNaming:
    """A node key is one property, or several."""

    node_key: tuple[str, ...] = ()
    label_keys: Mapping[str, tuple[str, ...]] = field(default_factory=dict)

    @classmethod
    def of(cls, node_key: str | Sequence[str] | None, label_keys: Mapping[str, str | Sequence[str]]) -> "NodeNaming":
        def parts(given: str | Sequence[str]) -> tuple[str, ...]:
            return (given,) if isinstance(given, str) else tuple(given)

        return cls(parts(node_key or ()), {label: parts(given) for label, given in label_keys.items()})

    def as_settings(self) -> dict[str, Any]:
        """As a `Selection` and a record hold it."""
        node_key, *others = (
            each[0] if len(each) == 1 else [*each] for each in (self.node_key, *self.label_keys.values())
        )
        return {"node_key": node_key or None, "label_keys": dict(zip(self.label_keys, others, strict=True))}

    def with_commas_split(self, database: Database) -> "NodeNaming":
        """'first,last' is two properties, unless the database has one of that very name."""
        known = property_names_in(database) if any("," in name for name in self.key_properties) else ()

        def parts(names: tuple[str, ...]) -> tuple[str, ...]:
            is_one = len(names) != 1 or "," not in names[0] or names[0] in known
            return names if is_one else tuple(part.strip() for part in names[0].split(","))

        return NodeNaming(parts(self.node_key), {label: parts(names) for label, names in self.label_keys.items()})

    @cached_property
    def key_properties(self) -> list[str]:
        return sorted({*self.node_key}.union(*self.label_keys.values()))

    def key_of(self, node: StoredNode) -> tuple[tuple[str, ...], Any]:
        """Its key's properties and its name, or none. Under a label's own key, the name is Label:value."""
        label = next((label for label in node.labels if label in self.label_keys), None) if self.label_keys else None
        properties = self.node_key if label is None else self.label_keys[label]
        if not (properties and all(name in node.values for name in properties)):
            return (), None
        value = node.values[properties[0]]
        if len(properties) > 1:
            value = "|".join(str(node.values[name]).replace("\\", "\\\\").replace("|", "\\|") for name in properties)
        return properties, value if label is None else f"{label}:{value}"

    def named(self, node: StoredNode, make_id: Callable[[str], str], pseudonyms: Key | None) -> NamedNode:
        properties, name = self.key_of(node)
        if not properties:
            return NamedNode(node, node.id, made_up := make_id(node.id), {ID_PROPERTY: made_up})
        if pseudonyms:
            return NamedNode(node, name, pseudonym := pseudonyms.pseudonym(name), dict.fromkeys(properties, pseudonym))
        return NamedNode(node, name, name, {each: node.values[each] for each in properties})

    def name_in_clone(self, node: StoredNode, *, pseudonymized: bool) -> str | None:
        properties, name = self.key_of(node)
        found = (
            node.values.get(ID_PROPERTY) if not properties else node.values[properties[0]] if pseudonymized else name
        )
        return None if found is None else str(found)

    def spellings(self, name: str) -> list[str]:
        """The names that a steward may mean, who need not type the label."""
        return [name, *(f"{label}:{name}" for label in sorted(self.label_keys))]

    def check_all_have_keys(self, nodes: Iterable[NamedNode]) -> None:
        if self.key_properties and (lacking := [node.stored for node in nodes if node.real_name == node.stored.id]):
            first = lacking[0]
            label = first.labels[0] if first.labels else "LABEL"
            raise InputError(
                f"{len(lacking):,} selected nodes have no text or number in "
                f"{' or '.join(map(repr, self.key_properties))} (first: {first.id}, with the properties "
                f"{', '.join(first.property_names) or 'none'}). Give --node-key a property that names every node, "
                f"or a key for each label: --label-key {label}=PROPERTY."
            )


def unkeyed_id(element_id: str) -> str:
    """With no key. Someone who knows one element id can count up from it, and so learn the order of loading."""
    return "n" + id_hash(element_id)[:20]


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
            properties, name = naming.key_of(StoredNode("", tuple(sorted(labels)), (), values))
            if properties:
                yield name


def sorted_by_name(nodes: Iterable[NamedNode]) -> list[NamedNode]:
    """Sorted by what the release calls them. Names must differ."""
    ordered = sorted(nodes, key=lambda node: id_hash(node.name) if node.name == node.stored.id else str(node.name))
    for one, other in itertools.pairwise(ordered):
        if str(one.name) == str(other.name):
            apart = [next(iter({*a.stored.labels} - {*b.stored.labels}), None) for a, b in ((one, other), (other, one))]
            node_key = ",".join(one.node_key)
            flags = " ".join(f"--label-key {label}={node_key}" for label in apart if label)
            remedy = (
                f"a key for each label: {flags}"
                if flags
                else "a key that is unique, which may be several properties: --node-key first,last"
            )
            raise InputError(f"Several nodes have the {node_key} {one.real_name!r}. Give {remedy}.")
    return ordered
