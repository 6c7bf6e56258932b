"""What analysts could count in the context. A weight such as 'films in common' is such a count."""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse

from neo4j_anonimos.graph.topology import Topology
from neo4j_anonimos.release.contents import Release
from neo4j_anonimos.support.arrays import Floats, Ints

MOST_LOOKUPS = 5_000_000


class Step(NamedTuple):
    """One way to walk the relationships of one type."""

    type: str
    counts: sparse.csr_array


def context_steps(release: Release) -> list[Step]:
    steps = []
    context = release.relationships.only(release.context)
    count = len(release.names)
    for name in context.used_types:
        own = context.only(context.types == context.type_names.index(name))
        forwards = sparse.csr_array((np.ones(len(own)), (own.tails, own.heads)), shape=(count, count))
        steps += [Step(name, each.tocsr()) for each in (forwards, forwards.T)]
        if np.intersect1d(own.tails, own.heads).size:
            steps.append(Step(name, forwards + forwards.T))
    return steps


def counts_at_nodes(steps: list[Step], topology: Topology) -> Iterator[tuple[str, Floats]]:
    for name, counts in steps:
        yield f"The number of :{name} at a node", counts.sum(axis=1)[: topology.node_count]


def counts_between_ends(steps: list[Step], topology: Topology) -> Iterator[tuple[str, Floats]]:
    """The paths of one step and of two between each edge's ends. NaN for edges that were not sampled."""
    tails, heads = topology.tails, topology.heads
    for name, counts in steps:
        yield f"The number of :{name} between a relationship's ends", counts[tails, heads]
    for one, other in itertools.combinations_with_replacement(steps, 2):
        types = " and ".join(f":{name}" for name in dict.fromkeys((one.type, other.type)))
        there, back = (_in_common(one.counts, other.counts, *ends) for ends in ((tails, heads), (heads, tails)))
        ways = [there] if one is other else [there, back, there + back]
        for paths in ways:
            yield f"The number of two-step paths over {types} between a relationship's ends", paths


def _in_common(first: sparse.csr_array, second: sparse.csr_array, tails: Ints, heads: Ints) -> Floats:
    at_tails, at_heads = np.diff(first.indptr)[tails], np.diff(second.indptr)[heads]
    possible = np.flatnonzero((at_tails > 0) & (at_heads > 0))
    found = np.zeros(len(tails))
    found[possible] = np.nan
    lookups = int(at_tails[possible].sum() + at_heads[possible].sum())
    chosen = possible[:: lookups // MOST_LOOKUPS + 1]
    found[chosen] = first[tails[chosen]].multiply(second[heads[chosen]]).sum(axis=1)
    return found
