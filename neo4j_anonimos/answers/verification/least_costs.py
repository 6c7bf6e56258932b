"""The verifier's own search for the cost of the best routes, from up to 32 sources at once."""

import numpy as np

from neo4j_anonimos.graph.blocks import NODES_PER_VISIT, most_visits
from neo4j_anonimos.graph.topology import Arcs
from neo4j_anonimos.support.arrays import Flags, Floats, Ints, aligned_rows, kernel, prefetch_row, upcoming


def least_costs(sources: Ints, arcs: Arcs, steps: Floats) -> Floats | None:
    """By node and source, given each arc's cost. None on a graph that suits Dijkstra's algorithm better."""
    count = len(arcs.starts) - 1
    costs = aligned_rows(count, len(sources), np.inf)
    waiting = np.zeros(count, np.bool_)
    costs[sources, np.arange(len(sources))], waiting[sources] = 0, True
    patience = most_visits(len(sources), count, len(steps))
    is_done = _lower_costs(arcs, steps, costs, np.empty(len(sources)), waiting, patience)
    return costs if is_done else None


@kernel
def _lower_costs(arcs: Arcs, steps: Floats, costs: Floats, here: Floats, waiting: Flags, patience: int) -> bool:
    """Lower `costs` until no arc improves on a route. False if `patience` runs out first."""
    lanes = len(here)
    sweeps_again = True
    while sweeps_again and patience > 0:
        sweeps_again = False
        patience -= len(waiting) // NODES_PER_VISIT
        for tail in range(len(waiting)):
            if waiting[tail]:
                waiting[tail] = False
                sweeps_again = True
                first = arcs.starts[tail]
                after = arcs.starts[tail + 1]
                patience -= int(after - first)
                for lane in range(lanes):
                    here[lane] = costs[tail, lane]
                for arc in range(first, after):
                    prefetch_row(costs, upcoming(arcs.heads, arc))
                    head = arcs.heads[arc]
                    step = steps[arc]
                    better = 0
                    for lane in range(lanes):
                        offer = here[lane] + step
                        best = costs[head, lane]
                        better += offer < best
                        costs[head, lane] = offer if offer < best else best
                    waiting[head] |= better > 0
    return not sweeps_again


def winning_lanes(arcs: Arcs, steps: Floats, costs: Floats, margin: float) -> Ints:
    """For each arc, a bit for each source from which it ends a best route, to within the margin."""
    winning = np.zeros(len(steps), np.uint32)
    _mark_winners(arcs, steps, costs, margin, winning)
    return winning


@kernel
def _mark_winners(arcs: Arcs, steps: Floats, costs: Floats, margin: float, winning: Ints) -> None:
    for arc in range(len(steps)):
        prefetch_row(costs, upcoming(arcs.heads, arc))
        tail, head = arcs.tails[arc], arcs.heads[arc]
        step = steps[arc]
        bits = 0
        for lane in range(costs.shape[1]):
            offer = costs[tail, lane] + step
            bits |= ((offer <= costs[head, lane] * (1 + margin)) & (offer < np.inf)) << lane
        winning[arc] = bits if tail != head else 0
