"""Writing a clone to a database. A first one is a refresh of nothing."""

import contextlib
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, Self

import neo4j
import numpy as np

from neo4j_anonimos.ends.database.clone.contents import CloneRelease, node_chunks, writing_order
from neo4j_anonimos.ends.database.clone.differences import Differences
from neo4j_anonimos.ends.database.clone.matching import Matching
from neo4j_anonimos.ends.database.clone.schema import SchemaItem, TargetSchema
from neo4j_anonimos.ends.database.clone.target import clone_records
from neo4j_anonimos.ends.database.connection.cypher import EACH_NODE, EACH_RELATIONSHIP, labelled
from neo4j_anonimos.ends.database.connection.database import Database, ServerRefusal
from neo4j_anonimos.ends.database.reading.entities import NODES, RELATIONSHIPS, Entities
from neo4j_anonimos.ends.database.reading.property_values import unpack_cypher
from neo4j_anonimos.ends.database.records.record import Record
from neo4j_anonimos.ends.database.records.store import confirm, save_records
from neo4j_anonimos.ends.database.records.writing import WriteAttempt, write_release
from neo4j_anonimos.errors import DatabaseError
from neo4j_anonimos.graph.relationships import NO_ID
from neo4j_anonimos.release.contents import Values
from neo4j_anonimos.support.arrays import Ints
from neo4j_anonimos.support.cypher_text import quoted
from neo4j_anonimos.support.monitor import Monitor

# Each node is sent and looked up once for a batch. If one has gone, no row is left.
EACH_PAIR = (
    f"{EACH_NODE} WITH n ORDER BY i WITH collect(n) AS ends WHERE size(ends) = size($ids) "
    "UNWIND range(0, size($tails) - 1) AS i WITH i, ends[$tails[i]] AS a, ends[$heads[i]] AS b"
)


