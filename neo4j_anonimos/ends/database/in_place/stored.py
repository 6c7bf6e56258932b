"""What a database holds of a release in place."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from neo4j_anonimos.ends.database.connection.cypher import EACH_RELATIONSHIP, NUMBER
from neo4j_anonimos.ends.database.connection.database import Database
from neo4j_anonimos.ends.database.connection.reading import Reading, read_once
from neo4j_anonimos.ends.database.reading.graph_query import relationships_of_types
from neo4j_anonimos.ends.database.reading.selected_graph import SelectedGraph
from neo4j_anonimos.ends.database.records.record import Record
from neo4j_anonimos.ends.database.records.seal import Seal, entries, output_entries, seal
from neo4j_anonimos.graph.published import NO_VALUE, PublishedValues
from neo4j_anonimos.graph.relationships import Relationships
from neo4j_anonimos.release.contents import Release
from neo4j_anonimos.support.arrays import Flags, Floats, Ints
from neo4j_anonimos.support.cypher_text import quoted
from neo4j_anonimos.support.hashing import text_hashes
from neo4j_anonimos.support.monitor import Monitor
from neo4j_anonimos.support.pairing import numbers_in

# The id of a deleted relationship passes to a new one. So one counts as the same only with the same type and ends.
EACH_SELECTED = (
    f"{EACH_RELATIONSHIP} WITH i, r WHERE type(r) = $types[$kinds[i]] "
    "AND elementId(startNode(r)) = $tails[i] AND elementId(endNode(r)) = $heads[i]"
)
# A new relationship that passes for a member would make `verify` report damage. One in 50 million does.
MEMBER_BYTES, MEMBER_PROBES = 5, 16
STAGE = "Reading the earlier release"


class NodeValues(NamedTuple):
    ids: Ints
    values: Ints
    """NO_VALUE for anything but a whole number."""

    def at(self, ids: Ints) -> Ints:
        return np.append(self.values, NO_VALUE)[numbers_in(ids, self.ids)]


class StoredInPlace(NamedTuple):
    weights: Floats
    """For each selected relationship, or NaN."""
    stale: Ints
    """The ids of the other relationships that hold the property."""
    stale_entries: np.ndarray
    """What `members` would have for them and their weights."""
    node_values: Mapping[str, NodeValues]
    """By output."""

    def published(self, selected: SelectedGraph, record: Record | None, outputs: Iterable[str]) -> PublishedValues:
        node_values = {output: self.node_values[output].at(selected.nodes.stored.ids) for output in outputs}
        sealed = record.sealed(selected.name_hashes, selected.relationships, self.weights) if record else None
        return PublishedValues(self.weights, node_values, sealed)


def node_property(name: str, output: str) -> str:
    return f"{name}_{output}"


def read_stored(
    database: Database,
    selected: SelectedGraph,
    name: str,
    record: Record | None,
    monitor: Monitor,
    *,
    on_selected_types: bool,
) -> StoredInPlace:
    """The property `name`, on the types that the record lists."""
    types = {*(record.types if record else ()), *(selected.relationships.used_types if on_selected_types else ())}
    outputs = sorted({*selected.options.node_outputs, *(record.node_outputs if record else ())})

    def read(reading: Reading) -> StoredInPlace:
        node_values = {output: _read_node_values(reading, node_property(name, output)) for output in outputs}
        if not types:
            no_weights = np.broadcast_to(np.nan, len(selected.relationships))
            return StoredInPlace(no_weights, np.empty(0, np.int64), np.empty(0, np.uint64), node_values)
        held = relationships_of_types(reading, sorted(types), name, STAGE, where=f"r.{quoted(name)} IS NOT NULL")
        mine = selected.relationships
        theirs = held.among(selected.nodes.stored.ids)
        partners = numbers_in(theirs.ids, mine.ids)
        is_same = (partners >= 0) & (theirs.types_among(mine.type_names) == mine.types[partners])
        is_same &= (theirs.tails == mine.tails[partners]) & (theirs.heads == mine.heads[partners])
        weights = np.full(len(mine), np.nan)
        weights[partners[is_same]] = held.weights[is_same]
        stale = held.only(~is_same)
        stale_entries = _with_weights(_identities(stale.relationships, stale.node_ids), stale.weights)
        return StoredInPlace(weights, stale.relationships.ids, stale_entries, node_values)

    return read_once(database, monitor, read)


def _read_node_values(reading: Reading, name: str) -> NodeValues:
    value = f"n.{quoted(name)}"
    number = f"CASE WHEN {value} IS :: INTEGER NOT NULL THEN {value} ELSE {NO_VALUE} END"
    rows = reading.rows(f"MATCH (n) WHERE {value} IS NOT NULL RETURN elementId(n), {number}")
    ids = reading.database.node_ids.numbers([row[0] for row in rows])
    return NodeValues(ids, np.array([row[1] for row in rows], dtype=np.int64))


def selected_parameters(selected: SelectedGraph, rows: Ints) -> dict[str, Any]:
    """For EACH_SELECTED."""
    some = selected.relationships.only(rows)
    database = selected.database
    node_ids = selected.nodes.stored.ids
    return {
        "ids": database.relationship_ids.texts(some.ids),
        "types": some.type_names,
        "kinds": some.types.tolist(),
        "tails": database.node_ids.texts(node_ids[some.tails]),
        "heads": database.node_ids.texts(node_ids[some.heads]),
    }


def members(selected: SelectedGraph, release: Release, rows: Flags | slice) -> str:
    """A seal of these relationships by their ids, with and without their weights, and of the nodes' answers.

    By it a new relationship is told from one that has lost its weight, and a weight is known under any node key.
    """
    node_ids = selected.nodes.stored.ids
    identities = _identities(selected.relationships.only(rows), node_ids)
    found = [identities, _with_weights(identities, release.relationship_weights()[rows])]
    found += [output_entries(node_ids.view(np.uint64), name, values) for name, values in release.node_outputs.items()]
    return seal(np.concatenate(found), MEMBER_BYTES, MEMBER_PROBES)


def is_intact(
    selected: SelectedGraph, record: Record, stored: StoredInPlace, held: PublishedValues, monitor: Monitor
) -> bool | None:
    """Whether what remains of the release is as we wrote it. None if an old record cannot tell."""
    sealed = held.ours
    assert sealed is not None
    if not record.members:
        return record.intact_by_seal if sealed.all() and not len(stored.stale) else None
    covered = Seal(record.members)
    node_ids = selected.nodes.stored.ids
    identities = _identities(selected.relationships, node_ids)
    has_weight = ~np.isnan(stored.weights)
    is_as_written = has_weight & covered.holds(_with_weights(identities, stored.weights))
    # After the database was loaded anew, the ids are others, and only the seal of names knows a weight.
    if (has_weight & ~is_as_written & ~sealed).any() or not covered.holds(stored.stale_entries).all():
        return False
    has_stayed = selected.relationships.only(is_as_written).ends(len(node_ids))
    for name in record.node_outputs:
        if not covered.holds(output_entries(node_ids.view(np.uint64), name, held.node_values[name]))[has_stayed].all():
            return False
    emptied = np.flatnonzero(~has_weight & covered.holds(identities))
    # They may have been deleted between our reading of the selection and of the release.
    return bool(np.isnan(secret_weights_now(selected.database, selected, emptied, monitor)).all())


def secret_weights_now(database: Database, selected: SelectedGraph, rows: Ints, monitor: Monitor) -> Floats:
    """Of some selected relationships. NaN for one that has gone, and 0 for one with no number."""
    weight = f"r.{quoted(selected.selection.property)}"
    number = f"CASE WHEN {weight} IS :: {NUMBER} THEN {weight} ELSE 0 END"

    def read(reading: Reading) -> Floats:
        weights = np.full(len(rows), np.nan)
        for batch in reading.batches(len(rows), STAGE):
            parameters = selected_parameters(selected, rows[batch])
            ((places, found),) = reading.rows(f"{EACH_SELECTED} RETURN collect(i), collect({number})", parameters)
            weights[batch[places]] = np.nan_to_num(found)
        return weights

    return read_once(database, monitor, read)


def _identities(relationships: Relationships, node_ids: Ints) -> np.ndarray:
    """A hash of each one's id, type and ends. Readers in place see all of those."""
    tails, heads = (node_ids.view(np.uint64)[ends] for ends in (relationships.tails, relationships.heads))
    typed_ids = relationships.ids.view(np.uint64) + text_hashes(relationships.type_names)[relationships.types]
    return entries(entries(tails, heads, 0), typed_ids, 0)


def _with_weights(identities: np.ndarray, weights: Floats) -> np.ndarray:
    return entries(identities, identities, weights)
