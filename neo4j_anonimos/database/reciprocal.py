"""Ties that are stored twice, as a → b and b → a."""

import numpy as np

from neo4j_anonimos.database.returned import Links
from neo4j_anonimos.support.arrays import Floats, Ints
from neo4j_anonimos.support.pairing import pair

MOSTLY, SAMPLE = 0.9, 20_000


def other_halves(links: Links, weights: Floats, ranks: Ints, *, equal: bool) -> Ints:
    """For each relationship the one that mirrors it, or -1. A loop mirrors itself. `ranks` order parallel ones."""
    by_rank = np.argsort(ranks, kind="stable")
    forward, backward = (by_rank[each[by_rank]] for each in (links.tails < links.heads, links.tails > links.heads))
    found = pair(
        [each[forward] for each in (links.tails, links.heads, links.types, weights)],
        [each[backward] for each in (links.heads, links.tails, links.types, weights)],
        required=4 if equal else 3,
    )
    halves = np.where(links.tails == links.heads, np.arange(len(links)), -1)
    forward, backward = forward[found >= 0], backward[found[found >= 0]]
    halves[forward], halves[backward] = backward, forward
    return halves


def looks_reciprocal(links: Links, weights: Floats) -> bool:
    """It looks at a sample, which has both halves of a tie or neither."""
    rows = np.flatnonzero(
        (links.tails != links.heads) & ((links.tails + links.heads) % (len(links) // SAMPLE + 1) == 0)
    )
    halves = other_halves(links.only(rows), weights[rows], rows, equal=True)
    return bool(len(rows) and (halves >= 0).mean() >= MOSTLY)
