"""The inequalities of one tree that a point violates, or nearly does.

Every inequality compares two routes from one source, each perhaps extended by one edge. In the paper's notation, f(s,
v) is the sum of the variables along the route from s to v. Each function adds to `found`, and returns how many it
holds.
"""

from typing import NamedTuple

import numpy as np

from neo4j_anonimos.graph.topology import Arcs
from neo4j_anonimos.support.arrays import Floats, Ints, prefetch, subroutine, upcoming

NO_EDGE = -1
# Nodes are met in no order, and this way each costs one fetch from memory.
ARRIVAL = np.dtype([("distance", np.float64), ("position", np.uint32), ("edge", np.uint32)])
LINK = np.dtype([("parent", np.uint32), ("edge", np.uint32)])


class Walk(NamedTuple):
    """The routes from one source. It has position 0 in its tree, and a node's position is above its parent's."""

    arrivals: np.ndarray
    """An ARRIVAL for each node. Outside the tree, its distance is infinite."""
    branch_by_node: Ints
    members: Ints
    """This and the rest go by position, so the nodes that many routes share lie together."""
    links: np.ndarray
    distance: Floats
    depth: Ints
    branch: Ints
    """The position of the first other source on the route that has a whole tree, or else 0."""


class Candidates(NamedTuple):
    """f(s, dear node) + dear edge + constant > f(s, cheap node) + cheap edge. Nodes are given by position."""

    terms: Ints
    constant: Floats
    slack: Floats


def room_for_walk(node_count: int, tree_size: int) -> Walk:
    arrivals = np.zeros(node_count, ARRIVAL)
    arrivals["distance"] = np.inf
    members, depth, branch = np.zeros((3, tree_size), np.uint32)
    links = np.zeros(tree_size, LINK)
    distance = np.zeros(tree_size)
    return Walk(arrivals, np.zeros(node_count, np.uint32), members, links, distance, depth, branch)


@subroutine
def merge_inequalities(
    walk: Walk, rivals: Arcs, outward: bool, costs: Floats, below: float, shortlist: Ints, found: Candidates
) -> int:
    """f(s, u) + x(u, v) > f(s, v) for each variable outside a whole tree (Algorithm 5.3, line 8).

    Where both routes pass through another source, the inequality is that source's own, and is left to it. With
    `outward`, each rival stands for both arcs of an edge, and u is the nearer end.
    """
    arrivals, slack, terms = walk.arrivals, found.slack, found.terms
    close = 0
    count = 0
    for slot in range(len(shortlist)):  # No branches: whether an arc passes a test is a coin toss to the processor.
        arc = shortlist[close] = shortlist[slot]
        prefetch(arrivals, upcoming(rivals.heads, arc))
        tail = arrivals[rivals.tails[arc]]
        head = arrivals[rivals.heads[arc]]
        edge = rivals.edges[arc]
        rise = head.distance - tail.distance
        slack[close] = gap = costs[arc] - (abs(rise) if outward else rise)
        close += (gap < below) & (head.edge != edge) & (tail.edge != edge)
    for slot in range(close):
        arc = shortlist[slot]
        tail, head = arrivals[rivals.tails[arc]], arrivals[rivals.heads[arc]]
        turned = outward & (tail.distance > head.distance)
        dear, cheap = head.position if turned else tail.position, tail.position if turned else head.position
        terms[count, 0] = dear
        terms[count, 1] = rivals.edges[arc]
        terms[count, 2] = cheap
        terms[count, 3] = NO_EDGE
        # Short inequalities come first. They are cheaper, and a long inequality is often violated only because a short
        # one is.
        length = 1.0 + walk.depth[dear] + walk.depth[cheap]
        slack[count] = slack[slot] / (length * length * length * length)
        found.constant[count] = 0.0
        count += _is_own(walk.branch[dear], walk.branch[cheap]) & (cheap != 0)
    return count


@subroutine
def list_rivals(walk: Walk, size: int, rivals: Arcs, is_scattered: bool, shortlist: Ints) -> int:
    """List the rivals that may be this source's own, and count them. With few sources, that is nearly all."""
    beyond_others = 0
    listed = 0
    branch = walk.branch_by_node
    if is_scattered:
        for node in walk.members[:size]:
            for arc in range(rivals.starts[node], rivals.starts[node + 1]):
                shortlist[listed] = arc
                listed += 1
        return listed
    for position in range(size):
        beyond_others += walk.branch[position] != 0
    if 2 * beyond_others < size:
        for arc in range(len(rivals.heads)):
            shortlist[arc] = arc
        return len(rivals.heads)
    for position in range(size):
        branch[walk.members[position]] = walk.branch[position]
    for arc in range(len(rivals.heads)):
        shortlist[listed] = arc
        listed += _is_own(branch[rivals.tails[arc]], branch[rivals.heads[arc]])
    return listed


