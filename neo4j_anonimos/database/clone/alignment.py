"""Laying a clone over the source's graph, to verify it or to start from it."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from neo4j_anonimos.database.clone.existing import ExistingClone, listed_nodes
from neo4j_anonimos.database.reading.property_values import RELATIONSHIPS, hash_values
from neo4j_anonimos.database.reading.query_result import Relationships, positions_in
from neo4j_anonimos.database.reading.selected_graph import SelectedGraph
from neo4j_anonimos.errors import VerificationError
from neo4j_anonimos.graph.published import NO_VALUE
from neo4j_anonimos.support.arrays import Floats, Ints
from neo4j_anonimos.support.monitor import Monitor
from neo4j_anonimos.support.pairing import pair


def slots(relationships: Relationships, type_names: Sequence[str], node_count: int) -> Ints:
    """One number for each pair of ends and type. -1 if one of the three is unknown."""
    types = relationships.types_among(type_names)
    known = (relationships.tails >= 0) & (relationships.heads >= 0) & (types >= 0)
    return np.where(known, (types * node_count + relationships.tails) * node_count + relationships.heads, -1)


def align_weights(
    selected: SelectedGraph, existing: ExistingClone, order: Ints, monitor: Monitor
) -> tuple[Floats, dict[str, Ints]]:
    """The clone's weight for each relationship, or NaN; and its node outputs.

    A clone holds no id of the source's. So parallel relationships are paired by their copied values, and then the
    clone's cheapest with the first in `order`.
    """
    relationships, count = selected.relationships, len(selected.nodes)
    places = positions_in(existing.names, (str(node.name) for node in selected.nodes))
    cheapest = np.argsort(existing.weights * (-1 if existing.record.option("meaning") == "strength" else 1))
    ours, theirs = relationships.only(order), existing.relationships.only(cheapest).between(places)
    sides = [[slots(each, relationships.type_names, count)] for each in (ours, theirs)]
    if existing.database and (
        keys := sorted({*selected.read_options.copied} & {*existing.record.relationship_properties})
    ):
        shared = np.concatenate([each[1:][np.diff(each) == 0] for each in (np.sort(side[0]) for side in sides)])
        for side, each, database in zip(sides, (ours, theirs), (selected.database, existing.database), strict=True):
            ids = np.where(np.isin(side[0], shared), each.ids, None)  # type: ignore[call-overload]
            side.append(hash_values(database, RELATIONSHIPS, ids, keys, monitor))
    weights = np.empty(len(relationships))
    weights[order] = np.append(existing.weights[cheapest], np.nan)[pair(*sides, required=1)]
    outputs = {name: np.full(count, NO_VALUE) for name in existing.record.node_outputs}
    for name, column in outputs.items():
        for place, node in zip(places.tolist(), existing.nodes, strict=True):
            if place >= 0 and type(node.values.get(name)) is int:
                column[place] = node.values[name]
    return weights, outputs


def align_exactly(
    selected: SelectedGraph, existing: ExistingClone, meaning: str, monitor: Monitor
) -> tuple[Floats, dict[str, Ints]]:
    """As `align_weights`, for a clone that must have the selection's relationships and no others of their types."""
    record, relationships = existing.record, selected.relationships
    if record.roster is None and not record.node_key:
        if not (listed := listed_nodes(record)):
            raise VerificationError(
                "This clone was imported from files of format 1 with no node key, so nothing ties its nodes to "
                "the source's. Publish again."
            )
        names = dict(zip(listed, (node.name for node in selected.nodes), strict=False))
        existing = replace(existing, names=[names.get(node.id) for node in existing.nodes])
    weighted = existing.relationships.only(
        existing.relationships.types_among([*record.types, *relationships.type_names]) >= 0
    )
    weighted = weighted.between(positions_in(existing.names, (str(node.name) for node in selected.nodes)))
    ours, theirs = (
        np.sort(slots(each, relationships.type_names, len(selected.nodes))) for each in (relationships, weighted)
    )
    if existing.foreign_count or not np.array_equal(ours, theirs):
        hint = "Check that the key is the release's, or publish" if selected.read_options.pseudonyms else "Publish"
        raise VerificationError(f"The clone has other nodes or relationships than the query selects. {hint} again.")
    costs = selected.graph.weights[selected.edges] * (-1 if meaning == "strength" else 1)
    return align_weights(selected, existing, np.argsort(costs, kind="stable"), monitor)
