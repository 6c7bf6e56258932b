"""Running the queries that name a job's sources and pairs, and whom to withhold."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from neo4j.graph import Node, Relationship
from neo4j.time import Date

from neo4j_anonimos.ends.database.connection.reading import Reading
from neo4j_anonimos.ends.database.reading.entities import RELATIONSHIPS
from neo4j_anonimos.ends.database.reading.named_elsewhere import nodes_named
from neo4j_anonimos.ends.database.reading.naming import naming_of
from neo4j_anonimos.ends.database.reading.nodes import StoredNodes
from neo4j_anonimos.ends.database.reading.query_result import QueryResult
from neo4j_anonimos.ends.database.reading.user_query import UserQuery, leaves
from neo4j_anonimos.ends.database.settings import Selection
from neo4j_anonimos.support.arrays import Ints
from neo4j_anonimos.support.cypher_text import quoted

Reference = str | int | float | None
"""A node's element id or key. None for anything else."""


class Withheld(NamedTuple):
    """What --withhold-query returned."""

    nodes: set[Reference]
    values: set[Reference]
    relationships: Ints
    unknown_words: Sequence[str] = ()
    advice: str = ""
    """In case it returned nothing."""
    has_no_key: bool = False
    """Whether it returned values, of which none is a node's key."""

    def joined(self, other: "Withheld") -> "Withheld":
        relationships = np.union1d(self.relationships, other.relationships)
        nodes, values = self.nodes | other.nodes, self.values | other.values
        return self._replace(nodes=nodes, values=values, relationships=relationships)


def read_sources(reading: Reading, selection: Selection) -> set[Reference]:
    rows = _rows(reading, selection, selection.sources_query, "--sources-query")
    return {_reference(item) for row in rows for item in leaves(row[0])} - {None}


def read_pairs(reading: Reading, selection: Selection) -> set[tuple[Reference, Reference]]:
    rows = _rows(reading, selection, selection.pairs_query, "--pairs-query")
    return {(_reference(row[0]), _reference(row[1])) for row in rows if len(row) > 1}


def read_withheld(reading: Reading, selection: Selection) -> Withheld:
    nodes, values, relationships = set[Reference](), set[Reference](), list[str]()
    if not selection.withhold_query:
        return Withheld(nodes, values, np.empty(0, np.int64))
    query = _started(reading, selection, selection.withhold_query, "--withhold-query")
    for row in query.stream():
        for item in leaves([*row]):
            if isinstance(item, Relationship):
                relationships.append(item.element_id)
            elif isinstance(item, Node):
                nodes.add(item.element_id)
            else:
                values.add(_reference(item))
    ids = reading.database.relationship_ids.numbers(relationships)
    return Withheld(nodes, values, ids, query.unknown_words, query.advice_on_dates)


def name_nobody(reading: Reading, selection: Selection, values: set[Reference], ends: StoredNodes) -> bool:
    """As values of another property than the node key would, or the keys of another kind of node."""
    naming = naming_of(selection)
    keys = values - {None}
    if not values or any(naming.key_of(node)[1] in keys for node in ends):
        return False
    return not nodes_named(reading, naming, keys, ends)


def with_edited_weights(reading: Reading, selection: Selection, withheld: Withheld, selected: QueryResult) -> Withheld:
    """A query that chooses by the weight has not seen one that was edited since. So those are withheld too."""
    ids = selected.relationships.ids
    weights = RELATIONSHIPS.numbers(
        reading, ids, f"r.{quoted(selection.property)}", "Looking for edited weights to withhold"
    )
    return withheld.joined(Withheld(set(), set(), ids[weights != selected.weights]))


def _rows(reading: Reading, selection: Selection, text: str | None, flag: str) -> Iterator[Any]:
    return _started(reading, selection, text, flag).stream() if text else iter(())


def _started(reading: Reading, selection: Selection, text: str, flag: str) -> UserQuery:
    reading.monitor.step(f"Running {flag}")
    return UserQuery(reading, text, selection.parameters, flag)


def _reference(item: Any) -> Reference:
    if isinstance(item, Node):
        return item.element_id
    if isinstance(item, Date):
        return item.iso_format()
    return item if isinstance(item, str | int | float) else None
