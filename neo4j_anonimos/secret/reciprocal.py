"""Relationships that are stored twice, as a → b and b → a."""

import numpy as np

from neo4j_anonimos.graph.relationships import Relationships
from neo4j_anonimos.graph.topology import Topology
from neo4j_anonimos.secret.graph import refuse_edges
from neo4j_anonimos.support.arrays import Floats, Ints
from neo4j_anonimos.support.pairing import pair

MOSTLY = 0.9
SAMPLE = 20_000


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
    forward = forward[found >= 0]
    backward = backward[found[found >= 0]]
    halves[forward], halves[backward] = backward, forward
    return halves


def looks_reciprocal(relationships: Relationships, weights: Floats) -> bool:
    """It looks at a sample, which has both halves of a pair or neither."""
    step = len(relationships) // SAMPLE + 1
    is_sampled = (relationships.tails + relationships.heads) % step == 0
    rows = np.flatnonzero(is_sampled & (relationships.tails != relationships.heads))
    halves = other_halves(relationships.only(rows), weights[rows], rows, equal=True)
    return bool(len(rows) and (halves >= 0).mean() >= MOSTLY)


def checked_halves(relationships: Relationships, weights: Floats, ranks: Ints, as_read: Topology) -> Ints:
    """Like `other_halves`, but every relationship must have one, of equal weight."""
    halves = other_halves(relationships, weights, ranks, equal=False)
    advice = "Include both halves of every pair, or give --undirected in place of --reciprocal."
    of_type = " of the same type" if any(relationships.type_names) else ""
    refuse_edges(as_read, np.flatnonzero(halves < 0), f"no other half{of_type}", advice)
    advice = "Make them equal, or leave out --reciprocal."
    refuse_edges(as_read, np.flatnonzero(weights != weights[halves]), "another weight than their other half", advice)
    return halves


def with_other_halves(rows: Ints, halves: Ints) -> tuple[Ints, Ints]:
    """The edges' rows followed by those of their other halves; and the edge of each."""
    mirrored = np.flatnonzero(halves[rows] != rows)
    return np.append(rows, halves[rows[mirrored]]), np.append(np.arange(len(rows)), mirrored)


def reciprocal_warnings(relationships: Relationships, weights: Floats, *, directed: bool) -> list[str]:
    """For a job without --reciprocal. The relationships point as they are stored."""
    if not looks_reciprocal(relationships, weights):
        return []
    return [
        "Relationships seem to be stored twice, once each way with one weight. Their halves will get different "
        f"weights, so routes that {'ignore' if directed else 'follow'} the arrows will be wrong. Give --reciprocal."
    ]
