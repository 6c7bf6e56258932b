"""Finding the tight inequalities of a block of trees, without building the others."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from neo4j_anonimos.answers.model.inequalities import Inequalities, with_hashes
from neo4j_anonimos.answers.properties.routes.candidates import (
    CANDIDATE,
    NO_EDGE,
    ROUTE,
    Found,
    Routes,
    cost_inequalities,
    list_rivals,
    merge_inequalities,
    nearest_inequalities,
    passing_inequalities,
    ranking_inequalities,
)
from neo4j_anonimos.answers.properties.routes.trees import PackedTrees, Trees
from neo4j_anonimos.graph.topology import Arcs
from neo4j_anonimos.support.arrays import AHEAD, Flags, Floats, Ints, kernel, prefetch, subroutine, upcoming

# A walk visits scattered arcs, and this way each costs one fetch from memory.
STEP = np.dtype([("tail", np.uint32), ("head", np.uint32), ("edge", np.uint32), ("cost", np.float64)])


class SearchScope(NamedTuple):
    """What stays the same from one search to the next."""

    arcs: Arcs
    rivals: Arcs
    """The arcs of the variables."""
    outward: bool
    """Whether `rivals` has only one arc of each undirected edge, which halves the search of a whole tree."""
    has_tree: Flags
    """The sources of whole trees; all False when trees stop early."""
    is_scattered: bool
    """Whether even a whole tree has only a few of the nodes."""
    ranked: bool
    passing: bool
    epsilon: float
    width: int


class SearchPoint(NamedTuple):
    """One search."""

    steps: np.ndarray
    """A STEP for each arc."""
    rival_costs: Floats
    unit: float
    below: float
    per_source: int
    searched: Flags
    """By node: the sources to look at."""


class _Written(NamedTuple):
    """Inequalities in CSR form."""

    written: Ints
    starts: Ints
    columns: Ints
    signs: Ints
    constants: Floats


def steps_of(arcs: Arcs, costs: Floats) -> np.ndarray:
    return np.rec.fromarrays([arcs.tails, arcs.heads, arcs.edges, costs], STEP).view(STEP, np.ndarray)


def find_tight_inequalities(block: PackedTrees, scope: SearchScope, probe: SearchPoint) -> tuple[Inequalities, Ints]:
    """The inequalities, and the sources that have a violated one."""
    trees = block.unpacked()
    node_count = len(scope.has_tree)
    rival_count = len(scope.rivals.heads)
    per_rival = 2 if scope.passing else 1
    room = rival_count * per_rival + 3 * node_count + 1
    found = np.empty(room, CANDIDATE), np.empty(room)
    routes, members = np.zeros(node_count, ROUTE), np.empty(node_count, np.uint32)
    routes["cost"] = np.inf
    most = int(probe.searched[trees.sources].sum()) * min(probe.per_source, room)
    entries = np.empty(16 * most, np.int32), np.empty(16 * most, np.int8)
    inequalities = _Written(np.zeros(1, np.int64), np.zeros(most + 1, np.int32), *entries, np.empty(most))
    # Numba leaves out the code for an argument that is None, which spares most jobs its compilation.
    ranked, epsilon = scope.ranked or None, scope.epsilon or None
    best = np.empty(node_count, np.int64) if scope.passing else None
    violated = np.zeros(len(trees.sources), np.bool_)
    shortlist = np.empty(rival_count + 1, np.uint32)
    done = 0
    while True:
        done = _write_tight(
            trees, done, scope, probe, ranked, best, epsilon, routes, members, shortlist, found, inequalities, violated
        )
        if done == len(trees.sources):
            return _finished(inequalities, scope.width), trees.sources[violated]
        inequalities = inequalities._replace(
            columns=np.tile(inequalities.columns, 3), signs=np.tile(inequalities.signs, 3)
        )


def _finished(inequalities: _Written, width: int) -> Inequalities:
    (count,), starts, columns, signs, constants = inequalities
    parts = signs[: starts[count]].copy(), columns[: starts[count]].copy(), starts[: count + 1].copy()
    matrix = sparse.csr_array(parts, shape=(count, width))
    places = np.flatnonzero(constants[:count]).astype(np.int32)
    if len(places):
        matrix += sparse.csr_array((constants[places], (places, np.full_like(places, width - 1))), shape=matrix.shape)
    return with_hashes(matrix)


@kernel
def _write_tight(
    trees: Trees, first: int, scope: SearchScope, probe: SearchPoint,
    ranked: bool | None, best: Ints | None, epsilon: float | None,
    routes: Routes, members: Ints, shortlist: Ints, found: Found, inequalities: _Written, violated: Flags,
) -> int:  # fmt: skip
    """Write inequalities from tree `first` on. Returns the tree at which the room ran out, or the end."""
    arcs = scope.arcs
    rivals = scope.rivals
    costs = probe.rival_costs
    below = probe.below
    for index in range(first, len(trees.sources)):
        source, start = trees.sources[index], trees.starts[index]
        if not probe.searched[source]:
            continue
        tree = members[: trees.starts[index + 1] - start + 1]
        beyond_others = _walk_tree(source, trees.arcs, start, scope, probe.steps, routes, tree)
        if ranked is not None and not scope.has_tree[source]:
            count = nearest_inequalities(routes, tree, rivals, costs, below, found)
        else:
            listed = list_rivals(routes, tree, rivals, scope.is_scattered, 2 * beyond_others >= len(tree), shortlist)
            count = merge_inequalities(routes, rivals, scope.outward, costs, below, shortlist[:listed], found)
        if ranked is not None:
            count = ranking_inequalities(routes, tree, below, found, count)
        if best is not None:
            improved = trees.improved[index]
            count = passing_inequalities(routes, tree, arcs, probe.steps, improved, best, below, found, count)
        if epsilon is not None:
            count = cost_inequalities(routes, tree, trees.route_costs[start:], epsilon, probe.unit, below, found, count)
        for node in tree:
            routes[node].cost = np.inf
        for slack in found[1][:count]:
            violated[index] |= slack <= 0
        if not _write_lowest(routes, found, count, probe.per_source, inequalities):
            return index
    return len(trees.sources)


@subroutine
def _walk_tree(
    source: int, tree_arcs: Ints, start: int, scope: SearchScope, steps: np.ndarray, routes: Routes, tree: Ints
) -> int:
    """List the `tree`'s nodes, and fill their `routes` at the current costs. Returns how many have a branch."""
    root = routes[source]
    root.cost, root.edge, root.depth, root.branch = 0.0, scope.width, 0, 0
    tree[0] = source
    beyond_others = 0
    for place in range(start, start + len(tree) - 1):
        prefetch(steps, upcoming(tree_arcs, place + AHEAD))
        soon = steps[upcoming(tree_arcs, place)].head
        prefetch(routes, soon)
        prefetch(scope.rivals.starts, soon * scope.ranked)  # Only a tree that stops early looks there.
        step = steps[tree_arcs[place]]
        before, here = routes[step.tail], routes[step.head]
        here.cost = before.cost + step.cost
        here.parent, here.edge = step.tail, step.edge
        here.depth = before.depth + 1
        here.branch = step.head + 1 if (before.branch == 0) & scope.has_tree[step.head] else before.branch
        beyond_others += here.branch != 0
        tree[place - start + 1] = step.head
    return beyond_others


