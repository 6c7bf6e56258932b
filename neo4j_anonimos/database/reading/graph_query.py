"""Turning whatever a query returns into nodes and relationships.

Where it can, the query runs as a subquery, and the server sends only ids and weights, in a few long lists.
"""

import contextlib
import copy
import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from neo4j.graph import Node, Relationship

from neo4j_anonimos.database.connection.cypher import EACH_RELATIONSHIP
from neo4j_anonimos.database.reading.derived import ENDS, TYPE, read_derived
from neo4j_anonimos.database.reading.nodes import element_ids
from neo4j_anonimos.database.reading.query_result import QueryResult, ResultGroup
from neo4j_anonimos.database.reading.user_query import Collector, UserQuery, leaves, number_or_type
from neo4j_anonimos.errors import InputError
from neo4j_anonimos.support.cypher_text import quoted

NESTED = "(v IS :: PATH | MAP | LIST<ANY> AND NOT v IS :: LIST<INTEGER | FLOAT | STRING | BOOLEAN>)"
UNNEST = (
    f"UNWIND CASE WHEN NOT {NESTED} THEN [v] WHEN v IS :: MAP THEN [key IN keys(v) | v[key]] WHEN v IS :: PATH THEN "
    "CASE length(v) WHEN 0 THEN nodes(v) ELSE relationships(v) END ELSE v END AS item "
    "WITH place, weight, [item, 0][0] AS v "
)
TYPE_NAMES = {type(None): "NULL", str: "STRING", bool: "BOOLEAN", list: "LIST"}


