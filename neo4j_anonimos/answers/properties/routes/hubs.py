"""A tree of a few nearest nodes can use only the cheapest arcs of a hub, so no source need look at all of them."""

from collections.abc import Sequence

import numpy as np

from neo4j_anonimos.graph.topology import Arcs
from neo4j_anonimos.support.arrays import Ints

HUB = 500  # Arcs.


def within_reach(arcs: Arcs, costs: Sequence[np.ndarray], count: int) -> Ints | None:
    """The numbers of the arcs, less those that cost a hub more than its `count` nearest neighbours. None for all.

    `costs` are by edge, and each settles the ties of the one before.
    """
    hubs = np.flatnonzero(np.diff(arcs.starts) > max(HUB, 2 * count))
    if not len(hubs):
        return None
    is_kept = np.ones(len(arcs.heads), np.bool_)
    for hub in hubs:
        own = np.arange(arcs.starts[hub], arcs.starts[hub + 1])
        by_cost = own[np.lexsort([each[arcs.edges[own]] for each in reversed(costs)])]
        firsts = np.sort(np.unique(arcs.heads[by_cost], return_index=True)[1])
        is_kept[by_cost[firsts[:count][-1] + 1 :]] = False
    return np.flatnonzero(is_kept).astype(np.uint32)
