"""Reading the selected relationships, and noticing when they change afterwards."""

import hashlib
import itertools
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import repeat
from typing import Any

import numpy as np

from neo4j_anonimos.database.access import Database
from neo4j_anonimos.database.batches import in_batches
from neo4j_anonimos.database.cypher import EACH_NODE, EACH_RELATIONSHIP, quoted
from neo4j_anonimos.database.settings import Selection
from neo4j_anonimos.database.user_query import UserQuery
from neo4j_anonimos.errors import DatabaseError, InputError
from neo4j_anonimos.job.options import Options
from neo4j_anonimos.secret.graph import WeightedGraph, build_graph, check_weights, refuse_edges
from neo4j_anonimos.support.arrays import Floats, Ints
from neo4j_anonimos.support.watch import Watch


class GraphChanged(DatabaseError):
    def __init__(self, what: str = "a relationship was added, deleted or edited"):
        super().__init__(f"The graph changed after it was read ({what}), so the release was not completed. Run again.")


@dataclass(frozen=True, eq=False)
class Snapshot:
    """The selection as it was read. Arrays are in the graph's node or edge order."""

    database: Database
    selection: Selection
    graph: WeightedGraph
    node_ids: np.ndarray
    ids: np.ndarray
    type_names: list[str]
    types: Ints
    published: np.ndarray = field(repr=False)
    """What each relationship holds in the output property, if that was asked for; None where it has none."""
    query: UserQuery

    @cached_property
    def witness(self) -> str:
        """What a statement returns to prove that r is still the relationship that was read.

        The server sends the secret weight and we compare, because a parameter would reach its query log.
        """
        return f"[i, elementId(a), elementId(b), type(r), r.{quoted(self.selection.property)}]"

    def check_witnesses(self, edges: Ints, witnesses: Sequence[Sequence[Any]]) -> None:
        if len(witnesses) != len(edges):
            raise GraphChanged("a relationship was deleted")
        places, tails, heads, types, weights = (list(column) for column in zip(*witnesses, strict=True))
        edges, topology = edges[places], self.graph.topology
        ends = self.node_ids[topology.tails[edges]].tolist(), self.node_ids[topology.heads[edges]].tolist()
        if (tails, heads) != ends or types != [self.type_names[kind] for kind in self.types[edges].tolist()]:
            raise GraphChanged("a relationship was replaced")
        if not np.array_equal(as_numbers(weights), self.graph.weights[edges]):
            raise GraphChanged("a weight was edited")

    def check_selection(self) -> None:
        if self.query.relationship_ids() != set(self.ids):
            raise GraphChanged("the query now selects other relationships; it must not be random")

    def check_unchanged(self, watch: Watch) -> set[str]:
        """Read every relationship again. Returns the names of their properties."""
        names: set[str] = set()
        statement = f"{EACH_RELATIONSHIP} RETURN collect({self.witness}), collect(DISTINCT keys(r))"

        def check(edges: Ints) -> None:
            ((witnesses, keys),) = self.database.rows(statement, {"ids": self.ids[edges].tolist()})
            self.check_witnesses(edges, witnesses)
            names.update(*keys)

        in_batches(np.arange(len(self.ids)), check, watch, "Checking for changes")
        self.check_selection()
        return names


def as_numbers(values: Sequence[Any]) -> Floats:
    """NaN for anything that is not a number; `true` is not."""
    if set(map(type, values)) <= {int, float}:
        return np.array(values, dtype=np.float64)
    return np.array([value if type(value) in (int, float) else np.nan for value in values], dtype=np.float64)


def read_selection(
    database: Database,
    selection: Selection,
    options: Options,
    watch: Watch,
    output_property: str | None = None,
) -> Snapshot:
    watch.step("Reading")
    query = UserQuery(database, selection.cypher(), selection.parameters)
    read = Relationships(database, query, [selection.property, *filter(None, [output_property])], watch)
    if not read.ids:
        raise InputError(
            "The query returned no relationships. Check its labels and types, and that it returns r itself."
        )
    node_ids, names, position = order_nodes(database, list(read.nodes), selection.node_key, watch)
    type_names, types = read.sorted_types()
    ids = np.array(read.ids, dtype=object)
    # An id is all that tells parallel relationships of one type apart, and they were read in order of id.
    identity = types * len(ids) + np.arange(len(ids))
    graph, order = build_graph(
        names,
        position[read.tails],
        position[read.heads],
        as_numbers(read.values[0]),
        directed=not options.undirected,
        meaning=options.meaning,
        identity=identity,
    )
    _check_values(graph, read.values[0], order, selection.property, options)
    published_values = np.fromiter(read.values[1] if output_property else repeat(None), dtype=object, count=len(ids))[
        order
    ]
    return Snapshot(database, selection, graph, node_ids, ids[order], type_names, types[order], published_values, query)


