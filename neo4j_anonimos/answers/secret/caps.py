"""Top-coding for each node: its strongest weights are lowered to that of its K-th strongest neighbour.

Here a larger number is always the stronger. A node's cap, and the weights below it, are all that the result depends on.
"""

import numpy as np

from neo4j_anonimos.graph.topology import Topology
from neo4j_anonimos.support.arrays import Flags, Floats


def node_caps(topology: Topology, strengths: Floats, has_say: Flags, k: int) -> Floats:
    """A neighbour counts by its strongest relationship, and a loop leads to none. With direction, only arcs out count.

    With fewer than `k` neighbours, the cap is the weakest relationship. With no relationship, it is infinite.
    """
    arcs = topology.arcs.only(has_say)
    caps = np.full(topology.node_count, np.inf)
    np.minimum.at(caps, arcs.tails, strengths[arcs.edges])
    arcs = arcs.among(arcs.tails != arcs.heads)
    if not len(arcs.edges):
        return caps
    # The arcs between two nodes lie side by side.
    is_first = np.append(True, (np.diff(arcs.tails) != 0) | (np.diff(arcs.heads) != 0))
    owners = arcs.tails[is_first]
    by_neighbour = np.maximum.reduceat(strengths[arcs.edges], np.flatnonzero(is_first))
    strongest_first = by_neighbour[np.lexsort((-by_neighbour, owners))]
    counts = np.bincount(owners, minlength=topology.node_count)
    has_enough = counts >= min(k, topology.node_count + 1)
    if has_enough.any():
        starts = np.cumsum(counts) - counts
        caps[has_enough] = strongest_first[starts[has_enough] + k - 1]
    return caps


def edge_caps(topology: Topology, caps: Floats) -> Floats:
    """People return what they get, so the way back would give the strongest away if its end's cap did not apply."""
    at_start, at_end = caps[topology.tails], caps[topology.heads]
    is_mutual = topology.ways_back() >= 0 if topology.directed else True
    return np.where(is_mutual, np.minimum(at_start, at_end), at_start)
