"""Noticing copied values that say who is behind a pseudonym: rare ones, and e-mail addresses."""

import re
from collections.abc import Collection, Iterator

import numpy as np

from neo4j_anonimos.privacy.guard.leaks import Leak, Subject
from neo4j_anonimos.privacy.guard.rare_values import Sharing, ValueHashes
from neo4j_anonimos.release.contents import CopiedValues, Values
from neo4j_anonimos.support.arrays import Flags

# One that no server would accept, such as ann@corp.local, still names someone. logo@2x.png does not.
ADDRESS = re.compile(r"[\w+'-](?:@|%40)(?!\dx\.)[\w-]{1,63}(?:\.[\w-]{1,63}){0,8}\.[^\W\d_]{2}")
COARSEN = "Leave it out, publish a coarser value with --coarsen"


class IdentifierSearch:
    """In the values of all the nodes, or of all the relationships."""

    def __init__(self, values: CopiedValues, sharing: Sharing):
        self._noun = values.noun
        self._sharing = sharing
        self.hashes = ValueHashes(values.names, len(sharing.is_personal))
        self._has_address = {name: np.zeros(len(sharing.is_personal), np.bool_) for name in values.names}

    def add(self, member: int, row: Values) -> None:
        self.hashes.add(member, row)
        for name, value in row.items():
            if isinstance(value, int | float) or (type(value) is list and value and type(value[0]) is float):
                continue
            text = str(value)
            if ("@" in text or "%40" in text) and ADDRESS.search(text):
                self._has_address[name][member] = True

    def leaks(self, allow: Collection[str]) -> Iterator[Leak]:
        for name, hashes in self.hashes.by_name.items():
            for subject in self._subjects(name, self._sharing.rare(hashes), allow):
                yield _leak(subject, "has values that fewer than five people share")._replace(can_be_forced=False)
            for subject in self._subjects(name, self._has_address[name] & self._sharing.is_personal, allow):
                yield _leak(subject, "holds an e-mail address")

    def _subjects(self, name: str, is_found: Flags, allow: Collection[str]) -> Iterator[Subject]:
        holders = self._sharing.holders
        for holder, members in holders.by_name() if is_found.any() else ():
            if (found := members & is_found).any():
                words = f"The {self._noun} {name!r}" + (f" of :{holder}" if holder else "")
                yield Subject(words, name, holder, bool(holders.allowed(name, allow)[found].all()))


def _leak(subject: Subject, reason: str) -> Leak:
    finding = f"{subject.words} {reason}, so it can tell who is behind a pseudonym."
    return Leak(finding, subject.remedy(first=COARSEN), of_weights=False, subject=subject)
