"""The context that belongs to some people alone, such as a device that nobody else uses.

A context node belongs to the people who are nearest to it. So a customer's own device is theirs alone, even if it is
linked to a maker that everyone's devices share. People are the nodes with weighted relationships, and all with their
labels.
"""

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from neo4j_anonimos.support.arrays import Flags, Floats, Ints


def held_only_by(is_erased: Flags, is_person: Flags, tails: Ints, heads: Ints) -> Ints:
    """`tails` and `heads` are those of the context. The farthest node comes first."""
    links = sparse.csr_array((np.ones(len(tails)), (tails, heads)), shape=(len(is_erased),) * 2)
    from_erased = _steps_from(is_erased & is_person, links)
    from_others = _steps_from(is_person & ~is_erased, links)
    own = np.flatnonzero((from_erased < from_others) & ~is_erased)
    return own[np.argsort(-from_erased[own], kind="stable")]


def _steps_from(starts: Flags, links: sparse.csr_array) -> Floats:
    if not starts.any():
        return np.full(len(starts), np.inf)
    return csgraph.dijkstra(links, directed=False, indices=np.flatnonzero(starts), unweighted=True, min_only=True)
