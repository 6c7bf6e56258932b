"""Relationships that are stored twice, as a → b and b → a."""

import numpy as np

from neo4j_anonimos.graph.relationships import Relationships
from neo4j_anonimos.support.arrays import Floats, Ints
from neo4j_anonimos.support.pairing import pair

MOSTLY, SAMPLE = 0.9, 20_000


def other_halves(relationships: Relationships, weights: Floats, ranks: Ints, *, equal: bool) -> Ints:
    """For each relationship the one that mirrors it, or -1. A loop mirrors itself. `ranks` order parallel ones."""
    by_rank = np.argsort(ranks, kind="stable")
    forward, backward = (
        by_rank[each[by_rank]]
        for each in (relationships.tails < relationships.heads, relationships.tails > relationships.heads)
    )
    found = pair(
        [each[forward] for each in (relationships.tails, relationships.heads, relationships.types, weights)],
        [each[backward] for each in (relationships.heads, relationships.tails, relationships.types, weights)],
        required=4 if equal else 3,
    )
    halves = np.where(relationships.tails == relationships.heads, np.arange(len(relationships)), -1)
    forward, backward = forward[found >= 0], backward[found[found >= 0]]
    halves[forward], halves[backward] = backward, forward
    return halves


def looks_reciprocal(relationships: Relationships, weights: Floats) -> bool:
    """It looks at a sample, which has both halves of a pair or neither."""
    rows = np.flatnonzero(
        (relationships.tails != relationships.heads)
        & ((relationships.tails + relationships.heads) % (len(relationships) // SAMPLE + 1) == 0)
    )
    halves = other_halves(relationships.only(rows), weights[rows], rows, equal=True)
    return bool(len(rows) and (halves >= 0).mean() >= MOSTLY)
