"""Noticing copied values that would undo --pseudonymize.

A name is found in any case, with or without accents and punctuation. Short names and small numbers turn up by chance,
so they count only where they do so more often than chance explains.
"""

import math
import re
import unicodedata
from collections import Counter
from collections.abc import Iterator, Sequence
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from neo4j_anonimos.graph.relationships import Relationships
from neo4j_anonimos.privacy.guard.number_parsing import LONGEST_TEXT
from neo4j_anonimos.privacy.guard.statistics import SURPRISE

WORD = re.compile(r"[^\W\d_]+|\d+(?:\.\d+)?")
MOST_WORDS = 6  # A longer name is known by its first words.
SHORTEST_IN_TEXT, SHORTEST_FULL_NAME = 3, 6
SHORT_TEXT = 100
FEWEST_STRANGERS, SHARE_OF_STRANGERS = 3, 0.05


def _words(value: Any) -> list[str]:
    text = str(int(value) if isinstance(value, float) and value.is_integer() else value)[:LONGEST_TEXT]
    if not text.isascii():
        text = "".join(each for each in unicodedata.normalize("NFKD", text) if not unicodedata.combining(each))
    return WORD.findall(text.casefold())


def _joined(words: Sequence[str]) -> str:
    """Without separators, except between two numbers."""
    text = ""
    for word in words:
        text += f" {word}" if text[-1:].isdecimal() and word[0].isdecimal() else word
    return text


def _beyond_chance(seen: int, expected: float) -> bool:
    """Chernoff's bound on a Poisson count."""
    return seen >= 3 * expected and seen > 0 and seen * math.log(seen / expected) - seen + expected > SURPRISE


class RealNames:
    def __init__(self, columns: Sequence[Sequence[Any]], relationships: Relationships):
        """Each column names the release's nodes in one way, with None for a node that it does not name."""
        self._relationships = relationships
        self.node_count = len(columns[0])
        self.spellings: dict[str, int] = {}
        self.full_names: set[str] = set()
        self.of_node: list[list[str]] = [[] for _ in range(self.node_count)]
        self._exact: dict[str, int] = {}
        self._first_words: set[str] = set()
        for node, name in (each for column in columns for each in enumerate(column) if each[1] is not None):
            self._add(node, name)
        self.shortest = min((len(name) for own in self.of_node for name in own), default=0)
        self._numbers = np.sort([float(each) for each in self.spellings if each.isdecimal()])

    def _add(self, node: int, name: Any) -> None:
        words = _words(name)[:MOST_WORDS]
        joined = _joined(words)
        self.of_node[node].append(joined)
        if len(joined) < SHORTEST_IN_TEXT and not joined.isdecimal():
            self._exact[str(name)] = node
            return
        is_full = len(words) > 1 and len(joined) >= SHORTEST_FULL_NAME
        orders = [words]
        if is_full and joined.isalpha():
            orders.append([words[-1], *words[:-1]])  # The last name first.
        for order in orders:
            spelling = _joined(order)
            self.spellings.setdefault(spelling, node)
            self._first_words |= {order[0], spelling}
            if is_full:
                self.full_names.add(spelling)

    def within(self, item: Any, words: list[str]) -> Iterator[tuple[str, int]]:
        """Each name that is the item, or a run of its words; and whose it is."""
        if isinstance(item, str) and item in self._exact:
            yield item, self._exact[item]
        for first, word in enumerate(words):
            if word not in self._first_words:
                continue
            for count in range(1, min(MOST_WORDS, len(words) - first) + 1):
                if (spelling := _joined(words[first : first + count])) in self.spellings:
                    yield spelling, self.spellings[spelling]

    def is_named_in(self, node: int, text: str, words: list[str]) -> bool:
        """A longer name counts within a word too, as an account's number does within its IBAN."""
        return any(name in (text if len(name) > SHORTEST_IN_TEXT else words) for name in self.of_node[node])

    def chance(self, numbers: Sequence[float]) -> float:
        """How many of these would be a node's name by luck, going by how dense the names of about their size are."""
        sizes = np.array(numbers).clip(1, 1e18)
        around = np.searchsorted(self._numbers, 2 * sizes, "right") - np.searchsorted(self._numbers, sizes / 2)
        return float(((around + 1) / (1.5 * sizes)).clip(max=1).sum())

    def are_neighbours(self, one: int, other: int) -> bool:
        code = min(one, other) << 32 | max(one, other)
        return bool(self._pairs.take(np.searchsorted(self._pairs, code), mode="clip") == code)

    @cached_property
    def _pairs(self) -> np.ndarray:
        return self._relationships.distinct_pairs()


