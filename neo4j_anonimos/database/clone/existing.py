"""What a clone holds of one release, among the other releases and whatever analysts have added."""

import zlib
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from neo4j_anonimos.database.clone.edited_nodes import recognize_edited
from neo4j_anonimos.database.clone.target import DATA_NODES
from neo4j_anonimos.database.connection.cypher import of_types
from neo4j_anonimos.database.connection.database import Database
from neo4j_anonimos.database.reading.graph_query import GraphQuery
from neo4j_anonimos.database.reading.nodes import ID_PROPERTY, StoredNode, read_nodes
from neo4j_anonimos.database.reading.property_values import NODES, RELATIONSHIPS, PropertyScopes, StoredValues
from neo4j_anonimos.database.reading.user_query import UserQuery
from neo4j_anonimos.database.records.record import ANY_LABEL, Record
from neo4j_anonimos.database.records.seal import Seal
from neo4j_anonimos.errors import InputError
from neo4j_anonimos.graph.relationships import Relationships
from neo4j_anonimos.release import CopiedValues
from neo4j_anonimos.support.arrays import Flags, Floats, Ints
from neo4j_anonimos.support.hashing import text_hashes
from neo4j_anonimos.support.monitor import Monitor
from neo4j_anonimos.support.pairing import positions_in

UNNAMED = 0


@dataclass(frozen=True, eq=False, kw_only=True)
class ExistingClone:
    record: Record
    nodes: list[StoredNode]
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

    def sealed(self) -> Flags | None:
        """For each relationship, whether it is as we published it. None if the record has no seal."""
        ends = self.names[self.relationships.tails], self.names[self.relationships.heads]
        return Seal(self.record.seal).holds(*ends, self.weights) if self.record.seal else None

    def places_in(self, names: Sequence[Hashable]) -> Ints:
        """Where each node is among the names of the coming release, or -1."""
        return positions_in(self.coming_names.tolist(), text_hashes(names).tolist())


def properties_to_read(*records: Record | None) -> list[str]:
    listed = (name for each in records if each for name in (*each.naming().key_properties, *each.node_outputs))
    return sorted({ID_PROPERTY, *listed})


def hashed_names(record: Record, nodes: Sequence[StoredNode]) -> np.ndarray:
    names = [*map(record.name_in_clone, nodes)]
    return np.where([name is None for name in names], np.uint64(UNNAMED), text_hashes(names)).astype(np.uint64)


def other_properties(record: Record, node: StoredNode) -> frozenset[str]:
    """Those that are neither its name nor an answer."""
    return frozenset(node.property_names) - {*record.naming().key_of(node)[0], ID_PROPERTY, *record.node_outputs}


