"""Writing a clone to a database. A first one is a refresh of nothing."""

import contextlib
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import neo4j
import numpy as np

from neo4j_anonimos.database.clone.contents import CloneRelease, node_chunks, writing_order
from neo4j_anonimos.database.clone.differences import Differences
from neo4j_anonimos.database.clone.existing import ExistingClone, read_existing_clone
from neo4j_anonimos.database.clone.schema import SchemaItem, TargetSchema
from neo4j_anonimos.database.clone.target import clone_records
from neo4j_anonimos.database.connection.cypher import EACH_NODE, EACH_RELATIONSHIP, labelled
from neo4j_anonimos.database.connection.database import Database, ServerRefusal
from neo4j_anonimos.database.reading.property_values import unpack_cypher
from neo4j_anonimos.database.reading.query_result import GraphChanged
from neo4j_anonimos.database.records.lock import release_lock
from neo4j_anonimos.database.records.record import CLONE, Record, save_record
from neo4j_anonimos.database.records.writing import WriteAttempt, write_release
from neo4j_anonimos.errors import DatabaseError
from neo4j_anonimos.release import Values
from neo4j_anonimos.support.arrays import Ints
from neo4j_anonimos.support.cypher_text import quoted
from neo4j_anonimos.support.monitor import Monitor

# Each node is sent and looked up once for a batch. If one has gone, no row is left.
EACH_PAIR = (
    f"{EACH_NODE} WITH n ORDER BY i WITH collect(n) AS ends WHERE size(ends) = size($ids) "
    "UNWIND range(0, size($tails) - 1) AS i WITH i, ends[$tails[i]] AS a, ends[$heads[i]] AS b"
)


RecordChoice = Callable[[list[Record]], tuple[Record | None, list[Record]]]
"""From the records in a clone, to the one that a job replaces and the others."""