class Relationships:
    """The relationships that a query selects, each once, in columns."""

    def __init__(self, database: Database, query: UserQuery, properties: list[str], watch: Watch):
        self.ids = sorted(query.relationship_ids())
        self.nodes: dict[str, int] = {}
        self._kinds: dict[str, int] = {}
        self.tails, self.heads, self._types = list[int](), list[int](), list[int]()
        self.values: list[list[Any]] = [[] for _ in properties]
        wanted = ", ".join(f"r.{quoted(name)}" for name in properties)
        statement = f"{EACH_RELATIONSHIP} RETURN collect([i, elementId(a), elementId(b), type(r), {wanted}])"

        def read(batch: Ints) -> None:
            rows = database.value(statement, {"ids": self.ids[batch[0] : batch[-1] + 1]})
            if len(rows) != len(batch):
                raise GraphChanged("a relationship was deleted, or the query returns virtual ones")
            _, tails, heads, kinds, *values = zip(*sorted(rows), strict=True)
            self.tails += [self.nodes.setdefault(node, len(self.nodes)) for node in tails]
            self.heads += [self.nodes.setdefault(node, len(self.nodes)) for node in heads]
            self._types += [self._kinds.setdefault(kind, len(self._kinds)) for kind in kinds]
            for column, part in zip(self.values, values, strict=True):
                column += part

        in_batches(np.arange(len(self.ids)), read, watch, "Reading")

    def sorted_types(self) -> tuple[list[str], Ints]:
        names = sorted(self._kinds)
        return names, np.array([names.index(kind) for kind in self._kinds], dtype=np.int64)[self._types]


def scrambled(element_id: str) -> bytes:
    """Ids follow the order of loading, which may follow the weights. Their hashes follow nothing."""
    return hashlib.blake2b(element_id.encode(), digest_size=16).digest()


def read_keys(database: Database, node_ids: list[str], node_key: str, watch: Watch) -> list[Any]:
    keys: list[Any] = [None] * len(node_ids)

    def read(nodes: Ints) -> None:
        statement = f"{EACH_NODE} RETURN collect([i, n.{quoted(node_key)}])"
        for place, key in database.value(statement, {"ids": [node_ids[node] for node in nodes]}):
            keys[nodes[place]] = key

    in_batches(np.arange(len(node_ids)), read, watch, "Reading the nodes")
    return keys


def order_nodes(
    database: Database, node_ids: list[str], node_key: str | None, watch: Watch
) -> tuple[np.ndarray, list[Any], Ints]:
    """The ids and names in canonical order, and the position there of each given node."""
    names: list[Any] = node_ids
    if node_key:
        names = read_keys(database, node_ids, node_key, watch)
        if lacking := [node for node, name in zip(node_ids, names, strict=True) if type(name) not in (str, int, float)]:
            raise InputError(
                f"{len(lacking):,} selected nodes have no text or number in {node_key!r} (first: {lacking[0]}). "
                "Give --node-key a property that names every node."
            )
    marks: list[Any] = list(map(str if node_key else scrambled, names))
    order = sorted(range(len(marks)), key=marks.__getitem__)
    for one, other in itertools.pairwise(order):
        if marks[one] == marks[other]:
            raise InputError(f"Several nodes have the {node_key} {names[one]!r}. Give --node-key a unique property.")
    return np.array(node_ids, dtype=object)[order], [names[node] for node in order], np.argsort(order)


def _check_values(graph: WeightedGraph, values: list[Any], order: Ints, name: str, options: Options) -> None:
    reference = f"r.{name if name.isidentifier() else quoted(name)}"
    suspects = [(edge, values[order[edge]]) for edge in np.flatnonzero(np.isnan(graph.weights)).tolist()]
    faults = {
        f"no {name}": ([edge for edge, value in suspects if value is None], "IS NOT NULL"),
        f"a {name} that is not a number": (
            [edge for edge, value in suspects if type(value) is not float],
            "IS :: INTEGER | FLOAT",
        ),
    }
    for fault, (edges, condition) in faults.items():
        remedy = "Check --property." if len(edges) == len(order) else f"Add WHERE {reference} {condition} to the query."
        refuse_edges(graph.topology, edges, fault, remedy)
    check_weights(graph, options.weight_rule, name=name, remedy=f"Add WHERE {reference} {{condition}} to the query.")
