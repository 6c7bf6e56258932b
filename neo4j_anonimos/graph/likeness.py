"""Names that probably mean one person, for where leaving someone out is the safe mistake."""

import re
import unicodedata
from collections.abc import Collection

from neo4j_anonimos.graph.spellings import without_zero_fractions

ACCENTS_AND_INVISIBLES = re.compile("[\u0300-\u036f\u00ad\u200b-\u200f\u2060\ufeff]")
WORD_BREAK = re.compile(r"(?<=[^\W\d_])[\s_-]+|[\s_-]+(?=[^\W\d_])")
FEWEST_LETTERS = 6  # In a shorter name, another letter makes another name.


def folded(name: str) -> str:
    """The same however capitals, accents and the breaks between words are written."""
    return WORD_BREAK.sub("", _plain(name))


def respellings(name: str, labels: Collection[str] = ()) -> set[str]:
    """The likeliest others with its folded form, for where only a hash of a name is at hand."""
    label, colon, bare = name.partition(":")
    prefix, text = (label + colon, bare) if label in labels else ("", name)
    text = " ".join(text.split())
    cases = {text, text.lower(), text.upper(), text.title(), text.capitalize()}
    if not text.isascii():
        cases = {unicodedata.normalize(form, each) for each in cases for form in ("NFC", "NFD")}
    return {prefix + each for each in cases}


def near_forms(name: str) -> set[str]:
    """Two names share one if they differ only in how they are written, in the order of their words, or by a slip."""
    plain = _plain(name)
    numbers = [number.lstrip("0") for number in re.findall(r"\d+", plain)]
    words = re.findall(r"[^\W\d_]+", plain)
    letters = "".join(words)
    forms = {letters, "".join(sorted(words))}
    if len(letters) >= FEWEST_LETTERS:
        forms.update(letters[:place] + letters[place + 1 :] for place in range(len(letters)))
    return {f"{form} {numbers}" for form in forms}


def _plain(name: str) -> str:
    if not name.isascii():
        name = ACCENTS_AND_INVISIBLES.sub("", unicodedata.normalize("NFKD", name))
    return without_zero_fractions(" ".join(name.split())).casefold()