class ServerWriter:
    def __init__(self, target: Database, release: CloneRelease, monitor: Monitor, just_read: list[ExistingClone]):
        """`just_read` holds the clone, if it was read a moment ago. It is taken from there, to free its memory."""
        self._target, self._release, self._monitor, self._just_read = target, release, monitor, just_read
        self._weights = release.relationship_weights()

    def write(self, record: Record, wanted: Sequence[SchemaItem], choose: RecordChoice) -> dict[str, Any]:
        with release_lock(self._target, CLONE):
            try:
                return self._write(record, wanted, choose, constrained=True)
            except ServerRefusal as error:
                if error.code != "ConstraintValidationFailed":
                    raise
                # Two nodes that swap a unique value break our own constraint halfway.
                return self._write(record, wanted, choose, constrained=False)

    def _write(
        self, record: Record, wanted: Sequence[SchemaItem], choose: RecordChoice, *, constrained: bool
    ) -> dict[str, Any]:
        # Read again, under the lock: analysts and other runs have had the whole solve to write.
        earlier, others = choose(clone_records(self._target))
        shared = [name for each in others for name in each.schema]
        self._earlier, self._schema = (
            earlier,
            TargetSchema(self._target, wanted, earlier.schema if earlier else (), shared),
        )
        record = replace(record, schema=self._schema.ours)
        self._differences = Differences(self._release, record)
        if (earlier or others) and not self._was_just_equal(record, others):
            self._differences = Differences(self._release, record)
            existing = read_existing_clone(self._target, earlier or record.emptied(), self._monitor, others, record)
            self._differences.compare(existing, others, self._monitor)
        counts, dropped = self._differences.counts, self._schema.in_the_way(all_constraints=not constrained)
        unchanged = record.same_release(earlier) and not dropped and self._differences.is_empty
        atomic = True
        with self._without(dropped, record):
            if not unchanged:
                how = {"at_once": bool(earlier or others), "complete": not dropped}
                atomic = write_release(self._target, record, self._apply, self._monitor, replacing=earlier, **how)
            refused = self._schema.create_missing(self._monitor)
        return {"unchanged": unchanged, "atomic": atomic, "applied": earlier and counts, "schema_left_out": refused}

    def _was_just_equal(self, record: Record, others: Sequence[Record]) -> bool:
        """A reading from before the lock is no basis for a write, but it can show that none is needed."""
        existing = self._just_read.pop() if self._just_read else None
        if not (existing and existing.record == self._earlier and record.same_release(self._earlier)):
            return False
        with contextlib.suppress(GraphChanged):
            self._differences.compare(existing, others, self._monitor)
            return self._differences.is_empty
        return False

    @contextlib.contextmanager
    def _without(self, dropped: Sequence[SchemaItem], record: Record) -> Iterator[None]:
        """No transaction can hold both data and schema. So the record says unfinished while any of ours is gone."""
        earlier = self._earlier

        def save(saved: Record) -> None:
            with self._target.transaction(write=True) as transaction:
                save_record(transaction, saved, earlier)

        if not dropped:
            yield
            return
        save(before := replace(earlier or record.emptied(), complete=False))
        self._schema.drop(dropped)
        try:
            yield
        except ServerRefusal:
            for item in dropped:
                self._target.rows(item.statement, write=True)
            if earlier and before in clone_records(self._target):  # Nothing else was committed.
                save(earlier)
            raise
        save(replace(record, complete=True))

    def _apply(self, writing: WriteAttempt) -> None:
        release, differences = self._release, self._differences
        self._node_ids = differences.node_ids.copy()
        if self._earlier:  # Until they are gone, only the earlier record knows the nodes that leave.
            writing.mark_unfinished(self._earlier)
            self._remove(writing, differences.removed_relationships, f"{EACH_RELATIONSHIP} DELETE r")
            self._remove(writing, differences.removed_nodes, f"{EACH_NODE} DETACH DELETE n")
            for names, ids in differences.given_up.items():
                nulls = ", ".join(f"{quoted(name)}: null" for name in sorted(names))
                self._remove(writing, np.array(ids, dtype=object), f"{EACH_NODE} SET n += {{{nulls}}}")
        writing.mark_unfinished(differences.claims)
        for members in (differences.changed_nodes, np.flatnonzero(~differences.node_ids.astype(bool))):
            for chunk, rows in node_chunks(release, members):
                self._write_nodes(writing, chunk, rows)
        order, done = writing_order(release), 0
        parts = differences.changed_relationships, order[~differences.relationship_ids[order].astype(bool)]
        for chunk, rows in (each for members in parts for each in release.relationship_values.chunks(members)):
            self._write_relationships(writing, chunk, rows, f"Writing relationships: {done / sum(map(len, parts)):.0%}")
            done += len(chunk)
        if not writing.atomic:
            self._schema.create_missing(self._monitor)

    def _remove(self, writing: WriteAttempt, ids: np.ndarray, statement: str) -> None:
        def remove(transaction: neo4j.Transaction, batch: Ints) -> None:
            _run(transaction, f"{statement} RETURN count(*)", {"ids": ids[batch].tolist()}, len(batch))

        writing.each(np.arange(len(ids)), remove, "Removing what has left")

    def _write_nodes(self, writing: WriteAttempt, members: Ints, rows: list[Values]) -> None:
        release, groups = self._release, dict[tuple[tuple[str, ...], tuple[str, ...]], list[int]]()
        for place, member in enumerate(members.tolist()):
            owned = self._differences.owned.get(member, release.node_values.wanted[member])
            names = (*sorted({*owned, *release.node_keys[member], *release.node_outputs}),)
            groups.setdefault((release.labels[member], names), []).append(place)

        def write(statement: str, names: Sequence[str], transaction: neo4j.Transaction, batch: Ints) -> None:
            parameters = {"ids": self._differences.node_ids[members[batch]].tolist()} | _values(rows, batch, names)
            for place, node_id in _run(transaction, statement, parameters, len(batch)):
                self._node_ids[members[batch[place]]] = node_id

        for (labels, names), places in sorted(groups.items()):
            properties = ", ".join(_properties(names))
            if self._differences.node_ids[members[0]] is None:
                change = f"UNWIND range(0, size($ids) - 1) AS i {_unpacking('i')} "
                change += f"CREATE (n{labelled(labels)} {{{properties}}})"
            else:
                lost = labelled(label for label in self._differences.claims.labels if label not in labels)
                change = f"{EACH_NODE} {_unpacking('i, n')} {f'REMOVE n{lost}' if lost else ''} "
                change += f"SET n += {{{properties}}}" + (f", n{labelled(labels)}" if labels else "")
            work = partial(write, f"{change} RETURN collect([i, elementId(n)])", names)
            writing.each(np.array(places), work, "Writing nodes")

    def _write_relationships(self, writing: WriteAttempt, members: Ints, rows: list[Values], stage: str) -> None:
        relationships, claims, ids = (
            self._release.relationships,
            self._differences.claims,
            self._differences.relationship_ids,
        )
        are_new = ids[members[0]] is None

        def write(statement: str, names: Sequence[str], transaction: neo4j.Transaction, batch: Ints) -> None:
            chosen = members[batch]
            columns = (self._ends(chosen) if are_new else {"ids": ids[chosen]}) | {"weights": self._weights[chosen]}
            parameters = {name: column.tolist() for name, column in columns.items()} | _values(rows, batch, names)
            _run(transaction, statement, parameters, len(batch))

        for kind in np.unique(relationships.types[members]).tolist():
            name = quoted(relationships.type_names[kind])
            names = sorted(claims.copied("relationship").names_for([relationships.type_names[kind]]))
            properties = ", ".join([f"{quoted(claims.property)}: $weights[i]", *_properties(names)])
            if are_new:
                change = (
                    f"{EACH_PAIR} {_unpacking('i, a, b') if names else ''} CREATE (a)-[:{name} {{{properties}}}]->(b)"
                )
            else:
                change = f"{EACH_RELATIONSHIP} {_unpacking('i, r') if names else ''} SET r += {{{properties}}}"
            writing.each(
                np.flatnonzero(relationships.types[members] == kind),
                partial(write, f"{change} RETURN count(*)", names),
                stage,
            )

    def _ends(self, members: Ints) -> dict[str, np.ndarray]:
        relationships = self._release.relationships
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


def _values(rows: list[Values], batch: Ints, names: Sequence[str]) -> dict[str, Any]:
    return {"values": [[rows[place].get(name) for name in names] for place in batch.tolist()]} if names else {}


def _unpacking(carried: str) -> str:
    return f"WITH {carried}, {unpack_cypher('$values[i]')} AS values"


def _properties(names: Sequence[str]) -> list[str]:
    """A null takes the property away."""
    return [f"{quoted(name)}: values[{place}]" for place, name in enumerate(names)]
