"""What a clone holds of one release, among the other releases and whatever analysts have added."""

import zlib
from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from neo4j_anonimos.ends.database.connection.database import Database
from neo4j_anonimos.ends.database.reading.naming import ID_PROPERTY
from neo4j_anonimos.ends.database.reading.nodes import StoredNodes
from neo4j_anonimos.ends.database.reading.property_values import PropertyScopes
from neo4j_anonimos.ends.database.records.record import Record
from neo4j_anonimos.ends.database.records.seal import Seal, digest, weight_entries
from neo4j_anonimos.errors import InputError
from neo4j_anonimos.graph.published import NO_VALUE
from neo4j_anonimos.graph.relationships import Relationships
from neo4j_anonimos.release.contents import CopiedValues
from neo4j_anonimos.support.arrays import Flags, Floats, Ints
from neo4j_anonimos.support.hashing import text_hashes
from neo4j_anonimos.support.pairing import numbers_in

UNNAMED = 0


@dataclass(frozen=True, eq=False, kw_only=True)
class ExistingClone:
    record: Record
    nodes: StoredNodes
    names: np.ndarray
    """The hash of the name that each node was published under."""
    coming_names: np.ndarray
    """The hash of its name in the release that is to replace this one, which may name nodes otherwise."""
    relationships: Relationships
    """Those of our types, between our nodes."""
    weights: Floats
    node_values: Callable[[], CopiedValues]
    relationship_values: Callable[[], CopiedValues]
    """All that they hold beside names, weights and answers."""
    relationship_digests: Callable[[PropertyScopes], Ints]
    database: Database | None = None
    """None for import files."""
    foreign_count: int = 0
    """How many relationships that we did not write would pass for ours."""

    @cached_property
    def published(self) -> Flags:
        """The nodes that the release holds. The others only have a name that the coming one will use."""
        if self.record.roster is None:
            return np.ones(len(self.nodes), dtype=np.bool_)
        return np.isin(self.names, self.record.name_hashes())

    @cached_property
    def outputs(self) -> dict[str, Ints]:
        """The answers on the nodes."""
        return {
            name: np.array([each if type(each) is int else NO_VALUE for each in self.nodes.values[name]], np.int64)
            for name in self.record.node_outputs
        }

    @property
    def is_weighted(self) -> Flags:
        return self.relationships.types_among(self.record.types) >= 0

    @cached_property
    def is_intact(self) -> bool | None:
        """Whether its weights, their ends and its answers are as we wrote them. None if the record cannot tell."""
        record = self.record
        if record.published_digest:
            rows = self.is_weighted if record.context_types else slice(None)
            return record.published_digest == digest(
                self.names, self.relationships.only(rows), self.weights[rows], self.outputs
            )
        if not record.seal:
            return None
        seal = Seal(record.seal)
        has_its_size = record.size in (None, len(self.relationships))
        if not (has_its_size and self._in(seal)[self.is_weighted].all()):
            return False
        return None if seal.is_crowded or record.node_outputs else True  # A seal does not cover the answers.

    def sealed(self) -> Flags | None:
        """For each relationship, whether it is as we published it. None if the record has no seal."""
        if self.record.published_digest and self.is_intact:
            return np.ones(len(self.relationships), dtype=np.bool_)
        return self._in(Seal(self.record.seal)) if self.record.seal else None

    def _in(self, seal: Seal) -> Flags:
        return seal.holds(weight_entries(self.names, self.relationships, self.weights))

    def places_in(self, names: Sequence[Hashable]) -> Ints:
        """Where each node is among the names of the coming release, or -1."""
        return numbers_in(self.coming_names, text_hashes(names))

    def refuse_foreign_relationships(self) -> None:
        if self.foreign_count:
            raise InputError(
                f"The target holds {self.foreign_count:,} relationships that were added to our release under its "
                "own types. They would change its answers, and --replace never removes them. Give them another type."
            )


def properties_to_read(*records: Record | None) -> list[str]:
    listed = (name for each in records if each for name in (*each.naming().key_properties, *each.node_outputs))
    return sorted({ID_PROPERTY, *listed})


def hashed_names(record: Record, nodes: StoredNodes) -> np.ndarray:
    names = [*map(record.name_in_clone, nodes)]
    return np.where([name is None for name in names], np.uint64(UNNAMED), text_hashes(names)).astype(np.uint64)


def other_properties(record: Record, nodes: StoredNodes) -> Iterator[frozenset[str]]:
    """Of each node, those that are neither its name nor an answer."""
    naming = record.naming()
    ours = {ID_PROPERTY, *record.node_outputs}
    for node in nodes:
        yield frozenset(node.property_names).difference(naming.key_of(node)[0], ours)


def listed_nodes(record: Record) -> list[str]:
    """The element ids in a clone of format 1 with no node key."""
    return zlib.decompress(record.node_order).decode().split("\n") if record.node_order else []
