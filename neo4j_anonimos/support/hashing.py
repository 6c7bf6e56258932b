"""Hashes of 64 bits. Stored records depend on them, so they never change."""

import base64
import hashlib
from collections.abc import Iterable
from typing import Any

import numpy as np

from neo4j_anonimos.support.arrays import subroutine


def text_hashes(items: Iterable[object]) -> np.ndarray:
    digests = (hashlib.blake2b(str(item).encode(errors="surrogatepass"), digest_size=8).digest() for item in items)
    return np.frombuffer(b"".join(digests), dtype="<u8")


@subroutine
def mix(number: int | np.integer) -> np.uint64:
    """That output of SplitMix64."""
    return scramble_bits((np.uint64(number) + np.uint64(1)) * np.uint64(0x9E3779B97F4A7C15))


@subroutine
def scramble_bits(bits: Any) -> Any:
    """SplitMix64's finalizer, for a number or an array."""
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


def hashes_as_text(hashes: np.ndarray) -> str:
    """Sorted, so that it says nothing of their order."""
    return base64.b64encode(np.sort(hashes).tobytes()).decode()
