"""What is remembered of an erased node, and how it is found again in a source.

The steward's list holds real names, so it outlasts any key and any target. A clone must hold no name, so it gets a
mark: a hash of the node's pseudonym, under the key and a salt of that clone.
"""

import hashlib
import json
import secrets
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any, NamedTuple

from neo4j_anonimos.database.reading.naming import NodeNaming
from neo4j_anonimos.database.reading.nodes import StoredNode
from neo4j_anonimos.graph.keys import Key
from neo4j_anonimos.graph.spellings import number_spellings, without_zero_fractions
from neo4j_anonimos.support.monitor import time_now


class Mark(NamedTuple):
    salt: str
    digest: str
    key_check: str
    """By it a job notices that its key cannot match this mark."""

    @classmethod
    def of(cls, pseudonym: str, key: Key, salt: str) -> "Mark":
        return cls(salt, _digest(pseudonym, key, salt), _key_check(key, salt))

    def fits(self, key: Key) -> bool:
        return key.is_lasting and self.key_check == _key_check(key, self.salt)


@dataclass(frozen=True, kw_only=True)
class Entry:
    """It has a name, or else a mark."""

    naming: NodeNaming
    """How nodes were named when it was erased. A job that names them otherwise still finds it by that."""
    name: str | None = None
    mark: Mark | None = None
    is_listed: bool = False
    """Of a mark: whether a steward's list has the name."""
    id: str = field(default_factory=lambda: secrets.token_hex(8))
    erased_at: str = field(default_factory=time_now)

    def to_json(self) -> dict[str, Any]:
        """Flat, since it is also a node's properties."""
        stored = {"id": self.id, "erased_at": self.erased_at, "naming": json.dumps(self.naming.as_settings())}
        if self.mark:
            return stored | self.mark._asdict() | {"is_listed": self.is_listed}
        return stored | {"name": self.name}

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> "Entry":
        naming = NodeNaming.of(**json.loads(stored["naming"]))
        common: dict[str, Any] = {"naming": naming, "id": str(stored["id"]), "erased_at": str(stored["erased_at"])}
        if "name" in stored:
            return cls(name=str(stored["name"]), **common)
        mark = Mark(bytes.fromhex(stored["salt"]).hex(), stored["digest"], stored["key_check"])
        return cls(mark=mark, is_listed=stored["is_listed"], **common)


class Match(NamedTuple):
    place: int
    name: str
    entry: Entry


@dataclass(frozen=True)
class Erasures:
    """All that one job must honour."""

    entries: Sequence[Entry] = ()

    @property
    def version(self) -> str | None:
        """It changes with each erasure, and each undoing. Ids are random, so it says nothing of who."""
        ids = sorted({entry.id for entry in self.entries})
        return hashlib.sha256(" ".join(ids).encode()).hexdigest()[:16] if ids else None

    @property
    def key_properties(self) -> set[str]:
        return {name for entry in self.entries for name in entry.naming.key_properties}

    def unmatchable(self, key: Key, *, has_list: bool) -> list[Entry]:
        """The marks of another key, for which no name stands in."""
        foreign = [entry for entry in self.entries if entry.mark and not entry.mark.fits(key)]
        return [entry for entry in foreign if not (entry.is_listed and has_list)]

    def matches(self, nodes: Iterable[StoredNode], key: Key) -> Iterator[Match]:
        by_naming: dict[str, list[Entry]] = {}
        for entry in self.entries:
            by_naming.setdefault(repr(entry.naming), []).append(entry)
        finders = [(entries[0].naming, EntryFinder(entries, key)) for entries in by_naming.values()]
        if not finders:
            return
        for place, node in enumerate(nodes):
            for naming, finder in finders:
                properties, name = naming.key_of(node)
                if properties:
                    yield from (Match(place, str(name), entry) for entry in finder.of_name(str(name)))


class EntryFinder:
    def __init__(self, entries: Iterable[Entry], key: Key):
        self._key = key
        self._by_name: dict[str, list[Entry]] = {}
        self._by_salt: dict[str, dict[str, list[Entry]]] = {}
        for entry in entries:
            if entry.name is not None:
                self._by_name.setdefault(without_zero_fractions(entry.name), []).append(entry)
            elif entry.mark and entry.mark.fits(key):
                self._by_salt.setdefault(entry.mark.salt, {}).setdefault(entry.mark.digest, []).append(entry)

    def of_name(self, name: str) -> list[Entry]:
        """1001 and 1001.0 are one name, so that a reload as floats brings nobody back."""
        found = [*self._by_name.get(without_zero_fractions(name), ())]
        if self._by_salt:
            for spelling in {name, *number_spellings(name)}:
                found += self.of_pseudonym(self._key.pseudonym(spelling))
        return found

    def of_pseudonym(self, pseudonym: str) -> list[Entry]:
        found = (marks.get(_digest(pseudonym, self._key, salt), ()) for salt, marks in self._by_salt.items())
        return [entry for entries in found for entry in entries]


def _digest(pseudonym: str, key: Key, salt: str) -> str:
    return key.digest("erasure", f"{salt}{pseudonym}".encode()).hex()


@lru_cache(8)
def _key_check(key: Key, salt: str) -> str:
    """It is slow on purpose, and a clone's marks share one salt."""
    return key.check_digits(bytes.fromhex(salt))
