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

from neo4j_anonimos.database.access import TooLarge
from neo4j_anonimos.database.cypher import EACH_NODE, EACH_RELATIONSHIP, NUMBER, quoted
from neo4j_anonimos.database.returned import Group, Returned, places_of
from neo4j_anonimos.database.user_query import UserQuery, leaves
from neo4j_anonimos.errors import InputError

MOST_COLLECTED = 2_000_000  # The server holds these rows at once.
ENDS, TYPE, DEFAULT_TYPE = ("source", "target"), "type", "RELATED"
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
        self._virtual, self._collects, self._depth = False, True, 0
        self.first = self._settle()

    @property
    def derived(self) -> bool:
        """Whether the relationships exist only in the query's result."""
        return self._has_ends or self._virtual

    @property
    def unused_columns(self) -> list[str]:
        used = {*self.first.used_columns, *([self._weight] * self.computed), *((*ENDS, TYPE) * self._has_ends)}
        return [column for column in self.query.columns if column not in used]

    def again(self, *, published: bool = False) -> Returned:
        """With only what is asked for, since each property costs the server a fifth of a run."""
        lean = copy.copy(self)
        lean._names, lean._published = False, self._published if published else None
        return lean._run()

    def _run(self) -> Returned:
        if self._has_ends:
            return self._resolved(Returned.of(self._derived_groups()))
        return self._each_once(Returned.of(self._groups(self._columns)))

    @property
    def _columns(self) -> list[str]:
        return [column for column in self.query.columns if not (self.computed and column == self._weight)]

    def _settle(self) -> Returned:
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

    def _holds_virtual(self, found: Returned) -> bool:
        examples = found.links.ids[np.unique(found.links.types, return_index=True)[1]].tolist()
        return self.query.database.value(f"{EACH_RELATIONSHIP} RETURN count(r)", {"ids": examples}) < len(examples)

    def _each_once(self, found: Returned) -> Returned:
        first = found.first_rows()
        if self.computed and not np.array_equal(found.weights, found.weights[first], equal_nan=True):
            raise InputError(
                f"{self.query.flag} returns one relationship with several values of {self._weight}. "
                f"Make them one, as in RETURN r, sum(…) AS {self._weight}."
            )
        if not (is_first := first == np.arange(len(first))).all():
            found = found.only(is_first)
        return (
            replace(found, links=replace(found.links, ids=np.full(len(found.links), None))) if self._virtual else found
        )

    def _groups(self, columns: list[str]) -> Iterable[Group]:
        while columns and not self._virtual:
            rows = self._on_server(self._unnesting(columns), self._stored_lists())
            if rows is None:
                break
            groups: list[Group] = []
            for place, kind, nested, *lists in rows:
                if nested:
                    break
                _append(groups, Group(columns[place], kind, *lists))
            else:
                return groups
            self._depth += 2
        return self._groups_from_objects(columns) if columns else ()

    def _unnesting(self, columns: list[str]) -> str:
        weight = quoted(self._weight or "") if self.computed else "null"
        # The constants keep the planner from inferring a type that one of the cases would reject.
        return (
            f"WITH [{', '.join(map(quoted, columns))}, 0, ''] AS row, [{weight}, 0][0] AS weight "
            f"UNWIND range(0, {len(columns) - 1}) AS place WITH place, weight, row[place] AS v {UNNEST * self._depth}"
            "WITH place, weight, v, CASE WHEN v IS :: RELATIONSHIP THEN v END AS r "
            f"WITH *, type(r) AS kind, r IS NULL AND {NESTED} AS nested"
        )

    def _stored_lists(self) -> list[str | None]:
        weight = self._weight and ("weight" if self.computed else f"r.{quoted(self._weight)}")
        numbers = (weight, self._published and f"r.{quoted(self._published)}")
        return [
            *(f"elementId({each})" for each in ("r", "startNode(r)", "endNode(r)")),
            *(each and f"CASE WHEN r IS NOT NULL THEN {_number(each)} END" for each in numbers),
            "DISTINCT keys(r)" if self._names else None,
            "DISTINCT CASE WHEN v IS :: NODE THEN elementId(v) END",
        ]

    def _on_server(self, clauses: str, lists: list[str | None]) -> Iterable[Any] | None:
        """Rows of place, kind, nested and the lists. None if the query cannot be a subquery."""
        if self._collects:
            collected = ", ".join(f"{f'collect({each})' if each else '[]'} AS c{n}" for n, each in enumerate(lists))
            ending = f"LIMIT {MOST_COLLECTED + 1} RETURN count(*), place, kind, nested, {collected}"
            if not (statement := self.query.followed_by(f"{clauses} {ending}")):
                return None
            with contextlib.suppress(TooLarge):
                rows = list(self.query.stream(statement))
                if sum(row[0] for row in rows) <= MOST_COLLECTED:
                    return [row[1:] for row in rows]
            self._collects = False
        items = ", ".join((each or "null").removeprefix("DISTINCT ") for each in lists)
        statement = self.query.followed_by(f"{clauses} RETURN place, kind, nested, [{items}]")
        return (
            (*row[:3], *([] if each is None else [each] for each in row[3])) for row in self.query.stream(statement)
        )

    def _groups_from_objects(self, columns: list[str]) -> Iterator[Group]:
        """Slower, but Cypher cannot read the properties of a virtual relationship, and the driver can."""
        for row in self.query.stream():
            for column in columns:
                for item in leaves(row[column]):
                    if isinstance(item, Node):
                        yield Group(column, nodes=[item.element_id])
                    elif isinstance(item, Relationship):
                        tails, heads = ([_reference(end)] for end in item.nodes)
                        weight = row[self._weight] if self.computed else item.get(self._weight or "")
                        numbers = [_number_of(weight)], [_number_of(item.get(self._published or ""))]
                        yield Group(column, item.type, [item.element_id], tails, heads, *numbers, [list(item)])

    def _derived_groups(self) -> Iterator[Group]:
        typed = TYPE in self.query.columns and self._weight != TYPE
        rows = self._on_server(
            f"WITH [source, target, 0, ''] AS ends, [{quoted(self._weight or '')}, 0][0] AS weight, 0 AS place, "
            f"{TYPE if typed else repr(DEFAULT_TYPE)} AS kind, false AS nested",
            [
                *(
                    f"CASE WHEN {end} IS NULL THEN '' WHEN {end} IS :: NODE THEN elementId({end}) "
                    f"WHEN {end} IS :: INTEGER | STRING THEN {end} ELSE '?' END"
                    for end in ("ends[0]", "ends[1]")
                ),
                _number("weight"),
            ],
        )
        if rows is None:
            raise InputError(f"A column of {self.query.flag} has no name. Give each one with AS.")
        for _, kind, _, tails, heads, weights in rows:
            if not (kind and isinstance(kind, str)):
                raise InputError(f"The column {TYPE} must be text in every row, as in 'ACTED_WITH' AS {TYPE}.")
            yield Group(ENDS[0], kind, [None] * len(tails), tails, heads, weights)

    def _resolved(self, found: Returned) -> Returned:
        """With element ids for the ends, and without the rows that lack an end."""
        numbers = [each for each in found.node_ids if isinstance(each, int)]
        texts = [each for each in found.node_ids if each and isinstance(each, str)]
        known, asking = dict[int | str, str](), "RETURN collect([$ids[i], elementId(n)])"
        # A key that is a small number is also some other node's id, so only the query's text tells them apart.
        if numbers and all(re.search(rf"\bid\s*\([^()]+\)\s*AS\s+`?{end}\b", self.query.text, re.I) for end in ENDS):
            known |= dict(
                self.query.database.value(f"{EACH_NODE.replace('elementId', 'id')} {asking}", {"ids": numbers})
            )
        for first in range(0, len(texts), 10_000):
            known |= dict(self.query.database.value(f"{EACH_NODE} {asking}", {"ids": texts[first : first + 10_000]}))
        if len(known) < len(numbers) + len(texts):
            raise InputError(
                "The columns source and target must hold stored nodes, or their id() or elementId(). "
                "Return the nodes themselves, as in RETURN a AS source, b AS target."
            )
        node_ids = list(dict.fromkeys(known.values()))
        links = found.links.between(places_of(map(known.get, found.node_ids), node_ids))
        return replace(found, node_ids=node_ids, links=links).only((links.tails >= 0) & (links.heads >= 0))


def _append(groups: list[Group], group: Group) -> None:
    """Rows that came one by one are joined, which saves most of their memory."""
    if groups and groups[-1][:2] == group[:2]:
        for held, more in zip(groups[-1][2:], group[2:], strict=True):
            held += more  # type: ignore[operator]
    else:
        groups.append(group)


def _holds_no_weights(found: Returned) -> bool:
    return not len(found.links) or any(
        re.search("RELATIONSHIP|NODE|PATH", kind or "", re.I) for kind in {*found.weight_types}
    )


def _number(value: str) -> str:
    return f"CASE WHEN {value} IS :: {NUMBER} THEN {value} ELSE valueType({value}) END"


def _number_of(value: Any) -> float | str:
    return value if type(value) in (int, float) else TYPE_NAMES.get(type(value), type(value).__name__)


def _reference(node: Node | None) -> str:
    return "" if node is None else node.element_id