def read_existing_clone(
    target: Database,
    record: Record,
    monitor: Monitor,
    others: Sequence[Record] = (),
    coming: Record | None = None,
    *,
    distinct: bool = True,
) -> ExistingClone:
    """A node that has the name of one in the `coming` release becomes that one, whoever made it."""
    monitor.step("Reading the clone")
    properties, claimed = properties_to_read(record, coming), [*record.types, *record.context_types]
    types = sorted({*claimed, *([*coming.types, *coming.context_types] if coming else ())})
    query = UserQuery(target, f"{of_types(types)} RETURN r", {}, "Our query")
    found = GraphQuery(query, record.property, names=record.roster is None).first
    labels = sorted({*record.labels, *(coming.labels if coming else ())})
    has_label = "true" if ANY_LABEL in labels else "labels(n) = [] OR any(label IN labels(n) WHERE label IN $labels)"

    def read_where(condition: str) -> list[StoredNode]:
        parameters = {"labels": labels, "keys": properties}
        asked = UserQuery(target, f"{DATA_NODES} AND ({condition}) RETURN n", parameters, "Our query")
        return list(filter(None, read_nodes(target, GraphQuery(asked, None).first.node_ids, properties, monitor)))

    nodes = read_where(has_label)
    names = published_as = hashed_names(record, nodes)
    if record.roster is None:
        ours = _ours_in_format_1(record, nodes, names)
    else:
        if record.complete and not np.array_equal(
            np.sort(names[np.isin(names, record.name_hashes())]), record.name_hashes()
        ):
            nodes += read_where(f"NOT ({has_label}) AND any(key IN $keys WHERE n[key] IS NOT NULL)")
            unread = sorted({*found.node_ids}.difference(node.id for node in nodes))
            nodes += filter(None, read_nodes(target, unread, properties, monitor))
            names = np.append(names, np.full(len(nodes) - len(names), UNNAMED, np.uint64))
            attached = found.relationships.between(positions_in(found.node_ids, (node.id for node in nodes)))
            published_as = recognize_edited(record, others, nodes, names, attached, found.weights)
        ours = np.isin(published_as, record.name_hashes())
    coming_names = published_as
    if coming:
        coming_names = np.where(published_as == names, hashed_names(coming, nodes), published_as)
        is_coming = np.isin(coming_names, coming.name_hashes())
        is_coming &= np.array([_may_be_taken(node, coming) for node in nodes], dtype=np.bool_) | ours
        _check_distinct(coming, nodes, np.where(is_coming, coming_names, UNNAMED))
        published_as, ours = np.where(ours, published_as, UNNAMED), ours | is_coming
    if distinct:
        _check_distinct(record, nodes, np.where(ours, published_as, UNNAMED))
    nodes = [nodes[each] for each in np.flatnonzero(ours)]
    relationships = found.relationships.between(positions_in(found.node_ids, (node.id for node in nodes)))
    ends = (relationships.tails >= 0).astype(np.int64) + (relationships.heads >= 0)
    weighted = relationships.types_among((coming or record).types) >= 0
    mine = (ends == 2) & (relationships.types_among(claimed) >= 0)
    surplus = mine.sum() - (record.relationships if record.size is None else record.size) if record.complete else 0
    foreign_count = int((~mine & ((ends == 2) | ((ends == 1) & weighted))).sum() + max(surplus, 0))
    if record.roster is None:  # Format 1 did not list its properties, and one that we no longer copy must go.
        on_nodes = {name for node in nodes for name in node.property_names} - {*record.naming().key_properties}
        on_relationships = set[str]().union(*found.property_names.values()) - {record.property}
        record = replace(record, node_properties=sorted(on_nodes), relationship_properties=sorted(on_relationships))
    relationships = relationships.only(mine)

    def node_values() -> StoredValues:
        ids, wanted = np.array([node.id for node in nodes], dtype=object), [other_properties(record, n) for n in nodes]
        return StoredValues(target, NODES, ids, wanted, monitor)

    def relationship_values() -> StoredValues:
        stored = GraphQuery(query, None, names=True).first.property_names
        scopes = PropertyScopes.of((kind, name) for kind in stored for name in stored[kind] - {record.property})
        return StoredValues(target, RELATIONSHIPS, relationships.ids, scopes.by_type(relationships), monitor)

    return ExistingClone(
        database=target,
        record=record,
        nodes=nodes,
        names=published_as[ours],
        coming_names=coming_names[ours],
        relationships=relationships,
        weights=found.weights[mine],
        node_values=node_values,
        relationship_values=relationship_values,
        foreign_count=foreign_count,
    )


def listed_nodes(record: Record) -> list[str]:
    """Of a clone of format 1 with no node key."""
    return zlib.decompress(record.node_order).decode().split("\n") if record.node_order else []


def _may_be_taken(node: StoredNode, coming: Record) -> bool:
    return not node.labels or ANY_LABEL in coming.labels or not {*node.labels}.isdisjoint(coming.labels)


def _ours_in_format_1(record: Record, nodes: list[StoredNode], names: np.ndarray) -> Flags:
    if listed := {*listed_nodes(record)}:
        return np.array([node.id in listed for node in nodes], dtype=np.bool_)
    labelled = [not node.labels or bool({*node.labels} & {*record.labels}) for node in nodes]
    found = ((names != UNNAMED) | (not record.node_key)) & np.array(labelled, dtype=np.bool_)
    if found.sum() > record.nodes:
        raise InputError(
            "The target holds nodes that were added to our release under its own labels, and its old record cannot "
            "tell them from ours. Give them another label, or give an empty database."
        )
    return found


def _check_distinct(record: Record, nodes: list[StoredNode], names: np.ndarray) -> None:
    distinct, firsts, counts = np.unique(names, return_index=True, return_counts=True)
    if len(twice := firsts[(counts > 1) & (distinct != UNNAMED)]):
        name = record.name_in_clone(nodes[twice[0]])
        raise InputError(
            f"Someone added a second node named {name!r} to the clone. Give it another node key, or label."
        )
