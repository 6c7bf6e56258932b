"""Naming nodes: by one key, a key for each label, a pseudonym, or a hash of their id."""

import hashlib
import itertools
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from neo4j_anonimos.database.access import Database
from neo4j_anonimos.database.batches import BATCH_ROWS, in_batches
from neo4j_anonimos.database.cypher import EACH_NODE, NUMBER
from neo4j_anonimos.errors import InputError
from neo4j_anonimos.graph.keys import Key
from neo4j_anonimos.support.arrays import Ints
from neo4j_anonimos.support.watch import Watch

OUR_KEY = "anonimos_id"  # In a clone, the key of a node that has none.
KEY_VALUES = f"[key IN $keys | CASE WHEN n[key] IS :: {NUMBER} | STRING NOT NULL THEN n[key] END]"


class Seen(NamedTuple):
    """A node as it is stored."""

    id: str
    labels: tuple[str, ...]
    property_names: tuple[str, ...]
    values: dict[str, Any]
    """Of the properties that were asked for, those that are text or a number."""


class Named(NamedTuple):
    seen: Seen
    real_name: Any
    """What the steward calls it."""
    name: Any
    """What the release calls it."""
    key: str
    value: Any
    """What a clone holds under `key`."""


@dataclass(frozen=True)
class Naming:
    node_key: str | None = None
    label_keys: Mapping[str, str] = field(default_factory=dict)

    @cached_property
    def keys(self) -> list[str]:
        return sorted({*self.label_keys.values(), *filter(None, [self.node_key])})

    def key_of(self, node: Seen) -> tuple[str | None, Any]:
        """Its key and its name. Under a label's own key, the name is Label:value."""
        label = next((label for label in node.labels if label in self.label_keys), None) if self.label_keys else None
        key = self.node_key if label is None else self.label_keys[label]
        if key not in node.values:
            return None, None
        return key, node.values[key] if label is None else f"{label}:{node.values[key]}"

    def named(self, node: Seen, *, cloned: bool, pseudonyms: Key | None) -> Named:
        key, name = self.key_of(node)
        if key is None:
            stand_in = "n" + scrambled(node.id)[:20] if cloned else node.id
            return Named(node, node.id, stand_in, OUR_KEY, stand_in)
        if pseudonyms:
            return Named(node, name, pseudonym := pseudonyms.pseudonym(name), key, pseudonym)
        return Named(node, name, name, key, node.values[key])

    def name_in_clone(self, node: Seen, *, pseudonymized: bool) -> str | None:
        key, name = self.key_of(node)
        found = node.values.get(OUR_KEY) if key is None else node.values[key] if pseudonymized else name
        return None if found is None else str(found)

    def check_all_have_keys(self, nodes: Iterable[Named]) -> None:
        if self.keys and (lacking := [node.seen for node in nodes if node.key not in self.keys]):
            first = lacking[0]
            label = first.labels[0] if first.labels else "LABEL"
            raise InputError(
                f"{len(lacking):,} selected nodes have no text or number in {' or '.join(map(repr, self.keys))} "
                f"(first: {first.id}, with the properties {', '.join(first.property_names) or 'none'}). Give "
                f"--node-key a property that names every node, or a key for each label: --label-key {label}=PROPERTY."
            )


def scrambled(element_id: str) -> str:
    """Ids follow the order of loading, which may follow the weights. Their hashes follow nothing."""
    return hashlib.blake2b(element_id.encode(), digest_size=16).hexdigest()


def see_nodes(database: Database, ids: Sequence[str], keys: Sequence[str], watch: Watch) -> list[Seen | None]:
    """None for a node that is not there."""
    statement = f"{EACH_NODE} RETURN labels(n), keys(n), collect([i, {KEY_VALUES}])"
    nodes: list[Seen | None] = [None] * len(ids)

    def read(batch: Ints) -> None:
        first = int(batch[0])
        for labels, names, rows in database.rows(statement, {"ids": ids[first : first + len(batch)], "keys": keys}):
            labels, names = tuple(sorted(labels)), tuple(sorted(names))
            for place, found in rows:
                held = {key: value for key, value in zip(keys, found, strict=True) if value is not None}
                nodes[first + place] = Seen(ids[first + place], labels, names, held)

    in_batches(np.arange(len(ids)), read, watch, "Reading the nodes")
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


def every_name(database: Database, naming: Naming) -> Iterator[Any]:
    """Of all the nodes that have a key, whether or not a job selects them."""
    statement = f"MATCH (n) WHERE any(key IN $keys WHERE n[key] IS NOT NULL) RETURN labels(n), {KEY_VALUES}"
    with database.transaction() as transaction:
        for labels, found in transaction.run(statement, keys=naming.keys):
            values = {key: value for key, value in zip(naming.keys, found, strict=True) if value is not None}
            key, name = naming.key_of(Seen("", tuple(sorted(labels)), (), values))
            if key is not None:
                yield name


def in_order(nodes: Iterable[Named]) -> list[Named]:
    """Sorted by what the release calls them. Names must differ."""
    ordered = sorted(nodes, key=lambda node: scrambled(node.name) if node.name == node.seen.id else str(node.name))
    for one, other in itertools.pairwise(ordered):
        if str(one.name) == str(other.name):
            apart = [next(iter({*a.seen.labels} - {*b.seen.labels}), None) for a, b in ((one, other), (other, one))]
            flags = " ".join(f"--label-key {label}={one.key}" for label in apart if label)
            remedy = f"a key for each label: {flags}" if flags else "a key that is unique"
            raise InputError(f"Several nodes have the {one.key} {one.real_name!r}. Give {remedy}.")
    return ordered