class NameCount:
    """The real names in one column of copied values."""

    def __init__(self, names: RealNames):
        self._names = names
        self._rows = Counter[str]()
        self._values = set[int]()
        self._numbers = set[str]()
        self._anywhere = set[str]()
        self._own = (set[int](), set[int]())
        self._beside = (set[str](), set[str]())
        self._names_its_owner = False
        self._harmless = set[int]()
        self._read_short = lru_cache(4096, typed=True)(self._read)  # Towns, years and categories repeat.

    def _read(self, item: Any) -> tuple[list[str], str, list[tuple[str, int]]]:
        """Its words, its text, and the names in it."""
        words = _words(item)
        text = _joined(words)
        self._values.add(hash(text))
        self._numbers.update(word for word in words if word.isdecimal())
        return words, text, [*self._names.within(item, words)]

    def add(self, value: Any, owners: Sequence[int]) -> None:
        """`owners` are the node that has the value, or the ends of the relationship that does."""
        names = self._names
        items = value if isinstance(value, list) else [value]
        if value is None or (isinstance(value, list) and value and isinstance(value[0], float)):
            return
        if type(value) is int and value in self._harmless:
            self._rows["all"] += 1
            return
        # Nodes far away in the order show how often a match is luck.
        decoys = [(owner * 7919 + names.node_count // 2 + 1) % names.node_count for owner in owners]
        found = set[str]()
        for item in items:
            is_short = type(item) is int or (type(item) is str and len(item) < SHORT_TEXT)
            words, text, within = self._read_short(item) if is_short else self._read(item)
            if type(value) is int and len(text) < names.shortest:  # Too short to hold any name, now or later.
                self._harmless.add(value)
            for spelling, node in within:
                self._anywhere.add(spelling)
                if node in owners:
                    found.add("own")
                    self._names_its_owner |= spelling in names.full_names
                elif not spelling.isdecimal():
                    found.add("any")
                for nodes, seen in zip((owners, decoys), self._beside, strict=True):
                    if node in nodes or (len(nodes) == 1 and names.are_neighbours(nodes[0], node)):
                        seen.add(spelling)
            for nodes, named in zip((owners, decoys), self._own, strict=True):
                inside = [node for node in nodes if names.is_named_in(node, text, words)]
                named.update(inside)
                if inside and nodes is owners and isinstance(item, str):
                    found.add("own")
        for kind in ("all", *found):
            self._rows[kind] += 1

    @property
    def gives_names_away(self) -> bool:
        numbers = {each for each in self._anywhere if each.isdecimal()}
        words = self._anywhere - numbers
        naming_anyone = self._rows["any"] if len(words) > 1 else 0
        return (
            self._names_its_owner
            or max(self._rows["own"], naming_anyone) > self._rows["all"] / 2
            or any(_beyond_chance(len(seen), len(by_luck) + 1) for seen, by_luck in (self._own, self._beside))
            or len(words & self._names.full_names) >= FEWEST_STRANGERS
            or len(words) >= max(FEWEST_STRANGERS, SHARE_OF_STRANGERS * len(self._values))
            or (bool(numbers) and _beyond_chance(len(numbers), self._names.chance([*map(float, self._numbers)])))
        )
