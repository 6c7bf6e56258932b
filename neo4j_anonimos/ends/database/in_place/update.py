"""What differs between a release stored in place and the new one, and writing that."""

from functools import partial

import neo4j
import numpy as np

from neo4j_anonimos.ends.database.connection.cypher import EACH_NODE, EACH_RELATIONSHIP
from neo4j_anonimos.ends.database.connection.database import Database
from neo4j_anonimos.ends.database.connection.reading import read_once
from neo4j_anonimos.ends.database.in_place.stored import (
    EACH_SELECTED,
    StoredInPlace,
    node_property,
    secret_weights_now,
    selected_parameters,
)
from neo4j_anonimos.ends.database.reading.naming import naming_of
from neo4j_anonimos.ends.database.reading.nodes import read_nodes
from neo4j_anonimos.ends.database.reading.selected_graph import SelectedGraph
from neo4j_anonimos.ends.database.records.record import Record
from neo4j_anonimos.ends.database.records.writing import WriteAttempt
from neo4j_anonimos.graph.published import NO_VALUE
from neo4j_anonimos.release.contents import Release
from neo4j_anonimos.support.arrays import Flags, Ints, totals
from neo4j_anonimos.support.cypher_text import quoted
from neo4j_anonimos.support.monitor import Monitor
from neo4j_anonimos.support.pairing import numbers_in


class InPlaceUpdate:
    """Only what differs is written, so that a quiet night takes no lock that the application needs."""

    def __init__(
        self,
        selected: SelectedGraph,
        release: Release,
        mine: Record,
        earlier: Record | None,
        stored: StoredInPlace,
        same_nodes: Flags,
    ):
        """A relationship at any other node than the `same_nodes` gets no weight, and loses an earlier one."""
        self._selected = selected
        self._release = release
        self._name = mine.property
        self._claims = mine.merged_with(earlier)
        is_same = selected.relationships.joining(same_nodes)
        differs = (stored.weights != release.relationship_weights()) | (not mine.same_weight_format(earlier))
        self._changed = np.flatnonzero(differs & is_same)
        self._skipped = int((~is_same).sum())
        self.stale = np.append(stored.stale, selected.relationships.ids[~is_same & ~np.isnan(stored.weights)])
        self._is_written = np.zeros(len(differs), dtype=np.bool_)
        self._node_changes: dict[str, tuple[Ints, Ints]] = {}
        node_ids = selected.nodes.stored.ids
        for output, held in stored.node_values.items():
            wanted = np.where(same_nodes, release.node_outputs.get(output, NO_VALUE), NO_VALUE)
            is_set = (wanted != NO_VALUE) & (wanted != held.at(node_ids))
            leaving = np.setdiff1d(held.ids, node_ids[wanted != NO_VALUE])
            values = np.append(wanted[is_set], np.full(len(leaving), NO_VALUE))
            self._node_changes[output] = np.append(node_ids[is_set], leaving), values

    @property
    def size(self) -> int:
        return len(self._changed) + len(self.stale) + sum(len(ids) for ids, _ in self._node_changes.values())

    @property
    def written(self) -> int:
        return int(self._is_written.sum())

    @property
    def gone(self) -> int:
        """How many relationships that were to be written could not be found again."""
        return len(self._changed) - self.written + self._skipped

    def apply(self, writing: WriteAttempt) -> None:
        writing.mark_unfinished(self._claims)
        writing.each(self._changed, self._set, "Writing" if writing.atomic else "Writing in parts")
        writing.each(np.arange(len(self.stale)), self._remove, "Removing stale weights")
        for output, (ids, _) in self._node_changes.items():
            writing.each(np.arange(len(ids)), partial(self._set_nodes, output), "Writing nodes")

    def _set(self, transaction: neo4j.Transaction, batch: Ints) -> None:
        parameters = selected_parameters(self._selected, batch) | {"weights": self._release.weights_to_write(batch)}
        (places,) = transaction.run(f"{set_statement(self._name)} RETURN collect(i)", parameters).value()
        self._is_written[batch] = False  # An earlier attempt was rolled back.
        self._is_written[batch[places]] = True

    def _remove(self, transaction: neo4j.Transaction, batch: Ints) -> None:
        statement = f"{EACH_RELATIONSHIP} AND type(r) IN $types REMOVE r.{quoted(self._name)}"
        ids = self._selected.database.relationship_ids.texts(self.stale[batch])
        transaction.run(statement, ids=ids, types=self._claims.types).consume()

    def _set_nodes(self, output: str, transaction: neo4j.Transaction, batch: Ints) -> None:
        """A node that took over a deleted one's id has no relationship with our weight, so it gets no answer."""
        ids, values = self._node_changes[output]
        statement = (
            f"{EACH_NODE} WITH n, nullIf($values[i], {NO_VALUE}) AS value "
            f"WHERE value IS NULL OR EXISTS {{ (n)-[r]-() WHERE r.{quoted(self._name)} IS NOT NULL }} "
            f"SET n.{quoted(node_property(self._name, output))} = value"
        )
        texts = self._selected.database.node_ids.texts(ids[batch])
        transaction.run(statement, ids=texts, values=values[batch].tolist()).consume()


def nodes_still_the_same(database: Database, selected: SelectedGraph, monitor: Monitor) -> Flags:
    """A new node and its new relationship can take over both ids of deleted ones. Then the node has another key.

    One that still has two of its relationships, or one with the weight that it had, was only renamed.
    """
    naming, nodes = naming_of(selected.selection), selected.nodes
    is_same = np.ones(len(nodes), dtype=np.bool_)
    if not naming.key_properties:
        return is_same
    now = read_once(database, monitor, lambda reading: read_nodes(reading, nodes.stored.ids, naming.key_properties))
    for node, stored in zip(numbers_in(now.ids, nodes.stored.ids).tolist(), now, strict=True):
        is_same[node] = naming.key_of(stored)[1] == nodes.real_names[node]
    rows = np.flatnonzero(~selected.relationships.joining(is_same))
    # We compare weights here, since one that we sent would reach the server's query log.
    weights = secret_weights_now(database, selected, rows, monitor)
    evidence = np.where(weights == selected.graph.weights[selected.edges[rows]], 2, ~np.isnan(weights))
    doubted = selected.relationships.only(rows)
    return is_same | (totals(doubted.tails, evidence, len(nodes)) + totals(doubted.heads, evidence, len(nodes)) >= 2)


def set_statement(name: str) -> str:
    return f"{EACH_SELECTED} SET r.{quoted(name)} = $weights[i]"
