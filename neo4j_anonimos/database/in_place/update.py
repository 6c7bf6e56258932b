"""What differs between a release stored in place and the new one, and writing that."""

from collections.abc import Mapping
from typing import Any

import neo4j
import numpy as np

from neo4j_anonimos.database.connection.cypher import EACH_NODE, EACH_RELATIONSHIP, of_types
from neo4j_anonimos.database.connection.database import Database
from neo4j_anonimos.database.reading.query_result import GraphChanged
from neo4j_anonimos.database.reading.selected_graph import SelectedGraph
from neo4j_anonimos.database.records.record import Record
from neo4j_anonimos.database.records.writing import WriteAttempt
from neo4j_anonimos.graph.published import NO_VALUE
from neo4j_anonimos.support.arrays import Floats, Ints
from neo4j_anonimos.support.cypher_text import quoted
from neo4j_anonimos.support.monitor import Monitor
from neo4j_anonimos.support.pairing import positions_in


def node_property(name: str, output: str) -> str:
    return f"{name}_{output}"


def node_holders(database: Database, name: str) -> dict[str, int]:
    value = f"n.{quoted(name)}"
    number = f"CASE WHEN {value} IS :: INTEGER THEN {value} ELSE {NO_VALUE} END"
    return dict(database.rows(f"MATCH (n) WHERE {value} IS NOT NULL RETURN elementId(n), {number}"))


def holders(types: list[str], name: str) -> str:
    return f"{of_types(types)} WHERE r.{quoted(name)} IS NOT NULL"


class InPlaceUpdate:
    def __init__(
        self,
        selected: SelectedGraph,
        weights: Floats | Ints,
        node_values: Mapping[str, Ints],
        mine: Record,
        earlier: Record | None,
        known: bool,
        monitor: Monitor,
    ):
        self._selected, self._weights, self._name, self._monitor = selected, weights, mine.property, monitor
        self._both = mine.merged_with(earlier)
        trusted = known and mine.same_weight_format(earlier)
        self.changed = np.flatnonzero(selected.published != weights) if trusted else np.arange(len(weights))
        self.stale = self._stale_ids(known)
        self._nodes: dict[str, list[tuple[str, int | None]]] = {}
        for output in self._both.node_outputs:
            name, ids = node_property(self._name, output), (node.stored.id for node in selected.nodes)
            held = node_holders(selected.database, name)
            wanted = dict(zip(ids, node_values[output].tolist(), strict=True)) if output in node_values else {}
            self._nodes[name] = [(n, wanted.get(n)) for n in held | wanted if held.get(n) != wanted.get(n)]

    @property
    def is_empty(self) -> bool:
        return not (len(self.changed) or len(self.stale) or any(self._nodes.values()))

    def _stale_ids(self, known: bool) -> np.ndarray:
        database, match = self._selected.database, holders(self._both.types, self._name)
        if known and database.value(f"{match} RETURN count(r)") == np.isfinite(self._selected.published).sum():
            return np.empty(0, dtype=object)
        ids = np.array([row[0] for row in database.rows(f"{match} RETURN elementId(r)")], dtype=object)
        return ids[positions_in(ids, self._selected.relationships.ids) < 0]

    def check_graph(self) -> None:
        stored = self._selected.check_unchanged(self._monitor, published=len(self.changed) < len(self._weights))
        if np.delete(stored != self._weights, self.changed).any():
            raise GraphChanged("a published weight was edited")

    def apply(self, writing: WriteAttempt) -> None:
        if not writing.atomic:
            self.check_graph()  # Better to find a change now, while the old release is still whole.
        writing.mark_unfinished(self._both)
        stage = "Writing" if writing.atomic else "Writing in parts"
        writing.each(self.changed, self._set if writing.atomic else self._set_with_witness, stage)
        writing.each(np.arange(len(self.stale)), self._remove, "Removing stale weights")
        for name, rows in self._nodes.items():

            def set_nodes(transaction: neo4j.Transaction, batch: Ints, name: str = name, rows: Any = rows) -> None:
                ids, values = zip(*(rows[row] for row in batch), strict=True)
                transaction.run(f"{EACH_NODE} SET n.{quoted(name)} = $values[i]", ids=ids, values=values).consume()

            writing.each(np.arange(len(rows)), set_nodes, "Writing nodes")
        # In one transaction, SET has locked what it wrote: that cannot change between this check and the commit.
        self.check_graph()

    def _set(self, transaction: neo4j.Transaction, batch: Ints, returning: str = "count(*)") -> Any:
        parameters = {"ids": self._selected.relationships.ids[batch].tolist(), "weights": self._weights[batch].tolist()}
        (found,) = transaction.run(f"{set_statement(self._name)} RETURN {returning}", parameters).value()
        if (found if isinstance(found, int) else len(found)) != len(batch):
            raise GraphChanged("a relationship was deleted")
        return found

    def _set_with_witness(self, transaction: neo4j.Transaction, batch: Ints) -> None:
        """A part is committed before the last check, so it must itself notice an id that was reused."""
        relationships, nodes = self._selected.relationships.only(batch), self._selected.nodes
        columns = enumerate(
            zip(relationships.tails.tolist(), relationships.heads.tolist(), relationships.types.tolist(), strict=True)
        )
        expected = [
            [i, nodes[a].stored.id, nodes[b].stored.id, relationships.type_names[kind]] for i, (a, b, kind) in columns
        ]
        if sorted(self._set(transaction, batch, "collect([i, elementId(a), elementId(b), type(r)])")) != expected:
            raise GraphChanged("a relationship was replaced")

    def _remove(self, transaction: neo4j.Transaction, batch: Ints) -> None:
        statement = f"{EACH_RELATIONSHIP} AND type(r) IN $types REMOVE r.{quoted(self._name)}"
        transaction.run(statement, ids=self.stale[batch].tolist(), types=self._both.types).consume()


def set_statement(name: str) -> str:
    return f"{EACH_RELATIONSHIP} SET r.{quoted(name)} = $weights[i]"
