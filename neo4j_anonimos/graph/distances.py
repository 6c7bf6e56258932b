"""The distances from up to 32 sources at once, each in a lane of the processor's vectors. Costs are by arc."""

import numpy as np

from neo4j_anonimos.graph.blocks import NODES_PER_VISIT, most_visits
from neo4j_anonimos.graph.topology import Arcs
from neo4j_anonimos.support.arrays import Flags, Floats, Ints, aligned_rows, kernel, prefetch_row, upcoming


def distances_side_by_side(lanes: Ints, arcs: Arcs, costs: Floats) -> Floats | None:
    """A row for each node, and a column for each source. None if Dijkstra's algorithm would be quicker."""
    node_count = len(arcs.starts) - 1
    distance = aligned_rows(node_count, len(lanes), np.inf)
    distance[lanes, np.arange(len(lanes))] = 0
    waiting = np.zeros(node_count, np.bool_)
    waiting[lanes] = True
    patience = most_visits(len(lanes), node_count, len(costs))
    return distance if _correct(arcs, costs, distance, np.empty(len(lanes)), waiting, patience) else None


@kernel
def _correct(arcs: Arcs, costs: Floats, distance: Floats, here: Floats, waiting: Flags, patience: int) -> bool:
    """Bellman and Ford's algorithm, with a column of `distance` for each source. False if `patience` runs out.

    It sweeps the nodes in order. Unlike a queue, that reads the arcs in sequence, and knows which rows come next.
    """
    lanes = len(here)
    busy = True
    while busy and patience > 0:
        busy = False
        patience -= len(waiting) // NODES_PER_VISIT
        for node in range(len(waiting)):
            if not waiting[node]:
                continue
            waiting[node] = False
            busy = True
            for lane in range(lanes):
                here[lane] = distance[node, lane]
            for arc in range(arcs.starts[node], arcs.starts[node + 1]):
                prefetch_row(distance, upcoming(arcs.heads, arc))
                head = arcs.heads[arc]
                cost = costs[arc]
                lowered = 0
                for lane in range(lanes):
                    there = here[lane] + cost
                    known = distance[head, lane]
                    distance[head, lane] = there if there < known else known
                    lowered += there < known
                waiting[head] |= lowered > 0
                patience -= 1
    return not busy


@kernel
def mark_shortest(arcs: Arcs, costs: Floats, distance: Floats, tolerance: float, shortest_for: Ints) -> None:
    """For each arc, a bit for each lane in which it may end a shortest route."""
    for arc in range(len(costs)):
        prefetch_row(distance, upcoming(arcs.heads, arc))
        tail = arcs.tails[arc]
        head = arcs.heads[arc]
        cost = costs[arc]
        bits = 0
        for lane in range(distance.shape[1]):
            there = distance[tail, lane] + cost
            bits |= ((there <= distance[head, lane] * tolerance) & (there < np.inf)) << lane
        shortest_for[arc] = bits if tail != head else 0
