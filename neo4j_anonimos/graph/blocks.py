"""Sources in blocks, the units of work for threads and clusters."""

from neo4j_anonimos.graph.topology import Topology
from neo4j_anonimos.support.arrays import Ints

# Blocks follow the graph and never the machine, so a release does not depend on where it was made.
ARC_VISITS_PER_BLOCK = 4_000_000


def source_blocks(sources: Ints, topology: Topology, tree_size: int) -> list[Ints]:
    visits = (topology.edge_count + topology.node_count) * (tree_size + 1) // topology.node_count
    # A block costs something to set up, but a job that is worth it should fill several cores.
    worth = min(max(visits * len(sources) // 8, ARC_VISITS_PER_BLOCK // 40), ARC_VISITS_PER_BLOCK)
    size = max(1, worth // visits)
    return [sources[first : first + size] for first in range(0, len(sources), size)]
