"""Counting k-anonymous edges (the paper's Definition 3.3)."""

import numpy as np

from neo4j_anonimos.graph.topology import Topology
from neo4j_anonimos.release.figures import Anonymity
from neo4j_anonimos.support.arrays import Floats, Ints, allocating_kernel


@allocating_kernel
def crowd_sizes(starts: Ints, weights: Floats, mu: float) -> Ints:
    """For each weight, how many of its node's lie within mu of it, itself included."""
    sizes = np.empty(len(weights), np.int64)
    for node in range(len(starts) - 1):
        own = weights[starts[node] : starts[node + 1]]
        order = np.argsort(own)
        first = 0
        after = 0
        for arc in order:
            while own[arc] - own[order[first]] > mu:
                first += 1
            while after < len(own) and own[order[after]] - own[arc] <= mu:
                after += 1
            sizes[starts[node] + arc] = after - first
    return sizes


def count_anonymous(topology: Topology, weights: Floats, k: int, mu: float) -> Anonymity:
    """Edges by outcome. An undirected edge must hide at each of its ends that has k edges."""
    arcs = topology.arcs
    possible = np.diff(arcs.starts)[arcs.tails] >= k
    eligible = len(np.unique(arcs.edges[possible]))
    crowds = crowd_sizes(arcs.starts, weights[arcs.edges], float(mu))
    exposed = len(np.unique(arcs.edges[possible & (crowds < k)]))
    return Anonymity(
        k=k, mu=mu, anonymous=eligible - exposed, too_few_edges=topology.edge_count - eligible, blocked_by_range=exposed
    )
