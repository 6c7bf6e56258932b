"""Finding the tight rows of a block of trees, without building the others."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from neo4j_anonimos.graph.topology import Arcs
from neo4j_anonimos.model.rows import Rows, tagged
from neo4j_anonimos.properties.routes.candidates import (
    NO_EDGE,
    Found,
    Walk,
    cost_rows,
    merge_rows,
    nearest_rows,
    passing_rows,
    ranking_rows,
)
from neo4j_anonimos.properties.routes.trees import PackedTrees, Trees
from neo4j_anonimos.support.arrays import Flags, Floats, Ints, kernel, subroutine

# A walk visits scattered arcs, and this way each costs one fetch from memory.
STEP = np.dtype([("tail", np.uint32), ("head", np.uint32), ("edge", np.uint32), ("cost", np.float64)])


class Scope(NamedTuple):
    """What stays the same from one search to the next."""

    arcs: Arcs
    rivals: Arcs
    """The arcs of the variables."""
    outward: bool
    """Whether `rivals` has only one arc of each undirected edge, which halves the search of a whole tree."""
    has_tree: Flags
    """The sources of whole trees; all False when trees stop early."""
    ranked: bool
    passing: bool
    epsilon: float
    width: int


class Probe(NamedTuple):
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
    """Rows in CSR form."""

    written: Ints
    starts: Ints
    columns: Ints
    signs: Ints
    constants: Floats


def steps_of(arcs: Arcs, costs: Floats) -> np.ndarray:
    steps = np.empty(len(costs), STEP)
    steps["tail"], steps["head"], steps["edge"], steps["cost"] = arcs.tails, arcs.heads, arcs.edges, costs
    return steps


def find_tight_rows(block: PackedTrees, scope: Scope, probe: Probe) -> tuple[Rows, Ints]:
    """The rows, and the sources that have a violated one."""
    trees, node_count, rival_count = block.unpacked(), len(scope.has_tree), len(scope.rivals.heads)
    room = rival_count * (1 + scope.passing) + 3 * node_count + 1
    found = Found(np.empty((room, 4), np.int32), np.empty(room), np.empty(room))
    walk = Walk(np.full(node_count, np.inf), *np.zeros((5, node_count), np.uint32))
    most = int(probe.searched[trees.sources].sum()) * min(probe.per_source, room)
    entries = np.empty(16 * most, np.int32), np.empty(16 * most, np.int8)
    rows = _Written(np.zeros(1, np.int64), np.zeros(most + 1, np.int32), *entries, np.empty(most))
    # Numba leaves out the code for an argument that is None, which spares most jobs its compilation.
    ranked, epsilon = scope.ranked or None, scope.epsilon or None
    best = np.empty(node_count, np.int64) if scope.passing else None
    violated, shortlist, done = np.zeros(len(trees.sources), np.bool_), np.empty(rival_count + 1, np.uint32), 0
    while True:
        done = _search(trees, done, scope, probe, ranked, best, epsilon, walk, shortlist, found, rows, violated)
        if done == len(trees.sources):
            return _finished(rows, scope.width), trees.sources[violated]
        rows = rows._replace(columns=np.tile(rows.columns, 3), signs=np.tile(rows.signs, 3))


def _finished(rows: _Written, width: int) -> Rows:
    (count,), starts, columns, signs, constants = rows
    parts = signs[: starts[count]].copy(), columns[: starts[count]].copy(), starts[: count + 1].copy()
    matrix = sparse.csr_array(parts, shape=(count, width))
    if len(places := np.flatnonzero(constants[:count]).astype(np.int32)):
        matrix += sparse.csr_array((constants[places], (places, np.full_like(places, width - 1))), shape=matrix.shape)
    return tagged(matrix)


@kernel
def _search(
    trees: Trees, first: int, scope: Scope, probe: Probe, ranked: bool | None, best: Ints | None, epsilon: float | None,
    walk: Walk, shortlist: Ints, found: Found, rows: _Written, violated: Flags,
) -> int:  # fmt: skip
    """Write rows from tree `first` on. Returns the tree at which the room ran out, or the end."""
    arcs, below, distance, members = scope.arcs, probe.below, walk.distance, walk.members
    for index in range(first, len(trees.sources)):
        source, start = trees.sources[index], trees.starts[index]
        if not probe.searched[source]:
            continue
        size = trees.starts[index + 1] - start + 1
        members[0] = walk.branch[source] = source
        distance[source], walk.edge[source], walk.depth[source] = 0.0, scope.width, 0
        for position in range(1, size):
            step = probe.steps[trees.arcs[start + position - 1]]
            tail, head = step.tail, step.head
            distance[head], members[position] = distance[tail] + step.cost, head
            walk.edge[head], walk.parent[head], walk.depth[head] = step.edge, tail, walk.depth[tail] + 1
            above = walk.branch[tail]
            walk.branch[head] = head if (above == source) & scope.has_tree[head] else above
        if ranked is not None and not scope.has_tree[source]:
            count = nearest_rows(walk, size, scope.rivals, probe.rival_costs, below, found)
        else:
            count = merge_rows(walk, scope.rivals, scope.outward, probe.rival_costs, below, shortlist, found)
        if ranked is not None:
            count = ranking_rows(walk, size, below, found, count)
        if best is not None:
            count = passing_rows(walk, size, arcs, probe.steps, trees.improved[index], best, below, found, count)
        if epsilon is not None:
            count = cost_rows(walk, size, trees.route_costs[start:], epsilon, probe.unit, below, found, count)
        for position in range(size):
            distance[members[position]] = np.inf
        for slot in range(count):
            violated[index] |= found.slack[slot] <= 0
        if not _write_lowest(walk, found, count, probe.per_source, rows):
            return index
    return len(trees.sources)


@subroutine
def _write_lowest(walk: Walk, found: Found, count: int, limit: int, rows: _Written) -> bool:
    """Write about `limit` of the lowest candidates. False if there is no room for them."""
    cutoff, terms, columns, signs = _cutoff(found.slack, count, limit), found.terms, rows.columns, rows.signs
    row = rows.written[0]
    end, last_row = np.int64(rows.starts[row]), row + limit
    for slot in range(count):
        if found.slack[slot] > cutoff or row == last_row:
            continue
        dear, cheap = np.uint32(terms[slot, 0]), np.uint32(terms[slot, 2])
        if end + walk.depth[dear] + walk.depth[cheap] + 2 > len(columns):
            return False
        columns[end], signs[end] = terms[slot, 1], 1
        end += terms[slot, 1] != NO_EDGE
        columns[end], signs[end] = terms[slot, 3], -1
        end += terms[slot, 3] != NO_EDGE
        while dear != cheap:  # The prefix that the routes share cancels.
            if walk.depth[dear] >= walk.depth[cheap]:
                columns[end], signs[end], dear = walk.edge[dear], 1, walk.parent[dear]
            else:
                columns[end], signs[end], cheap = walk.edge[cheap], -1, walk.parent[cheap]
            end += 1
        rows.constants[row], row = found.constant[slot], row + 1
        rows.starts[row] = end
    rows.written[0] = row
    return True


@subroutine
def _cutoff(slack: Floats, count: int, limit: int) -> float:
    """A value that about `limit` of the slacks are at or under, by bisection: no sort, and no branches."""
    if count <= limit:
        return np.inf
    low = high = slack[0]
    for slot in range(count):
        low, high = slack[slot] if slack[slot] < low else low, slack[slot] if slack[slot] > high else high
    for _ in range(40):
        middle, under = (low + high) / 2, 0
        for slot in range(count):
            under += slack[slot] <= middle
        if under > limit:
            high = middle
        elif under < 0.7 * limit:
            low = middle
        else:
            return middle
    return high
