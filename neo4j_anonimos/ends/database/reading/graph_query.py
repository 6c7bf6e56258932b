"""Turning whatever a query returns into nodes and relationships.

Where it can, the query runs as a subquery, and the server sends only ids and weights.
"""

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from neo4j.graph import Node, Relationship

from neo4j_anonimos.ends.database.connection.cypher import EACH_RELATIONSHIP, of_types
from neo4j_anonimos.ends.database.connection.reading import Reading
from neo4j_anonimos.ends.database.reading.chunks import Layout, in_runs, read_chunks
from neo4j_anonimos.ends.database.reading.derived import ENDS, TYPE, read_derived
from neo4j_anonimos.ends.database.reading.property_values import PropertyScopes
from neo4j_anonimos.ends.database.reading.query_result import NO_VALUE, Chunk, QueryResult, gathered
from neo4j_anonimos.ends.database.reading.user_query import UserQuery, leaves, number_or_type
from neo4j_anonimos.graph.relationships import NO_ID
from neo4j_anonimos.support.arrays import Ints
from neo4j_anonimos.support.cypher_text import quoted

NESTED = "(v IS :: PATH | MAP | LIST<ANY> AND NOT v IS :: LIST<INTEGER | FLOAT | STRING | BOOLEAN>)"
UNNEST = (
    f"UNWIND CASE WHEN NOT {NESTED} THEN [v] WHEN v IS :: MAP THEN [key IN keys(v) | v[key]] WHEN v IS :: PATH THEN "
    "CASE length(v) WHEN 0 THEN nodes(v) ELSE relationships(v) END ELSE v END AS item "
    "WITH group, given, [item, 0][0] AS v "
)
IS_ENTITY = "v IS :: RELATIONSHIP NOT NULL | NODE NOT NULL"
TYPE_NAMES = {type(None): NO_VALUE, str: "STRING", bool: "BOOLEAN", list: "LIST"}
VIRTUAL_SAMPLE = 50


class _StillNested(Exception):
    """A column holds lists, maps or paths that the statement did not open."""


