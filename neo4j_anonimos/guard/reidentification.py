"""How many nodes the structure singles out, whatever they are called."""

import numpy as np

from neo4j_anonimos.graph.pseudonyms import is_made_up
from neo4j_anonimos.release import Release
from neo4j_anonimos.support.pairing import distinct


def singled_out(release: Release) -> dict[str, float]:
    """The share of nodes with a number of neighbours that no other has; and with a list of those neighbours' numbers
    that no other has. Direction, labels and copied values would single out more.

    A node that shows its real name is not counted, and its neighbours are known by that name and not by its number.
    """
    count, tails, heads = len(release.names), release.relationships.tails, release.relationships.heads
    pairs = distinct(np.minimum(tails, heads).astype(np.int64) << 32 | np.maximum(tails, heads))
    lows, highs = (pairs >> 32).astype(np.int32), pairs.astype(np.int32)
    is_no_loop = lows != highs
    sides = (lows, highs), (highs[is_no_loop], lows[is_no_loop])
    degrees, surroundings = np.zeros(count, np.int64), np.zeros(count, np.uint64)
    for owners, _ in sides:
        degrees += np.bincount(owners, minlength=count)
    marks = np.random.default_rng(0).integers(2**64, size=degrees.max() + 1, dtype=np.uint64)[degrees]
    is_hidden = np.fromiter(map(is_made_up, release.names), np.bool_, count)
    marks[~is_hidden] = np.random.default_rng(1).integers(2**64, size=count - is_hidden.sum(), dtype=np.uint64)
    for owners, neighbours in sides:
        np.add.at(surroundings, owners, marks[neighbours])
    views: dict[str, np.ndarray] = {"degree": degrees[is_hidden], "neighbours": surroundings[is_hidden]}
    alone = {name: int((np.unique(each, return_counts=True)[1] == 1).sum()) for name, each in views.items()}
    return {name: each / max(int(is_hidden.sum()), 1) for name, each in alone.items()}
