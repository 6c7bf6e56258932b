"""What a clone holds, streamed from the source in an order that only public values decide."""

import hashlib
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from neo4j_anonimos.database.clone.values import packed
from neo4j_anonimos.database.cypher import EACH_NODE, EACH_RELATIONSHIP
from neo4j_anonimos.database.reading import GraphChanged, Snapshot
from neo4j_anonimos.database.settings import Output
from neo4j_anonimos.errors import InputError
from neo4j_anonimos.secret.tracking import Likeness
from neo4j_anonimos.support.arrays import Floats, Ints
from neo4j_anonimos.support.watch import Watch

ID_BATCH, CHUNK_BYTES = 10_000, 4 * 2**20


class Chunk(NamedTuple):
    """Some nodes or edges, with the values of their kept properties."""

    members: Ints
    values: list[list[Any]]
    labels: list[list[str]]


class Contents:
    """Only one chunk of property values is in memory at a time."""

    def __init__(self, snapshot: Snapshot, output: Output, weight_name: str, watch: Watch):
        self.snapshot, self.weight_name, self._watch = snapshot, weight_name, watch
        node_key = snapshot.selection.node_key
        self.node_keys = sorted({*output.keep_node_properties, *([node_key] if node_key else [])})
        self.relationship_keys = sorted(set(output.keep_relationship_properties))
        self.labels: set[str] = set()
        self.left_out: dict[str, list[str]] = {}
        self._digest = hashlib.sha256(repr((self.node_keys, self.relationship_keys, weight_name)).encode())
        self._edge_hashes = np.zeros(len(snapshot.ids), dtype=np.int64)
        self._survey_nodes(output.force)
        self._survey_relationships(output.force)

    def edge_order(self, weights: Floats | Ints) -> Ints:
        """Not the graph's own order, in which parallel relationships follow the source's ids."""
        topology = self.snapshot.graph.topology
        return np.lexsort((self._edge_hashes, weights, topology.heads, topology.tails, self.snapshot.types))

    def digest(self, weights: Floats | Ints) -> str:
        digest, topology = self._digest.copy(), self.snapshot.graph.topology
        digest.update(repr((self.snapshot.type_names, weights.dtype.kind)).encode())
        order = self.edge_order(weights)
        for column in (topology.tails, topology.heads, self.snapshot.types, weights, self._edge_hashes):
            digest.update(column[order].tobytes())
        return digest.hexdigest()

    def check_unchanged(self) -> None:
        names = self.snapshot.check_unchanged(self._watch) - {
            *self.relationship_keys,
            self.snapshot.selection.property,
        }
        self.left_out["relationship_properties"] = sorted(names)

    def nodes(self, names_seen: set[str] | None = None) -> Iterator[Chunk]:
        returning = f"{EACH_NODE} RETURN i, {packed('n') if self.node_keys else '[]'}, labels(n), keys(n)"
        ids = self.snapshot.node_ids
        for members, rows in self._stream(returning, ids, np.arange(len(ids)), self.node_keys):
            if names_seen is not None:
                names_seen.update(*(row[3] for row in rows))
            yield Chunk(members, [row[1] for row in rows], [sorted(row[2]) for row in rows])

    def relationships(self, order: Ints) -> Iterator[Chunk]:
        if not self.relationship_keys:
            for first in range(0, len(order), ID_BATCH):
                yield Chunk(order[first : first + ID_BATCH], [], [])
            return
        returning = f"{EACH_RELATIONSHIP} RETURN i, {packed('r')}, {self.snapshot.witness}"
        for members, rows in self._stream(returning, self.snapshot.ids, order, self.relationship_keys):
            self.snapshot.check_witnesses(members, [[place, *row[2][1:]] for place, row in enumerate(rows)])
            yield Chunk(members, [row[1] for row in rows], [])

    def _stream(
        self, statement: str, ids: np.ndarray, order: Ints, keys: list[str]
    ) -> Iterator[tuple[Ints, list[Any]]]:
        for first in range(0, len(order), ID_BATCH):
            self._watch.check()
            batch, done, size = order[first : first + ID_BATCH], 0, 0
            rows: list[Any] = []
            with self.snapshot.database.transaction() as transaction:
                for row in transaction.run(statement, ids=ids[batch].tolist(), keys=keys):
                    if row[0] != done + len(rows):
                        break
                    rows.append(row)
                    size += _size(row[1])
                    if size > CHUNK_BYTES:
                        yield batch[done : done + len(rows)], rows
                        done, rows, size = done + len(rows), [], 0
            if done + len(rows) != len(batch):
                raise GraphChanged("a node or relationship was deleted")
            if rows:
                yield batch[done:], rows

    def _survey(self, chunks: Iterator[Chunk], keys: list[str], owner: str) -> dict[str, Likeness]:
        """Look at every kept value before any is sent."""
        likenesses = {key: Likeness() for key in keys}
        for chunk in chunks:
            self.labels.update(*chunk.labels)
            for place, values in enumerate(chunk.values):
                text = repr((values, chunk.labels[place : place + 1])).encode(errors="replace")
                if owner == "node":
                    self._digest.update(text)
                else:
                    self._edge_hashes[chunk.members[place]] = int.from_bytes(hashlib.sha256(text).digest()[:7])
                for key, value in zip(keys, values, strict=True):
                    likenesses[key].add(value)
        for key, likeness in likenesses.items():
            if not likeness.present:
                raise InputError(f"No selected {owner} has a property {key!r}. Check --keep-{owner}-property.")
        return likenesses

    def _survey_nodes(self, force: bool) -> None:
        self._watch.step("Looking at the nodes")
        names: set[str] = set()
        likenesses = self._survey(self.nodes(names), self.node_keys, "node")
        self.left_out["node_properties"] = sorted(names - {*self.node_keys})
        for key, likeness in () if force else likenesses.items():
            likeness.refuse_if_tracking_nodes(f"The node property {key!r}", self.snapshot.graph)

    def _survey_relationships(self, force: bool) -> None:
        chunks = self.relationships(np.arange(len(self.snapshot.ids)))
        for key, likeness in self._survey(chunks, self.relationship_keys, "relationship").items():
            if not force:
                graph = self.snapshot.graph
                likeness.refuse_if_tracking(f"The relationship property {key!r}", graph.weights, graph.topology)


def _size(value: Any) -> int:
    if isinstance(value, dict):
        value = list(value.values())
    if isinstance(value, list):
        return sum(map(_size, value))
    return 32 + len(value) if isinstance(value, str | bytes | bytearray) else 32
