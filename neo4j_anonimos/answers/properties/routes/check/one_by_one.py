"""Finding the faults of each source's routes and ranking, with Dijkstra's algorithm."""

from typing import NamedTuple

import numpy as np

from neo4j_anonimos.answers.verification.inputs import EXAMPLES, ROUNDING
from neo4j_anonimos.graph.topology import Arcs
from neo4j_anonimos.support.arrays import Floats, Ints, kernel, prefetch, subroutine

RIGHT, NOT_SHORTEST, NOT_CLEAR, MISRANKED, RANK_NOT_CLEAR, COST_MOVED = range(6)
FAULTS = {
    NOT_SHORTEST: "The route from {source} to {node} is not a shortest one on the original.",
    NOT_CLEAR: "The route from {source} to {node} ties, or nearly, with another on the release.",
    MISRANKED: "{node} has the wrong place among the nodes nearest to {source}.",
    RANK_NOT_CLEAR: "{node} ties, or nearly, with another node for its distance from {source}.",
    COST_MOVED: "The cost of the route from {source} to {node} moved by more than --keep-costs allows.",
}


class RouteCheck(NamedTuple):
    arcs: Arcs
    original: Floats
    release: Floats
    """Both are costs, by arc."""
    size: int
    ranked: bool
    epsilon: float
    margin: float


class Tree(NamedTuple):
    """By node, for one source."""

    released: Floats
    true: Floats
    """The cost of the release's route, on the release and on the original."""
    via: Ints
    fault: Ints


def find_faults(sources: Ints, check: RouteCheck) -> tuple[int, int, Ints]:
    node_count, room = len(check.arcs.starts) - 1, len(check.arcs.heads) + 2
    released, true = np.full((2, node_count), np.inf)
    tree = Tree(released, true, np.empty(node_count, np.uint32), np.zeros(node_count, np.int8))
    order = np.empty(node_count, np.uint32)
    heap = (np.empty(room), np.empty(room, np.uint32))
    examples = np.zeros((EXAMPLES, 3), np.int64)
    checked, wrong = _check(sources, check, tree, order, *heap, examples)
    return checked, wrong, examples[:wrong]


@kernel
def _check(
    sources: Ints, check: RouteCheck, tree: Tree, order: Ints, keys: Floats, nodes: Ints, examples: Ints
) -> tuple[int, int]:
    """Returns how many routes it checked, and how many are wrong. A route through a wrong one is wrong too.

    Between two sources, every distance in `tree` is infinite and every fault is RIGHT.
    """
    released, true, via, fault = tree
    tails = check.arcs.tails
    checked = wrong = 0
    for source in sources:
        settled = _settle_nodes(source, check, released, via, order, keys, nodes)
        true[source] = 0.0
        for position in range(1, settled):
            node = order[position]
            true[node] = true[tails[via[node]]] + check.original[via[node]]
        _mark_faults(order, settled, check, tree)
        checked += settled - 1
        for position in range(1, settled):
            node = order[position]
            inherited = fault[tails[via[node]]]
            if NOT_SHORTEST <= inherited <= NOT_CLEAR and not fault[node]:
                fault[node] = inherited
            if fault[node]:
                if wrong < EXAMPLES:
                    examples[wrong, 0] = source
                    examples[wrong, 1] = node
                    examples[wrong, 2] = fault[node]
                wrong += 1
        for position in range(settled):
            node = order[position]
            released[node] = np.inf
            true[node] = np.inf
            fault[node] = RIGHT
    return checked, wrong


