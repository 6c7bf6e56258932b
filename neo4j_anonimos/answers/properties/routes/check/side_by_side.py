"""A quick proof that whole trees have no fault, for up to 32 sources at once. It cannot say what a fault is."""

import numpy as np

from neo4j_anonimos.answers.verification.inputs import ROUNDING
from neo4j_anonimos.answers.verification.least_costs import least_costs
from neo4j_anonimos.graph.blocks import lanes_of
from neo4j_anonimos.graph.topology import Arcs
from neo4j_anonimos.support.arrays import Floats, Ints, kernel, prefetch_row, upcoming


def count_if_faultless(sources: Ints, arcs: Arcs, original: Floats, release: Floats, margin: float) -> int | None:
    """The number of routes, or None if any is in doubt."""
    node_count = len(arcs.starts) - 1
    routes = 0
    winning = np.empty(len(release), np.uint32)
    for lanes in lanes_of(sources):
        if (costs := least_costs(lanes, arcs, release)) is None:
            return None
        own = (lanes, np.arange(len(lanes)))
        here = np.empty(len(lanes))
        won = np.zeros(node_count, np.uint32)
        won[lanes] = 1 << np.arange(len(lanes))  # No arc may win a source's route to itself.
        if not _mark_winners(arcs, release, costs, margin, winning, won):
            return None
        reached = int(np.count_nonzero(costs < np.inf)) - len(lanes)
        costs.fill(np.inf)
        costs[own] = 0
        ready = np.zeros(node_count, np.uint32)
        ready[lanes] = 1 << np.arange(len(lanes))
        if _follow_winners(arcs, original, winning, costs, here, ready) != reached:
            return None
        if _has_shortcut(arcs, original, costs):
            return None
        routes += reached
    return routes


@kernel
def _mark_winners(arcs: Arcs, release: Floats, costs: Floats, margin: float, winning: Ints, won: Ints) -> bool:
    """For each arc, a bit for each lane in which it is within the margin of the best route to its head.

    False if a node has two such arcs. Otherwise they form the release's trees. `won` has the same bits by node.
    """
    contested = 0
    for arc in range(len(release)):
        prefetch_row(costs, upcoming(arcs.heads, arc))
        tail = arcs.tails[arc]
        head = arcs.heads[arc]
        step = release[arc]
        bits = 0
        if tail == head:
            winning[arc] = 0
            continue
        for lane in range(costs.shape[1]):
            offer = costs[tail, lane] + step
            bits |= ((offer <= costs[head, lane] * (1 + margin)) & (offer < np.inf)) << lane
        winning[arc] = bits
        contested |= won[head] & bits
        won[head] |= bits
    return contested == 0


@kernel
def _follow_winners(arcs: Arcs, original: Floats, winning: Ints, costs: Floats, here: Floats, ready: Ints) -> int:
    """Give each node the cost on the original of the release's route to it. Returns how many got one.

    `ready` has a bit for each lane in which a node has its cost, and has yet to pass it on.
    """
    count = 0
    before = -1
    while count != before:
        before = count
        for tail in range(len(ready)):
            lanes = ready[tail]
            ready[tail] = 0
            if not lanes:
                continue
            for lane in range(len(here)):
                here[lane] = costs[tail, lane]
            for arc in range(arcs.starts[tail], arcs.starts[tail + 1]):
                if upcoming(winning, arc) & lanes:
                    prefetch_row(costs, upcoming(arcs.heads, arc))
                bits = np.int64(winning[arc] & lanes)
                if not bits:
                    continue
                head = arcs.heads[arc]
                step = original[arc]
                ready[head] |= bits
                for lane in range(len(here)):
                    wins = int(bits >> lane) & 1
                    offer = here[lane] + step
                    known = costs[head, lane]
                    costs[head, lane] = offer if wins else known
                    count += wins
    return count


@kernel
def _has_shortcut(arcs: Arcs, original: Floats, costs: Floats) -> bool:
    shortcuts = 0
    for arc in range(len(original)):
        prefetch_row(costs, upcoming(arcs.heads, arc))
        tail = arcs.tails[arc]
        head = arcs.heads[arc]
        step = original[arc]
        for lane in range(costs.shape[1]):
            shortcuts += costs[tail, lane] + step < costs[head, lane] * (1 - ROUNDING)
    return shortcuts > 0
