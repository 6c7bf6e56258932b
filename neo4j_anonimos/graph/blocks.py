"""Sources in blocks, the units of work for threads and clusters."""

import math

import numpy as np

from neo4j_anonimos.graph.islands import SOURCES_PER_PART, Part, by_island, most_reached, parts
from neo4j_anonimos.graph.topology import Topology
from neo4j_anonimos.support.arrays import Ints

# Blocks follow the graph and never the machine, so a release does not depend on where it was made.
ARC_VISITS_PER_BLOCK = 4_000_000
FEWEST_LANES, MOST_LANES = 16, 32
NODES_PER_VISIT = 16  # A sweep passes so many idle nodes in the time that it takes to visit an arc.


def source_blocks(sources: Ints, topology: Topology, tree_size: int) -> list[Ints]:
    visits = (topology.edge_count + topology.node_count) * (tree_size + 1) // topology.node_count
    # A block costs something to set up, but a job that is worth it should fill several cores.
    worth = min(max(visits * len(sources) // 8, ARC_VISITS_PER_BLOCK // 40), ARC_VISITS_PER_BLOCK)
    size = max(1, worth // visits)
    if tree_size < topology.node_count - 1 or len(sources) < 4 * FEWEST_LANES:
        return np.split(sources, range(size, len(sources), size))
    lanes = MOST_LANES if len(sources) >= 4 * MOST_LANES else FEWEST_LANES
    size = math.ceil(size / lanes) * lanes
    return np.split(_neighbours_together(sources, topology), range(size, len(sources) - FEWEST_LANES + 1, size))


def source_parts(sources: Ints, topology: Topology) -> list[Part]:
    """Blocks for searches that keep a row for every node, each with the part of the graph that it can reach."""
    everyone = topology.node_count - 1
    if most_reached(topology) == everyone:
        return parts(topology, source_blocks(sources, topology, everyone))
    size = SOURCES_PER_PART
    return parts(topology, np.split(by_island(topology, sources), range(size, len(sources), size)))


def lanes_of(block: Ints) -> list[Ints]:
    """The sources that one search takes side by side, each in a lane of the processor's vectors."""
    return np.split(block, range(MOST_LANES, len(block), MOST_LANES))


def most_visits(lanes: int, node_count: int, arc_count: int) -> int:
    """How many arcs such a search may visit before Dijkstra's algorithm for each source would have been quicker."""
    return max(lanes, FEWEST_LANES) * (8 * node_count + arc_count // 8)


def _neighbours_together(sources: Ints, topology: Topology) -> Ints:
    """Sorted by the least hash within 8 steps, then 4, 2 and 1. Neighbours' searches reach a node at the same time."""
    arcs = topology.arcs
    least = [topology.node_hashes]
    for _ in range(8):
        least.append(least[-1].copy())
        np.minimum.at(least[-1], arcs.tails, least[-2][arcs.heads])
    return sources[np.lexsort([least[steps][sources] for steps in (1, 2, 4, 8)])]
