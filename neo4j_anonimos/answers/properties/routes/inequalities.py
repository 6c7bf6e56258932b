"""Finding the tight inequalities of a block of trees, without building the others."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from neo4j_anonimos.answers.model.inequalities import Inequalities, with_hashes
from neo4j_anonimos.answers.properties.routes.candidates import (
    NO_EDGE,
    Candidates,
    Walk,
    cost_inequalities,
    list_rivals,
    merge_inequalities,
    nearest_inequalities,
    passing_inequalities,
    ranking_inequalities,
    room_for_walk,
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
    steps = np.empty(len(costs), STEP)
    steps["tail"] = arcs.tails
    steps["head"] = arcs.heads
    steps["edge"] = arcs.edges
    steps["cost"] = costs
    return steps


def find_tight_inequalities(block: PackedTrees, scope: SearchScope, probe: SearchPoint) -> tuple[Inequalities, Ints]:
    """The inequalities, and the sources that have a violated one."""
    trees = block.unpacked()
    node_count = len(scope.has_tree)
    rival_count = len(scope.rivals.heads)
    per_rival = 2 if scope.passing else 1
    room = rival_count * per_rival + 3 * node_count + 1
    found = Candidates(np.empty((room, 4), np.int32), np.empty(room), np.empty(room))
    walk = room_for_walk(node_count, np.diff(trees.starts).max() + 1)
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
            trees, done, scope, probe, ranked, best, epsilon, walk, shortlist, found, inequalities, violated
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
    walk: Walk, shortlist: Ints, found: Candidates, inequalities: _Written, violated: Flags,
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
        size = _walk_tree(trees, index, scope, probe.steps, walk)
        if ranked is not None and not scope.has_tree[source]:
            count = nearest_inequalities(walk, size, rivals, costs, below, found)
        else:
            listed = list_rivals(walk, size, rivals, scope.is_scattered, shortlist)
            count = merge_inequalities(walk, rivals, scope.outward, costs, below, shortlist[:listed], found)
        if ranked is not None:
            count = ranking_inequalities(walk, size, below, found, count)
        if best is not None:
            count = passing_inequalities(
                walk, size, arcs, probe.steps, trees.improved[index], best, below, found, count
            )
        if epsilon is not None:
            count = cost_inequalities(walk, size, trees.route_costs[start:], epsilon, probe.unit, below, found, count)
        for position in range(size):
            walk.arrivals[walk.members[position]].distance = np.inf
        for slot in range(count):
            violated[index] |= found.slack[slot] <= 0
        if not _write_lowest(walk, found, count, probe.per_source, inequalities):
            return index
    return len(trees.sources)


@subroutine
def _walk_tree(trees: Trees, index: int, scope: SearchScope, steps: np.ndarray, walk: Walk) -> int:
    """Fill `walk` with that tree at the current costs. Returns how many nodes it has."""
    start, source = trees.starts[index], trees.sources[index]
    size = trees.starts[index + 1] - start + 1
    root = walk.arrivals[source]
    root.distance = 0.0
    root.position = 0
    root.edge = scope.width
    walk.members[0] = source
    walk.links[0].edge = scope.width
    for position in range(1, size):
        place = start + position - 1
        prefetch(steps, upcoming(trees.arcs, place + AHEAD))
        soon = steps[upcoming(trees.arcs, place)].head
        prefetch(walk.arrivals, soon)
        prefetch(scope.rivals.starts, soon * scope.ranked)  # Only a tree that stops early looks there.
        step = steps[trees.arcs[place]]
        before = walk.arrivals[step.tail]
        here = walk.arrivals[step.head]
        link = walk.links[position]
        parent = before.position
        distance = before.distance + step.cost
        here.distance = distance
        here.position = position
        here.edge = step.edge
        link.parent = parent
        link.edge = step.edge
        walk.members[position] = step.head
        walk.distance[position] = distance
        above = walk.branch[parent]
        walk.depth[position] = walk.depth[parent] + 1
        walk.branch[position] = position if (above == 0) & scope.has_tree[step.head] else above
    return size


@subroutine
def _write_lowest(walk: Walk, found: Candidates, count: int, limit: int, inequalities: _Written) -> bool:
    """Write about `limit` of the lowest candidates. False if there is no room for them."""
    cutoff = _cutoff(found.slack, count, limit)
    terms = found.terms
    columns = inequalities.columns
    signs = inequalities.signs
    written = inequalities.written[0]
    end = np.int64(inequalities.starts[written])
    most = written + limit
    for slot in range(count):
        if found.slack[slot] > cutoff or written == most:
            continue
        dear, cheap = np.uint32(terms[slot, 0]), np.uint32(terms[slot, 2])
        if end + walk.depth[dear] + walk.depth[cheap] + 2 > len(columns):
            return False
        columns[end] = terms[slot, 1]
        signs[end] = 1
        end += terms[slot, 1] != NO_EDGE
        columns[end] = terms[slot, 3]
        signs[end] = -1
        end += terms[slot, 3] != NO_EDGE
        while dear != cheap:  # The prefix that the routes share cancels.
            if walk.depth[dear] >= walk.depth[cheap]:
                columns[end], signs[end] = walk.links[dear].edge, 1
                dear = walk.links[dear].parent
            else:
                columns[end], signs[end] = walk.links[cheap].edge, -1
                cheap = walk.links[cheap].parent
            end += 1
        inequalities.constants[written] = found.constant[slot]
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