class Refresh:
    """For a caller who holds the clone's lock."""

    def __init__(
        self,
        target: Database,
        release: CloneRelease,
        record: Record,
        earlier: Record | None,
        others: Sequence[Record],
        monitor: Monitor,
    ):
        self._target, self._release, self._record, self._earlier = target, release, record, earlier
        self._monitor = monitor
        self.others = others
        self.atomic = True

    def write(self, wanted: Sequence[SchemaItem], matching: Matching | None, *, constrained: bool = True) -> Self:
        """`matching` is None for an empty target. Unless it is `constrained`, our constraints are lifted meanwhile."""
        target, earlier, monitor = self._target, self._earlier, self._monitor
        shared = [name for each in self.others for name in each.schema]
        self._schema = TargetSchema(target, wanted, earlier.schema if earlier else (), shared)
        record = replace(self._record, schema=self._schema.ours)
        self._differences = Differences(self._release, record)
        if matching:
            self._differences.compare(matching, self.others, monitor)
        self._node_ids = self._differences.node_ids.copy()
        dropped = self._schema.in_the_way(all_constraints=not constrained)
        self.unchanged = record.same_release(earlier) and not dropped and self._differences.is_empty
        with self._without(dropped, record) if dropped else contextlib.nullcontext():
            if earlier and self.unchanged:
                confirm(target, earlier)
            else:
                self.atomic = write_release(
                    target,
                    record,
                    self._apply,
                    monitor,
                    at_once=bool(matching),
                    complete=not dropped,
                    replacing=earlier,
                )
            self.schema_refused = self._schema.create_missing(monitor)
        return self

    @property
    def applied(self) -> dict[str, dict[str, int]] | None:
        """Unless it was the first: how many nodes and relationships it added, changed and removed."""
        return self._differences.counts if self._earlier else None

    @contextlib.contextmanager
    def _without(self, dropped: Sequence[SchemaItem], record: Record) -> Iterator[None]:
        """No transaction can hold both data and schema. So the record says unfinished while any of ours is gone."""
        target, earlier = self._target, self._earlier
        before = replace(earlier or record.emptied(), complete=False)
        save_records(target, [before], earlier)
        self._schema.drop(dropped)
        try:
            yield
        except ServerRefusal:
            for item in dropped:
                target.rows(item.statement, write=True)
            if earlier and before in clone_records(target):  # Nothing else was committed.
                save_records(target, [earlier], earlier)
            raise
        save_records(target, [replace(record, complete=True)], earlier)

    def _apply(self, writing: WriteAttempt) -> None:
        release, differences = self._release, self._differences
        if self._earlier:  # Until they are gone, only the earlier record knows the nodes that leave.
            writing.mark_unfinished(self._earlier)
            self._remove(writing, RELATIONSHIPS, differences.removed_relationships, "DELETE r")
            self._remove(writing, NODES, differences.removed_nodes, "DETACH DELETE n")
            for names, ids in differences.given_up.items():
                nulls = ", ".join(f"{quoted(name)}: null" for name in sorted(names))
                self._remove(writing, NODES, np.array(ids), f"SET n += {{{nulls}}}")
        writing.mark_unfinished(differences.claims)
        for members in (differences.changed_nodes, np.flatnonzero(differences.node_ids == NO_ID)):
            for done, (chunk, rows) in _counted(node_chunks(release, members)):
                self._write_nodes(writing, chunk, rows, f"Writing nodes: {done / len(members):.0%}")
        new = writing_order(release, np.flatnonzero(differences.relationship_ids == NO_ID))
        parts = differences.changed_relationships, new
        chunks = (each for members in parts for each in release.relationship_values.chunks(members))
        for done, (chunk, rows) in _counted(chunks):
            self._write_relationships(writing, chunk, rows, f"Writing relationships: {done / sum(map(len, parts)):.0%}")
        if not writing.atomic:
            self._schema.create_missing(writing.monitor)

    def _remove(self, writing: WriteAttempt, entities: Entities, ids: Ints, change: str) -> None:
        def remove(transaction: neo4j.Transaction, batch: Ints) -> None:
            parameters = {"ids": entities.texts(self._target, ids[batch])}
            _run(transaction, f"{entities.each} {change} RETURN count(*)", parameters, len(batch))

        writing.each(np.arange(len(ids)), remove, "Removing what has left")

    def _write_nodes(self, writing: WriteAttempt, members: Ints, rows: list[Values], stage: str) -> None:
        release = self._release
        groups = dict[tuple[tuple[str, ...], tuple[str, ...]], list[int]]()
        are_new = self._differences.node_ids[members[0]] == NO_ID
        for place, member in enumerate(members.tolist()):
            names = {*self._differences.owned(member), *release.node_keys[member], *release.node_outputs}
            groups.setdefault((release.labels[member], tuple(sorted(names))), []).append(place)

        def write(statement: str, names: Sequence[str], transaction: neo4j.Transaction, batch: Ints) -> None:
            parameters = _values(rows, batch, names)
            if not are_new:
                parameters["ids"] = self._target.node_ids.texts(self._node_ids[members[batch]])
            places, ids = zip(*_run(transaction, statement, parameters, len(batch)), strict=True)
            self._node_ids[members[batch[[*places]]]] = self._target.node_ids.numbers(ids)

        for (labels, sorted_names), places in sorted(groups.items()):
            properties = ", ".join(_properties(sorted_names))
            if are_new:
                change = f"UNWIND range(0, size($values) - 1) AS i {_unpacking('i')} "
                change += f"CREATE (n{labelled(labels)} {{{properties}}})"
            else:
                lost = labelled(label for label in self._differences.claims.labels if label not in labels)
                change = f"{EACH_NODE} {_unpacking('i, n')} {f'REMOVE n{lost}' if lost else ''} "
                change += f"SET n += {{{properties}}}" + (f", n{labelled(labels)}" if labels else "")
            work = partial(write, f"{change} RETURN collect([i, elementId(n)])", sorted_names)
            writing.each(np.array(places), work, stage)

    def _write_relationships(self, writing: WriteAttempt, members: Ints, rows: list[Values], stage: str) -> None:
        relationships, claims = self._release.relationships, self._differences.claims
        ids = self._differences.relationship_ids
        are_new = ids[members[0]] == NO_ID

        def write(statement: str, names: Sequence[str], transaction: neo4j.Transaction, batch: Ints) -> None:
            chosen = members[batch]
            parameters = self._ends(chosen) if are_new else {"ids": self._target.relationship_ids.texts(ids[chosen])}
            parameters |= {"weights": self._release.weights_to_write(chosen)} | _values(rows, batch, names)
            _run(transaction, statement, parameters, len(batch))

        for kind in np.unique(relationships.types[members]).tolist():
            name = relationships.type_names[kind]
            names = sorted(claims.copied["relationship"].names_for([name]))
            properties = ", ".join([f"{quoted(claims.property)}: $weights[i]", *_properties(names)])
            if are_new:
                change = f"{EACH_PAIR} {_unpacking('i, a, b') if names else ''} "
                change += f"CREATE (a)-[:{quoted(name)} {{{properties}}}]->(b)"
            else:
                change = f"{EACH_RELATIONSHIP} {_unpacking('i, r') if names else ''} SET r += {{{properties}}}"
            work = partial(write, f"{change} RETURN count(*)", names)
            writing.each(np.flatnonzero(relationships.types[members] == kind), work, stage)

    def _ends(self, members: Ints) -> dict[str, Any]:
        some = self._release.relationships.only(members)
        nodes, places = np.unique(np.append(some.tails, some.heads), return_inverse=True)
        tails, heads = np.split(places, 2)
        ids = self._target.node_ids.texts(self._node_ids[nodes])
        return {"ids": ids, "tails": tails.tolist(), "heads": heads.tolist()}


def _counted(chunks: Iterator[tuple[Ints, list[Values]]]) -> Iterator[tuple[int, tuple[Ints, list[Values]]]]:
    """Each chunk, after the number of members before it."""
    done = 0
    for chunk in chunks:
        yield done, chunk
        done += len(chunk[0])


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