@subroutine
def _write_lowest(routes: Routes, found: Found, count: int, limit: int, inequalities: _Written) -> bool:
    """Write about `limit` of the lowest candidates. False if there is no room for them."""
    candidates, slack = found
    cutoff = _cutoff(slack, count, limit)
    columns, signs = inequalities.columns, inequalities.signs
    written = inequalities.written[0]
    end = np.int64(inequalities.starts[written])
    most = written + limit
    for slot in range(count):
        if slack[slot] > cutoff or written == most:
            continue
        candidate = candidates[slot]
        dear, cheap = candidate.dear, candidate.cheap
        if end + routes[dear].depth + routes[cheap].depth + 2 > len(columns):
            return False
        for edge, sign in ((candidate.dear_edge, 1), (candidate.cheap_edge, -1)):
            columns[end], signs[end] = edge, sign
            end += edge != NO_EDGE
        while dear != cheap:  # The prefix that the routes share cancels.
            if routes[dear].depth >= routes[cheap].depth:
                columns[end], signs[end] = routes[dear].edge, 1
                dear = routes[dear].parent
            else:
                columns[end], signs[end] = routes[cheap].edge, -1
                cheap = routes[cheap].parent
            end += 1
        inequalities.constants[written] = candidate.constant
        written += 1
        inequalities.starts[written] = end
    inequalities.written[0] = written
    return True


@subroutine
def _cutoff(slack: Floats, count: int, limit: int) -> float:
    """A value that about `limit` of the slacks are at or under, by bisection: no sort, and no branches."""
    if count <= limit:
        return np.inf
    low = high = slack[0]
    for slot in range(count):
        low = slack[slot] if slack[slot] < low else low
        high = slack[slot] if slack[slot] > high else high
    for _ in range(40):
        middle = (low + high) / 2
        under = 0
        for slot in range(count):
            under += slack[slot] <= middle
        if under > limit:
            high = middle
        elif under < 0.7 * limit:
            low = middle
        else:
            return middle
    return high