class GraphQuery:
    """Trial runs may be needed to learn the shape of the rows. The result is always that of one run."""

    def __init__(
        self, query: UserQuery, weight: str | None, *, names: bool = False, copied: PropertyScopes | None = None
    ):
        """It can also read the `names` of the relationships' properties, and the `copied` columns of derived ones."""
        self._copied = copied or PropertyScopes()
        self.query = query
        self._weight = weight
        self._names = names
        self.computed = weight in query.columns
        """Whether a column is the weight."""
        self._has_ends = self.computed and {*ENDS} <= {*query.columns}
        self._virtual = False
        self._depth = 0

    @property
    def derived(self) -> bool:
        """Whether the relationships exist only in the query's result."""
        return self._has_ends or self._virtual

    def run(self) -> QueryResult:
        self.query.reading.monitor.step(self.query.stage)
        found = self._run()
        used = {*found.used_columns, *((*ENDS, TYPE) if self._has_ends else ())}
        return replace(found, unused_columns=[column for column in self._columns if column not in used])

    def _run(self) -> QueryResult:
        if self._has_ends:
            others = [column for column in self._columns if column not in (*ENDS, TYPE)]
            self._has_ends = not len(self._read(others).relationships)
        if self._has_ends:
            return read_derived(self.query, self._weight or "", self._copied)
        found = self._read(self._columns)
        if self.computed and _holds_no_weights(found):
            self.computed = False  # The column only shares the property's name, as in MATCH ()-[km]->() RETURN km.
            found = self._read(self._columns)
        if not self._virtual and self._holds_virtual(found):
            found = self._read(self._columns)  # Stored ones that had just been deleted do not come again.
            self._virtual = self._holds_virtual(found)
            found = self._read(self._columns) if self._virtual else found
        found = found.each_once()
        if not self.computed:  # A stored weight was edited between two rows. The first counts.
            found = replace(found, disputed=np.zeros_like(found.disputed))
        return replace(found, relationships=found.relationships.without_ids()) if self._virtual else found

    @property
    def _columns(self) -> list[str]:
        return [column for column in self.query.columns if not (self.computed and column == self._weight)]

    def _holds_virtual(self, found: QueryResult) -> bool:
        """Whether none of a sample of some type is stored. An id of the usual form always was."""
        reading = self.query.reading
        odd = found.relationships.only(found.relationships.ids < NO_ID)
        for kind in np.unique(odd.types).tolist():
            sample = reading.database.relationship_ids.texts(odd.ids[odd.types == kind][:VIRTUAL_SAMPLE])
            if not reading.value(f"{EACH_RELATIONSHIP} RETURN count(r)", {"ids": sample}):
                return True
        return False

    def _read(self, columns: list[str]) -> QueryResult:
        while True:
            try:
                return gathered(self._chunks(columns) if columns else (), self.query.reading.database)
            except _StillNested:
                self._depth += 2

    def _chunks(self, columns: list[str]) -> Iterator[Chunk]:
        rows = None if self._virtual else read_chunks(self.query, self._layout(columns))
        if rows is None:
            yield from self._chunks_from_objects(columns)
            return
        for place, kind, nested, *lists in rows:
            if nested:
                raise _StillNested
            yield Chunk(columns[place], kind, *lists)

    def _layout(self, columns: list[str]) -> Layout:
        given = f"[{quoted(self._weight or '')}, 0][0]" if self.computed else "null"
        # The constants keep the planner from inferring a type that one of the cases would reject.
        holding = (
            f"WITH [{', '.join(map(quoted, columns))}, 0, ''] AS row, {given} AS given "
            f"UNWIND range(0, {len(columns) - 1}) AS group WITH group, given, row[group] AS v {UNNEST * self._depth}"
            f"WITH group, given, CASE WHEN {IS_ENTITY} THEN v WHEN {NESTED} THEN true END AS v WHERE v IS NOT NULL "
        )
        held = ["v"]
        weights = None
        if self._weight:  # It is read at once, while it is still the one that the query's filters saw.
            stored = f"CASE WHEN v IS :: RELATIONSHIP THEN v.{quoted(self._weight)} END"
            holding += f"WITH group, v, {'given' if self.computed else stored} AS given "
            holding += f"WITH group, v, {number_or_type('given')} AS weight"
            held = ["v", "weight"]
            weights = "CASE WHEN r IS NOT NULL THEN weight END"
        spelling = (
            "WITH *, CASE WHEN v IS :: RELATIONSHIP THEN v END AS r WITH *, type(r) AS kind, v IS :: BOOLEAN AS nested"
        )
        lists = [
            "elementId(r)",
            "elementId(startNode(r))",
            "elementId(endNode(r))",
            weights,
            "DISTINCT keys(r)" if self._names else None,
            "DISTINCT CASE WHEN v IS :: NODE THEN elementId(v) END",
        ]
        return Layout(holding, held, spelling, ["kind", "nested"], lists)

    def _chunks_from_objects(self, columns: list[str]) -> Iterator[Chunk]:
        """Slower, but Cypher cannot read the properties of a virtual relationship, and the driver can."""
        for rows in in_runs(self.query):
            chunks: dict[tuple[str, str | None], Any] = {}
            for row in rows:
                for column, item in ((name, leaf) for name in columns for leaf in leaves(row[name])):
                    if isinstance(item, Node | Relationship):
                        key = column, item.type if isinstance(item, Relationship) else None
                        self._add_object(chunks.setdefault(key, Chunk(*key, [], [], [], [], [], [])), item, row)
            yield from chunks.values()

    def _add_object(self, chunk: Any, item: Node | Relationship, row: Any) -> None:
        if isinstance(item, Node):
            chunk.nodes.append(item.element_id)
            return
        tail, head = ("" if end is None else end.element_id for end in item.nodes)
        chunk.ids.append(item.element_id)
        chunk.tails.append(tail)
        chunk.heads.append(head)
        chunk.weights.append(_number_of(row[self._weight] if self.computed else item.get(self._weight or "")))
        chunk.property_names.append(list(item))


def relationships_of_types(
    reading: Reading, types: list[str], weight: str | None, stage: str, *, where: str = "true", names: bool = False
) -> QueryResult:
    """For our own questions to a database."""
    column = quoted(f"not {weight}")  # A column of the weight's name would be taken for the weight.
    query = UserQuery(reading, f"{of_types(types)} WHERE {where} RETURN r AS {column}", {}, "Our query", stage)
    return GraphQuery(query, weight, names=names).run()


def node_ids_of(reading: Reading, match: str, parameters: Mapping[str, Any], stage: str) -> Ints:
    """Likewise. `match` finds the nodes as n."""
    return GraphQuery(UserQuery(reading, f"{match} RETURN n", parameters, "Our query", stage), None).run().node_ids


def _holds_no_weights(found: QueryResult) -> bool:
    is_entity = any(re.search("RELATIONSHIP|NODE|PATH", name, re.I) for name in found.weight_type_names)
    return is_entity or not len(found.relationships)


def _number_of(value: Any) -> float | str:
    return value if type(value) in (int, float) else TYPE_NAMES.get(type(value), type(value).__name__)
