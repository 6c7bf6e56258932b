"""Naming nodes: by one key, a key for each label, a pseudonym, or a hash of their id."""

import hashlib
import itertools
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from neo4j_anonimos.ends.database.connection.database import Database
from neo4j_anonimos.ends.database.connection.element_ids import ElementIds, local_part
from neo4j_anonimos.ends.database.reading.nodes import StoredNode, StoredNodes, as_property
from neo4j_anonimos.ends.database.reading.property_values import property_names_in
from neo4j_anonimos.ends.database.settings import Selection
from neo4j_anonimos.errors import InputError
from neo4j_anonimos.graph.keys import Key
from neo4j_anonimos.graph.pseudonyms import is_made_up, pseudonyms
from neo4j_anonimos.release.contents import Values
from neo4j_anonimos.support.arrays import Ints

ID_PROPERTY = "anonimos_id"  # In a clone, the key of a node that has none.
# What anonimos_id is a hash of: the key and an element id's local part; the key and all of it; or all of it alone.
LOCAL_IDS, KEYED_IDS, UNKEYED_IDS, NO_IDS = "keyed local", "keyed", "unkeyed", "none"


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

        def setting(parts: tuple[str, ...]) -> str | list[str]:
            return parts[0] if len(parts) == 1 else [*parts]

        label_keys = {label: setting(parts) for label, parts in self.label_keys.items()}
        return {"node_key": setting(self.node_key) or None, "label_keys": label_keys}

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


def naming_of(selection: Selection) -> NodeNaming:
    return NodeNaming.of(selection.node_key, selection.label_keys)


class Aliases(NamedTuple):
    """What a release puts in place of the nodes' own names."""

    pseudonyms: Key | None = None
    make_id: Callable[[str], str] = str
    """From the element id of a node with no node key, to its name."""
    real_names: tuple[str, ...] = ()
    """The labels that get no pseudonyms."""
    held: np.ndarray | None = None
    """The hashes of the names that the destination holds."""


def is_exempt(labels: Collection[str], real_names: Collection[str]) -> bool:
    """From pseudonyms. Only if all the labels are: a :Person who is also a :Shop stays hidden."""
    return bool(labels) and all(label in real_names for label in labels)


def shows_real_name(node: StoredNode, real_names: Collection[str]) -> bool:
    """Not if it looks like a pseudonym, since in the clone it would pass for one."""
    return is_exempt(node.labels, real_names) and not any(map(is_made_up, node.values.values()))


@dataclass(frozen=True, eq=False)
class NamedNodes:
    stored: StoredNodes
    real_names: list[Any]
    """What the steward calls each: its node key, or else its element id."""
    names: list[Any]
    """What the release calls each."""
    key_properties: list[tuple[str, ...]]
    """Those that hold each one's node key. Empty for a node that has no key."""
    pseudonymized: bool

    @classmethod
    def of(cls, stored: StoredNodes, naming: NodeNaming, aliases: Aliases, ids: ElementIds) -> "NamedNodes":
        named = cls(stored, [], [], [], bool(aliases.pseudonyms))
        hidden = []
        for place, node in enumerate(stored):
            properties, real_name = naming.key_of(node)
            if not properties:
                real_name = ids.text(node.id)
            elif aliases.pseudonyms and not shows_real_name(node, aliases.real_names):
                hidden.append(place)
            named.real_names.append(real_name)
            named.names.append(real_name if properties else aliases.make_id(real_name))
            named.key_properties.append(properties)
        if aliases.pseudonyms:
            made = pseudonyms(aliases.pseudonyms, [named.real_names[place] for place in hidden], aliases.held)
            for place, pseudonym in zip(hidden, made, strict=True):
                named.names[place] = pseudonym
        return named

    def __len__(self) -> int:
        return len(self.names)

    def only(self, rows: Ints) -> "NamedNodes":
        places = rows.tolist()
        columns = (self.real_names, self.names, self.key_properties)
        real_names, names, key_properties = ([column[place] for place in places] for column in columns)
        return NamedNodes(self.stored.only(rows), real_names, names, key_properties, self.pseudonymized)

    def followed_by(self, more: "NamedNodes") -> "NamedNodes":
        return NamedNodes(
            self.stored.followed_by(more.stored),
            self.real_names + more.real_names,
            self.names + more.names,
            self.key_properties + more.key_properties,
            self.pseudonymized,
        )

    def key_in_clone(self, node: int) -> Values:
        """The properties that name it there."""
        if not (properties := self.key_properties[node]):
            return {ID_PROPERTY: self.names[node]}
        if self.has_pseudonym(node):
            return dict.fromkeys(properties, self.names[node])
        return {name: as_property(self.stored.values[name][node]) for name in properties}

    def has_pseudonym(self, node: int) -> bool:
        return self.pseudonymized and bool(self.key_properties[node]) and self.names[node] != self.real_names[node]

    def order_by_name(self) -> Ints:
        """By what the release calls them. Names must differ."""
        columns = zip(self.names, self.real_names, self.key_properties, strict=True)
        marks = [id_hash(name) if not key and name == real_name else str(name) for name, real_name, key in columns]
        order = sorted(range(len(self)), key=marks.__getitem__)
        for one, other in itertools.pairwise(order):
            if marks[one] == marks[other]:
                raise self._same_name(one, other)
        return np.array(order, dtype=np.int64)

    def _same_name(self, one: int, other: int) -> InputError:
        mine, theirs = {*self.stored[one].labels}, {*self.stored[other].labels}
        node_key = ",".join(self.key_in_clone(one))
        flags = " ".join(f"--label-key {min(own)}={node_key}" for own in (mine - theirs, theirs - mine) if own)
        remedy = "a key that is unique, which may be several properties: --node-key first,last"
        if flags:
            remedy = f"a key for each label: {flags}"
        return InputError(f"Several nodes have the {node_key} {self.real_names[one]!r}. Give {remedy}.")

    def check_all_have_keys(self, naming: NodeNaming) -> None:
        lacking = [node for node, properties in enumerate(self.key_properties) if not properties]
        if naming.key_properties and lacking:
            first = self.stored[lacking[0]]
            label = first.labels[0] if first.labels else "LABEL"
            raise InputError(
                f"{len(lacking):,} selected nodes have no text, number or date in "
                f"{' or '.join(map(repr, naming.key_properties))} (first: {self.real_names[lacking[0]]}, with the "
                f"properties {', '.join(first.property_names) or 'none'}). Give --node-key a property that names every "
                f"node, or a key for each label: --label-key {label}=PROPERTY."
            )


def id_makers(key: Key) -> dict[str, Callable[[str], str]]:
    """For each kind of made-up id, how it comes from an element id."""
    return {
        LOCAL_IDS: lambda element_id: key.made_up_id(local_part(element_id)),
        KEYED_IDS: key.made_up_id,
        UNKEYED_IDS: unkeyed_id,  # Of the whole id, or anyone could undo it by counting.
    }


def unkeyed_id(element_id: str) -> str:
    """With no key. Someone who knows one element id can count up from it, and so learn the order of loading."""
    return "n" + id_hash(element_id)[:20]


def id_hash(element_id: str) -> str:
    """Ids follow the order of loading, which may follow the weights. Their hashes follow nothing."""
    return hashlib.blake2b(element_id.encode(), digest_size=16).hexdigest()
