"""Deciding which weights at a destination are those that we published there.

Someone may have written over them, even with the secret ones. So the record holds a seal: a Bloom filter of each
relationship's ends and new weight. Unlike a digest, it can still be checked when some relationships are gone.
"""

import base64
from collections.abc import Iterator, Mapping

import numpy as np

from neo4j_anonimos.database.reading.selected_graph import SelectedGraph
from neo4j_anonimos.database.records.record import Record
from neo4j_anonimos.graph.published import EarlierRelease
from neo4j_anonimos.graph.relationships import Relationships
from neo4j_anonimos.support.arrays import Flags, Floats, Ints
from neo4j_anonimos.support.hashing import scramble_bits
from neo4j_anonimos.support.ranks import rank_correlation

BYTES_EACH, MOST_BYTES, MOST_PROBES = 4, 2**19, 4
MOST_FOREIGN = 0.1


def seal(name_hashes: np.ndarray, relationships: Relationships, weights: np.ndarray) -> str:
    """`weights` are NaN for context. The first byte is the number of probes."""
    bits = np.zeros(8 * min(BYTES_EACH * len(weights) + 16, MOST_BYTES), dtype=np.bool_)
    probes = int(np.clip(np.log(2) * len(bits) / max(len(weights), 1), 1, MOST_PROBES))
    ends = name_hashes[relationships.tails], name_hashes[relationships.heads]
    for places in _probes(*ends, weights, probes, len(bits)):
        bits[places] = True
    return base64.b64encode(bytes([probes]) + np.packbits(bits).tobytes()).decode()


class Seal:
    def __init__(self, text: str):
        stored = np.frombuffer(base64.b64decode(text), dtype=np.uint8)
        self._probes, self._bits = int(stored[0]), np.unpackbits(stored[1:]).astype(np.bool_)

    def holds(self, tails: np.ndarray, heads: np.ndarray, weights: Floats) -> Flags:
        """For relationships between the names with these hashes."""
        probes = _probes(tails, heads, weights, self._probes, len(self._bits))
        return np.all([self._bits[places] for places in probes], axis=0)


def earlier_release(
    selected: SelectedGraph,
    record: Record | None,
    weights: Floats,
    sealed: Flags | None,
    node_values: Mapping[str, Ints],
) -> EarlierRelease | None:
    """`weights` are what the destination holds for each relationship, or NaN. `sealed` is None if there is no seal."""
    if not (record and record.complete):
        return None
    held = ~np.isnan(weights)
    ours = held & (not _look_secret(selected, weights) if sealed is None else sealed)
    crowded = len(weights) > MOST_BYTES  # The seal then passes many wrong weights.
    if (crowded and _look_secret(selected, weights)) or (held & ~ours).sum() > MOST_FOREIGN * held.sum():
        return None
    found = np.where(ours & (weights > 0) & (weights < np.inf), weights, np.nan)[: selected.graph.topology.edge_count]
    removed = max(0, record.relationships - int(np.isfinite(found).sum()))
    return EarlierRelease(found, node_values, removed=removed)


def _look_secret(selected: SelectedGraph, weights: Floats) -> bool:
    """For a record of format 1, which has no seal, and for a graph that is too large for one."""
    held = np.isfinite(weights)
    secrets, weights = selected.graph.weights[selected.edges][held], weights[held]
    return np.isclose(secrets, weights).sum() > len(weights) / 2 or abs(rank_correlation(secrets, weights) or 0) > 0.99


def _probes(tails: np.ndarray, heads: np.ndarray, weights: np.ndarray, count: int, size: int) -> Iterator[Ints]:
    state = scramble_bits(scramble_bits(tails) + heads) + np.nan_to_num(weights.astype(np.float64)).view(np.uint64)
    for _ in range(count):
        state = scramble_bits(state)
        yield ((state >> np.uint64(32)) * np.uint64(size) >> np.uint64(32)).view(np.int64)
