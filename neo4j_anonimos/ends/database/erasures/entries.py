"""What is remembered of an erased node, and how it is found again in a source.

The steward's list holds real names, so it outlasts any key and any target. A clone must hold no name, so it gets a
mark: a hash of the node's pseudonym, under the key and a salt of that clone. Both have the erasure's random id.

A destination's record names the ids that it must honour, and a run that cannot account for each of them stops.
"""

import hashlib
import json
import secrets
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any, NamedTuple

from neo4j_anonimos.ends.database.connection.element_ids import ElementIds
from neo4j_anonimos.ends.database.reading.naming import NodeNaming, id_makers
from neo4j_anonimos.ends.database.reading.nodes import StoredNode
from neo4j_anonimos.graph.keys import Key
from neo4j_anonimos.graph.likeness import folded, respellings
from neo4j_anonimos.graph.pseudonyms import is_made_up, pseudonyms
from neo4j_anonimos.graph.spellings import meanings, number_spellings, without_zero_fractions
from neo4j_anonimos.release.old_formats import UNNAMED_ERASURES
from neo4j_anonimos.support.monitor import time_now


class Mark(NamedTuple):
    salt: str
    digest: str
    key_check: str
    """By it a job notices that its key cannot match this mark."""
    likeness: str | None = None
    """Like `digest`, for every spelling of the real name, if that was known."""

    @classmethod
    def of(cls, pseudonym: str, key: Key, salt: str, real_name: str | None = None) -> "Mark":
        likeness = None if real_name is None else _likeness(real_name, key, salt)
        return cls(salt, _digest(pseudonym, key, salt), _key_check(key, salt), likeness)

    def fits(self, key: Key) -> bool:
        return key.is_lasting and self.key_check == _key_check(key, self.salt)


class Identity(NamedTuple):
    """Who a name means in a release."""

    naming: NodeNaming
    real_name: str | None
    pseudonym: str | None
    """Or the made-up id of a node with no node key. None without the release's key."""


def new_id() -> str:
    return secrets.token_hex(8)


@dataclass(frozen=True, kw_only=True)
class Entry:
    """It has a name, or else a mark."""

    naming: NodeNaming
    """How nodes were named when it was erased. A job that names them otherwise still finds it by that. It is empty
    for a node with no key, whose mark is of its made-up id."""
    name: str | None = None
    mark: Mark | None = None
    id: str = field(default_factory=new_id)
    erased_at: str = field(default_factory=time_now)

    def can_be_matched(self, key: Key) -> bool:
        return self.mark is None or self.mark.fits(key)

    def is_like(self, other: "Entry") -> bool:
        return (self.naming, self.name, self.mark) == (other.naming, other.name, other.mark)

    def to_json(self) -> dict[str, Any]:
        """Flat, since it is also a node's properties."""
        stored = {"id": self.id, "erased_at": self.erased_at, "naming": json.dumps(self.naming.as_settings())}
        return stored | (self.mark._asdict() if self.mark else {"name": self.name})

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> "Entry":
        naming = NodeNaming.of(**json.loads(stored["naming"]))
        common: dict[str, Any] = {"naming": naming, "id": str(stored["id"]), "erased_at": str(stored["erased_at"])}
        if "name" in stored:
            return cls(name=str(stored["name"]), **common)
        mark = Mark(bytes.fromhex(stored["salt"]).hex(), stored["digest"], stored["key_check"], stored.get("likeness"))
        return cls(mark=mark, **common)


class Match(NamedTuple):
    place: int
    name: str | None
    """None for a node with no key."""
    entry: Entry

    def is_exact(self, key: Key) -> bool:
        if self.name is None:
            return True
        if mark := self.entry.mark:
            return any(_digest(key.pseudonym(each), key, mark.salt) == mark.digest for each in _as_numbers(self.name))
        return without_zero_fractions(self.name) == without_zero_fractions(self.entry.name or "")


