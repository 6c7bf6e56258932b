"""Checking each source's nearest among some nodes. The routes to them are checked as pairs."""

import heapq

import numpy as np

from neo4j_anonimos.answers.properties.routes.check.one_by_one import (
    MISRANKED,
    NOT_CLEAR,
    NOT_SHORTEST,
    RANK_NOT_CLEAR,
    RIGHT,
)
from neo4j_anonimos.answers.properties.routes.check.pairs import compare_pairs
from neo4j_anonimos.answers.verification.inputs import ROUNDING, VerificationInput
from neo4j_anonimos.graph.topology import Arcs
from neo4j_anonimos.support.arrays import Flags, Floats, Ints, allocating_kernel

SOURCES_AT_ONCE = 256


def nearest_faults(among: Flags, count: int, inputs: VerificationInput) -> tuple[Ints, Ints]:
    """Each source with each of its nearest on the release, as a pair; and that pair's fault."""
    workers, sources = inputs.workers, inputs.sources
    count = min(count, int(among.sum()))
    blocks = np.split(sources, range(SOURCES_AT_ONCE, len(sources), SOURCES_AT_ONCE))
    shared = map(workers.share, (inputs.topology.arcs, *inputs.costs(), among, count))
    by_block = workers.map(_on_both, blocks, *shared, stage="Verifying")
    true, released, nodes = map(np.concatenate, zip(*by_block, strict=True))
    is_reached = nodes[:, :count] >= 0
    pairs = np.column_stack([np.repeat(sources, is_reached.sum(axis=1)), nodes[:, :count][is_reached]]).astype(np.int64)
    if not len(pairs):
        return pairs, np.empty(0, np.int64)
    routes = compare_pairs(pairs, inputs)
    # In truth, the node in each place must be as near as the one that has that place on the original.
    is_misranked = routes.best > true[:, :count][is_reached] * (1 + ROUNDING)
    is_close = (released[:, 1:] <= released[:, :-1] * (1 + inputs.margin))[is_reached]
    is_longer = routes.taken > routes.best * (1 + ROUNDING)
    conditions = [is_longer, ~routes.is_clear, is_misranked, is_close]
    return pairs, np.select(conditions, [NOT_SHORTEST, NOT_CLEAR, MISRANKED, RANK_NOT_CLEAR], RIGHT)


def _on_both(
    sources: Ints, arcs: Arcs, original: Floats, release: Floats, among: Flags, count: int
) -> tuple[Floats, Floats, Ints]:
    """With one more than `count`, since the last must beat the next clearly."""
    true, _ = _nearest(sources, arcs, original, among, count + 1)
    released, nodes = _nearest(sources, arcs, release, among, count + 1)
    return true, released, nodes


@allocating_kernel
def _nearest(sources: Ints, arcs: Arcs, costs: Floats, among: Flags, count: int) -> tuple[Floats, Ints]:
    """A row of distances for each source, and one of nodes. They are infinity and -1 once no more can be reached."""
    distances = np.full((len(sources), count), np.inf)
    nodes = np.full((len(sources), count), -1)
    distance = np.empty(len(among))
    seen_by = np.full(len(among), -1)
    for row in range(len(sources)):
        source = np.int64(sources[row])
        distance[source] = 0.0
        seen_by[source] = row
        heap = [(0.0, source)]
        found = 0
        while len(heap) and found < count:
            here, node = heapq.heappop(heap)
            if here > distance[node]:
                continue
            if among[node] and node != source:
                distances[row, found], nodes[row, found] = here, node
                found += 1
            for arc in range(arcs.starts[node], arcs.starts[node + 1]):
                head = np.int64(arcs.heads[arc])
                there = here + costs[arcs.edges[arc]]
                if seen_by[head] != row or there < distance[head]:
                    seen_by[head], distance[head] = row, there
                    heapq.heappush(heap, (there, head))
    return distances, nodes
