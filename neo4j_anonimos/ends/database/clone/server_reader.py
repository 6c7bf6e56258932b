"""Reading one release from the database that holds a clone."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from neo4j_anonimos.ends.database.clone.edited_nodes import recognize_edited
from neo4j_anonimos.ends.database.clone.existing import (
    STAGE,
    UNNAMED,
    ExistingClone,
    hashed_names,
    other_properties,
    properties_to_read,
)
from neo4j_anonimos.ends.database.connection.cypher import DATA_NODES, labelled
from neo4j_anonimos.ends.database.connection.database import Database
from neo4j_anonimos.ends.database.connection.reading import Reading, read_once
from neo4j_anonimos.ends.database.reading.graph_query import node_ids_of, relationships_of_types
from neo4j_anonimos.ends.database.reading.nodes import StoredNodes, read_nodes
from neo4j_anonimos.ends.database.reading.property_values import PropertyScopes, Wanted, read_digests
from neo4j_anonimos.ends.database.reading.query_result import QueryResult
from neo4j_anonimos.ends.database.reading.spool import SpooledValues
from neo4j_anonimos.ends.database.records.record import ANY_LABEL, Record
from neo4j_anonimos.errors import InputError
from neo4j_anonimos.graph.relationships import Relationships
from neo4j_anonimos.support.arrays import Flags, Ints
from neo4j_anonimos.support.monitor import Monitor
from neo4j_anonimos.support.pairing import repeated


class Candidates(NamedTuple):
    """The nodes that may be ours. Names are hashes."""

    nodes: StoredNodes
    present_names: np.ndarray
    published_names: np.ndarray
    """The same, but for nodes of ours that someone has edited."""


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
    types = sorted({*record.all_types, *(coming or record).all_types})

    def read(reading: Reading) -> tuple[QueryResult, Candidates]:
        found = relationships_of_types(reading, types, record.property, STAGE)
        return found, _read_candidates(reading, found, record, others, coming)

    found, candidates = read_once(target, monitor, read)
    was_published = np.isin(candidates.published_names, record.name_hashes())
    names = np.where(was_published, candidates.published_names, UNNAMED)
    coming_names, is_ours = names, was_published
    if coming:
        coming_names = _coming_names(candidates, record, coming)
        may_be_taken = was_published | _has_label_of(candidates.nodes, coming)
        is_coming = may_be_taken & np.isin(coming_names, coming.name_hashes())
        _check_distinct(coming, candidates.nodes.only(is_coming), coming_names[is_coming])
        is_ours = was_published | is_coming
    if distinct:
        _check_distinct(record, candidates.nodes.only(was_published), names[was_published])
    nodes = candidates.nodes.only(is_ours)
    relationships = found.among(nodes.ids)
    mine, foreign_count = _our_relationships(relationships, record, coming)
    if not mine.all():
        relationships, found = relationships.only(mine), found.only(mine)

    def node_values(reading: Reading) -> SpooledValues:
        return SpooledValues.read(reading, Wanted.on_nodes(nodes.ids, other_properties(record, nodes)), STAGE)

    def relationship_values(reading: Reading) -> SpooledValues:
        stored = relationships_of_types(reading, types, None, STAGE, names=True).property_names
        scopes = PropertyScopes.of((kind, name) for kind in stored for name in stored[kind] - {record.property})
        return SpooledValues.read(reading, scopes.on(relationships), STAGE)

    return ExistingClone(
        database=target,
        record=record,
        nodes=nodes,
        names=names[is_ours],
        coming_names=coming_names[is_ours],
        relationships=relationships,
        weights=found.weights,
        node_values=partial(read_once, target, monitor, node_values),
        relationship_values=partial(read_once, target, monitor, relationship_values),
        relationship_digests=lambda scopes: stored_digests(target, scopes.on(relationships), monitor),
        foreign_count=foreign_count,
    )


def stored_digests(target: Database, wanted: Wanted, monitor: Monitor) -> Ints:
    return read_once(target, monitor, lambda reading: read_digests(reading, wanted, STAGE))


def _read_candidates(
    reading: Reading, found: QueryResult, record: Record, others: Sequence[Record], coming: Record | None
) -> Candidates:
    properties = properties_to_read(record, coming)
    labels = sorted({*record.labels, *(coming or record).labels})
    has_label = " OR ".join(["labels(n) = []", *(f"n{labelled([label])}" for label in labels)])
    has_label = "true" if ANY_LABEL in labels else has_label

    def nodes_where(condition: str) -> StoredNodes:
        ids = node_ids_of(reading, f"{DATA_NODES} AND ({condition})", {"keys": properties}, STAGE)
        return read_nodes(reading, ids, properties, STAGE)

    nodes = nodes_where(has_label)
    names = hashed_names(record, nodes)
    roster = record.name_hashes()
    has_each_once = np.array_equal(np.sort(names[np.isin(names, roster)]), roster)
    if has_each_once or not record.complete:
        return Candidates(nodes, names, names)
    has_only_key = f"NOT ({has_label}) AND any(key IN $keys WHERE n[key] IS NOT NULL)"
    nodes = nodes.followed_by(nodes_where(has_only_key))
    nodes = nodes.followed_by(read_nodes(reading, np.setdiff1d(found.node_ids, nodes.ids), properties, STAGE))
    names = np.append(names, np.full(len(nodes) - len(names), UNNAMED, np.uint64))
    attached = found.among(nodes.ids)
    rows = (attached.tails >= 0) & (attached.heads >= 0)
    published_names = recognize_edited(record, others, nodes, names, attached.only(rows), found.weights[rows])
    return Candidates(nodes, names, published_names)


def _coming_names(candidates: Candidates, record: Record, coming: Record) -> np.ndarray:
    """The coming release may have other node keys. An edited node is known only by the name that it had."""
    nodes, present_names, published_names = candidates
    if (record.naming, record.options.pseudonymize) == (coming.naming, coming.options.pseudonymize):
        return published_names
    return np.where(published_names == present_names, hashed_names(coming, nodes), published_names)


def _our_relationships(relationships: Relationships, record: Record, coming: Record | None) -> tuple[Flags, int]:
    """Their ends are -1 outside our nodes. Also returns how many would pass for ours, and are not."""
    has_tail, has_head = relationships.tails >= 0, relationships.heads >= 0
    is_weighted = relationships.types_among((coming or record).types) >= 0
    mine = has_tail & has_head & (relationships.types_among(record.all_types) >= 0)
    foreign = ~mine & ((has_tail & has_head) | ((has_tail | has_head) & is_weighted))
    surplus = max(int(mine.sum()) - record.size, 0) if record.complete else 0
    return mine, int(foreign.sum()) + surplus


def _has_label_of(nodes: StoredNodes, record: Record) -> Flags:
    """Or no label at all."""
    return nodes.whose_labels(lambda labels: not labels or bool({ANY_LABEL, *labels} & {*record.labels}))


def _check_distinct(record: Record, nodes: StoredNodes, names: np.ndarray) -> None:
    if len(twice := np.flatnonzero(repeated(names))):
        name = record.name_in_clone(nodes[twice[0]])
        raise InputError(
            f"Someone added a second node named {name!r} to the clone. Give it another node key, or label."
        )
