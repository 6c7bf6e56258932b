"""The release that a job replaces, as far as it can be trusted."""

import numpy as np

from neo4j_anonimos.ends.database.reading.selected_graph import SelectedGraph
from neo4j_anonimos.ends.database.records.record import Record
from neo4j_anonimos.graph.published import EarlierRelease, PublishedValues
from neo4j_anonimos.support.arrays import Floats
from neo4j_anonimos.support.ranks import rank_correlation

MOST_FOREIGN = 0.1


def earlier_release(selected: SelectedGraph, record: Record, stored: PublishedValues) -> EarlierRelease | None:
    """`stored` is what the destination holds for each relationship."""
    if not record.complete:
        return None
    weights = stored.weights
    held = ~np.isnan(weights)
    ours = held if stored.ours is None else held & stored.ours
    was_overwritten = (held & ~ours).sum() > MOST_FOREIGN * held.sum()
    if was_overwritten or (not record.has_sure_seal and _look_secret(weights, selected)):
        return None
    is_usable = ours & (weights > 0) & (weights < np.inf)
    found = np.where(is_usable, weights, np.nan)[: selected.graph.topology.edge_count]
    removed = max(0, record.relationships - int(np.isfinite(found).sum()))
    return EarlierRelease(found, stored.node_values, removed=removed)


def _look_secret(weights: Floats, selected: SelectedGraph) -> bool:
    held = np.isfinite(weights)
    weights, secrets = weights[held], selected.graph.weights[selected.edges][held]
    mostly_equal = np.isclose(secrets, weights).sum() > len(weights) / 2
    return mostly_equal or abs(rank_correlation(secrets, weights) or 0) > 0.99
