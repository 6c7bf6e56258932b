"""Finding the tight rows of a block of trees, without building the others.

Every row compares two routes from one source, each perhaps extended by one edge. Their shared prefix
cancels. In the paper's notation, f(s, v) is the sum of the variables along the route from s to v.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from neo4j_anonimos.graph.topology import Arcs
from neo4j_anonimos.model.rows import Rows
from neo4j_anonimos.properties.routes.trees import Trees, Walk, new_walk, walk_tree
from neo4j_anonimos.support.arrays import Flags, Floats, Ints, kernel, subroutine
from neo4j_anonimos.support.hashing import mix

NO_EDGE = -1


class Scope(NamedTuple):
    """What stays the same from one search to the next."""

    arcs: Arcs
    rivals: Arcs
    """The arcs of the variables."""
    has_tree: Flags
    """The sources of whole trees; all False when trees stop early."""
    ranked: bool
    epsilon: float


class Found(NamedTuple):
    """Candidate rows: f(s, dear node) + dear edge + constant > f(s, cheap node) + cheap edge."""

    terms: Ints
    constant: Floats
    slack: Floats


def find_tight_rows(trees: Trees, scope: Scope, values: Floats, below: float, per_source: int) -> Rows:
    node_count, rival_count = len(scope.has_tree), len(scope.rivals.heads)
    room = rival_count * (2 if trees.improved.shape[1] else 1) + 3 * node_count + 1
    found = Found(np.empty((room, 4), np.int32), np.empty(room), np.empty(room))
    walk, rows = new_walk(node_count), _RowWriter(len(trees.sources) * min(per_source, room))
    done = 0
    while done < len(trees.sources):
        done = _search(trees, done, scope, values, below, per_source, walk, found, rows.buffers)
        if done < len(trees.sources):
            rows.grow()
    return rows.finish(len(values))


class _Buffers(NamedTuple):
    written: Ints
    starts: Ints
    columns: Ints
    data: Floats
    tags: np.ndarray
    seen: np.ndarray
    """An open-addressed set of the tags written so far."""


class _RowWriter:
    """Room for the rows of one block, in CSR form."""

    def __init__(self, most_rows: int):
        self.buffers = _Buffers(
            np.zeros(1, np.int64),
            np.zeros(most_rows + 1, np.int32),
            np.empty(16 * most_rows, np.int32),
            np.empty(16 * most_rows),
            np.empty(most_rows, np.uint64),
            np.zeros(1 << (2 * most_rows).bit_length(), np.uint64),
        )

    def grow(self) -> None:
        old = self.buffers
        self.buffers = old._replace(columns=np.tile(old.columns, 3), data=np.tile(old.data, 3))

    def finish(self, width: int) -> Rows:
        (count,), starts, columns, data, tags, _ = self.buffers
        parts = data[: starts[count]].copy(), columns[: starts[count]].copy(), starts[: count + 1].copy()
        return Rows(sparse.csr_array(parts, shape=(count, width)), tags[:count].copy())


@kernel
def _search(
    trees: Trees, first: int, scope: Scope, values: Floats, below: float, per_source: int,
    walk: Walk, found: Found, rows: _Buffers,
) -> int:  # fmt: skip
    """Write rows from tree `first` on. Returns the tree at which the buffers ran out, or the end."""
    rival_costs = np.empty(len(scope.rivals.edges))
    for arc in range(len(rival_costs)):
        rival_costs[arc] = values[scope.rivals.edges[arc]]
    branch, shortlist = np.empty(len(scope.has_tree), np.int32), np.empty(len(rival_costs) + 1, np.uint32)
    for index in range(first, len(trees.sources)):
        members = walk_tree(walk, trees, index, scope.arcs, values)
        if scope.has_tree[members[0]]:
            count = _merge_rows(walk, members, scope, rival_costs, below, branch, shortlist, found)
        else:
            count = _nearest_rows(walk, members, scope.rivals, rival_costs, below, found)
        if scope.ranked:
            count = _ranking_rows(walk, members, below, found, count)
        if trees.improved.shape[1]:
            count = _passing_rows(walk, members, scope.arcs, trees.improved[index], values, below, found, count)
        if len(trees.route_costs):
            costs = trees.route_costs[trees.starts[index] :]
            count = _cost_rows(walk, members, costs, scope.epsilon, values[-1], below, found, count)
        written = _write_lowest(walk, found, count, per_source, len(values) - 1, rows)
        for node in members:
            walk.distance[node] = np.inf
        if not written:
            return index
    return len(trees.sources)


@subroutine
def _merge_rows(
    walk: Walk,
    members: Ints,
    scope: Scope,
    costs: Floats,
    below: float,
    branch: Ints,
    shortlist: Ints,
    found: Found,
) -> int:
    """f(s, u) + x(u, v) > f(s, v) for each variable outside the tree (Algorithm 5.3, line 8).

    Where both routes pass through another source, the row is that source's own, and is left to it.
    """
    rivals, distance, source = scope.rivals, walk.distance, members[0]
    branch[source] = source
    for node in members[1:]:
        above = branch[walk.parent[node]]
        branch[node] = node if (above == source) & scope.has_tree[node] else above
    # Three passes without branches: whether an arc passes a test is a coin toss to the processor.
    near = 0
    for arc in range(len(costs)):
        shortlist[near] = arc
        near += distance[np.uint32(rivals.tails[arc])] + costs[arc] - distance[np.uint32(rivals.heads[arc])] < below
    count = 0
    for arc in shortlist[:near]:
        tail, head, edge = np.uint32(rivals.tails[arc]), np.uint32(rivals.heads[arc]), rivals.edges[arc]
        shortlist[count] = arc
        apart = (branch[tail] != branch[head]) | (branch[tail] == source)
        count += apart & (walk.edge[head] != edge) & (walk.edge[tail] != edge) & (head != source)
    for slot, arc in enumerate(shortlist[:count]):
        tail, head = rivals.tails[arc], rivals.heads[arc]
        _note(
            found,
            slot,
            tail,
            rivals.edges[arc],
            head,
            NO_EDGE,
            0.0,
            distance[tail] + costs[arc] - distance[head],
        )
    return count


@subroutine
def _nearest_rows(walk: Walk, members: Ints, rivals: Arcs, costs: Floats, below: float, found: Found) -> int:
    """The merge rows of a tree that stops early (section 6): an arc that leaves it must pass its last node."""
    count = 0
    for tail in members:
        for arc in range(rivals.starts[tail], rivals.starts[tail + 1]):
            head, edge = rivals.heads[arc], rivals.edges[arc]
            if walk.distance[head] == np.inf:
                head = members[-1]
            slack = walk.distance[tail] + costs[arc] - walk.distance[head]
            if slack < below and walk.edge[head] != edge and walk.edge[tail] != edge and head != members[0]:
                _note(found, count, tail, edge, head, NO_EDGE, 0.0, slack)
                count += 1
    return count


@subroutine
def _ranking_rows(walk: Walk, members: Ints, below: float, found: Found, count: int) -> int:
    """Category III (section 4.1): each node is farther than the one before it."""
    for position in range(2, len(members)):
        nearer, farther = members[position - 1], members[position]
        slack = walk.distance[farther] - walk.distance[nearer]
        if slack < below and walk.parent[farther] != nearer:
            _note(found, count, farther, NO_EDGE, nearer, NO_EDGE, 0.0, slack)
            count += 1
    return count


@subroutine
def _passing_rows(
    walk: Walk,
    members: Ints,
    arcs: Arcs,
    improved: np.ndarray,
    values: Floats,
    below: float,
    found: Found,
    count: int,
) -> int:
    """Categories I and II: replay Dijkstra, comparing each arc with the best route from before it."""
    unseen, settled = -1, -2
    best = np.full(len(walk.distance), unseen, np.int32)
    for tail in members:
        best[tail] = settled
        for arc in range(arcs.starts[tail], arcs.starts[tail + 1]):
            dear, cheap = np.int64(arc), np.int64(best[arcs.heads[arc]])
            if (improved[arc >> 3] >> (7 - (arc & 7))) & 1:
                best[arcs.heads[arc]] = arc
                dear, cheap = cheap, dear
            if dear < 0 or cheap < 0:
                continue
            dear_node, dear_edge = arcs.tails[dear], arcs.edges[dear]
            cheap_node, cheap_edge = arcs.tails[cheap], arcs.edges[cheap]
            slack = walk.distance[dear_node] + values[dear_edge] - walk.distance[cheap_node] - values[cheap_edge]
            if slack < below:
                _note(found, count, dear_node, dear_edge, cheap_node, cheap_edge, 0.0, slack)
                count += 1
    return count


@subroutine
def _cost_rows(
    walk: Walk,
    members: Ints,
    costs: Floats,
    epsilon: float,
    unit: float,
    below: float,
    found: Found,
    count: int,
) -> int:
    """Section 8: f(s, v) stays within epsilon of the true cost."""
    for position, node in enumerate(members[1:]):
        least, most = costs[position] - epsilon, costs[position] + epsilon
        if least > 0 and walk.distance[node] - least * unit < below:
            _note(found, count, node, NO_EDGE, members[0], NO_EDGE, -least, walk.distance[node] - least * unit)
            count += 1
        if most * unit - walk.distance[node] < below:
            _note(found, count, members[0], NO_EDGE, node, NO_EDGE, most, most * unit - walk.distance[node])
            count += 1
    return count


@subroutine
def _note(
    found: Found, slot: int, dear_node: int, dear_edge: int, cheap_node: int, cheap_edge: int,
    constant: float, slack: float,
) -> None:  # fmt: skip
    terms = found.terms
    terms[slot, 0], terms[slot, 1], terms[slot, 2], terms[slot, 3] = (
        dear_node,
        dear_edge,
        cheap_node,
        cheap_edge,
    )
    found.constant[slot], found.slack[slot] = constant, slack


@subroutine
def _write_lowest(walk: Walk, found: Found, count: int, limit: int, unit_column: int, rows: _Buffers) -> bool:
    """Write the `limit` lowest candidates that the block lacks. False if there is no room for them."""
    cutoff = _cutoff(found.slack[:count], limit)
    terms, bits, mask = found.terms, found.constant.view(np.int64), np.uint64(len(rows.seen) - 1)
    room = 0
    for slot in range(count):
        room += (found.slack[slot] <= cutoff) * (walk.depth[terms[slot, 0]] + walk.depth[terms[slot, 2]] + 3)
    row = rows.written[0]
    end, last_row = np.int64(rows.starts[row]), row + min(limit, count)
    if end + room > len(rows.columns):
        return False
    for slot in range(count):
        if found.slack[slot] > cutoff or row == last_row:
            continue
        dear, dear_edge, cheap, cheap_edge = terms[slot, 0], terms[slot, 1], terms[slot, 2], terms[slot, 3]
        tag = walk.tag[dear] - walk.tag[cheap] + mix(np.int64(dear_edge)) - mix(np.int64(cheap_edge))
        tag += mix(bits[slot] ^ -2)
        place = tag & mask
        while rows.seen[place] != 0 and rows.seen[place] != tag:
            place = (place + np.uint64(1)) & mask
        if rows.seen[place] == tag:
            continue
        rows.seen[place] = rows.tags[row] = tag
        rows.columns[end], rows.data[end] = dear_edge, 1.0
        end += dear_edge != NO_EDGE
        rows.columns[end], rows.data[end] = cheap_edge, -1.0
        end += cheap_edge != NO_EDGE
        rows.columns[end], rows.data[end] = unit_column, found.constant[slot]
        end += found.constant[slot] != 0
        while dear != cheap:
            if walk.depth[dear] >= walk.depth[cheap]:
                rows.columns[end], rows.data[end], dear = walk.edge[dear], 1.0, walk.parent[dear]
            else:
                rows.columns[end], rows.data[end], cheap = walk.edge[cheap], -1.0, walk.parent[cheap]
            end += 1
        row += 1
        rows.starts[row] = end
    rows.written[0] = row
    return True


@subroutine
def _cutoff(slack: Floats, limit: int) -> float:
    """A value that about `limit` of the slacks are at or under, by bisection: no sort, and no branches."""
    if len(slack) <= limit:
        return np.inf
    low, high = slack.min(), slack.max()
    for _ in range(40):
        middle, count = (low + high) / 2, 0
        for position in range(len(slack)):
            count += slack[position] <= middle
        if count > limit:
            high = middle
        elif count < 0.7 * limit:
            low = middle
        else:
            return middle
    return high
