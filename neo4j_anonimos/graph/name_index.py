"""From a name in a flag, a file or a query, to a node."""

import difflib
import itertools
from collections.abc import Collection, Hashable, Sequence
from functools import cached_property

from neo4j_anonimos.errors import InputError
from neo4j_anonimos.graph.likeness import near_forms
from neo4j_anonimos.graph.pseudonyms import is_made_up
from neo4j_anonimos.graph.spellings import meanings, tidied
from neo4j_anonimos.graph.topology import ERASED, UNSELECTED, Topology

MOST_SUGGESTIONS = 50_000


class NameIndex:
    def __init__(self, topology: Topology):
        self._topology = topology
        self._labels = topology.other_names.labels

    @cached_property
    def _exact(self) -> dict[Hashable, int]:
        topology = self._topology
        found = {name: node for names in (topology.real_names or (), topology.nodes) for node, name in enumerate(names)}
        for name, node in topology.other_names.nodes:
            found.setdefault(name, node)
        return found

    @cached_property
    def _by_text(self) -> dict[str, int]:
        """The command line has only text, while a node's key may be a number."""
        found = {str(name): node for name, node in self._exact.items()}
        for text in [each for each in found if not each.isalnum() or not each.isascii()]:
            found.setdefault(tidied(text), found[text])
        return found

    def knows(self, name: Hashable) -> bool:
        return name in self._exact or bool(meanings(name, self._by_text.__contains__, self._labels))

    def find(self, name: Hashable) -> int | None:
        """UNSELECTED for a node of the database that has no selected relationship, and None for an unknown name."""
        node = self._look_up(name)
        return UNSELECTED if node == ERASED else node

    def is_erased(self, name: Hashable) -> bool:
        """Also true of a node whose selected relationships all led to erased ones."""
        return self._look_up(name) == ERASED

    def _look_up(self, name: Hashable) -> int | None:
        if name in self._exact:
            return self._exact[name]
        meant = meanings(name, self._by_text.__contains__, self._labels)
        nodes = {self._by_text[each] for each in meant}
        if len(nodes) > 1:
            raise InputError(f"{str(name)!r} could be {' or '.join(meant)}. Give the one that you mean.")
        return next(iter(nodes), None)

    def find_known(self, names: Sequence[Hashable], role: str, advice: str = "") -> list[int]:
        """Some may be UNSELECTED. `advice` is added to the error for an unknown name."""
        nodes = [*map(self.find, names)]
        if unknown := [str(name) for name, node in zip(names, nodes, strict=True) if node is None]:
            others = f" ({len(unknown) - 1:,} more are unknown too)" if len(unknown) > 1 else ""
            finding = f"The {role} {unknown[0]!r} is not on any selected relationship{others}."
            raise InputError(f"{finding} {self.suggestion(unknown[0])} {advice}".strip())
        return [node for node in nodes if node is not None]

    def find_selected(self, names: Sequence[Hashable], role: str, advice: str = "") -> list[int]:
        nodes = self.find_known(names, role, advice)
        if UNSELECTED in nodes:
            name = str(names[nodes.index(UNSELECTED)])
            raise InputError(f"The {role} {name!r} is not on any selected relationship. Leave it out.")
        return nodes

    def first_near_miss(self, unknown: Sequence[str], leaving_out: Collection[int]) -> tuple[str, str] | None:
        """An unknown name, and that of a selected node which is nearly the same."""
        slips = {form: name for name in unknown for form in near_forms(name)}
        if not slips:
            return None
        for text, node in self._by_text.items():
            if node < 0 or node in leaving_out or is_made_up(text):
                continue
            label, _, key = text.partition(":")
            forms = near_forms(text) | (near_forms(key) if label in self._labels else set())
            if shared := slips.keys() & forms:
                return slips[min(shared)], text
        return None

    def suggestion(self, name: str) -> str:
        names = (text for text, node in self._by_text.items() if node != ERASED)
        known = [*itertools.islice(names, MOST_SUGGESTIONS)]
        if close := difflib.get_close_matches(name, known, n=1):
            return f"Did you mean {close[0]!r}?"
        return f"Leave it out, or give the name of a node, such as {known[0]!r}."
