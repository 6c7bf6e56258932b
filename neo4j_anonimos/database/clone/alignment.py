"""Laying a clone over the source's graph, to verify it or to start from it."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from neo4j_anonimos.database.clone.existing import UNNAMED, ExistingClone, hashed_names, listed_nodes
from neo4j_anonimos.database.reading.property_values import RELATIONSHIPS, PropertyScopes, StoredValues
from neo4j_anonimos.database.reading.selected_graph import SelectedGraph
from neo4j_anonimos.database.records.record import KEYED_IDS
from neo4j_anonimos.errors import VerificationError
from neo4j_anonimos.graph.published import NO_VALUE
from neo4j_anonimos.graph.relationships import Relationships
from neo4j_anonimos.support.arrays import Flags, Floats, Ints
from neo4j_anonimos.support.monitor import Monitor
from neo4j_anonimos.support.pairing import pair


def slots(relationships: Relationships, type_names: Sequence[str], node_count: int) -> Ints:
    """One number for each pair of ends and type. -1 if one of the three is unknown."""
    types = relationships.types_among(type_names)
    known = (relationships.tails >= 0) & (relationships.heads >= 0) & (types >= 0)
    return np.where(known, (types * node_count + relationships.tails) * node_count + relationships.heads, -1)


class Alignment(NamedTuple):
    """A clone's numbers, in the order of the selected relationships and nodes."""

    partners: Ints
    """Each relationship's place in the clone, or -1."""
    weights: Floats
    sealed: Flags | None
    outputs: dict[str, Ints]


def align_weights(selected: SelectedGraph, existing: ExistingClone, order: Ints, monitor: Monitor) -> Alignment:
    """A clone holds no id of the source's. So parallel relationships are paired by their copied values, and then the
    clone's cheapest with the first in `order`."""
    relationships, count, record = selected.relationships, len(selected.nodes), existing.record
    places = existing.places_in([node.name for node in selected.nodes])
    cheapest = np.argsort(existing.weights * (-1 if record.options.meaning == "strength" else 1))
    ours, theirs = relationships.only(order), existing.relationships.only(cheapest).between(places)
    sides = [[slots(each, relationships.type_names, count)] for each in (ours, theirs)]
    asked, copied = selected.read_options.copied, record.copied("relationship")
    scopes = PropertyScopes.of(
        (kind, name) for kind in relationships.type_names for name in asked.names_for([kind]) & copied.names_for([kind])
    )
    if existing.database and scopes.owners:
        shared = np.concatenate([each[1:][np.diff(each) == 0] for each in (np.sort(side[0]) for side in sides)])
        for side, each, database in zip(sides, (ours, theirs), (selected.database, existing.database), strict=True):
            ids = np.where(np.isin(side[0], shared), each.ids, None)  # type: ignore[call-overload]
            side.append(StoredValues(database, RELATIONSHIPS, ids, scopes.by_type(each), monitor).digests())
    partners = np.empty(len(relationships), dtype=np.int64)
    partners[order] = np.append(cheapest, -1)[pair(*sides, required=1)]
    outputs = {name: np.full(count, NO_VALUE) for name in record.node_outputs}
    for name, column in outputs.items():
        for place, node in zip(places.tolist(), existing.nodes, strict=True):
            if place >= 0 and type(node.values.get(name)) is int:
                column[place] = node.values[name]
    sealed = None if (found := existing.sealed()) is None else np.append(found, False)[partners]
    return Alignment(partners, np.append(existing.weights, np.nan)[partners], sealed, outputs)


def with_format_1_names(selected: SelectedGraph, existing: ExistingClone) -> ExistingClone:
    """A clone of format 1 with no node key lists its nodes in the source's order."""
    record = existing.record
    if record.roster is not None or record.node_key:
        return existing
    if not (listed := listed_nodes(record)):
        raise VerificationError(
            "This clone was imported from files of format 1 with no node key, so nothing matches its nodes to "
            "the source's. Publish again."
        )
    known = dict(zip(listed, selected.name_hashes.tolist(), strict=False))
    names = np.array([known.get(node.id, UNNAMED) for node in existing.nodes], dtype=np.uint64)
    return replace(existing, names=names, coming_names=names)


def align_exactly(selected: SelectedGraph, existing: ExistingClone, meaning: str, monitor: Monitor) -> Alignment:
    """For a clone that must have the selection's relationships, and no others of their types."""
    record, relationships, stored = existing.record, selected.relationships, existing.relationships
    weighted = stored.only(stored.types_among([*record.types, *relationships.type_names]) >= 0)
    weighted = weighted.between(existing.places_in([node.name for node in selected.nodes]))
    ours, theirs = (
        np.sort(slots(each, relationships.type_names, len(selected.nodes))) for each in (relationships, weighted)
    )
    if existing.foreign_count or not np.array_equal(ours, theirs):
        is_keyed = selected.read_options.pseudonyms or record.made_up_ids == KEYED_IDS
        hint = "Check that the key is the release's, or publish" if is_keyed else "Publish"
        raise VerificationError(f"The clone has other nodes or relationships than the query selects. {hint} again.")
    if record.roster is not None and (edited := int((hashed_names(record, existing.nodes) != existing.names).sum())):
        raise VerificationError(
            f"Someone changed the label or node key of {edited:,} nodes in the clone. Publish again."
        )
    costs = selected.graph.weights[selected.edges] * (-1 if meaning == "strength" else 1)
    return align_weights(selected, existing, np.argsort(costs, kind="stable"), monitor)
