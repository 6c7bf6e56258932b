"""The inequalities of one tree that a point violates, or nearly does.

Every inequality compares two routes from one source, each perhaps extended by one edge. In the paper's notation, f(s,
v) is the sum of the variables along the route from s to v. Each function adds to `found`, and returns how many it
holds.
"""

from typing import Any

import numpy as np

from neo4j_anonimos.graph.topology import Arcs
from neo4j_anonimos.support.arrays import Floats, Ints, prefetch, subroutine, upcoming

NO_EDGE = -1
ROUTE = np.dtype([("cost", "f8"), ("parent", "u4"), ("edge", "u4"), ("depth", "u4"), ("branch", "u4")], align=True)
"""From the source to one node, in one fetch from memory. Outside the tree, the cost is infinite.

`branch` is 1 + the first other source on the route that has a whole tree, or else 0.
"""
CANDIDATE = np.dtype(
    [("dear", "u4"), ("dear_edge", "i4"), ("cheap", "u4"), ("cheap_edge", "i4"), ("constant", "f8")], align=True
)
"""f(s, dear) + dear edge + constant > f(s, cheap) + cheap edge."""
Routes = np.ndarray
Found = tuple[np.ndarray, Floats]
"""Candidates, and the slack of each."""


@subroutine
def merge_inequalities(
    routes: Routes, rivals: Arcs, outward: bool, costs: Floats, below: float, shortlist: Ints, found: Found
) -> int:
    """f(s, u) + x(u, v) > f(s, v) for each variable outside a whole tree (Algorithm 5.3, line 8).

    Where both routes pass through another source, the inequality is that source's own, and is left to it. With
    `outward`, each rival stands for both arcs of an edge, and u is the nearer end.
    """
    slack = found[1]
    close = count = 0
    for slot in range(len(shortlist)):  # No branches: whether an arc passes a test is a coin toss to the processor.
        arc = shortlist[close] = shortlist[slot]
        prefetch(routes, upcoming(rivals.heads, arc))
        tail, head = routes[rivals.tails[arc]], routes[rivals.heads[arc]]
        rise = head.cost - tail.cost
        slack[close] = gap = costs[arc] - (abs(rise) if outward else rise)
        close += (gap < below) & (head.edge != rivals.edges[arc]) & (tail.edge != rivals.edges[arc])
    for slot in range(close):
        arc = shortlist[slot]
        one, other = rivals.tails[arc], rivals.heads[arc]
        turned = outward & (routes[one].cost > routes[other].cost)
        dear, cheap = other if turned else one, one if turned else other
        # Short inequalities come first. They are cheaper, and a long inequality is often violated only because a short
        # one is.
        length = 1.0 + routes[dear].depth + routes[cheap].depth
        _note(found, count, slack[slot] / (length * length * length * length), dear, rivals.edges[arc], cheap)
        count += _is_own(routes[dear].branch, routes[cheap].branch) & (routes[cheap].depth != 0)
    return count


@subroutine
def list_rivals(
    routes: Routes, tree: Ints, rivals: Arcs, is_scattered: bool, has_branches: bool, shortlist: Ints
) -> int:
    """List the rivals that may be this source's own, and count them. With few sources, that is nearly all."""
    listed = 0
    if is_scattered:
        for node in tree:
            for arc in range(rivals.starts[node], rivals.starts[node + 1]):
                shortlist[listed] = arc
                listed += 1
        return listed
    for arc in range(len(rivals.heads)):
        shortlist[listed] = arc
        listed += not has_branches or _is_own(routes[rivals.tails[arc]].branch, routes[rivals.heads[arc]].branch)
    return listed


@subroutine
def _is_own(one_branch: int, other_branch: int) -> bool:
    return (one_branch != other_branch) | (one_branch == 0)


@subroutine
def nearest_inequalities(routes: Routes, tree: Ints, rivals: Arcs, costs: Floats, below: float, found: Found) -> int:
    """The merge inequalities of a tree that stops early (section 6): an arc that leaves it must pass its last node."""
    count, farthest = 0, 0.0
    for node in tree:
        farthest = max(farthest, routes[node].cost)
        prefetch(costs, rivals.starts[node])
        prefetch(rivals.heads, rivals.starts[node])
        prefetch(rivals.edges, rivals.starts[node])
    for dear in tree:
        for arc in range(rivals.starts[dear], rivals.starts[dear + 1]):
            there = routes[dear].cost + costs[arc]
            if there - farthest >= below:  # Wherever it leads. Finding that out would cost a fetch.
                continue
            head, edge = rivals.heads[arc], rivals.edges[arc]
            cheap = tree[-1] if routes[head].cost == np.inf else head
            in_tree = (routes[cheap].edge == edge) | (routes[dear].edge == edge)
            if there - routes[cheap].cost < below and cheap != tree[0] and not in_tree:
                count = _note(found, count, there - routes[cheap].cost, dear, edge, cheap)
    return count


@subroutine
def ranking_inequalities(routes: Routes, tree: Ints, below: float, found: Found, count: int) -> int:
    """Category III (section 4.1): each node is farther than the one before it."""
    for place in range(2, len(tree)):
        nearer, farther = tree[place - 1], tree[place]
        slack = routes[farther].cost - routes[nearer].cost
        if slack < below and routes[farther].parent != nearer:
            count = _note(found, count, slack, farther, NO_EDGE, nearer)
    return count


@subroutine
def passing_inequalities(
    routes: Routes, tree: Ints, arcs: Arcs, steps: np.ndarray, improved: np.ndarray, best: Ints,
    below: float, found: Found, count: int,
) -> int:  # fmt: skip
    """Categories I and II: replay Dijkstra, comparing each arc with the `best` one to its head from before it."""
    unseen, settled = -1, -2
    for node in tree:
        best[node] = unseen
    for tail in tree:
        best[tail] = settled
        for arc in range(arcs.starts[tail], arcs.starts[tail + 1]):
            one, other = np.int64(arc), best[arcs.heads[arc]]
            if (improved[one >> 3] >> (7 - (one & 7))) & 1:
                best[arcs.heads[arc]] = arc
                one, other = other, one
            if one < 0 or other < 0:
                continue
            dear, cheap = steps[one], steps[other]
            slack = routes[dear.tail].cost + dear.cost - routes[cheap.tail].cost - cheap.cost
            if slack < below:
                count = _note(found, count, slack, dear.tail, dear.edge, cheap.tail, cheap.edge)
    return count


@subroutine
def cost_inequalities(
    routes: Routes, tree: Ints, true_costs: Floats, epsilon: float, unit: float, below: float, found: Found, count: int
) -> int:
    """Section 8: f(s, v) stays within epsilon of the true cost."""
    for place, node in enumerate(tree[1:]):
        least, most = true_costs[place] - epsilon, true_costs[place] + epsilon
        here = routes[node].cost
        if least > 0 and here - least * unit < below:
            count = _note(found, count, here - least * unit, node, NO_EDGE, tree[0], NO_EDGE, -least)
        if most * unit - here < below:
            count = _note(found, count, most * unit - here, tree[0], NO_EDGE, node, NO_EDGE, most)
    return count


@subroutine
def _note(
    found: Found, slot: int, slack: float, dear: Any, dear_edge: Any, cheap: Any, cheap_edge: Any = NO_EDGE,
    constant: float = 0.0,
) -> int:  # fmt: skip
    candidate = found[0][slot]
    candidate.dear, candidate.dear_edge = dear, dear_edge
    candidate.cheap, candidate.cheap_edge = cheap, cheap_edge
    candidate.constant, found[1][slot] = constant, slack
    return slot + 1
