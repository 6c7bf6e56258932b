"""Blocks of shortest-route trees, and measuring one tree under candidate costs."""

from typing import NamedTuple

import numpy as np

from neo4j_anonimos.graph.topology import Arcs
from neo4j_anonimos.support.arrays import Floats, Ints, kernel, subroutine
from neo4j_anonimos.support.hashing import mix


class Trees(NamedTuple):
    """The trees of some sources. Each lists its arcs, parents before children."""

    sources: Ints
    starts: Ints
    arcs: Ints
    """Nearest first if the ranking is kept. Otherwise by depth and node, which hides the ranking."""
    improved: np.ndarray
    """Linear and Quadratic only: a bit for each source and arc, set where the arc improved a route."""
    route_costs: Floats
    """With --keep-costs only: the true cost of the route that each arc ends."""


class Walk(NamedTuple):
    """For each node, its route from one source."""

    distance: Floats
    edge: Ints
    parent: Ints
    depth: Ints
    tag: np.ndarray


@subroutine
def new_walk(node_count: int) -> Walk:
    edge, parent, depth = (
        np.empty(node_count, np.int32),
        np.empty(node_count, np.int32),
        np.empty(node_count, np.int32),
    )
    return Walk(np.full(node_count, np.inf), edge, parent, depth, np.empty(node_count, np.uint64))


@subroutine
def walk_tree(walk: Walk, trees: Trees, index: int, arcs: Arcs, values: Floats) -> Ints:
    """Fill `walk` for one tree, and return its nodes. Reset their distances before the next call."""
    tree, source = trees.arcs[trees.starts[index] : trees.starts[index + 1]], trees.sources[index]
    members = np.empty(len(tree) + 1, np.int32)
    members[0] = source
    walk.distance[source], walk.edge[source], walk.depth[source], walk.tag[source] = 0.0, -1, 0, 0
    for position in range(len(tree)):
        arc = np.uint32(tree[position])
        tail, head, edge = np.uint32(arcs.tails[arc]), np.uint32(arcs.heads[arc]), np.uint32(arcs.edges[arc])
        walk.distance[head] = walk.distance[tail] + values[edge]
        walk.edge[head], walk.parent[head], walk.depth[head] = edge, tail, walk.depth[tail] + 1
        walk.tag[head] = walk.tag[tail] + mix(np.int64(edge))
        members[position + 1] = head
    return members


@kernel
def distances(trees: Trees, arcs: Arcs, values: Floats) -> Floats:
    """The cost of the route that each of the trees' arcs ends."""
    walk, found = new_walk(len(arcs.starts) - 1), np.empty(len(trees.arcs))
    for index in range(len(trees.sources)):
        members = walk_tree(walk, trees, index, arcs, values)
        for position in range(1, len(members)):
            found[trees.starts[index] + position - 1] = walk.distance[members[position]]
    return found


@kernel
def edge_floors(trees: Trees, arcs: Arcs, values: Floats) -> Floats:
    """d(v) - d(u) for each edge, at its largest. A node beyond a tree counts as its last node."""
    walk, floors = new_walk(len(arcs.starts) - 1), np.zeros(len(values) - 1)
    distance = walk.distance
    for index in range(len(trees.sources)):
        members = walk_tree(walk, trees, index, arcs, values)
        farthest = 0.0
        for node in members:
            farthest = max(farthest, distance[node])
        for tail in members:
            for arc in range(np.uint32(arcs.starts[tail]), np.uint32(arcs.starts[tail + 1])):
                edge = np.uint32(arcs.edges[arc])
                gap = min(distance[np.uint32(arcs.heads[arc])], farthest) - distance[tail]
                floors[edge] = max(floors[edge], gap)
        for node in members:
            distance[node] = np.inf
    return floors


@kernel
def forget_ranking(starts: Ints, tree_arcs: Ints, arcs: Arcs) -> None:
    """Reorder each tree's arcs by depth and node, in place."""
    node_count = len(arcs.starts) - 1
    depth, entry = np.zeros(node_count, np.int32), np.empty(node_count, np.int32)
    for index in range(len(starts) - 1):
        tree = tree_arcs[starts[index] : starts[index + 1]]
        slots = np.zeros(len(tree) + 2, np.int32)
        for arc in tree:
            head = arcs.heads[arc]
            depth[head], entry[head] = depth[arcs.tails[arc]] + 1, arc
            slots[depth[head] + 1] += 1
        for level in range(1, len(slots)):
            slots[level] += slots[level - 1]
        for node in range(node_count):
            if depth[node]:
                tree[slots[depth[node]]] = entry[node]
                slots[depth[node]] += 1
                depth[node] = 0


@kernel
def routes_through(trees: Trees, arcs: Arcs, edge_count: int) -> Floats:
    """For each edge: the routes that use it; those that begin with it; and the places in the trees that it spans."""
    node_count = len(arcs.starts) - 1
    counts, beyond, place = np.zeros((3, edge_count)), np.zeros(node_count), np.zeros(node_count)
    for index, source in enumerate(trees.sources):
        tree = trees.arcs[trees.starts[index] : trees.starts[index + 1]]
        place[source] = 0
        for position in range(len(tree)):
            place[arcs.heads[tree[position]]] = position + 1
        for arc in tree[::-1]:
            tail, head, edge = arcs.tails[arc], arcs.heads[arc], arcs.edges[arc]
            routes, beyond[head] = beyond[head] + 1, 0.0
            counts[0, edge] += routes
            counts[1, edge] += routes * (tail == source)
            counts[2, edge] += place[head] - place[tail]
            beyond[tail] += routes
        beyond[source] = 0.0
    return counts
