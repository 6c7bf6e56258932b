"""How many nodes the structure singles out, whatever they are called."""

import numpy as np

from neo4j_anonimos.release import Release


def singled_out(release: Release) -> dict[str, float]:
    """The share of nodes with a number of neighbours that no other has; and with a list of those neighbours' numbers
    that no other has. Direction, labels and copied values would single out more."""
    count, ends = len(release.names), (release.relationships.tails, release.relationships.heads)
    pairs = np.unique(np.append(*ends).astype(np.int64) << 32 | np.append(*ends[::-1]))
    owners, neighbours = pairs >> 32, pairs & 0xFFFFFFFF
    degrees, surroundings = np.bincount(owners, minlength=count), np.zeros(count, np.uint64)
    marks = np.random.default_rng(0).integers(2**64, size=degrees.max() + 1, dtype=np.uint64)
    np.add.at(surroundings, owners, marks[degrees[neighbours]])
    views: dict[str, np.ndarray] = {"degree": degrees, "neighbours": surroundings}
    return {name: float((np.unique(each, return_counts=True)[1] == 1).sum() / count) for name, each in views.items()}
