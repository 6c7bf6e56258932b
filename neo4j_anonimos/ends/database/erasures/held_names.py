"""Finding a steward's names among the hashes of a clone's."""

from collections.abc import Sequence

import numpy as np

from neo4j_anonimos.ends.database.erasures.entries import Identity
from neo4j_anonimos.ends.database.reading.naming import NO_IDS, NodeNaming
from neo4j_anonimos.ends.database.records.record import Record, names_held
from neo4j_anonimos.errors import InputError
from neo4j_anonimos.graph.keys import Key
from neo4j_anonimos.graph.likeness import respellings
from neo4j_anonimos.graph.pseudonyms import MADE_UP_ID, PSEUDONYM
from neo4j_anonimos.graph.spellings import meanings
from neo4j_anonimos.support.hashing import text_hashes


def only_meaning(name: str, meant: Sequence[str]) -> str | None:
    if len(meant) > 1:
        raise InputError(f"{name!r} could be {' or '.join(meant)}, so nothing was erased. Give the one that you mean.")
    return next(iter(meant), None)


class HeldNames:
    def __init__(self, records: Sequence[Record], key: Key):
        self.records = records
        self._hashes = {*names_held(records).tolist()}
        self._key = key
        self._labels = {label for record in records for label in record.label_keys}
        self._has_pseudonyms = any(record.options.pseudonymize for record in records)
        fitting = {record.is_of_key(key) for record in records}
        names_need_key = self._has_pseudonyms or any(record.has_keyed_ids for record in records)
        may_be_its_key = key.is_named or (key.is_lasting and not names_need_key)
        self._has_its_key = may_be_its_key if fitting == {None} else True in fitting  # An older record does not say.
        self.has_other_key = False in fitting and not self._has_its_key
        self.sees_every_name = True in fitting or not self._has_pseudonyms
        """Whether a real name that it does not know is surely not in the clone."""

    def knows(self, name: str) -> bool:
        return bool(self._meanings(name))

    def hashes_of(self, name: str) -> set[int]:
        meant = only_meaning(name, self._meanings(name))
        return set() if meant is None else self._held_as(meant)

    def identify(self, name: str) -> Identity | None:
        if (meant := only_meaning(name, self._meanings(name))) is None:
            return None
        key, hashes = self._key, np.array([*self._held_as(meant)], np.uint64)
        record = next((each for each in self.records if np.isin(each.name_hashes(), hashes).any()), self.records[0])
        is_as_published = text_hashes([meant])[0] in hashes
        if is_as_published and record.options.pseudonymize and PSEUDONYM.fullmatch(meant):
            return Identity(record.naming, None, meant if self._has_its_key else None)
        if is_as_published and record.made_up_ids != NO_IDS and MADE_UP_ID.fullmatch(meant):
            can_be_made_again = self._has_its_key or not record.has_keyed_ids
            return Identity(NodeNaming(), None, meant if can_be_made_again and key.is_lasting else None)
        if not record.naming.key_properties:
            return Identity(record.naming, None, None)
        return Identity(record.naming, meant, key.pseudonym(meant) if key.is_lasting else None)

    def _meanings(self, name: str) -> list[str]:
        found = meanings(name, lambda spelling: bool(self._held_as(spelling)), self._labels)
        return found or sorted(filter(self._held_as, respellings(name, self._labels)))

    def _held_as(self, name: str) -> set[int]:
        published = [name, self._key.pseudonym(name)] if self._has_pseudonyms and self._key.is_named else [name]
        return self._hashes.intersection(text_hashes(published).tolist())
