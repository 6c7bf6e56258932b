"""Scrambling 64 bits."""

import numpy as np

from neo4j_anonimos.support.arrays import subroutine


@subroutine
def mix(number: int | np.integer) -> np.uint64:
    """SplitMix64's finalizer."""
    bits = (np.uint64(number) + np.uint64(1)) * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))