@dataclass(frozen=True)
class Erasures:
    """All that one job must honour."""

    entries: Sequence[Entry] = ()
    undone: Collection[str] = ()
    """The ids of erasures that the steward has taken back."""

    def with_marks(self, marks: Iterable[Entry]) -> "Erasures":
        return Erasures([*self.entries, *(each for each in marks if each.id not in self.undone)], self.undone)

    @property
    def version(self) -> str | None:
        """It changes with each erasure, and each undoing. Ids are random, so it says nothing of who."""
        ids = sorted({entry.id for entry in self.entries})
        return hashlib.sha256(" ".join(ids).encode()).hexdigest()[:16] if ids else None

    @property
    def key_properties(self) -> set[str]:
        return {name for entry in self.entries for name in entry.naming.key_properties}

    def honoured(self, key: Key) -> set[str]:
        """The ids of those whose nodes a job with this key can find."""
        return {entry.id for entry in self.entries if entry.can_be_matched(key)}

    def unaccounted(self, key: Key, named: Iterable[str] = ()) -> set[str]:
        """Of their ids, and those that a record has `named`."""
        accounted = {*self.honoured(key), *self.undone}
        if self.entries or self.undone:  # Any may be the ones that an old record does not name.
            accounted.add(UNNAMED_ERASURES)
        return {*named, *(entry.id for entry in self.entries)} - accounted

    def matches(self, nodes: Iterable[StoredNode], ids: ElementIds, key: Key) -> Iterator[Match]:
        if not (by_naming := finders(self.entries, key)):
            return
        makers = id_makers(key).values()
        for place, node in enumerate(nodes):
            for naming, finder in by_naming:
                properties, name = naming.key_of(node)
                if properties:
                    yield from (Match(place, str(name), entry) for entry in finder.of_name(str(name)))
                elif not naming.key_properties:
                    made_up = (make(ids.text(node.id)) for make in makers)
                    yield from (Match(place, None, entry) for each in made_up for entry in finder.of_pseudonym(each))


class EntryFinder:
    """It is generous, since leaving someone out is the safe mistake."""

    def __init__(self, entries: Iterable[Entry], key: Key):
        self._key = key
        self._labels: set[str] = set()
        self._by_name: dict[str, list[Entry]] = {}
        self._by_digest: dict[str, list[Entry]] = {}
        self._salts: set[str] = set()
        self._must_guess_spellings = False
        for entry in entries:
            self._labels.update(entry.naming.label_keys)
            if entry.name is not None:
                self._by_name.setdefault(folded(entry.name), []).append(entry)
            elif entry.mark and entry.mark.fits(key):
                self._salts.add(entry.mark.salt)
                self._must_guess_spellings |= not entry.mark.likeness
                for digest in filter(None, (entry.mark.digest, entry.mark.likeness)):
                    self._by_digest.setdefault(digest, []).append(entry)

    def of_name(self, name: str) -> list[Entry]:
        found = [*self._by_name.get(folded(name), ())]
        label, _, bare = name.partition(":")
        if label in self._labels:
            found += self._by_name.get(folded(bare), ())
        for salt in self._salts:
            found += self._by_digest.get(_likeness(name, self._key, salt), ())
        if self._must_guess_spellings:
            for spelling in {*_as_numbers(name), *respellings(name, self._labels)}:
                found += self.of_pseudonym(self._key.pseudonym(spelling))
        return found

    def meant_by(self, typed: str) -> list[Entry]:
        """A steward's name for someone: a pseudonym, or a real name with or without its label."""
        found = self.of_pseudonym(typed)
        if self._key.is_named and is_made_up(typed):
            named = [entry for entries in self._by_name.values() for entry in entries]
            found += [entry for entry in named if pseudonyms(self._key, [entry.name]) == [typed]]
        meant = meanings(typed, lambda spelling: bool(self.of_name(spelling)), self._labels)
        return found or [entry for spelling in meant for entry in self.of_name(spelling)]

    def of_pseudonym(self, pseudonym: str) -> list[Entry]:
        found = (self._by_digest.get(_digest(pseudonym, self._key, salt), ()) for salt in self._salts)
        return [entry for entries in found for entry in entries]


def finders(entries: Sequence[Entry], key: Key) -> list[tuple[NodeNaming, EntryFinder]]:
    """One for each way in which nodes were named when they were erased."""
    namings = {repr(entry.naming): entry.naming for entry in entries}.values()
    return [(naming, EntryFinder((each for each in entries if each.naming == naming), key)) for naming in namings]


def _as_numbers(name: str) -> set[str]:
    return {name, *number_spellings(name)}


def _digest(pseudonym: str, key: Key, salt: str) -> str:
    return key.digest("erasure", f"{salt}{pseudonym}".encode()).hex()


def _likeness(name: str, key: Key, salt: str) -> str:
    return key.digest("erased name", f"{salt}{folded(name)}".encode(errors="surrogatepass")).hex()


@lru_cache(8)
def _key_check(key: Key, salt: str) -> str:
    """It is slow on purpose, and a clone's marks share one salt."""
    return key.check_digits(bytes.fromhex(salt))
