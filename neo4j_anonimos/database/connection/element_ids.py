"""Element ids as numbers, since millions of them as text would fill the memory."""

import re
from collections.abc import Sequence

import numpy as np
import polars as pl

from neo4j_anonimos.graph.relationships import NO_ID
from neo4j_anonimos.support.arrays import Ints

USUAL_FORM = re.compile(r"(.+:)\d+")


class ElementIds:
    """Those of one database's nodes, or of its relationships.

    They share a long prefix and end in a number, which then stands for the id. That form is not documented, so an id of
    any other form gets a number below NO_ID, and its text is kept.
    """

    def __init__(self) -> None:
        self._prefix: str | None = None
        self._odd_texts: list[str] = []
        self._odd_places: dict[str, int] = {}

    def numbers(self, texts: Sequence[str]) -> Ints:
        if self._prefix is None:
            self._prefix = next((found[1] for found in map(USUAL_FORM.fullmatch, texts) if found), None)
        numbers = self._usual_numbers(texts)
        for place in np.flatnonzero(numbers == NO_ID).tolist():
            numbers[place] = self._odd_number(texts[place])
        return numbers

    def texts(self, numbers: Ints) -> list[str]:
        return [*map(self.text, numbers.tolist())]

    def text(self, number: int) -> str:
        """NO_ID gives a text that is no element's id."""
        if number >= 0:
            return f"{self._prefix}{number}"
        return "" if number == NO_ID else self._odd_texts[NO_ID - 1 - number]

    def _usual_numbers(self, texts: Sequence[str]) -> Ints:
        """NO_ID for an id that its number would not spell again."""
        if self._prefix is None:
            return np.full(len(texts), NO_ID)
        column = pl.Series(texts, dtype=pl.String)
        digits = column.str.slice(len(self._prefix))
        numbers = digits.cast(pl.Int64, strict=False)
        is_usual = column.str.starts_with(self._prefix) & (numbers >= 0) & (numbers.cast(pl.String) == digits)
        return np.where(is_usual.fill_null(False).to_numpy(), numbers.fill_null(NO_ID).to_numpy(), NO_ID)

    def _odd_number(self, text: str) -> int:
        if text not in self._odd_places:
            self._odd_places[text] = len(self._odd_texts)
            self._odd_texts.append(text)
        return NO_ID - 1 - self._odd_places[text]


def local_part(element_id: str) -> str:
    """Without the database's own id, which a restore or a pause in Aura may change."""
    return element_id.rpartition(":")[2]
