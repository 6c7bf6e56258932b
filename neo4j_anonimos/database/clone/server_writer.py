"""Writing a clone to a database. A first one is a refresh of nothing."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import neo4j
import numpy as np

from neo4j_anonimos.database.clone.contents import CloneContents
from neo4j_anonimos.database.clone.differences import Differences
from neo4j_anonimos.database.clone.existing import read_existing_clone
from neo4j_anonimos.database.clone.schema import SchemaItem, TargetSchema
from neo4j_anonimos.database.clone.target import check_replaceable
from neo4j_anonimos.database.connection.cypher import EACH_NODE, EACH_RELATIONSHIP, labelled, quoted
from neo4j_anonimos.database.connection.database import Database, ServerRefusal
from neo4j_anonimos.database.reading.property_values import Values, unpack_cypher
from neo4j_anonimos.database.records.lock import release_lock
from neo4j_anonimos.database.records.record import CLONE, Record
from neo4j_anonimos.database.records.writing import WriteAttempt, write_release
from neo4j_anonimos.errors import DatabaseError
from neo4j_anonimos.support.arrays import Ints
from neo4j_anonimos.support.monitor import Monitor

# Each node is sent and looked up once for a batch. If one has gone, no row is left.
EACH_PAIR = (
    f"{EACH_NODE} WITH n ORDER BY i WITH collect(n) AS ends WHERE size(ends) = size($ids) "
    "UNWIND range(0, size($tails) - 1) AS i WITH i, ends[$tails[i]] AS a, ends[$heads[i]] AS b"
)


class ServerWriter:
    def __init__(
        self,
        target: Database,
        contents: CloneContents,
        weights: np.ndarray,
        outputs: Mapping[str, Ints],
        monitor: Monitor,
    ):
        """`weights` are those of the relationships."""
        self._target, self._contents, self._monitor = target, contents, monitor
        self._weights, self._outputs = weights, outputs

    def write(self, record: Record, wanted: Sequence[SchemaItem], *, may_replace: bool) -> dict[str, Any]:
        with release_lock(self._target, CLONE):
            try:
                return self._write(record, wanted, may_replace=may_replace, constrained=True)
            except ServerRefusal as error:
                if error.code != "ConstraintValidationFailed":
                    raise
                # Two nodes that swap a unique value break our own constraint halfway.
                return self._write(record, wanted, may_replace=may_replace, constrained=False)

    def _write(
        self, record: Record, wanted: Sequence[SchemaItem], *, may_replace: bool, constrained: bool
    ) -> dict[str, Any]:
        # Read again, under the lock: analysts and other runs have had the whole solve to write.
        self._earlier = earlier = check_replaceable(self._target, replace=may_replace)
        self._schema = TargetSchema(self._target, wanted, earlier.schema if earlier else ())
        self._both = record = replace(record, schema=self._schema.ours)
        self._differences = Differences(self._contents)
        if earlier:
            existing = read_existing_clone(self._target, earlier, self._monitor, self._contents)
            self._differences.compare(existing, record, self._weights, self._outputs, self._monitor)
            self._both = record.merged_with(existing.record)
        counts = self._differences.counts
        unchanged, atomic = (
            record.same_release(earlier) and not any(any(each.values()) for each in counts.values()),
            True,
        )
        self._schema.drop_unwanted(all_constraints=not constrained)
        if not unchanged:
            atomic = write_release(self._target, record, self._apply, self._monitor, at_once=earlier is not None)
        refused = self._schema.create_missing(self._monitor)
        return {"unchanged": unchanged, "atomic": atomic, "applied": earlier and counts, "schema_left_out": refused}

    def _apply(self, writing: WriteAttempt) -> None:
        contents, differences = self._contents, self._differences
        self._node_ids = differences.node_ids.copy()
        if self._earlier:  # Until they are gone, only the earlier record knows the nodes that leave.
            writing.mark_unfinished(self._earlier)
            self._remove(writing, differences.removed_relationships, f"{EACH_RELATIONSHIP} DELETE r")
            self._remove(writing, differences.removed_nodes, f"{EACH_NODE} DETACH DELETE n")
        writing.mark_unfinished(self._both)
        for members in (differences.changed_nodes, np.flatnonzero(~differences.node_ids.astype(bool))):
            for chunk, rows in contents.node_values(members, self._outputs):
                self._write_nodes(writing, chunk, rows)
        order, done = contents.relationship_order(self._weights), 0
        parts = differences.changed_relationships, order[~differences.relationship_ids[order].astype(bool)]
        for chunk, rows in (each for members in parts for each in contents.relationship_values(members)):
            self._write_relationships(writing, chunk, rows, f"Writing relationships: {done / sum(map(len, parts)):.0%}")
            done += len(chunk)
        if not writing.atomic:  # No transaction can hold both data and schema.
            self._schema.create_missing(self._monitor)

    def _remove(self, writing: WriteAttempt, ids: np.ndarray, statement: str) -> None:
        def remove(transaction: neo4j.Transaction, batch: Ints) -> None:
            _run(transaction, f"{statement} RETURN count(*)", {"ids": ids[batch].tolist()}, len(batch))

        writing.each(np.arange(len(ids)), remove, "Removing what has left")

    def _write_nodes(self, writing: WriteAttempt, members: Ints, rows: list[Values]) -> None:
        groups: dict[tuple[tuple[str, ...], str], list[int]] = {}
        for place, member in enumerate(members.tolist()):
            node = self._contents.nodes[member]
            groups.setdefault((node.stored.labels, node.key_property), []).append(place)

        def write(statement: str, keys: list[str], transaction: neo4j.Transaction, batch: Ints) -> None:
            parameters = {"ids": self._differences.node_ids[members[batch]].tolist()} | _values(rows, batch, keys)
            for place, node_id in _run(transaction, statement, parameters, len(batch)):
                self._node_ids[members[batch[place]]] = node_id

        for (labels, key), places in sorted(groups.items()):
            keys = sorted({key, *self._both.node_properties, *self._both.node_outputs})
            properties = ", ".join(_properties(keys))
            if self._differences.node_ids[members[0]] is None:
                change = f"UNWIND range(0, size($ids) - 1) AS i {_unpacking('i')} "
                change += f"CREATE (n{labelled(labels)} {{{properties}}})"
            else:
                lost = labelled(label for label in self._both.labels if label not in labels)
                change = f"{EACH_NODE} {_unpacking('i, n')} {f'REMOVE n{lost}' if lost else ''} "
                change += f"SET n += {{{properties}}}" + (f", n{labelled(labels)}" if labels else "")
            work = partial(write, f"{change} RETURN collect([i, elementId(n)])", keys)
            writing.each(np.array(places), work, "Writing nodes")

    def _write_relationships(self, writing: WriteAttempt, members: Ints, rows: list[Values], stage: str) -> None:
        relationships, keys, ids = (
            self._contents.relationships,
            self._both.relationship_properties,
            self._differences.relationship_ids,
        )
        properties = ", ".join([f"{quoted(self._both.property)}: $weights[i]", *_properties(keys)])
        are_new = ids[members[0]] is None

        def write(statement: str, transaction: neo4j.Transaction, batch: Ints) -> None:
            chosen = members[batch]
            columns = (self._ends(chosen) if are_new else {"ids": ids[chosen]}) | {"weights": self._weights[chosen]}
            parameters = {name: column.tolist() for name, column in columns.items()} | _values(rows, batch, keys)
            _run(transaction, statement, parameters, len(batch))

        for kind in np.unique(relationships.types[members]).tolist():
            name = quoted(relationships.type_names[kind])
            if are_new:
                change = (
                    f"{EACH_PAIR} {_unpacking('i, a, b') if keys else ''} CREATE (a)-[:{name} {{{properties}}}]->(b)"
                )
            else:
                change = f"{EACH_RELATIONSHIP} {_unpacking('i, r') if keys else ''} SET r += {{{properties}}}"
            writing.each(
                np.flatnonzero(relationships.types[members] == kind), partial(write, f"{change} RETURN count(*)"), stage
            )

    def _ends(self, members: Ints) -> dict[str, np.ndarray]:
        relationships = self._contents.relationships
        nodes, places = np.unique(
            np.concatenate([relationships.tails[members], relationships.heads[members]]), return_inverse=True
        )
        return {"ids": self._node_ids[nodes], "tails": places[: len(members)], "heads": places[len(members) :]}


def _run(transaction: neo4j.Transaction, statement: str, parameters: dict[str, Any], expected: int) -> Any:
    (found,) = transaction.run(statement, parameters).value()
    for column in parameters.values():  # The driver keeps the parameters for as long as the transaction lives.
        column.clear()
    if (found if isinstance(found, int) else len(found)) != expected:
        raise DatabaseError("Someone deleted a part of the clone while it was being written. Run again.")
    return found


def _values(rows: list[Values], batch: Ints, keys: list[str]) -> dict[str, Any]:
    return {"values": [[rows[place].get(key) for key in keys] for place in batch.tolist()]} if keys else {}


def _unpacking(carried: str) -> str:
    return f"WITH {carried}, {unpack_cypher('$values[i]')} AS values"


def _properties(keys: list[str]) -> list[str]:
    """A null takes the property away."""
    return [f"{quoted(key)}: values[{place}]" for place, key in enumerate(keys)]
