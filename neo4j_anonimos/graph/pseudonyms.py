"""Giving nodes their pseudonyms."""

import re
from collections import Counter
from collections.abc import Hashable, Sequence

import numpy as np

from neo4j_anonimos.graph.keys import Key
from neo4j_anonimos.graph.spellings import number_spellings, without_zero_fractions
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
