"""The top nodes by some score of the secret weights, with ties broken as for every other property."""

from collections.abc import Callable, Iterator
from functools import cache

import numpy as np

from neo4j_anonimos.answers.secret.costs import STEP, Costs
from neo4j_anonimos.support.arrays import Flags, Floats, Ints

TIED = 5e-13


def top_places(score: Callable[[np.ndarray], np.ndarray], costs: Costs, count: int, among: Flags | None = None) -> Ints:
    """Each node's place from 0, with one last place for all beyond the first `count`, or not `among` those ranked.

    Nodes share a place only if they tie whatever the weights are. `score` must take complex weights too.
    """
    if among is None:
        return next(top_places_of_each(lambda weights: score(weights)[None], costs, count))
    ranked = top_places(lambda weights: score(weights)[among], costs, count)
    places = np.full(len(among), np.sort(ranked)[:count].max() + 1)
    places[among] = ranked
    return places


def top_places_of_each(scores: Callable[[np.ndarray], np.ndarray], costs: Costs, count: int) -> Iterator[Ints]:
    """The same for each row of `scores`."""
    slopes = cache(lambda: scores(costs.with_slopes()).imag / STEP)
    generic = cache(lambda: scores(1 + np.random.default_rng(0).random(len(costs.weights))))
    for row, values in enumerate(scores(costs.weights / costs.weights.max())):
        count = min(count, len(values))
        nodes = np.flatnonzero(values >= np.partition(values, -count)[-count] * (1 - 1000 * TIED))
        places = _refined(np.zeros(len(nodes), np.int64), values[nodes], values[nodes])
        tied_at_zero = max((values[nodes] == 0).sum() - 1, 0)  # No nudge can part those.
        if places.max() + 1 < len(nodes) - tied_at_zero:
            places = _refined(places, slopes()[row, nodes], values[nodes])
        if places.max() + 1 < len(nodes):
            places = _refined(places, generic()[row, nodes], generic()[row, nodes])
        beyond = np.sort(places)[count - 1] + 1
        found = np.full(len(values), beyond)
        found[nodes] = np.minimum(places, beyond)
        yield found


def _refined(places: Ints, values: Floats, sizes: Floats) -> Ints:
    order = np.lexsort((-values, places))
    finer = np.empty_like(places)
    apart = (np.diff(places[order]) > 0) | (-np.diff(values[order]) > TIED * sizes[order[1:]])
    finer[order] = np.append(0, np.cumsum(apart))
    return finer