@subroutine
def _is_own(one_branch: int, other_branch: int) -> bool:
    return (one_branch != other_branch) | (one_branch == 0)


@subroutine
def nearest_inequalities(walk: Walk, size: int, rivals: Arcs, costs: Floats, below: float, found: Candidates) -> int:
    """The merge inequalities of a tree that stops early (section 6): an arc that leaves it must pass its last node."""
    count, farthest = 0, 0.0
    for position in range(size):
        farthest = max(farthest, walk.distance[position])
        first = rivals.starts[walk.members[position]]
        prefetch(costs, first)
        prefetch(rivals.heads, first)
        prefetch(rivals.edges, first)
    for dear in range(size):
        tail = walk.members[dear]
        for arc in range(rivals.starts[tail], rivals.starts[tail + 1]):
            there = walk.distance[dear] + costs[arc]
            edge = rivals.edges[arc]
            if there - farthest >= below:  # Wherever it leads. Finding that out would cost a fetch.
                continue
            head = walk.arrivals[rivals.heads[arc]]
            cheap = size - 1 if head.distance == np.inf else np.int64(head.position)
            slack = there - walk.distance[cheap]
            in_tree = (walk.links[cheap].edge == edge) | (walk.links[dear].edge == edge)
            if slack < below and cheap != 0 and not in_tree:
                count = _note(found, count, (dear, np.int64(edge), cheap, NO_EDGE), 0.0, slack)
    return count


@subroutine
def ranking_inequalities(walk: Walk, size: int, below: float, found: Candidates, count: int) -> int:
    """Category III (section 4.1): each node is farther than the one before it."""
    for farther in range(2, size):
        nearer = farther - 1
        slack = walk.distance[farther] - walk.distance[nearer]
        if slack < below and walk.links[farther].parent != nearer:
            count = _note(found, count, (farther, NO_EDGE, nearer, NO_EDGE), 0.0, slack)
    return count


@subroutine
def passing_inequalities(
    walk: Walk, size: int, arcs: Arcs, steps: np.ndarray, improved: np.ndarray, best: Ints,
    below: float, found: Candidates, count: int,
) -> int:  # fmt: skip
    """Categories I and II: replay Dijkstra, comparing each arc with the `best` one to its head from before it."""
    unseen, settled = -1, -2
    for position in range(size):
        best[walk.members[position]] = unseen
    for position in range(size):
        tail = walk.members[position]
        best[tail] = settled
        for arc in range(arcs.starts[tail], arcs.starts[tail + 1]):
            dear = np.int64(arc)
            cheap = best[arcs.heads[arc]]
            if (improved[dear >> 3] >> (7 - (dear & 7))) & 1:
                best[arcs.heads[arc]] = arc
                dear, cheap = cheap, dear
            if dear < 0 or cheap < 0:
                continue
            dear_node = np.int64(walk.arrivals[arcs.tails[dear]].position)
            cheap_node = np.int64(walk.arrivals[arcs.tails[cheap]].position)
            slack = walk.distance[dear_node] + steps[dear].cost - walk.distance[cheap_node] - steps[cheap].cost
            if slack < below:
                terms = dear_node, np.int64(arcs.edges[dear]), cheap_node, np.int64(arcs.edges[cheap])
                count = _note(found, count, terms, 0.0, slack)
    return count


@subroutine
def cost_inequalities(
    walk: Walk, size: int, true_costs: Floats, epsilon: float, unit: float, below: float, found: Candidates, count: int
) -> int:
    """Section 8: f(s, v) stays within epsilon of the true cost."""
    source = np.int64(0)
    for node in range(1, size):
        least = true_costs[node - 1] - epsilon
        most = true_costs[node - 1] + epsilon
        here = walk.distance[node]
        if least > 0 and here - least * unit < below:
            count = _note(found, count, (node, NO_EDGE, source, NO_EDGE), -least, here - least * unit)
        if most * unit - here < below:
            count = _note(found, count, (source, NO_EDGE, node, NO_EDGE), most, most * unit - here)
    return count


@subroutine
def _note(found: Candidates, slot: int, terms: tuple, constant: float, slack: float) -> int:
    found.terms[slot, 0], found.terms[slot, 1], found.terms[slot, 2], found.terms[slot, 3] = terms
    found.constant[slot], found.slack[slot] = constant, slack
    return slot + 1
