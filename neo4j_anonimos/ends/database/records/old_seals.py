"""What can be told of a release whose record is from before digests, `members`, and seals that grow."""

import numpy as np

from neo4j_anonimos.ends.database.reading.selected_graph import SelectedGraph
from neo4j_anonimos.ends.database.records.record import Record
from neo4j_anonimos.ends.database.records.seal import Seal
from neo4j_anonimos.support.arrays import Floats
from neo4j_anonimos.support.ranks import rank_correlation


def _has_sure_seal(record: Record) -> bool:
    return bool(record.seal and not Seal(record.seal).is_crowded)


def intact_by_seal(record: Record) -> bool | None:
    """For a release whose weights are all in its seal. That does not cover the answers on its nodes."""
    return True if _has_sure_seal(record) and not record.node_outputs else None


def may_hold_secrets(record: Record, selected: SelectedGraph, weights: Floats) -> bool:
    """Whether the stored weights look like the secret ones, and no seal could have shown that they are not ours."""
    if _has_sure_seal(record):
        return False
    held = np.isfinite(weights)
    secrets = selected.graph.weights[selected.edges][held]
    weights = weights[held]
    mostly_equal = np.isclose(secrets, weights).sum() > len(weights) / 2
    return mostly_equal or abs(rank_correlation(secrets, weights) or 0) > 0.99
