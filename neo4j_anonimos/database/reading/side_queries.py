"""Running the queries that name a job's sources and pairs, and whom to withhold."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from neo4j.graph import Node, Relationship

from neo4j_anonimos.database.connection.cypher import EACH_RELATIONSHIP, NUMBER
from neo4j_anonimos.database.connection.reading import Reading
from neo4j_anonimos.database.reading.naming import all_names, naming_of
from neo4j_anonimos.database.reading.nodes import StoredNodes
from neo4j_anonimos.database.reading.query_result import QueryResult
from neo4j_anonimos.database.reading.user_query import UserQuery, leaves
from neo4j_anonimos.database.settings import Selection
from neo4j_anonimos.support.arrays import Ints
from neo4j_anonimos.support.cypher_text import quoted

Reference = str | int | float | None
"""A node's element id or key. None for anything else."""


class Withheld(NamedTuple):
    """What --withhold-query returned."""

    nodes: set[Reference]
    values: set[Reference]
    relationships: Ints

    def joined(self, other: "Withheld") -> "Withheld":
        relationships = np.union1d(self.relationships, other.relationships)
        return Withheld(self.nodes | other.nodes, self.values | other.values, relationships)


def read_sources(reading: Reading, selection: Selection) -> set[Reference]:
    rows = _rows(reading, selection, selection.sources_query, "--sources-query")
    return {_reference(item) for row in rows for item in leaves(row[0])} - {None}


def read_pairs(reading: Reading, selection: Selection) -> set[tuple[Reference, Reference]]:
    rows = _rows(reading, selection, selection.pairs_query, "--pairs-query")
    return {(_reference(row[0]), _reference(row[1])) for row in rows if len(row) > 1}


def read_withheld(reading: Reading, selection: Selection) -> Withheld:
    nodes, values, relationships = set[Reference](), set[Reference](), list[str]()
    for row in _rows(reading, selection, selection.withhold_query, "--withhold-query"):
        for item in leaves([*row]):
            if isinstance(item, Relationship):
                relationships.append(item.element_id)
            else:
                (nodes if isinstance(item, Node) else values).add(_reference(item))
    return Withheld(nodes, values, reading.database.relationship_ids.numbers(relationships))


def name_nobody(reading: Reading, selection: Selection, values: set[Reference], ends: StoredNodes) -> bool:
    """As values of another property than the node key would, or the keys of another kind of node."""
    naming, keys = naming_of(selection), values - {None}
    if not values or any(naming.key_of(node)[1] in keys for node in ends):
        return False
    if not reading.may_have_changed():
        return True
    # A node like the selected ones may have joined or left the selection just now.
    labels = {label for kind in ends.used_kinds for label in kind.labels}
    return keys.isdisjoint(all_names(reading.stream, naming, labels))


def with_edited_weights(reading: Reading, selection: Selection, withheld: Withheld, selected: QueryResult) -> Withheld:
    """A query that chooses by the weight has not seen one that was edited since. So those are withheld too."""
    weight = f"r.{quoted(selection.property)}"
    statement = f"{EACH_RELATIONSHIP} AND {weight} IS :: {NUMBER} RETURN collect(i), collect({weight})"
    ids, weights = selected.relationships.ids, np.full(len(selected.weights), np.nan)
    for batch in reading.batches(len(ids), "Looking for edited weights to withhold"):
        ((places, found),) = reading.rows(statement, {"ids": reading.database.relationship_ids.texts(ids[batch])})
        weights[batch[places]] = found
    return withheld.joined(Withheld(set(), set(), ids[weights != selected.weights]))


def _rows(reading: Reading, selection: Selection, text: str | None, flag: str) -> Iterator[Any]:
    if text:
        reading.monitor.step(f"Running {flag}")
        yield from UserQuery(reading, text, selection.parameters, flag).stream()


def _reference(item: Any) -> Reference:
    if isinstance(item, Node):
        return item.element_id
    return item if isinstance(item, str | int | float) else None
