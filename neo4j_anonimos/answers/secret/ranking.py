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
    return _cut_off(np.flatnonzero(among), ranked, count, len(among))


def places_in_jumps(scores: Floats, count: int, among: Flags | None, tied: float) -> Ints:
    """The same for scores that no nudge can part, since they move only in jumps. Equal ones share a place."""
    nodes = np.arange(len(scores)) if among is None else np.flatnonzero(among)
    places = _refined(np.zeros(len(nodes), np.int64), scores[nodes], scores[nodes] * (tied / TIED))
    return _cut_off(nodes, places, count, len(scores))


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
        yield _cut_off(nodes, places, count, len(values))


def _cut_off(nodes: Ints, places: Ints, count: int, node_count: int) -> Ints:
    beyond = np.sort(places)[:count].max() + 1
    found = np.full(node_count, beyond)
    found[nodes] = np.minimum(places, beyond)
    return found


def _refined(places: Ints, values: Floats, sizes: Floats) -> Ints:
    order = np.lexsort((-values, places))
    finer = np.empty_like(places)
    apart = (np.diff(places[order]) > 0) | (-np.diff(values[order]) > TIED * sizes[order[1:]])
    finer[order] = np.append(0, np.cumsum(apart))
    return finer
