"""Communities by Louvain's method, ignoring direction."""

import numpy as np
from scipy import sparse

from neo4j_anonimos.support.arrays import Floats, Ints, allocating_kernel

LEAST_GAIN = 1e-5  # Of modularity, for another sweep to be worth its time.


def louvain(tails: Ints, heads: Ints, weights: Floats, node_count: int) -> Ints:
    """Each node's community. Nodes are visited in their order, so the result repeats."""
    one_way = sparse.csr_array((weights / weights.max(), (tails, heads)), shape=(node_count, node_count))
    return _communities(one_way + one_way.T)


def _communities(graph: sparse.csr_array) -> Ints:
    """Move the nodes, do the same for the graph of the communities, and then let the nodes move again."""
    count = graph.shape[0]
    groups = _after_moves(graph, np.arange(count))
    if groups.max() + 1 == count:
        return groups
    members = sparse.csr_array((np.ones(count), (np.arange(count), groups)))
    merged = _communities(sparse.csr_array(members.T @ graph @ members))
    return _after_moves(graph, merged[groups])


def _after_moves(graph: sparse.csr_array, groups: Ints) -> Ints:
    moved = groups.astype(np.int64)
    _move(graph.indptr.astype(np.int64), graph.indices.astype(np.int32), graph.data, graph.sum(axis=1), moved)
    return np.unique(moved, return_inverse=True)[1]


@allocating_kernel
def _move(starts: Ints, neighbours: Ints, weights: Floats, degrees: Floats, groups: Ints) -> None:
    """`pull` holds the weight from the present node into each community, and is 0 again when that node is done."""
    total = degrees.sum()
    volumes = np.zeros(len(groups))
    pull = np.zeros(len(groups))
    for node in range(len(groups)):
        volumes[groups[node]] += degrees[node]
    gained = np.inf
    while 2 * gained > LEAST_GAIN * total:
        gained = 0.0
        for node in range(len(groups)):
            best = groups[node]
            volumes[best] -= degrees[node]
            share = degrees[node] / total
            for arc in range(starts[node], starts[node + 1]):
                if neighbours[arc] != node:
                    pull[groups[neighbours[arc]]] += weights[arc]
            staying = worth = pull[best] - share * volumes[best]
            for arc in range(starts[node], starts[node + 1]):
                group = groups[neighbours[arc]]
                if pull[group] > 0 and pull[group] - share * volumes[group] > worth:
                    best, worth = group, pull[group] - share * volumes[group]
                pull[group] = 0
            groups[node] = best
            volumes[best] += degrees[node]
            gained += worth - staying