class GraphQuery:
    """The first run settles how the query is to be read."""

    def __init__(self, query: UserQuery, weight: str | None, *, published: str | None = None, names: bool = False):
        """It can also read the property `published`, and the `names` of the relationships' properties."""
        self.query, self._weight, self._published, self._names = query, weight, published, names
        self.computed = weight in query.columns
        """Whether a column is the weight."""
        self._has_ends = self.computed and {*ENDS} <= {*query.columns}
        self._collector, self._virtual, self._plain, self._depth = Collector(query), False, True, 0
        self.first = self._settle()

    @property
    def derived(self) -> bool:
        """Whether the relationships exist only in the query's result."""
        return self._has_ends or self._virtual

    @property
    def unused_columns(self) -> list[str]:
        used = {*self.first.used_columns, *([self._weight] * self.computed), *((*ENDS, TYPE) * self._has_ends)}
        return [column for column in self.query.columns if column not in used]

    def again(self, *, published: bool = False) -> QueryResult:
        """With only what is asked for, since each property costs the server a fifth of a run."""
        lean = copy.copy(self)
        lean._names, lean._published = False, self._published if published else None
        return lean._run()

    def _run(self) -> QueryResult:
        if self._has_ends:
            return read_derived(self.query, self._collector, self._weight or "")
        return self._each_once(self._run_plainly() or QueryResult.of(self._groups(self._columns)))

    def _run_plainly(self) -> QueryResult | None:
        """The usual query has one column of stored relationships. None for any other.

        The server takes half as long if it need not test each row's type, and sends the ends as numbers. id() is
        deprecated, so a server that lacks it gets the general statement too.
        """
        if not self._plain or self._virtual or len(self._columns) != 1:
            return None
        (column,), self._plain = self._columns, False
        weight = f", {self._weight_column} AS weight" if self.computed else ""
        clauses = f"WITH {quoted(column)} AS r{weight} WHERE r IS NOT NULL WITH *"
        with contextlib.suppress(InputError):  # A column of something else fails as it runs.
            rows = self._collector.rows(clauses, ["type(r)"], self._stored_lists("id", "{}"))
            found = rows and QueryResult.of(ResultGroup(column, *row) for row in rows)
            if found and len(known := element_ids(self.query.database, found.node_ids)) == len(found.node_ids):
                self._plain = True
                return replace(found, node_ids=[known[number] for number in found.node_ids])
        return None

    @property
    def _weight_column(self) -> str:
        return f"[{quoted(self._weight or '')}, 0][0]" if self.computed else "[null, 0][0]"

    @property
    def _columns(self) -> list[str]:
        return [column for column in self.query.columns if not (self.computed and column == self._weight)]

    def _settle(self) -> QueryResult:
        if self._has_ends:
            others = [column for column in self._columns if column not in (*ENDS, TYPE)]
            self._has_ends = not any(group.ids for group in self._groups(others))
        found = self._run()
        if self.computed and not self._has_ends and _holds_no_weights(found):
            self.computed = False  # The column only shares the property's name, as in MATCH ()-[km]->() RETURN km.
            found = self._run()
        if not self._has_ends and self._holds_virtual(found):
            self._virtual = True
            found = self._run()
        return found

    def _holds_virtual(self, found: QueryResult) -> bool:
        examples = found.relationships.ids[np.unique(found.relationships.types, return_index=True)[1]].tolist()
        return self.query.database.value(f"{EACH_RELATIONSHIP} RETURN count(r)", {"ids": examples}) < len(examples)

    def _each_once(self, found: QueryResult) -> QueryResult:
        first = found.first_rows()
        if self.computed and not np.array_equal(found.weights, found.weights[first], equal_nan=True):
            raise InputError(
                f"{self.query.flag} returns one relationship with several values of {self._weight}. "
                f"Make them one, as in RETURN r, sum(…) AS {self._weight}."
            )
        if not (is_first := first == np.arange(len(first))).all():
            found = found.only(is_first)
        return (
            replace(found, relationships=replace(found.relationships, ids=np.full(len(found.relationships), None)))
            if self._virtual
            else found
        )

    def _groups(self, columns: list[str]) -> Iterable[ResultGroup]:
        while columns and not self._virtual:
            lists = self._stored_lists("elementId", "CASE WHEN r IS NOT NULL THEN {} END")
            lists.append("DISTINCT CASE WHEN v IS :: NODE THEN elementId(v) END")
            rows = self._collector.rows(self._unnesting(columns), ["place", "kind", "nested"], lists)
            if rows is None:
                break
            groups: list[ResultGroup] = []
            for place, kind, nested, *lists in rows:
                if nested:
                    break
                _append(groups, ResultGroup(columns[place], kind, *lists))
            else:
                return groups
            self._depth += 2
        return self._groups_from_objects(columns) if columns else ()

    def _unnesting(self, columns: list[str]) -> str:
        # The constants keep the planner from inferring a type that one of the cases would reject.
        return (
            f"WITH [{', '.join(map(quoted, columns))}, 0, ''] AS row, {self._weight_column} AS weight "
            f"UNWIND range(0, {len(columns) - 1}) AS place WITH place, weight, row[place] AS v {UNNEST * self._depth}"
            "WITH place, weight, v, CASE WHEN v IS :: RELATIONSHIP THEN v END AS r "
            f"WITH *, type(r) AS kind, r IS NULL AND {NESTED} AS nested"
        )

    def _stored_lists(self, node_id: str, guard: str) -> list[str | None]:
        weight = self._weight and ("weight" if self.computed else f"r.{quoted(self._weight)}")
        numbers = (weight, self._published and f"r.{quoted(self._published)}")
        return [
            "elementId(r)",
            *(f"{node_id}({end}(r))" for end in ("startNode", "endNode")),
            *(each and guard.format(number_or_type(each)) for each in numbers),
            "DISTINCT keys(r)" if self._names else None,
        ]

    def _groups_from_objects(self, columns: list[str]) -> Iterator[ResultGroup]:
        """Slower, but Cypher cannot read the properties of a virtual relationship, and the driver can."""
        for row in self.query.stream():
            for column in columns:
                for item in leaves(row[column]):
                    if isinstance(item, Node):
                        yield ResultGroup(column, nodes=[item.element_id])
                    elif isinstance(item, Relationship):
                        tails, heads = ([_reference(end)] for end in item.nodes)
                        weight = row[self._weight] if self.computed else item.get(self._weight or "")
                        numbers = [_number_of(weight)], [_number_of(item.get(self._published or ""))]
                        yield ResultGroup(column, item.type, [item.element_id], tails, heads, *numbers, [list(item)])


def _append(groups: list[ResultGroup], group: ResultGroup) -> None:
    """Rows that came one by one are joined, which saves most of their memory."""
    if groups and groups[-1][:2] == group[:2]:
        for held, more in zip(groups[-1][2:], group[2:], strict=True):
            held += more  # type: ignore[operator]
    else:
        groups.append(group)


def _holds_no_weights(found: QueryResult) -> bool:
    return not len(found.relationships) or any(
        re.search("RELATIONSHIP|NODE|PATH", kind or "", re.I) for kind in {*found.weight_types}
    )


def _number_of(value: Any) -> float | str:
    return value if type(value) in (int, float) else TYPE_NAMES.get(type(value), type(value).__name__)


def _reference(node: Node | None) -> str:
    return "" if node is None else node.element_id
