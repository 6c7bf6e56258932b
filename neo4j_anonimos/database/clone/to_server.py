"""Writing a clone to a database."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import neo4j
import numpy as np

from neo4j_anonimos.database.access import Database, OutOfServerMemory, ServerRefusal
from neo4j_anonimos.database.batches import BATCH_ROWS, in_batches
from neo4j_anonimos.database.clone.contents import Chunk, Contents
from neo4j_anonimos.database.clone.reading import clone_weights, packed_ids
from neo4j_anonimos.database.clone.schema import SchemaItem, kept_schema, schema_names
from neo4j_anonimos.database.clone.target import DATA_NODES, check_replaceable, count_data
from neo4j_anonimos.database.clone.values import unpacked
from neo4j_anonimos.database.cypher import labelled, quoted
from neo4j_anonimos.database.lock import release_lock
from neo4j_anonimos.database.record import CLONE, Record, check_still_ours, save_record
from neo4j_anonimos.errors import DatabaseError, VerificationError
from neo4j_anonimos.support.arrays import Floats, Ints
from neo4j_anonimos.support.watch import Watch


class ServerWriter:
    """The record is marked unfinished before anything else changes, and complete after everything."""

    def __init__(self, target: Database, contents: Contents, weights: Floats | Ints, record: Record, watch: Watch):
        self._target, self._contents, self._weights, self._record, self._watch = (
            target,
            contents,
            weights,
            record,
            watch,
        )
        self._snapshot = contents.snapshot
        self._node_ids = np.empty(record.nodes, dtype=object)

    def write(self, meaning: str, *, may_replace: bool) -> dict[str, Any]:
        target, schema = self._target, kept_schema(self._contents)
        with release_lock(target, CLONE):
            earlier = check_replaceable(target, replace=may_replace)
            existing = schema_names(target)
            if earlier and self._repeats(earlier, meaning) and all(item.name in existing for item in schema):
                return {"unchanged": True, "schema_left_out": []}
            if earlier:
                self._clear(earlier, existing)
                existing = schema_names(target)
            self._record = replace(self._record, schema=[item.name for item in schema if item.name not in existing])
            self._save(self._record)
            for chunk in self._contents.nodes():
                self._create_nodes(chunk)
            done = 0
            for chunk in self._contents.relationships(self._contents.edge_order(self._weights)):
                self._create_relationships(chunk, f"Writing relationships: {done / len(self._weights):.0%}")
                done += len(chunk.members)
            refused = [item.name for item in schema if not self._create_schema(item)]
            if count_data(target) != (self._record.nodes, self._record.relationships):
                raise DatabaseError(
                    "Someone else wrote to the target meanwhile, so the clone is marked unfinished. Run again."
                )
            order = None if self._record.node_key else packed_ids(self._node_ids)
            self._guarded(
                lambda transaction: save_record(transaction, replace(self._record, complete=True, node_order=order))
            )
            return {"unchanged": False, "schema_left_out": refused}

    def _repeats(self, earlier: Record, meaning: str) -> bool:
        if not (
            earlier.complete and earlier.digest == self._record.digest and earlier.describes_same_answers(self._record)
        ):
            return False
        try:  # The record is not proof: someone may have edited the clone since.
            stored = clone_weights(self._target, earlier, self._snapshot, meaning, self._watch)
        except VerificationError:
            return False
        topology, types = self._snapshot.graph.topology, self._snapshot.types
        ordered = [each[np.lexsort((each, types, topology.heads, topology.tails))] for each in (stored, self._weights)]
        return np.array_equal(ordered[0], ordered[1])

    def _save(self, record: Record) -> None:
        with self._target.transaction(write=True) as transaction:
            save_record(transaction, record)

    def _guarded(self, work: Callable[[neo4j.Transaction], Any]) -> Any:
        with self._target.transaction(write=True) as transaction:
            check_still_ours(transaction, self._record)
            return work(transaction)

    def _run(self, statement: str, parameters: dict[str, Any]) -> Any:
        return self._guarded(lambda transaction: transaction.run(statement, parameters).value()[0])

    def _clear(self, earlier: Record, existing: dict[str, str]) -> None:
        self._save(replace(earlier, complete=False, run=self._record.run, published_at=self._record.published_at))
        for name in set(earlier.schema or ()) & existing.keys():
            self._target.rows(f"DROP {existing[name]} {quoted(name)} IF EXISTS", write=True)
        size = BATCH_ROWS
        for match in ("MATCH ()-[n]->()", DATA_NODES):
            deleted = 1
            while deleted:
                self._watch.step("Removing the earlier clone")
                try:
                    deleted = self._run(f"{match} WITH n LIMIT $size DELETE n RETURN count(*)", {"size": size})
                except OutOfServerMemory:
                    if not (size := size // 2):
                        raise

    def _create_nodes(self, chunk: Chunk) -> None:
        groups: dict[tuple[str, ...], list[int]] = {}
        for place, labels in enumerate(chunk.labels):
            groups.setdefault(tuple(labels), []).append(place)
        for group, places in sorted(groups.items()):
            statement = (
                f"UNWIND range(0, size($values) - 1) AS i {_unpacking(self._contents.node_keys, 'i')} "
                f"CREATE (n{labelled(group)} {{{_properties(self._contents.node_keys)}}}) "
                "RETURN collect([i, elementId(n)])"
            )

            def create(batch: Ints, statement: str = statement) -> None:
                for place, node_id in self._run(statement, {"values": [chunk.values[place] for place in batch]}):
                    self._node_ids[chunk.members[batch[place]]] = node_id

            in_batches(np.array(places), create, self._watch, "Writing nodes")

    def _create_relationships(self, chunk: Chunk, stage: str) -> None:
        topology, keys = self._snapshot.graph.topology, self._contents.relationship_keys
        types = self._snapshot.types[chunk.members]
        for kind in np.unique(types):
            properties = ", ".join(filter(None, [f"{quoted(self._record.property)}: $weights[i]", _properties(keys)]))
            statement = (
                "UNWIND range(0, size($weights) - 1) AS i MATCH (a) WHERE elementId(a) = $tails[i] "
                f"MATCH (b) WHERE elementId(b) = $heads[i] {_unpacking(keys, 'i, a, b')} "
                f"CREATE (a)-[:{quoted(self._snapshot.type_names[kind])} {{{properties}}}]->(b) RETURN count(*)"
            )

            def create(batch: Ints, statement: str = statement) -> None:
                edges = chunk.members[batch]
                parameters = {
                    "tails": self._node_ids[topology.tails[edges]].tolist(),
                    "heads": self._node_ids[topology.heads[edges]].tolist(),
                    "weights": self._weights[edges].tolist(),
                    "values": [chunk.values[place] for place in batch] if keys else [],
                }
                self._run(statement, parameters)

            in_batches(np.flatnonzero(types == kind), create, self._watch, stage)

    def _create_schema(self, item: SchemaItem) -> bool:
        """False if the target's edition or version lacks this kind of constraint or index."""
        self._watch.step("Creating constraints and indexes")
        try:
            self._target.rows(item.statement, write=True)
        except ServerRefusal:
            return False
        return True


def _unpacking(keys: list[str], carried: str) -> str:
    return f"WITH {carried}, [v IN $values[i] | {unpacked('v')}] AS values" if keys else ""


def _properties(keys: list[str]) -> str:
    return ", ".join(f"{quoted(key)}: values[{place}]" for place, key in enumerate(keys))
