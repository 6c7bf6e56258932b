"""Finding the faults of each source's tree of routes, and of its ranking.

A tree's routes are shortest on the original exactly when no arc offers a shortcut. That is how `find_faults` tells.
"""

from typing import NamedTuple

import numpy as np

from neo4j_anonimos.answers.properties.routes.check.dijkstra import Search, new_search, restart, settle_next
from neo4j_anonimos.answers.verification.inputs import EXAMPLES, ROUNDING
from neo4j_anonimos.answers.verification.least_costs import least_costs, winning_lanes
from neo4j_anonimos.graph.blocks import FEWEST_LANES, lanes_of
from neo4j_anonimos.graph.topology import Arcs
from neo4j_anonimos.support.arrays import Floats, Ints, kernel, prefetch, subroutine

RIGHT, NOT_SHORTEST, NOT_CLEAR, MISRANKED, RANK_NOT_CLEAR, COST_MOVED = range(6)


class TreeCheck(NamedTuple):
    arcs: Arcs
    original: Floats
    release: Floats
    """Both are costs, by arc."""
    size: int
    ranked: bool
    epsilon: float
    margin: float


def check_trees(sources: Ints, check: TreeCheck) -> tuple[int, int, Ints]:
    """How many routes were checked, how many are wrong, and (source, node, fault) for the first few."""
    only_whole_trees = check.size == len(check.arcs.starts) - 2 and not check.ranked and check.epsilon == np.inf
    if only_whole_trees and len(sources) >= FEWEST_LANES and (checked := count_if_faultless(sources, check)):
        return checked, 0, np.empty((0, 3), np.int64)
    return find_faults(sources, check)


def count_if_faultless(sources: Ints, check: TreeCheck) -> int | None:
    """A quick proof for whole trees, which cannot say what a fault is. None if any route is in doubt.

    On the release, one arc alone must end each best route. It must end one on the original too.
    """
    arcs = check.arcs
    routes = 0
    for lanes in lanes_of(sources):
        winners = []
        for steps, margin in ((check.release, check.margin), (check.original, ROUNDING)):
            if (costs := least_costs(lanes, arcs, steps)) is None:
                return None
            winners.append(winning_lanes(arcs, steps, costs, margin))
            reached = int(np.count_nonzero(costs < np.inf)) - len(lanes)
            del costs  # Before the next table is made.
        taken, right = winners
        if np.bitwise_count(taken).sum() != reached or (taken & ~right).any():
            return None
        routes += reached
    return routes


def find_faults(sources: Ints, check: TreeCheck) -> tuple[int, int, Ints]:
    count = len(check.arcs.starts)
    room = np.empty(check.size + 1, np.uint32), np.full(count, np.inf), np.zeros(count, np.int8)
    examples = np.zeros((EXAMPLES, 3), np.int64)
    checked, wrong = _count_faults(sources, check, new_search(check.arcs, check.size + 1), *room, examples)
    return checked, wrong, examples[:wrong]


@kernel
def _count_faults(
    sources: Ints, check: TreeCheck, search: Search, order: Ints, true: Floats, fault: Ints, examples: Ints
) -> tuple[int, int]:
    """A route through a wrong one is wrong too.

    `true` is what the release's route costs on the original. Outside the tree it is infinite, and `fault` is RIGHT.
    """
    arcs, via = check.arcs, search.via
    checked = wrong = 0
    for source in sources:
        tree = order[: _nearest_first(source, search, check, order)]
        true[source] = 0.0
        for node in tree[1:]:
            true[node] = true[arcs.tails[via[node]]] + check.original[via[node]]
        _mark_routes(tree, search, true, check, fault)
        _mark_places(tree, search.distance, true, check, fault)
        checked += len(tree) - 1
        for node in tree[1:]:
            inherited = fault[arcs.tails[via[node]]]
            if NOT_SHORTEST <= inherited <= NOT_CLEAR and not fault[node]:
                fault[node] = inherited
            if fault[node] and wrong < EXAMPLES:
                examples[wrong, 0], examples[wrong, 1], examples[wrong, 2] = source, node, fault[node]
            wrong += fault[node] != RIGHT
        for node in tree:
            true[node], fault[node] = np.inf, RIGHT
    return checked, wrong


@subroutine
def _nearest_first(source: int, search: Search, check: TreeCheck, order: Ints) -> int:
    """Returns how much of `order` the source's tree fills."""
    restart(search, source)
    for place in range(len(order)):
        order[place] = node = settle_next(search, check.release, None)
        if node < 0:
            return place
        prefetch(check.original, check.arcs.starts[node])
    return len(order)


@subroutine
def _mark_routes(tree: Ints, search: Search, true: Floats, check: TreeCheck, fault: Ints) -> None:
    """Try each arc from the tree's nodes: as a shortcut on the original, and as a near tie on the release.

    One that leads out of the tree is a rival to its last node.
    """
    arcs, released = check.arcs, search.distance
    last = tree[-1]
    released_reach = released[last] * (1 + check.margin)
    true_reach = 0.0
    for node in tree:
        true_reach = max(true_reach, true[node])
    for tail in tree:
        for arc in range(arcs.starts[tail], arcs.starts[tail + 1]):
            on_release = released[tail] + check.release[arc]
            on_original = true[tail] + check.original[arc]
            head = arcs.heads[arc]
            if (on_release > released_reach and on_original > true_reach) or head == tail:
                continue
            rival = head if true[head] < np.inf else last
            if on_original < true[rival] * (1 - ROUNDING):
                fault[rival] = NOT_SHORTEST if rival == head else fault[rival] or MISRANKED
            elif on_release <= released[rival] * (1 + check.margin) and search.via[rival] != arc:
                fault[rival] = fault[rival] or (NOT_CLEAR if rival == head else RANK_NOT_CLEAR)


@subroutine
def _mark_places(tree: Ints, released: Floats, true: Floats, check: TreeCheck, fault: Ints) -> None:
    farthest = 0.0
    for place in range(1, len(tree)):
        node = tree[place]
        if check.ranked and true[node] < farthest * (1 - ROUNDING):
            fault[node] = fault[node] or MISRANKED
        elif check.ranked and released[node] <= released[tree[place - 1]] * (1 + check.margin):
            fault[node] = fault[node] or RANK_NOT_CLEAR
        elif abs(released[node] - true[node]) > check.epsilon:
            fault[node] = fault[node] or COST_MOVED
        farthest = max(farthest, true[node])
