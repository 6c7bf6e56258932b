"""The context that belongs to some people alone, such as a device that nobody else uses.

A context node belongs to the people who are nearest to it. So a customer's own device is theirs alone, even if it is
linked to a maker that everyone's devices share. People are the nodes with weighted relationships, and all with their
labels.
"""

from collections.abc import Sequence

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from neo4j_anonimos.database.clone.existing import ExistingClone
from neo4j_anonimos.support.arrays import Flags, Floats


def context_held_only_by(erased: np.ndarray, releases: Sequence[ExistingClone]) -> np.ndarray:
    """Nodes go by the hashes of their names. The farthest comes first."""
    names = np.unique(np.concatenate([each.names for each in releases]))
    is_person, tails, heads = np.zeros(len(names), np.bool_), [], []
    labels = {label for each in releases for label in _weighted_labels(each)}
    for each in releases:
        places, context = np.searchsorted(names, each.names), each.relationships.only(~each.is_weighted)
        has_label = np.array([not labels.isdisjoint(kind.labels) for kind in each.nodes.kind_list], np.bool_)
        is_person[places[has_label[each.nodes.kinds] | _is_on_weighted(each)]] = True
        tails.append(places[context.tails])
        heads.append(places[context.heads])
    ends = np.concatenate(tails), np.concatenate(heads)
    links = sparse.csr_array((np.ones(len(ends[0])), ends), shape=(len(names),) * 2)
    is_erased = np.isin(names, erased)
    from_erased = _steps_from(is_erased & is_person, links)
    from_others = _steps_from(is_person & ~is_erased, links)
    own = np.flatnonzero((from_erased < from_others) & ~is_erased)
    return names[own[np.argsort(-from_erased[own], kind="stable")]]


def _is_on_weighted(release: ExistingClone) -> Flags:
    return release.relationships.only(release.is_weighted).ends(len(release.names))


def _weighted_labels(release: ExistingClone) -> set[str]:
    return {label for kind in release.nodes.only(_is_on_weighted(release)).used_kinds for label in kind.labels}


def _steps_from(starts: Flags, links: sparse.csr_array) -> Floats:
    if not starts.any():
        return np.full(len(starts), np.inf)
    return csgraph.dijkstra(links, directed=False, indices=np.flatnonzero(starts), unweighted=True, min_only=True)
