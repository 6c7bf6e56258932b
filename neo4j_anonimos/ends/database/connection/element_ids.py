"""Element ids as numbers, since millions of them as text would fill the memory."""

import hashlib
import re
from collections.abc import Sequence

import numpy as np

from neo4j_anonimos.graph.relationships import NO_ID
from neo4j_anonimos.support.arrays import Ints

NUMBER = "(?:0|[1-9][0-9]{0,18})"  # As it would be spelt again.
LARGEST = 2**63 - 1
USUAL_FORM = re.compile(rf"(\S+:)({NUMBER})")
NUMBERS = re.compile(f"(?: {NUMBER})*+")


class ElementIds:
    """Those of one database's nodes, or of its relationships.

    They share a long prefix and end in a number, which then stands for the id. That form is not documented, so an id of
    any other form gets a number below NO_ID, and its text is kept. That number is a hash, and so the same in every run.
    """

    def __init__(self) -> None:
        self._prefix: str | None = None
        self._odd_texts: dict[int, str] = {}

    def numbers(self, texts: Sequence[str]) -> Ints:
        if self._prefix is None:
            self._prefix = next((found[1] for found in map(USUAL_FORM.fullmatch, texts) if found), None)
        if self._prefix is not None:  # As one text, since a step for each id would take several times as long.
            joined = " " + " ".join(texts)
            pieces = joined.count(f" {self._prefix}"), joined.count(" ")
            digits = joined.replace(f" {self._prefix}", " ")
            if pieces == (len(texts), len(texts)) and NUMBERS.fullmatch(digits):
                found = np.fromstring(digits, dtype=np.uint64, sep=" ")
                if found.max(initial=0) <= LARGEST:
                    return found.view(np.int64)
        return np.array([*map(self._number, texts)], dtype=np.int64)

    def texts(self, numbers: Ints) -> list[str]:
        prefix = self._prefix
        return [f"{prefix}{number}" if number >= 0 else self.text(number) for number in numbers.tolist()]

    def text(self, number: int) -> str:
        """NO_ID gives a text that is no element's id."""
        if number >= 0:
            return f"{self._prefix}{number}"
        return "" if number == NO_ID else self._odd_texts[number]

    def _number(self, text: str) -> int:
        if (found := USUAL_FORM.fullmatch(text)) and found[1] == self._prefix and int(found[2]) <= LARGEST:
            return int(found[2])
        digest = hashlib.blake2b(text.encode(errors="surrogatepass"), digest_size=8).digest()
        number = NO_ID - 1 - (int.from_bytes(digest) >> 2)
        while self._odd_texts.setdefault(number, text) != text:
            number -= 1
        return number


def local_part(element_id: str) -> str:
    """Without the database's own id, which a restore or a pause in Aura may change."""
    return element_id.rpartition(":")[2]
