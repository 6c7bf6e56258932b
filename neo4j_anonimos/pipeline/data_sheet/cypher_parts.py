"""The pieces of Cypher that differ from one release to the next."""

import re
from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import NamedTuple

from neo4j_anonimos.graph.pseudonyms import PSEUDONYM
from neo4j_anonimos.pipeline.data_sheet.access import Access
from neo4j_anonimos.support.cypher_text import literal, readable


class CypherParts(NamedTuple):
    access: Access
    types: Sequence[str]
    follows_arrows: bool
    among: Sequence[str]

    @property
    def relationship(self) -> str:
        return f"[r:{'|'.join(map(readable, self.types))}]"

    @property
    def weight(self) -> str:
        return f"r.{readable(self.access.weight)}"

    @property
    def apoc_types(self) -> str | None:
        """APOC has its own syntax for types, which cannot hold every name."""
        if not all(re.fullmatch(r"\w+", name) for name in self.types):
            return None
        arrow = ">" if self.follows_arrows else ""
        return literal("|".join(name + arrow for name in self.types))

    def graph(self, *, both_ways: bool = False) -> str:
        """A projection's name. One server may hold several releases."""
        name = re.sub(r"\W", "_", "_".join([*self.types, self.access.weight]), flags=re.ASCII)
        if both_ways and self.follows_arrows:
            name += "_both_ways"
        return literal(name)

    def is_ranked(self, node: str, word: str) -> str:
        """A condition that follows this `word`, or nothing if every node is ranked."""
        return f" {word} {node}:{'|'.join(map(readable, self.among))}" if self.among else ""

    def output(self, node: str, answer: str) -> str:
        return f"{node}.{readable(self.access.node_outputs.get(answer, answer))}"

    def group(self, node: str) -> str:
        return f"{node}.{readable(self.access.group_property or '')}"

    def name(self, node: str) -> str:
        """An expression for what the release calls a node."""
        access = self.access
        if access.real_names:
            hidden = self._replace(access=replace(access, real_names=())).name(node)
            shown = self._replace(access=replace(access, real_names=(), pseudonyms=False)).name(node)
            return f"CASE WHEN toString({hidden}) =~ {literal(PSEUDONYM.pattern)} THEN {hidden} ELSE {shown} END"
        plain = self._key(node, access.node_key) if access.node_key else f"elementId({node})"
        if not access.label_keys:
            return plain
        cases = []
        for label, key in sorted(access.label_keys.items()):
            prefix = "" if access.pseudonyms else f"{literal(label + ':')} + "
            cases.append(f"WHEN {node}:{readable(label)} THEN {prefix}{self._key(node, key)}")
        if access.node_key:
            cases.append(f"ELSE {plain}")
        return f"CASE {' '.join(cases)} END"

    def find(self, node: str, name: Hashable) -> str:
        """Other nodes of the database may have the same name."""
        label = f":{readable(self.access.label)}" if self.access.label else ""
        published = f"EXISTS {{ ({node})-{self.relationship}-() WHERE {self.weight} IS NOT NULL }}"
        return f"MATCH ({node}{label}) WHERE {self.name(node)} = {literal(name)}\n  AND {published}"

    def _key(self, node: str, properties: Sequence[str]) -> str:
        values = [f"{node}.{readable(name)}" for name in properties]
        if len(values) == 1 or self.access.pseudonyms:
            return self._date_as_text(values[0]) if self.access.has_date_keys else values[0]
        return " + '|' + ".join(rf"replace(replace(toString({each}), '\\', '\\\\'), '|', '\\|')" for each in values)

    def _date_as_text(self, value: str) -> str:
        return f"CASE WHEN {value} IS :: INTEGER | FLOAT THEN {value} ELSE toString({value}) END"
