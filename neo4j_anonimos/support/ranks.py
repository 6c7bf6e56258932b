"""Ranks with ties, and their correlation. scipy.stats takes longer to import than a small job takes to run."""

import numpy as np

from neo4j_anonimos.support.arrays import Floats, Ints


def ranks(values: Floats, groups: Ints | None = None) -> Floats:
    """Tied values share their mean rank. With `groups`, each group's ranks form a run of their own."""
    order = np.argsort(values)
    if groups is not None:
        order = order[np.argsort(groups[order], kind="stable")]
    opens = np.ones(len(order), dtype=np.bool_)
    opens[1:] = values[order[1:]] != values[order[:-1]]
    if groups is not None:
        opens[1:] |= np.diff(groups[order]) != 0
    bounds = np.append(np.flatnonzero(opens), len(order))
    found = np.empty(len(order))
    found[order] = np.repeat((bounds[:-1] + bounds[1:] + 1) / 2, np.diff(bounds))
    return found


def correlation(one: Floats, other: Floats) -> float | None:
    """Pearson's, or None where it is undefined."""
    if len(one) < 3 or np.ptp(one) == 0 or np.ptp(other) == 0:
        return None
    return float(np.corrcoef(one, other)[0, 1])


def rank_correlation(one: Floats, other: Floats) -> float | None:
    return correlation(ranks(one), ranks(other))


def normal_scores(values: Floats) -> Floats:
    """The same order, in a standard normal distribution."""
    from scipy.special import ndtri

    return ndtri(ranks(values) / (len(values) + 1))