@subroutine
def _settle_nodes(
    source: int, check: RouteCheck, distance: Floats, via: Ints, order: Ints, keys: Floats, nodes: Ints
) -> int:
    """Dijkstra on the release, with a binary heap in keys[1:] and nodes[1:]. Returns how many it settled."""
    arcs, costs = check.arcs, check.release
    distance[source] = 0.0
    via[source] = len(costs)
    keys[1] = 0.0
    nodes[1] = source
    queued = 1
    settled = 0
    # Once `size` nodes have been met, the farthest of them bounds the search. Each further `size` may bound it better.
    bound = np.inf
    met = 0
    farthest_met = 0.0
    while queued and settled <= check.size:
        here, node = keys[1], nodes[1]
        moved_key = keys[queued]
        moved_node = nodes[queued]
        slot = 1
        keys[queued] = np.inf
        queued -= 1
        while 2 * slot <= queued:
            child = 2 * slot + (keys[2 * slot + 1] < keys[2 * slot])
            if keys[child] >= moved_key:
                break
            keys[slot] = keys[child]
            nodes[slot] = nodes[child]
            slot = child
        keys[slot], nodes[slot] = moved_key, moved_node
        if here > distance[node]:
            continue
        order[settled] = node
        prefetch(check.original, arcs.starts[node])
        settled += 1
        for arc in range(arcs.starts[node], arcs.starts[node + 1]):
            head = arcs.heads[arc]
            there = here + costs[arc]
            if there <= bound and there < distance[head]:
                if distance[head] == np.inf:
                    prefetch(arcs.starts, head)
                    met += 1
                    farthest_met = max(farthest_met, there)
                    if met == check.size:
                        bound = farthest_met
                        met = 0
                        farthest_met = 0.0
                distance[head], via[head] = there, arc
                queued += 1
                slot = queued
                while slot > 1 and keys[slot >> 1] > there:
                    keys[slot] = keys[slot >> 1]
                    nodes[slot] = nodes[slot >> 1]
                    slot = slot >> 1
                keys[slot], nodes[slot] = there, head
    for slot in range(1, queued + 1):  # Forget the nodes that were met but not settled.
        if keys[slot] == distance[nodes[slot]]:
            distance[nodes[slot]] = np.inf
    return settled


@subroutine
def _mark_faults(order: Ints, settled: int, check: RouteCheck, tree: Tree) -> None:
    """Try each arc that leaves the tree's nodes: as a shortcut on the original, and as a near tie on the release."""
    released, true, via, fault = tree
    arcs = check.arcs
    last = order[settled - 1]
    released_reach = released[last] * (1 + check.margin)
    true_reach = 0.0
    for position in range(settled):
        true_reach = max(true_reach, true[order[position]])
    for position in range(settled):
        tail = order[position]
        for arc in range(arcs.starts[tail], arcs.starts[tail + 1]):
            if released[tail] + check.release[arc] > released_reach and true[tail] + check.original[arc] > true_reach:
                continue  # It ends beyond the whole tree, on both graphs.
            head = arcs.heads[arc]
            shortcut = true[tail] + check.original[arc] < true[head] * (1 - ROUNDING)
            close = released[tail] + check.release[arc] <= released[head] * (1 + check.margin)
            if not (shortcut | (close & (via[head] != arc))) or head == tail:
                continue
            if released[head] < np.inf:
                fault[head] = NOT_SHORTEST if shortcut else fault[head] or NOT_CLEAR
            elif true[tail] + check.original[arc] < true[last] * (1 - ROUNDING):
                fault[last] = fault[last] or MISRANKED
            elif released[tail] + check.release[arc] <= released[last] * (1 + check.margin):
                fault[last] = fault[last] or RANK_NOT_CLEAR
    farthest = 0.0
    for position in range(1, settled):
        node = order[position]
        if check.ranked and true[node] < farthest * (1 - ROUNDING):
            fault[node] = fault[node] or MISRANKED
        elif check.ranked and released[node] <= released[order[position - 1]] * (1 + check.margin):
            fault[node] = fault[node] or RANK_NOT_CLEAR
        elif abs(released[node] - true[node]) > check.epsilon:
            fault[node] = fault[node] or COST_MOVED
        farthest = true[node] if true[node] > farthest else farthest
