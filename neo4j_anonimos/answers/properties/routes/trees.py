"""Blocks of shortest-route trees, and measuring them under candidate costs. Arcs are unsigned, and costs by arc.

A tree lists its arcs by depth and number, and is held as the steps between those numbers: one or two bytes a route, or
four if it keeps a ranking.
"""

from typing import NamedTuple

import numpy as np

from neo4j_anonimos.answers.properties.routes.hubs import HUB
from neo4j_anonimos.graph.topology import Arcs
from neo4j_anonimos.support.arrays import Flags, Floats, Ints, kernel, prefetch, upcoming


class Trees(NamedTuple):
    """The trees of some sources. Each lists its arcs, parents before children."""

    sources: Ints
    starts: Ints
    arcs: Ints
    """Nearest first if the ranking is kept. Otherwise by depth and number, which hides the ranking."""
    improved: np.ndarray
    """Linear and Quadratic only: a bit for each source and arc, set where the arc improved a route."""
    route_costs: Floats
    """With --keep-costs only: the true cost of the route that each arc ends."""

    def packed(self) -> "PackedTrees":
        """A step down wraps around, and so does the sum that undoes it."""
        steps = np.diff(self.arcs, prepend=np.uint32(0))
        width = min(1, 2, 4, key=lambda width: width * len(steps) + 8 * np.count_nonzero(steps > 256**width - 1))
        places = np.flatnonzero(steps > 256**width - 1).astype(np.uint32)
        return PackedTrees(self._replace(arcs=steps.astype(f"u{width}")), places, steps[places])


class PackedTrees(NamedTuple):
    """How trees are held between tasks."""

    in_steps: Trees
    jump_places: Ints
    jumps: Ints
    """The steps that do not fit their type."""

    def unpacked(self) -> Trees:
        steps = self.in_steps.arcs.astype(np.uint32)
        steps[self.jump_places] = self.jumps
        return self.in_steps._replace(arcs=np.cumsum(steps, dtype=np.uint32, out=steps))


def without_ranking(trees: Trees, arcs: Arcs) -> Trees:
    """With each tree's arcs in order of their depths and numbers."""
    keys = route_costs(trees, arcs, np.broadcast_to(1.0, len(arcs.heads))).astype(np.int64)
    keys += np.repeat(trees.starts[:-1], np.diff(trees.starts))  # In place, since a block may hold millions of routes.
    keys <<= 32
    keys |= trees.arcs
    keys.sort()
    return trees._replace(arcs=keys.astype(np.uint32))


def route_costs(trees: Trees, arcs: Arcs, costs: Floats) -> Floats:
    """The cost of the route that each of the trees' arcs ends."""
    found = np.empty(len(trees.arcs))
    _add_up(trees, arcs, costs, np.empty(len(arcs.starts)), found)
    return found


def arc_floors(block: PackedTrees, arcs: Arcs, costs: Floats, has_tree: Flags) -> Floats:
    """d(v) - d(u) for each arc, at its largest. A node beyond a tree counts as its last node."""
    trees = block.unpacked()
    floors = np.zeros(len(costs))
    distance, at_hubs = np.full(len(has_tree), np.inf), np.zeros(len(has_tree))
    _raise_floors(trees, arcs, route_costs(trees, arcs, costs), has_tree, distance, at_hubs, floors)
    return np.maximum(floors, at_hubs[arcs.tails]) if at_hubs.any() else floors


def routes_through(block: PackedTrees, arcs: Arcs, edge_count: int) -> Floats:
    """For each edge: the routes that use it; those that begin with it; and the places in the trees that it spans."""
    counts = np.zeros((3, edge_count))
    beyond, place = np.zeros((2, len(arcs.starts)))
    _count_routes(block.unpacked(), arcs, beyond, place, counts)
    return counts


@kernel
def _add_up(trees: Trees, arcs: Arcs, costs: Floats, distance: Floats, found: Floats) -> None:
    for index in range(len(trees.sources)):
        distance[trees.sources[index]] = 0.0
        for position in range(trees.starts[index], trees.starts[index + 1]):
            arc = trees.arcs[position]
            found[position] = distance[arcs.heads[arc]] = distance[arcs.tails[arc]] + costs[arc]


@kernel
def _raise_floors(
    trees: Trees, arcs: Arcs, lengths: Floats, has_tree: Flags, distance: Floats, at_hubs: Floats, floors: Floats
) -> None:
    for index in range(len(trees.sources)):
        source = trees.sources[index]
        first = trees.starts[index]
        after = trees.starts[index + 1]
        distance[source] = farthest = 0.0
        for position in range(first, after):
            distance[arcs.heads[trees.arcs[position]]] = lengths[position]
            farthest = lengths[position] if lengths[position] > farthest else farthest
        # Where a tree has many of the nodes, their arcs are read in sequence.
        in_order = has_tree[source] and 8 * (after - first) > len(distance)
        for turn in range(len(distance) if in_order else after - first + 1):
            tail = turn
            if not in_order:
                tail = arcs.heads[trees.arcs[first + turn - 1]] if turn else source
            if has_tree[tail] and tail != source:  # By the triangle inequality, its own tree sets the highest floors.
                continue
            if not has_tree[source] and arcs.starts[tail + 1] - arcs.starts[tail] > HUB + after - first:
                at_hubs[tail] = max(at_hubs[tail], farthest - distance[tail])  # Nearly all its arcs leave the tree.
                continue
            for arc in range(arcs.starts[tail], arcs.starts[tail + 1]):
                prefetch(distance, upcoming(arcs.heads, arc))
                there = distance[arcs.heads[arc]]
                gap = (there if there < farthest else farthest) - distance[tail]
                floors[arc] = gap if gap > floors[arc] else floors[arc]
        distance[source] = np.inf
        for position in range(first, after):
            distance[arcs.heads[trees.arcs[position]]] = np.inf


@kernel
def _count_routes(trees: Trees, arcs: Arcs, beyond: Floats, place: Floats, counts: Floats) -> None:
    """Children come after their parents, so going backwards, each node knows how many routes go `beyond` it."""
    for index in range(len(trees.sources)):
        source = trees.sources[index]
        first = trees.starts[index]
        after = trees.starts[index + 1]
        place[source] = first - 1
        for position in range(first, after):
            place[arcs.heads[trees.arcs[position]]] = position
        for position in range(after - 1, first - 1, -1):
            arc = trees.arcs[position]
            tail, head, edge = arcs.tails[arc], arcs.heads[arc], arcs.edges[arc]
            routes = beyond[head] + 1
            beyond[head] = 0.0
            counts[0, edge] += routes
            counts[1, edge] += routes * (tail == source)
            counts[2, edge] += place[head] - place[tail]
            beyond[tail] += routes
        beyond[source] = 0.0
