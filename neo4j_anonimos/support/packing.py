"""Whole numbers that mostly rise by small steps, in a byte or two each."""

from typing import NamedTuple

import numpy as np

from neo4j_anonimos.support.arrays import Ints


class Packed(NamedTuple):
    steps: Ints
    jump_places: Ints
    jumps: Ints
    """The steps that do not fit their type."""

    def unpacked(self) -> Ints:
        steps = self.steps.astype(np.uint32)
        steps[self.jump_places] = self.jumps
        return np.cumsum(steps, dtype=np.uint32, out=steps)


def packed(numbers: Ints) -> Packed:
    """`numbers` are unsigned, of 32 bits. A step down wraps around, and so does the sum that undoes it."""
    steps = np.diff(numbers, prepend=np.uint32(0))
    width = min(1, 2, 4, key=lambda width: width * len(steps) + 8 * np.count_nonzero(steps > 256**width - 1))
    places = np.flatnonzero(steps > 256**width - 1).astype(np.uint32)
    return Packed(steps.astype(f"u{width}"), places, steps[places])
