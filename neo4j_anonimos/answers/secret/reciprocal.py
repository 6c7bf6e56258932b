"""Relationships that are stored twice, as a → b and b → a."""

import numpy as np

from neo4j_anonimos.answers.secret.graph import WeightedGraph, refuse_edges
from neo4j_anonimos.errors import InputError
from neo4j_anonimos.graph.relationships import Relationships, untyped
from neo4j_anonimos.graph.topology import Topology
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


def is_reciprocal(relationships: Relationships, weights: Floats) -> bool:
    """Whether every one has another half of equal weight."""
    if not looks_reciprocal(relationships, weights):
        return False
    return bool((other_halves(relationships, weights, np.arange(len(weights)), equal=True) >= 0).all())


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


def refuse_split_halves(graph: WeightedGraph, remedy: str) -> None:
    """Without its arrow, each half would be a parallel edge with a weight of its own."""
    if graph.topology.directed or graph.topology.reciprocal:
        return
    stored = graph.as_stored().topology
    if looks_reciprocal(untyped(stored.tails, stored.heads), graph.weights):
        raise InputError(
            "Most relationships are stored twice, once each way with one weight, and --undirected would give the "
            f"halves different weights. Give --reciprocal if all are. Otherwise {remedy}."
        )
