"""The ways in which one node's name may be written."""

import itertools
import re
import unicodedata
from collections.abc import Callable, Collection, Hashable, Iterable

# A whole number that is all of a name, or follows its label, or is one part of a key with several.
WHOLE_NUMBER = re.compile(r"(?<![^:|])(0|-?[1-9]\d{0,30})(?:\.0+)?(?![^|])")
MOST_NUMBERS = 4


def tidied(text: str) -> str:
    """Without what a spreadsheet adds, and with accents stored in one way."""
    unguarded = re.sub(r"^'(?=[-=+@])", "", text.strip())
    return unicodedata.normalize("NFC", unguarded.replace("\xa0", " "))


def without_zero_fractions(text: str) -> str:
    return WHOLE_NUMBER.sub(r"\1", text) if ".0" in text else text


def number_spellings(text: str) -> list[str]:
    """With each whole number written as 4 and as 4.0."""
    pieces = WHOLE_NUMBER.split(text, MOST_NUMBERS)  # The numbers are at the odd places.
    choices = [(piece, f"{piece}.0") if place % 2 else (piece,) for place, piece in enumerate(pieces)]
    return ["".join(each) for each in itertools.product(*choices)]


def spellings(name: Hashable, labels: Iterable[str] = ()) -> list[list[str]]:
    """What a steward may mean by a name, in ranks: as it was typed, written otherwise, and after one of the labels."""
    typed = str(name)
    tidy = tidied(typed)
    alike = [*dict.fromkeys([typed, *number_spellings(tidy), unicodedata.normalize("NFD", tidy)])]
    labelled = [f"{label}:{each}" for label in sorted(labels) for each in alike]
    return [alike[:1], alike[1:], labelled]


def all_spellings(names: Iterable[Hashable], labels: Collection[str]) -> set[str]:
    return {each for name in names for rank in spellings(name, labels) for each in rank}


def meanings(name: Hashable, exists: Callable[[str], bool], labels: Iterable[str] = ()) -> list[str]:
    """The spellings that exist, of the first rank that has any. With several, the name is ambiguous."""
    for rank in spellings(name, labels):
        if found := [*filter(exists, rank)]:
            return found
    return []
