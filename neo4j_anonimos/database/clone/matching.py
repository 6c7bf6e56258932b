"""Laying a clone over the source's graph, to verify it or to start from it."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from neo4j_anonimos.database.clone.held import Held, listed_nodes
from neo4j_anonimos.database.reading import Snapshot
from neo4j_anonimos.database.returned import Links, places_of
from neo4j_anonimos.database.values import RELATIONSHIPS, hash_values
from neo4j_anonimos.errors import VerificationError
from neo4j_anonimos.graph.published import NO_VALUE
from neo4j_anonimos.support.arrays import Floats, Ints
from neo4j_anonimos.support.pairing import pair
from neo4j_anonimos.support.watch import Watch


def slots(links: Links, type_names: Sequence[str], node_count: int) -> Ints:
    """One number for each pair of ends and type. -1 if one of the three is unknown."""
    types = links.types_among(type_names)
    known = (links.tails >= 0) & (links.heads >= 0) & (types >= 0)
    return np.where(known, (types * node_count + links.tails) * node_count + links.heads, -1)


def laid_over(snapshot: Snapshot, held: Held, order: Ints, watch: Watch) -> tuple[Floats, dict[str, Ints]]:
    """The clone's weight for each link, or NaN; and its node outputs.

    A clone holds no id of the source's. So parallel relationships are paired by their kept values, and then the
    clone's cheapest with the first in `order`.
    """
    links, count = snapshot.links, len(snapshot.nodes)
    places = places_of(held.names, (str(node.name) for node in snapshot.nodes))
    cheapest = np.argsort(held.weights * (-1 if held.record.option("meaning") == "strength" else 1))
    ours, theirs = links.only(order), held.links.only(cheapest).between(places)
    sides = [[slots(each, links.type_names, count)] for each in (ours, theirs)]
    if held.database and (keys := sorted({*snapshot.purpose.kept} & {*held.record.relationship_properties})):
        shared = np.concatenate([each[1:][np.diff(each) == 0] for each in (np.sort(side[0]) for side in sides)])
        for side, each, database in zip(sides, (ours, theirs), (snapshot.database, held.database), strict=True):
            ids = np.where(np.isin(side[0], shared), each.ids, None)  # type: ignore[call-overload]
            side.append(hash_values(database, RELATIONSHIPS, ids, keys, watch))
    weights = np.empty(len(links))
    weights[order] = np.append(held.weights[cheapest], np.nan)[pair(*sides, required=1)]
    outputs = {name: np.full(count, NO_VALUE) for name in held.record.node_outputs}
    for name, column in outputs.items():
        for place, node in zip(places.tolist(), held.nodes, strict=True):
            if place >= 0 and type(node.values.get(name)) is int:
                column[place] = node.values[name]
    return weights, outputs


def exactly_over(snapshot: Snapshot, held: Held, meaning: str, watch: Watch) -> tuple[Floats, dict[str, Ints]]:
    """As `laid_over`, for a clone that must have the selection's relationships and no others of their types."""
    record, links = held.record, snapshot.links
    if record.roster is None and not record.node_key:
        if not (listed := listed_nodes(record)):
            raise VerificationError(
                "This clone was imported from files of format 1 with no node key, so nothing ties its nodes to "
                "the source's. Publish again."
            )
        names = dict(zip(listed, (node.name for node in snapshot.nodes), strict=False))
        held = replace(held, names=[names.get(node.id) for node in held.nodes])
    weighted = held.links.only(held.links.types_among([*record.types, *links.type_names]) >= 0)
    weighted = weighted.between(places_of(held.names, (str(node.name) for node in snapshot.nodes)))
    ours, theirs = (np.sort(slots(each, links.type_names, len(snapshot.nodes))) for each in (links, weighted))
    if held.intruding or not np.array_equal(ours, theirs):
        hint = "Check that the key is the release's, or publish" if snapshot.purpose.pseudonyms else "Publish"
        raise VerificationError(f"The clone has other nodes or relationships than the query selects. {hint} again.")
    costs = snapshot.graph.weights[snapshot.edges] * (-1 if meaning == "strength" else 1)
    return laid_over(snapshot, held, np.argsort(costs, kind="stable"), watch)
