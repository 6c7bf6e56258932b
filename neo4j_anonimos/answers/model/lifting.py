"""Putting nodes in order by scaling all of a node's edges alike, until its score is in its place.

One heavy secret weight can put a node of ten edges above a hub of ten thousand. A descent at most doubles a weight in
a step, and takes more room only after a stall, so it would need hundreds of steps to follow.

A node's *level* is the logarithm of its score, plus a gap for each place above its own. In order, levels never rise.
"""

from bisect import bisect_right
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from neo4j_anonimos.support.arrays import Flags, Floats, Ints

MOST_ROUNDS = 12
PROGRESS = 0.9
NARROW = 0.1  # Of an order's gap, for mending.


class Order(NamedTuple):
    places: Ints
    gap: float
    raising: float
    """The share of a wrong order that is mended by raising the lower score, and not by lowering the higher."""
    scores: Callable[[Floats], Floats]
    """From the weights."""
    by_edge: Callable[[Floats], Floats]
    """Turns the nodes' lifts into the edges'."""
    among: Flags | None = None
    """The nodes that are ranked, if not all are."""


def lifted(weights: Floats, order: Order) -> Floats:
    """A start whose scores are in order, or nearer to it."""
    return _in_rounds(weights, order, _isotonic_levels)


def mended(weights: Floats, order: Order) -> Floats:
    """The same, by lifting only the few nodes that are out of line."""
    return _in_rounds(weights, order._replace(gap=NARROW * order.gap), _anchored_levels)


def _in_rounds(weights: Floats, order: Order, wanted_levels: Callable[[Floats, Order], Floats]) -> Floats:
    best = weights
    least_miss = np.inf
    places = order.places
    for _ in range(MOST_ROUNDS):
        scores = order.scores(weights)
        scored = scores > 0 if order.among is None else (scores > 0) & order.among
        if not scored.any():
            break
        levels = np.log(scores, out=np.zeros(len(scores)), where=scored) + order.gap * places
        levels[~scored] = levels[scored].min()
        lifts = wanted_levels(levels, order)[places] - levels
        is_low_outsider = (places == places.max()) & (lifts > 0)  # The last place has no order within it.
        lifts[~scored | is_low_outsider] = 0
        miss = np.abs(lifts).max()
        if miss > PROGRESS * least_miss:  # The structure is in the way, and more lifting would only widen the range.
            break
        best, least_miss = weights, miss
        if miss < order.gap / 4:
            break
        weights = weights * np.exp(order.by_edge(lifts))
    return best


def _highest_by_place(levels: Floats, places: Ints) -> Floats:
    highest = np.full(places.max() + 1, -np.inf)
    np.maximum.at(highest, places, levels)
    return highest


def _isotonic_levels(levels: Floats, order: Order) -> Floats:
    """For each place, a level between the highest from there on and the lowest up to there."""
    highest = _highest_by_place(levels, order.places)
    from_here_on = np.maximum.accumulate(highest[::-1])[::-1]
    up_to_here = np.minimum.accumulate(highest)
    return order.raising * from_here_on + (1 - order.raising) * up_to_here


def _anchored_levels(levels: Floats, order: Order) -> Floats:
    """As many places as can keep their levels, and the others go between those."""
    highest = _highest_by_place(levels, order.places)
    last = order.places.max()
    ranked = int(np.count_nonzero(order.places < last))
    # A newcomer from far below must not be an anchor, or all the outsiders would have to pass under it.
    lowest_anchor = np.sort(levels)[-2 * ranked - 1 :][0]
    candidates = np.flatnonzero(highest >= lowest_anchor)
    anchors = candidates[_longest_descent(highest[candidates])]
    return np.interp(np.arange(last + 1), anchors, highest[anchors])


def _longest_descent(values: Floats) -> list[int]:
    """The positions of a longest subsequence that never rises, by patience sorting."""
    ends = list[int]()
    before = []
    for position, value in enumerate(values):
        length = bisect_right(ends, -value, key=lambda end: -values[end])
        before.append(ends[length - 1] if length else -1)
        ends[length : length + 1] = [position]
    positions = ends[-1:]
    while before[positions[-1]] >= 0:
        positions.append(before[positions[-1]])
    return positions[::-1]
