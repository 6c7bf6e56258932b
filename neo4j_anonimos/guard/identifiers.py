"""Noticing copied values that say who is behind a pseudonym, although they are not the node's key."""

import math
import re
from array import array
from collections.abc import Collection, Iterator
from typing import Any, NamedTuple

import numpy as np

from neo4j_anonimos.guard.contact_details import ContactCount, words_of
from neo4j_anonimos.guard.holders import Holders
from neo4j_anonimos.guard.leaks import Leak, Secrets, Subject, is_allowed
from neo4j_anonimos.guard.number_parsing import as_text
from neo4j_anonimos.release import CopiedValues, Release
from neo4j_anonimos.support.arrays import Flags, Ints
from neo4j_anonimos.support.monitor import Monitor
from neo4j_anonimos.support.pairing import repeated

ABSENT = 0
FEWEST_NODES = 8  # Among fewer, even towns and categories may all differ.
AGREEING = 0.9  # Of a node's further relationships, if a value on them is about that node.
SOME_NAME = re.compile(r"(?<!\S)(?:\w*name|address|street|login)$")
PERSONAL_NAME = re.compile(r"(?<!\S)(?:(?:first|last|given|family|middle|maiden|full|sur|fore) ?name)$")
FRACTIONS = re.compile(r"[\d\s\[\](),;eE+-]*\d[.,]\d[\d\s\[\](),;.eE+-]*")  # An amount or an embedding, as text.
DOTTED = re.compile(r"\d\.\d+\.\d")  # As a date or an IP address is, and no fraction.
COARSEN = "Leave it out, publish a coarser value with --coarsen"


class _Column:
    """One property of all the nodes, or of all the relationships."""

    def __init__(self, name: str):
        self.name = name
        self._hashes = array("q")
        self._texts = array("q")
        self.contacts: dict[int, ContactCount] = {}
        """For each kind of holder that has it, and is hidden."""

    def add(self, value: Any, kind: int, is_hidden: bool) -> None:
        if value is None:
            self._hashes.append(ABSENT)
            self._texts.append(ABSENT)
            return
        is_vector = isinstance(value, list) and value and isinstance(value[0], float)
        self._hashes.append(hash(as_text(value[:16] if is_vector else value)) or 1)
        text = None if is_vector else _text_in(value)
        self._texts.append(hash(text) if text else ABSENT)
        if is_hidden:
            if kind not in self.contacts:
                self.contacts[kind] = ContactCount(self.name)
            self.contacts[kind].add(value)

    @property
    def hashes(self) -> np.ndarray:
        return np.frombuffer(self._hashes, np.uint64)

    @property
    def text_hashes(self) -> np.ndarray:
        """ABSENT for a number."""
        return np.frombuffer(self._texts, np.uint64)


class Identifiers(NamedTuple):
    leaks: list[Leak]
    traits: dict[str, np.ndarray]
    """As in `Inspection`."""


def find_identifiers(release: Release[Any], secrets: Secrets, allow: Collection[str], monitor: Monitor) -> Identifiers:
    """It reads every copied value once."""
    search = _IdentifierSearch(release, secrets, allow, monitor)
    search.on_nodes()
    search.on_relationships()
    return search.found


