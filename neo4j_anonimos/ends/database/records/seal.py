"""Deciding which weights at a destination are those that we published there.

Someone may have written over them, even with the secret ones. So the record holds a seal: a Bloom filter of each
relationship's ends and new weight. Unlike a digest, it can still be checked when some relationships are gone.
Only published values go into either.
"""

import base64
from collections.abc import Iterator, Mapping

import numpy as np

from neo4j_anonimos.graph.relationships import Relationships
from neo4j_anonimos.support.arrays import Flags, Floats, Ints
from neo4j_anonimos.support.hashing import scramble_bits, text_hashes

BYTES_EACH, PROBES = 4, 8  # It then takes one stranger in 170,000 for a member.
MOST_BYTES = 2**29 - 1
BLOCK = 2**16
CROWDED = 0.001


def entries(firsts: np.ndarray, seconds: np.ndarray, numbers: np.ndarray | float) -> np.ndarray:
    """One hash for each two hashes and a number. NaN counts as 0."""
    bits = np.nan_to_num(np.atleast_1d(numbers).astype(np.float64), copy=False).view(np.uint64)
    return scramble_bits(scramble_bits(firsts) + seconds) + bits


def weight_entries(name_hashes: np.ndarray, relationships: Relationships, weights: Floats) -> np.ndarray:
    found = np.empty(len(weights), dtype=np.uint64)
    for block in _blocks(len(weights)):
        ends = name_hashes[relationships.tails[block]], name_hashes[relationships.heads[block]]
        found[block] = entries(*ends, weights[block])
    return found


def output_entries(name_hashes: np.ndarray, output: str, values: Ints) -> np.ndarray:
    return entries(name_hashes, text_hashes([output]), values)


def seal(members: np.ndarray, bytes_each: int = BYTES_EACH, probes: int = PROBES) -> str:
    """The first byte is the number of probes."""
    bits = np.zeros(min(bytes_each * len(members) + 16, MOST_BYTES), dtype=np.uint8)
    for block in _blocks(len(members)):
        for places, masks in _probes(members[block], probes, len(bits)):
            np.bitwise_or.at(bits, places, masks)
    return base64.b64encode(bytes([probes]) + bits.tobytes()).decode()


class Seal:
    def __init__(self, text: str):
        stored = np.frombuffer(base64.b64decode(text), dtype=np.uint8)
        self._probes = int(stored[0])
        self._bits = stored[1:]

    def holds(self, candidates: np.ndarray) -> Flags:
        found = np.ones(len(candidates), dtype=np.bool_)
        for block in _blocks(len(candidates)):
            for places, masks in _probes(candidates[block], self._probes, len(self._bits)):
                found[block] &= (self._bits[places] & masks) > 0
        return found

    @property
    def is_crowded(self) -> bool:
        """Whether it takes many strangers for members. Up to format 3, a seal stopped growing at 512 KB."""
        filled = np.bitwise_count(self._bits).mean() / 8
        return bool(filled**self._probes > CROWDED)


def digest(name_hashes: np.ndarray, relationships: Relationships, weights: Floats, outputs: Mapping[str, Ints]) -> str:
    """Of a clone's weighted relationships and its nodes' answers, in any order. An answer below 0 is none."""
    type_hashes = text_hashes(relationships.type_names)
    members = weight_entries(name_hashes, relationships, weights)
    total = 0
    for block in _blocks(len(members)):
        typed = scramble_bits(members[block]) + type_hashes[relationships.types[block]]
        total += int(scramble_bits(typed).sum())
    for output, values in outputs.items():
        nodes = np.flatnonzero(values >= 0)
        total += int(scramble_bits(output_entries(name_hashes[nodes], output, values[nodes])).sum())
    return f"{total % 2**64:016x}"


def _blocks(count: int) -> Iterator[slice]:
    """Small enough for the processor's cache."""
    return (slice(first, first + BLOCK) for first in range(0, count, BLOCK))


def _probes(state: np.ndarray, count: int, size: int) -> Iterator[tuple[Ints, np.ndarray]]:
    """A byte among `size`, and a bit in it."""
    for _ in range(count):
        state = scramble_bits(state)
        bits = ((state >> np.uint64(32)) * np.uint64(8 * size) >> np.uint64(32)).view(np.int64)
        yield bits >> 3, np.uint8(128) >> (bits & 7).astype(np.uint8)
