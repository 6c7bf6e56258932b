"""The nodes and relationships that one run of a query returned, in columns."""

import itertools
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from neo4j_anonimos.errors import DatabaseError
from neo4j_anonimos.graph.relationships import Relationships
from neo4j_anonimos.support.arrays import Floats, Ints
from neo4j_anonimos.support.pairing import positions_in


class GraphChanged(DatabaseError):
    def __init__(self, what: str):
        super().__init__(
            f"The graph changed after it was read ({what}), so the release was not completed. "
            "Run again while nothing writes to the selection. A query that is random fails every time."
        )


class ResultGroup(NamedTuple):
    """What one column held of one kind."""

    column: str
    type: str | None = None
    ids: Sequence[str | None] = ()
    tails: Sequence[Any] = ()
    heads: Sequence[Any] = ()
    weights: Sequence[float | str] = ()
    """The name of its type in place of anything but a number."""
    published: Sequence[float | str] = ()
    property_names: Sequence[Sequence[str]] = ()
    nodes: Sequence[str] = ()


@dataclass(frozen=True, eq=False)
class QueryResult:
    node_ids: list[str]
    relationships: Relationships
    weights: Floats = field(repr=False)
    weight_types: np.ndarray
    """Cypher's name for the type of a weight that is no number, and otherwise None."""
    published: Floats
    property_names: dict[str, set[str]]
    """By type."""
    used_columns: set[str]

    @classmethod
    def of(cls, groups: Iterable[ResultGroup]) -> "QueryResult":
        nodes: dict[str, int] = defaultdict(itertools.count().__next__)
        kinds: dict[str, int] = defaultdict(itertools.count().__next__)
        ids, tails, heads, types, weights, published = (list[Any]() for _ in range(6))
        names, used = dict[str, set[str]](), set[str]()
        for group in groups:
            if group.type is not None:
                ids += group.ids
                tails += map(nodes.__getitem__, group.tails)
                heads += map(nodes.__getitem__, group.heads)
                types += [kinds[group.type]] * len(group.ids)
                weights += group.weights
                published += group.published
                names.setdefault(group.type, set()).update(*group.property_names)
            for node in group.nodes:
                nodes[node]
            if group.ids or group.nodes:
                used.add(group.column)
        columns = (np.array(column, dtype=np.int64) for column in (tails, heads, types))
        relationships = Relationships(np.array(ids, dtype=object), *columns, list(kinds))  # type: ignore[call-arg, arg-type]
        relationships = replace(relationships, types=relationships.types_among(sorted(kinds)), type_names=sorted(kinds))
        return cls(
            list(nodes), relationships, *_numbers(weights, len(ids)), _numbers(published, len(ids))[0], names, used
        )

    def only(self, rows: Any) -> "QueryResult":
        columns = {name: getattr(self, name)[rows] for name in ("weights", "weight_types", "published")}
        return replace(self, relationships=self.relationships.only(rows), **columns)

    def first_rows(self) -> Ints:
        """For each row, the first that has the same relationship."""
        ids = self.relationships.ids.tolist()
        if len({*ids}) == len(ids):
            return np.arange(len(ids))
        return len(ids) - 1 - positions_in(ids, reversed(ids))

    def rows_in(self, later: "QueryResult") -> Ints:
        """Where each row is in a later run, which must have returned the same graph."""
        mine, theirs = self.relationships, later.relationships
        if len(mine) != len(theirs):
            raise GraphChanged("a relationship was added or deleted")
        if later.node_ids != self.node_ids:
            theirs = theirs.between(positions_in(later.node_ids, self.node_ids))
        theirs = replace(theirs, types=theirs.types_among(mine.type_names))
        rows: Ints = np.arange(len(mine))
        if len(mine) and mine.ids[0] is None:
            order, later_order = (
                np.lexsort((weights, relationships.types, relationships.heads, relationships.tails))
                for relationships, weights in ((mine, self.weights), (theirs, later.weights))
            )
            rows[order] = later_order
        elif mine.ids.tolist() != theirs.ids.tolist():
            rows = positions_in(mine.ids.tolist(), theirs.ids.tolist())
        same = (np.array_equal(getattr(mine, end), getattr(theirs, end)[rows]) for end in ("tails", "heads", "types"))
        if -1 in rows or not all(same):
            raise GraphChanged("a relationship was replaced")
        if not np.array_equal(self.weights, later.weights[rows], equal_nan=True):
            raise GraphChanged("a weight was edited")
        return rows


def _numbers(values: list[Any], count: int) -> tuple[Floats, np.ndarray]:
    numbers, types = np.full(count, np.nan), np.full(count, None)
    if str in set(map(type, values)):
        mixed = np.array(values, dtype=object)
        odd = np.array([type(value) is str for value in values])
        numbers[~odd], types[odd] = mixed[~odd], mixed[odd]
    elif values:
        numbers[:] = values
    return numbers, types
