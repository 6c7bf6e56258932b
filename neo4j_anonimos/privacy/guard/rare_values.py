"""The rule for copied values under pseudonyms: one goes out only if at least five people share it."""

from collections.abc import Collection, Iterator, Sequence
from typing import Any

import numpy as np

from neo4j_anonimos.graph.relationships import Relationships
from neo4j_anonimos.privacy.guard.holders import Holders
from neo4j_anonimos.release.contents import CopiedValues, Values
from neo4j_anonimos.support.arrays import Flags, Ints, pair_codes
from neo4j_anonimos.support.monitor import Monitor
from neo4j_anonimos.support.pairing import distinct

FEWEST_PEOPLE = 5
ABSENT = 0


class ValueHashes:
    """Eight bytes for each copied value, however large that is."""

    def __init__(self, names: Sequence[str], count: int):
        self.by_name = {name: np.zeros(count, np.int64) for name in names}

    def add(self, member: int, row: Values) -> None:
        for name, hashes in self.by_name.items():
            if (value := row.get(name)) is not None:
                hashes[member] = _hash(value)


def _hash(value: Any) -> int:
    is_vector = type(value) is list and value and type(value[0]) is float  # Floats are slow to print.
    return hash(np.array(value, np.float64).tobytes() if is_vector else repr(value)) or 1


class NodeSharing:
    """Nodes with pseudonyms are counted for each of their labels."""

    def __init__(self, holders: Holders, hidden: Flags):
        self.holders = holders
        self.is_personal = hidden

    def rare(self, hashes: Ints) -> Flags:
        has_value = self.is_personal & (hashes != ABSENT)
        is_common = has_value.copy()
        before = None
        while before != (before := is_common.sum()):  # What one label leaves out, a node's other labels lose too.
            for _, has_label in self.holders.by_name():
                nodes = np.flatnonzero(is_common & has_label)
                is_common[nodes] = ~_too_few(_codes(hashes[nodes]), nodes)
        return has_value & ~is_common


class RelationshipSharing:
    """Nodes with pseudonyms are counted at each end, for each type."""

    def __init__(self, relationships: Relationships, hidden: Flags, undirected: Collection[str]):
        """`undirected` are the types whose direction means nothing, or is not published."""
        self.holders = Holders.of_relationships(relationships)
        self.is_personal = hidden[relationships.tails] | hidden[relationships.heads]
        self._relationships = relationships
        self._hidden = hidden
        self._undirected = undirected

    def rare(self, hashes: Ints) -> Flags:
        found = np.zeros(len(hashes), np.bool_)
        for members, is_directed in self._groups(self.is_personal & (hashes != ABSENT)):
            tails, heads = self._relationships.tails[members], self._relationships.heads[members]
            codes = _codes(hashes[members])
            if not (self._hidden[tails[0]] and self._hidden[heads[0]]):
                found[members] = _too_few(codes, np.where(self._hidden[tails], tails, heads))
            elif is_directed:  # One person's own number may be on the calls that they make, and those that they get.
                found[members] = _too_few(codes, tails) | _too_few(codes, heads) | _covered(codes, tails, heads, 1)
            else:
                found[members] = _covered(codes, tails, heads, FEWEST_PEOPLE - 1)
        return found

    def _groups(self, has_value: Flags) -> Iterator[tuple[Ints, bool]]:
        """Those of one type, with pseudonyms at the same ends; and whether they have a direction."""
        relationships = self._relationships
        for kind, name in enumerate(relationships.type_names):
            is_directed = name not in self._undirected
            of_type = has_value & (relationships.types == kind)
            ends = self._hidden[relationships.tails] * np.int8(1 + is_directed) + self._hidden[relationships.heads]
            for each in distinct(ends[of_type]):
                yield np.flatnonzero(of_type & (ends == each)), is_directed


Sharing = NodeSharing | RelationshipSharing


def to_leave_out(values: CopiedValues, sharing: Sharing, allow: Collection[str], monitor: Monitor) -> dict[str, Flags]:
    """For each name, the members that lose their value. One that is mostly rare stays, for the guard to refuse."""
    is_ruled = {name: sharing.is_personal & ~sharing.holders.allowed(name, allow) for name in values.names}
    if not (names := [name for name in values.names if is_ruled[name].any()]):
        return {}
    members = np.flatnonzero(sharing.is_personal)
    hashes = ValueHashes(names, len(sharing.is_personal))
    for member, row in zip(
        monitor.each_of(members, "Counting who shares each value"), values.rows(members), strict=True
    ):
        hashes.add(member, row)
    found = {}
    for name, column in hashes.by_name.items():
        is_rare = sharing.rare(column) & is_ruled[name]
        if 0 < is_rare.sum() <= np.count_nonzero(column[is_ruled[name]]) / 2:
            found[name] = is_rare
    return found


def _codes(hashes: Ints) -> Ints:
    """Small numbers in place of the hashes."""
    return np.unique(hashes, return_inverse=True)[1]


def _too_few(codes: Ints, people: Ints) -> Flags:
    """For each value, whether fewer than five different people have it."""
    return (np.bincount(distinct(codes << 32 | people) >> 32) < FEWEST_PEOPLE)[codes]


def _covered(codes: Ints, tails: Ints, heads: Ints, few: int) -> Flags:
    """For each value, whether its `few` busiest people have as many partners as there are pairs with it.

    If not, no `few` people are on all its relationships, whichever way those point.
    """
    pairs = _codes(pair_codes(np.minimum(tails, heads), np.maximum(tails, heads)))
    firsts = np.unique(codes << 32 | pairs, return_index=True)[1]
    values, tails, heads = codes[firsts] << 32, tails[firsts], heads[firsts]
    people, partners = np.unique(np.append(values | tails, (values | heads)[tails != heads]), return_counts=True)
    owners = people >> 32
    partners = partners[np.lexsort((-partners, owners))]
    is_busiest = np.arange(len(owners)) - np.searchsorted(owners, owners) < few
    return (np.bincount(owners, partners * is_busiest) >= np.bincount(values >> 32))[codes]
