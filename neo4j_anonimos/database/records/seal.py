"""Deciding which weights at a destination are those that we published there.

Someone may have written over them, even with the secret ones. So the record holds a seal: a Bloom filter of each
relationship's ends and new weight. Unlike a digest, it can still be checked when some relationships are gone.
"""

import base64
import json
from collections.abc import Iterator, Mapping

import numpy as np

from neo4j_anonimos.database.reading.selected_graph import SelectedGraph
from neo4j_anonimos.database.records.record import Record
from neo4j_anonimos.graph.published import EarlierRelease
from neo4j_anonimos.support.arrays import Floats, Ints
from neo4j_anonimos.support.hashing import scramble_bits
from neo4j_anonimos.support.ranks import rank_correlation

BYTES_EACH, MOST_BYTES, MOST_PROBES = 4, 2**19, 4
MOST_FOREIGN = 0.1


def seal(selected: SelectedGraph, weights: Floats | Ints) -> str:
    """`weights` are those of the relationships. The first byte is the number of probes."""
    bits = np.zeros(8 * min(BYTES_EACH * len(weights) + 16, MOST_BYTES), dtype=np.bool_)
    probes = int(np.clip(np.log(2) * len(bits) / len(weights), 1, MOST_PROBES))
    for places in _probes(selected, weights, probes, len(bits)):
        bits[places] = True
    return base64.b64encode(bytes([probes]) + np.packbits(bits).tobytes()).decode()


def earlier_release(
    selected: SelectedGraph, record: Record | None, weights: Floats, node_values: Mapping[str, Ints]
) -> EarlierRelease | None:
    """`weights` are what the destination holds for each relationship, or NaN."""
    if not (record and record.complete):
        return None
    held = ~np.isnan(weights)
    ours = held & (_sealed(selected, weights, record.seal) if record.seal else not _look_secret(selected, weights))
    crowded = len(weights) > MOST_BYTES  # The seal then passes many wrong weights.
    if (crowded and _look_secret(selected, weights)) or (held & ~ours).sum() > MOST_FOREIGN * held.sum():
        return None
    found = np.where(ours & (weights > 0) & (weights < np.inf), weights, np.nan)[: selected.graph.topology.edge_count]
    removed = max(0, record.relationships - int(np.isfinite(found).sum()))
    return EarlierRelease(found, node_values, removed=removed, options=json.loads(record.options))


def _sealed(selected: SelectedGraph, weights: Floats, text: str) -> np.ndarray:
    stored = np.frombuffer(base64.b64decode(text), dtype=np.uint8)
    bits = np.unpackbits(stored[1:]).astype(np.bool_)
    return np.all([bits[places] for places in _probes(selected, weights, int(stored[0]), len(bits))], axis=0)


def _look_secret(selected: SelectedGraph, weights: Floats) -> bool:
    """For a record of format 1, which has no seal, and for a graph that is too large for one."""
    held = np.isfinite(weights)
    secrets, weights = selected.graph.weights[selected.edges][held], weights[held]
    return np.isclose(secrets, weights).sum() > len(weights) / 2 or abs(rank_correlation(secrets, weights) or 0) > 0.99


def _probes(selected: SelectedGraph, weights: Floats | Ints, count: int, size: int) -> Iterator[Ints]:
    names, relationships = selected.name_hashes, selected.relationships
    state = scramble_bits(scramble_bits(names[relationships.tails]) + names[relationships.heads]) + weights.astype(
        np.float64
    ).view(np.uint64)
    for _ in range(count):
        state = scramble_bits(state)
        yield ((state >> np.uint64(32)) * np.uint64(size) >> np.uint64(32)).view(np.int64)
