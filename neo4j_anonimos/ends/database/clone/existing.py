"""What a clone holds of one release, among the other releases and whatever analysts have added."""

from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from neo4j_anonimos.ends.database.connection.database import Database
from neo4j_anonimos.ends.database.reading.naming import ID_PROPERTY
from neo4j_anonimos.ends.database.reading.nodes import StoredNodes
from neo4j_anonimos.ends.database.reading.property_values import PropertyScopes
from neo4j_anonimos.ends.database.reading.spool import SpooledValues
from neo4j_anonimos.ends.database.records.record import Record
from neo4j_anonimos.ends.database.records.seal import digest
from neo4j_anonimos.errors import InputError, VerificationError
from neo4j_anonimos.graph.published import NO_VALUE
from neo4j_anonimos.graph.relationships import Relationships
from neo4j_anonimos.graph.topology import Topology
from neo4j_anonimos.release.contents import Release
from neo4j_anonimos.release.old_formats import listed_ids
from neo4j_anonimos.support.arrays import Flags, Floats, Ints
from neo4j_anonimos.support.hashing import text_hashes
from neo4j_anonimos.support.pairing import numbers_in

UNNAMED = 0
STAGE = "Reading the clone"


@dataclass(frozen=True, eq=False, kw_only=True)
class ExistingClone:
    record: Record
    nodes: StoredNodes
    names: np.ndarray
    """The hash of the name that each node was published under. UNNAMED for one that only the coming release takes."""
    coming_names: np.ndarray
    """The hash of its name in the release that is to replace this one, which may name nodes otherwise."""
    relationships: Relationships
    """Those of our types, between our nodes."""
    weights: Floats
    node_values: Callable[[], SpooledValues]
    relationship_values: Callable[[], SpooledValues]
    """All that they hold beside names, weights and answers."""
    relationship_digests: Callable[[PropertyScopes], Ints]
    database: Database | None = None
    """None for import files."""
    foreign_count: int = 0
    """How many relationships that we did not write would pass for ours."""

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
        if (sealed := self.sealed()) is None:
            return None
        covers_all = record.size == len(self.relationships) and sealed[self.is_weighted].all()
        return record.intact_by_seal if covers_all else False

    def sealed(self) -> Flags | None:
        """For each relationship, whether it is as we published it. None if the record has no seal."""
        if self.record.published_digest and self.is_intact:
            return np.ones(len(self.relationships), dtype=np.bool_)
        return self.record.sealed(self.names, self.relationships, self.weights)

    def as_release(self, topology: Topology) -> Release:
        """With no weights. It is to be laid over another graph, whose `topology` only stands in."""
        return Release(
            topology=topology,
            names=[*map(self.record.name_in_clone, self.nodes)],
            labels=self.nodes.labels,
            relationships=self.relationships,
            edges=np.empty(0, dtype=np.int64),
            node_values=self.node_values(),
            relationship_values=self.relationship_values(),
            rare_values=self.record.rare_values,
        )

    def places_in(self, names: Sequence[Hashable]) -> Ints:
        """Where each node is among the names of the coming release, or -1."""
        return numbers_in(self.coming_names, text_hashes(names))

    def named_in_order(self, name_hashes: np.ndarray) -> "ExistingClone":
        """To verify a clone whose nodes have no names, they get those of the source's."""
        if not (self.record.node_order and self.database):
            raise VerificationError(
                "This clone was imported from files of format 1 with no node key, so nothing matches its nodes to "
                "the source's. Publish again."
            )
        listed = self.database.node_ids.numbers(listed_ids(self.record.node_order))[: len(name_hashes)]
        names = np.append(name_hashes, np.uint64(UNNAMED))[numbers_in(self.nodes.ids, listed)]
        return replace(self, coming_names=names)

    def refuse_foreign_relationships(self) -> None:
        if self.foreign_count:
            raise InputError(
                f"The target holds {self.foreign_count:,} relationships that were added to our release under its "
                "own types. They would change its answers, and --replace never removes them. Give them another type."
            )


def properties_to_read(*records: Record | None) -> list[str]:
    listed = (name for each in records if each for name in (*each.naming.key_properties, *each.node_outputs))
    return sorted({ID_PROPERTY, *listed})


def hashed_names(record: Record, nodes: StoredNodes) -> np.ndarray:
    names = [*map(record.name_in_clone, nodes)]
    return np.where([name is None for name in names], np.uint64(UNNAMED), text_hashes(names)).astype(np.uint64)


def other_properties(record: Record, nodes: StoredNodes) -> Iterator[frozenset[str]]:
    """Of each node, those that are neither its name nor an answer."""
    ours = {ID_PROPERTY, *record.node_outputs}
    for node in nodes:
        yield frozenset(node.property_names).difference(record.naming.key_of(node)[0], ours)
