"""The inequalities of one tree that a point violates, or nearly does.

Every inequality compares two routes from one source, each perhaps extended by one edge. In the paper's notation, f(s,
v) is the sum of the variables along the route from s to v. Each function adds to `found`, and returns how many it
holds.
"""

from typing import NamedTuple

import numpy as np

from neo4j_anonimos.graph.topology import Arcs
from neo4j_anonimos.support.arrays import Floats, Ints, subroutine

NO_EDGE = -1


class Walk(NamedTuple):
    """For each node, its route from one source."""

    distance: Floats
    edge: Ints
    parent: Ints
    depth: Ints
    branch: Ints
    """The first other source on the route that has a whole tree, or else this source."""
    members: Ints
    """The source, and then the tree's nodes in order."""


class Candidates(NamedTuple):
    """f(s, dear node) + dear edge + constant > f(s, cheap node) + cheap edge."""

    terms: Ints
    constant: Floats
    slack: Floats


@subroutine
def merge_inequalities(
    walk: Walk, rivals: Arcs, outward: bool, costs: Floats, below: float, shortlist: Ints, found: Candidates
) -> int:
    """f(s, u) + x(u, v) > f(s, v) for each variable outside a whole tree (Algorithm 5.3, line 8).

    Where both routes pass through another source, the inequality is that source's own, and is left to it. With
    `outward`, each rival stands for both arcs of an edge, and u is the nearer end.
    """
    distance, branch, source, slack, terms = walk.distance, walk.branch, walk.members[0], found.slack, found.terms
    listed = close = count = 0
    for arc in range(len(costs)):  # No branches: whether an arc passes a test is a coin toss to the processor.
        tail, head, shortlist[listed] = rivals.tails[arc], rivals.heads[arc], arc
        listed += (branch[tail] != branch[head]) | (branch[tail] == source)
    for slot in range(listed):
        arc = shortlist[close] = shortlist[slot]
        rise = distance[rivals.heads[arc]] - distance[rivals.tails[arc]]
        slack[close] = gap = costs[arc] - (abs(rise) if outward else rise)
        close += gap < below
    for slot in range(close):
        arc = shortlist[slot]
        tail, head, edge = rivals.tails[arc], rivals.heads[arc], rivals.edges[arc]
        turned = outward & (distance[tail] > distance[head])
        tail, head = head if turned else tail, tail if turned else head
        terms[count, 0], terms[count, 1], terms[count, 2], terms[count, 3] = tail, edge, head, NO_EDGE
        # Short inequalities come first. They are cheaper, and a long inequality is often violated only because a short
        # one is.
        length = 1.0 + walk.depth[tail] + walk.depth[head]
        slack[count], found.constant[count] = slack[slot] / (length * length * length * length), 0.0
        count += _is_rival(walk, tail, edge, head)
    return count


@subroutine
def nearest_inequalities(walk: Walk, size: int, rivals: Arcs, costs: Floats, below: float, found: Candidates) -> int:
    """The merge inequalities of a tree that stops early (section 6): an arc that leaves it must pass its last node."""
    count, members = 0, walk.members
    for position in range(size):
        tail = members[position]
        for arc in range(rivals.starts[tail], rivals.starts[tail + 1]):
            head, edge = rivals.heads[arc], rivals.edges[arc]
            if walk.distance[head] == np.inf:
                head = members[size - 1]
            slack = walk.distance[tail] + costs[arc] - walk.distance[head]
            if slack < below and _is_rival(walk, tail, edge, head):
                count = _note(found, count, (np.int64(tail), np.int64(edge), np.int64(head), NO_EDGE), 0.0, slack)
    return count


@subroutine
def ranking_inequalities(walk: Walk, size: int, below: float, found: Candidates, count: int) -> int:
    """Category III (section 4.1): each node is farther than the one before it."""
    for position in range(2, size):
        nearer, farther = walk.members[position - 1], walk.members[position]
        slack = walk.distance[farther] - walk.distance[nearer]
        if slack < below and walk.parent[farther] != nearer:
            count = _note(found, count, (np.int64(farther), NO_EDGE, np.int64(nearer), NO_EDGE), 0.0, slack)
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
            dear, cheap = np.int64(arc), best[arcs.heads[arc]]
            if (improved[dear >> 3] >> (7 - (dear & 7))) & 1:
                best[arcs.heads[arc]] = arc
                dear, cheap = cheap, dear
            if dear < 0 or cheap < 0:
                continue
            dear_node, cheap_node = np.int64(arcs.tails[dear]), np.int64(arcs.tails[cheap])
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
    source = np.int64(walk.members[0])
    for position in range(1, size):
        node = np.int64(walk.members[position])
        least, most, here = true_costs[position - 1] - epsilon, true_costs[position - 1] + epsilon, walk.distance[node]
        if least > 0 and here - least * unit < below:
            count = _note(found, count, (node, NO_EDGE, source, NO_EDGE), -least, here - least * unit)
        if most * unit - here < below:
            count = _note(found, count, (source, NO_EDGE, node, NO_EDGE), most, most * unit - here)
    return count


@subroutine
def _is_rival(walk: Walk, tail: int, edge: int, head: int) -> bool:
    """Not the tree's own edge, either way, and not a way back to the source."""
    return (walk.edge[head] != edge) & (walk.edge[tail] != edge) & (head != walk.members[0])


@subroutine
def _note(found: Candidates, slot: int, terms: tuple, constant: float, slack: float) -> int:
    found.terms[slot, 0], found.terms[slot, 1], found.terms[slot, 2], found.terms[slot, 3] = terms
    found.constant[slot], found.slack[slot] = constant, slack
    return slot + 1
