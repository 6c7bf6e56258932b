"""Reading one release from the database that holds a clone."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from neo4j_anonimos.ends.database.clone.edited_nodes import recognize_edited
from neo4j_anonimos.ends.database.clone.existing import (
    UNNAMED,
    ExistingClone,
    hashed_names,
    listed_nodes,
    other_properties,
    properties_to_read,
)
from neo4j_anonimos.ends.database.clone.target import DATA_NODES
from neo4j_anonimos.ends.database.connection.database import Database
from neo4j_anonimos.ends.database.connection.reading import Reading, read_once
from neo4j_anonimos.ends.database.reading.graph_query import GraphQuery, relationships_of_types
from neo4j_anonimos.ends.database.reading.nodes import StoredNodes, read_nodes
from neo4j_anonimos.ends.database.reading.property_values import PropertyScopes, Wanted, read_digests
from neo4j_anonimos.ends.database.reading.query_result import QueryResult
from neo4j_anonimos.ends.database.reading.spool import SpooledValues
from neo4j_anonimos.ends.database.reading.user_query import UserQuery
from neo4j_anonimos.ends.database.records.record import ANY_LABEL, Record
from neo4j_anonimos.errors import InputError
from neo4j_anonimos.graph.relationships import Relationships
from neo4j_anonimos.support.arrays import Flags, Ints
from neo4j_anonimos.support.monitor import Monitor

STAGE = "Reading the clone"


class Candidates(NamedTuple):
    """The nodes that may be ours."""

    nodes: StoredNodes
    names: np.ndarray
    """The hash of the name that each has now."""
    published_as: np.ndarray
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
    types = sorted({name for each in (record, coming or record) for name in (*each.types, *each.context_types)})

    def read(reading: Reading) -> tuple[QueryResult, Candidates]:
        found = relationships_of_types(reading, types, record.property, STAGE, names=record.roster is None)
        return found, _read_candidates(reading, found, record, others, coming)

    found, (nodes, names, published_as) = read_once(target, monitor, read)
    if record.roster is None:
        ours = _ours_in_format_1(target, record, nodes, names)
    else:
        ours = np.isin(published_as, record.name_hashes())
    coming_names = published_as
    if coming:
        if not coming.names_nodes_like(record):
            coming_names = np.where(published_as == names, hashed_names(coming, nodes), published_as)
        is_coming = np.isin(coming_names, coming.name_hashes()) & (ours | _may_be_taken(nodes, coming))
        _check_distinct(coming, nodes, np.where(is_coming, coming_names, UNNAMED))
        published_as = np.where(ours, published_as, UNNAMED)
        ours = ours | is_coming
    if distinct:
        _check_distinct(record, nodes, np.where(ours, published_as, UNNAMED))
    nodes = nodes.only(ours)
    relationships = found.among(nodes.ids)
    mine, foreign_count = _our_relationships(relationships, record, coming)
    if not mine.all():
        relationships, found = relationships.only(mine), found.only(mine)
    if record.roster is None:  # Format 1 did not list its properties, and one that we no longer copy must go.
        on_nodes = {name for kind in nodes.used_kinds for name in kind.property_names}
        on_relationships = set[str]().union(*found.property_names.values())
        record = replace(
            record,
            node_properties=sorted(on_nodes - {*record.naming().key_properties}),
            relationship_properties=sorted(on_relationships - {record.property}),
        )

    def node_values() -> SpooledValues:
        wanted = Wanted.on_nodes(nodes.ids, other_properties(record, nodes))
        return read_once(target, monitor, lambda reading: SpooledValues.read(reading, wanted, STAGE))

    def relationship_values(reading: Reading) -> SpooledValues:
        stored = relationships_of_types(reading, types, None, STAGE, names=True).property_names
        scopes = PropertyScopes.of((kind, name) for kind in stored for name in stored[kind] - {record.property})
        return SpooledValues.read(reading, scopes.on(relationships), STAGE)

    return ExistingClone(
        database=target,
        record=record,
        nodes=nodes,
        names=published_as[ours],
        coming_names=coming_names[ours],
        relationships=relationships,
        weights=found.weights,
        node_values=node_values,
        relationship_values=lambda: read_once(target, monitor, relationship_values),
        relationship_digests=lambda scopes: stored_digests(target, scopes.on(relationships), monitor),
        foreign_count=foreign_count,
    )


def stored_digests(target: Database, wanted: Wanted, monitor: Monitor) -> Ints:
    return read_once(target, monitor, lambda reading: read_digests(reading, wanted, STAGE))


def _read_candidates(
    reading: Reading, found: QueryResult, record: Record, others: Sequence[Record], coming: Record | None
) -> Candidates:
    properties = properties_to_read(record, coming)
    labels = sorted({*record.labels, *(coming.labels if coming else ())})
    has_label = "true" if ANY_LABEL in labels else "labels(n) = [] OR any(label IN labels(n) WHERE label IN $labels)"

    def read_where(condition: str) -> StoredNodes:
        parameters = {"labels": labels, "keys": properties}
        query = UserQuery(reading, f"{DATA_NODES} AND ({condition}) RETURN n", parameters, "Our query", STAGE)
        return read_nodes(reading, GraphQuery(query, None).run().node_ids, properties, STAGE)

    nodes = read_where(has_label)
    names = hashed_names(record, nodes)
    roster = record.name_hashes()
    has_each_once = np.array_equal(np.sort(names[np.isin(names, roster)]), roster)
    if has_each_once or not record.complete:
        return Candidates(nodes, names, names)
    nodes = nodes.followed_by(read_where(f"NOT ({has_label}) AND any(key IN $keys WHERE n[key] IS NOT NULL)"))
    nodes = nodes.followed_by(read_nodes(reading, np.setdiff1d(found.node_ids, nodes.ids), properties, STAGE))
    names = np.append(names, np.full(len(nodes) - len(names), UNNAMED, np.uint64))
    attached = found.among(nodes.ids)
    rows = (attached.tails >= 0) & (attached.heads >= 0)
    published_as = recognize_edited(record, others, nodes, names, attached.only(rows), found.weights[rows])
    return Candidates(nodes, names, published_as)


def _our_relationships(relationships: Relationships, record: Record, coming: Record | None) -> tuple[Flags, int]:
    """Their ends are -1 outside our nodes. Also returns how many would pass for ours, and are not."""
    has_tail, has_head = relationships.tails >= 0, relationships.heads >= 0
    is_weighted = relationships.types_among((coming or record).types) >= 0
    mine = has_tail & has_head & (relationships.types_among([*record.types, *record.context_types]) >= 0)
    foreign = ~mine & ((has_tail & has_head) | ((has_tail | has_head) & is_weighted))
    written = record.relationships if record.size is None else record.size
    surplus = max(int(mine.sum()) - written, 0) if record.complete else 0
    return mine, int(foreign.sum()) + surplus


def _with_label_of(nodes: StoredNodes, record: Record) -> Flags:
    """Or with no label at all."""
    found = [not kind.labels or not {*kind.labels}.isdisjoint(record.labels) for kind in nodes.kind_list]
    return np.array(found, dtype=np.bool_)[nodes.kinds]


def _may_be_taken(nodes: StoredNodes, coming: Record) -> Flags:
    return _with_label_of(nodes, coming) | (ANY_LABEL in coming.labels)


def _ours_in_format_1(target: Database, record: Record, nodes: StoredNodes, names: np.ndarray) -> Flags:
    if listed := listed_nodes(record):
        return np.isin(nodes.ids, target.node_ids.numbers(listed))
    found = ((names != UNNAMED) | (not record.node_key)) & _with_label_of(nodes, record)
    if found.sum() > record.nodes:
        raise InputError(
            "The target holds nodes that were added to our release under its own labels, and its old record cannot "
            "tell them from ours. Give them another label, or give an empty database."
        )
    return found


def _check_distinct(record: Record, nodes: StoredNodes, names: np.ndarray) -> None:
    distinct, firsts, counts = np.unique(names, return_index=True, return_counts=True)
    if len(twice := firsts[(counts > 1) & (distinct != UNNAMED)]):
        name = record.name_in_clone(nodes[twice[0]])
        raise InputError(
            f"Someone added a second node named {name!r} to the clone. Give it another node key, or label."
        )