class _IdentifierSearch:
    def __init__(self, release: Release[Any], secrets: Secrets, allow: Collection[str], monitor: Monitor):
        assert secrets.hidden is not None
        self._release = release
        self._secrets = secrets
        self._allow = allow
        self._monitor = monitor
        self._hidden = secrets.hidden
        self.found = Identifiers([], {})

    def on_nodes(self) -> None:
        values = self._release.node_values
        if not values.names:
            return
        holders = Holders.of_nodes(self._release)
        nodes = np.arange(len(self._hidden))
        for column in self._read(values, holders, self._hidden):
            self._add_trait(column.name, nodes, column.hashes)
            self._check(column, values, holders, self._hidden, [nodes])

    def on_relationships(self) -> None:
        values, relationships = self._release.relationship_values, self._release.relationships
        if not values.names:
            return
        holders = Holders.of_relationships(self._release)
        has_hidden_end = self._hidden[relationships.tails] | self._hidden[relationships.heads]
        for column in self._read(values, holders, has_hidden_end):
            self._add_trait(column.name, relationships.tails, column.hashes)
            self._add_trait(column.name, relationships.heads, column.hashes)
            self._check(column, values, holders, has_hidden_end, self._stored_ends())

    def _stored_ends(self) -> list[Ints]:
        """An undirected release may have turned a relationship, whose value is still about the same end."""
        relationships = self._release.relationships
        stored = self._secrets.graph.as_stored().topology
        rest = slice(stored.edge_count, None)
        return [np.append(stored.tails, relationships.tails[rest]), np.append(stored.heads, relationships.heads[rest])]

    def _read(self, values: CopiedValues, holders: Holders, is_hidden: Flags) -> list[_Column]:
        columns = [_Column(name) for name in values.names]
        members = np.arange(len(is_hidden))
        rows = values.rows(members)
        for member in self._monitor.each_of(members, "Checking the copied values for identities"):
            row = next(rows)
            kind = int(holders.kinds[member])
            hidden = bool(is_hidden[member])
            for column in columns:
                column.add(row.get(column.name), kind, hidden)
        return columns

    def _add_trait(self, name: str, nodes: Ints, hashes: np.ndarray) -> None:
        trait = self.found.traits.setdefault(name, np.zeros(len(self._hidden), np.uint64))
        np.add.at(trait, nodes, hashes)

    def _check(
        self, column: _Column, values: CopiedValues, holders: Holders, is_hidden: Flags, owners: list[Ints]
    ) -> None:
        """`owners` are the nodes that a value may be about: its own node, or either end of its relationship."""
        has_value = is_hidden & (column.hashes != ABSENT)
        for holder, kinds in holders.by_name(column.contacts).items():
            members = np.flatnonzero(has_value & np.isin(holders.kinds, kinds))
            if not (reason := self._reason(column, holders, holder, kinds, members, owners)):
                continue
            allowed = all(is_allowed(self._allow, column.name, holders.names[kind]) for kind in kinds)
            words = f"The {values.noun} {column.name!r}" + (f" of :{holder}" if holder else "")
            subject = Subject(words, column.name, holder, allowed)
            finding = f"{words} {reason}, so it can tell who is behind a pseudonym."
            self.found.leaks.append(Leak(finding, subject.remedy(first=COARSEN), of_weights=False, subject=subject))

    def _reason(
        self, column: _Column, holders: Holders, holder: str | None, kinds: list[int], members: Ints, owners: list[Ints]
    ) -> str | None:
        for kind in kinds:
            if detail := column.contacts[kind].found:
                return f"holds {detail}"
        unique = [each for each in self._secrets.unique if each[:3] == (holders.are_nodes, holder, column.name)]
        if any(not each.is_computed for each in unique):
            return "has a uniqueness constraint"
        words = words_of(column.name)
        if PERSONAL_NAME.search(words) and column.text_hashes[members].any():
            return "holds people's names"
        hashes = (column.hashes if unique else column.text_hashes)[members]
        fewest = 1 if unique or (holders.are_nodes and SOME_NAME.search(words)) else FEWEST_NODES
        for nodes in (each[members] for each in owners):
            counts = self._hidden[nodes] & (hashes != ABSENT)
            if _differs_by_node(nodes[counts], hashes[counts], fewest):
                return "is different for most nodes"
        return None


def _text_in(value: Any) -> str | None:
    """Of a list, its longest text. A name is still seen there, and a rare mix of common tags is not taken for one."""
    if isinstance(value, list):
        return max(_texts(value), key=len, default=None)
    return next(_texts([value]), None)


def _texts(items: list[Any]) -> Iterator[str]:
    for item in items:
        if isinstance(item, int | float) or item is None:
            continue
        text = as_text(item)
        if not FRACTIONS.fullmatch(text[:1000]) or DOTTED.search(text[:1000]):
            yield text


def _differs_by_node(nodes: Ints, hashes: np.ndarray, fewest: int) -> bool:
    """Whether each node has one value, and clearly over half of them have one that no other has."""
    order = np.lexsort((hashes, nodes))
    nodes, hashes = nodes[order], hashes[order]
    is_same_node = nodes[1:] == nodes[:-1]
    agreeing = is_same_node & (hashes[1:] == hashes[:-1])
    count = len(nodes) - int(is_same_node.sum())
    if count < fewest or agreeing.sum() < AGREEING * is_same_node.sum():
        return False
    one_for_each = hashes[np.append(True, ~is_same_node)]
    alone = int((~repeated(one_for_each)).sum())
    return alone >= min(count / 2 + math.sqrt(count), count)
