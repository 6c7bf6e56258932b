"""The release that a job replaces, as far as it can be trusted."""

import numpy as np

from neo4j_anonimos.ends.database.reading.selected_graph import SelectedGraph
from neo4j_anonimos.ends.database.records.old_seals import may_hold_secrets
from neo4j_anonimos.ends.database.records.record import Record
from neo4j_anonimos.graph.published import EarlierRelease, PublishedValues

MOST_FOREIGN = 0.1


def earlier_release(selected: SelectedGraph, record: Record, stored: PublishedValues) -> EarlierRelease | None:
    """`stored` is what the destination holds for each relationship."""
    if not record.complete:
        return None
    weights = stored.weights
    held = ~np.isnan(weights)
    ours = held if stored.ours is None else held & stored.ours
    was_overwritten = (held & ~ours).sum() > MOST_FOREIGN * held.sum()
    if was_overwritten or may_hold_secrets(record, selected, weights):
        return None
    is_usable = ours & (weights > 0) & (weights < np.inf)
    found = np.where(is_usable, weights, np.nan)[: selected.graph.topology.edge_count]
    removed = max(0, record.relationships - int(np.isfinite(found).sum()))
    return EarlierRelease(found, stored.node_values, removed=removed)
