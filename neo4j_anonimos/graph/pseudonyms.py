"""Giving nodes their pseudonyms."""

import re
from collections import Counter
from collections.abc import Collection, Hashable, Sequence

import numpy as np

from neo4j_anonimos.graph.keys import Key
from neo4j_anonimos.graph.spellings import meanings, number_spellings, without_zero_fractions
from neo4j_anonimos.support.hashing import text_hashes

PSEUDONYM = re.compile(r"n[a-z2-7]{20}")
MADE_UP_ID = re.compile(r"n[0-9a-f]{20}")
MADE_UP = re.compile(r"n[a-z0-9]{20}")  # A pseudonym, or the id of a node with no key.


def is_made_up(name: Hashable) -> bool:
    return isinstance(name, str) and bool(MADE_UP.fullmatch(name))


def pseudonyms(key: Key, names: Sequence[Hashable], held: np.ndarray | None = None) -> list[str]:
    """1001 and 1001.0 get the same one, unless both are nodes.

    `held` are the hashes of the names in the release that is replaced. A node that is there under the pseudonym of
    another spelling keeps it, since earlier versions told the spellings apart.
    """
    texts = [*map(str, names)]
    usual = [*map(without_zero_fractions, texts)]
    shared = {text for text, count in Counter(usual).items() if count > 1} if usual != texts else set()
    made = [key.pseudonym(own if text in shared else text) for own, text in zip(texts, usual, strict=True)]
    if held is None or not len(held):
        return made
    new_nodes = [node for node in np.flatnonzero(~np.isin(text_hashes(made), held)) if usual[node] not in shared]
    others = [
        (node, key.pseudonym(spelling))
        for node in new_nodes
        for spelling in {texts[node], *number_spellings(usual[node])} - {usual[node]}
    ]
    others.sort()
    for place in np.flatnonzero(np.isin(text_hashes([pseudonym for _, pseudonym in others]), held)):
        node, pseudonym = others[place]
        made[node] = pseudonym
    return made


def names_meant(
    asked: Collection[str], names: Collection[str], labels: Collection[str], key: Key
) -> dict[str, list[str]]:
    """Which of the `names` each text may mean, as a name or as its pseudonym.

    A pseudonym cannot be undone, so those of all the names are made again.
    """
    found = {text: meanings(text, names.__contains__, labels) for text in asked}
    owners: dict[str, list[str]] = {text.strip(): [] for text in asked if PSEUDONYM.fullmatch(text.strip())}
    for name in names if owners else ():
        for pseudonym in owners.keys() & map(key.pseudonym, {name, *number_spellings(name)}):
            owners[pseudonym].append(name)
    for text in asked:
        if alike := owners.get(text.strip()):
            found[text] = [name for name in alike if key.pseudonym(name) == text.strip()] or alike
    return found
