"""The routes of some pairs. A quick search finds the arcs that could be on one, and the exact search takes only
those."""

import heapq

import numpy as np

from neo4j_anonimos.answers.properties.observer import ObservationInput
from neo4j_anonimos.answers.properties.routes.observe.dijkstra import grow_trees
from neo4j_anonimos.answers.properties.routes.pair_facts import PairFacts
from neo4j_anonimos.answers.secret.costs import Costs
from neo4j_anonimos.graph.topology import Arcs
from neo4j_anonimos.support.arrays import Flags, Floats, Ints, allocating_kernel

ROUNDING = 1e-10  # Far more than doubles lose along a route.
PAIRS_AT_ONCE = 100


def observe_pairs(pairs: Ints, inputs: ObservationInput) -> PairFacts:
    topology = inputs.topology
    workers = inputs.workers
    arcs = inputs.topology.arcs
    cuts = np.unique(np.searchsorted(pairs[:, 0], pairs[PAIRS_AT_ONCE::PAIRS_AT_ONCE, 0]))  # Between sources.
    shared = map(workers.share, (arcs, topology.incoming, inputs.costs))
    blocks = np.split(pairs, cuts[cuts > 0]) if len(pairs) else []
    found = workers.map(_routes, blocks, *shared, stage="Finding the routes")
    routes = [route for block in found for route in block]
    return PairFacts(topology, pairs, routes, workers)


def _routes(pairs: Ints, arcs: Arcs, incoming: tuple[Ints, Ints], costs: Costs) -> list[list[int] | None]:
    """The arcs of each pair's route, in order."""
    chosen = np.flatnonzero(_candidate_arcs(pairs, arcs, *incoming, costs.approximate))
    nodes, places = np.unique(
        np.concatenate([arcs.tails[chosen], arcs.heads[chosen], pairs.ravel()]), return_inverse=True
    )
    tails, heads, ends = np.split(places.astype(np.int32), [len(chosen), 2 * len(chosen)])
    part = Arcs(np.searchsorted(tails, np.arange(len(nodes) + 1)), tails, heads, arcs.edges[chosen])
    sources, tree_of = np.unique(ends[::2], return_inverse=True)
    starts, trees, _ = grow_trees(sources, part.unsigned(), costs, len(nodes), False)
    via = np.empty(len(nodes), np.int64)
    current = -1
    routes = list[list[int] | None]()
    for tree, node in zip(tree_of.tolist(), ends[1::2].tolist(), strict=True):
        if tree != current:
            own = trees[starts[tree] : starts[tree + 1]]
            via[:] = -1
            current = tree
            via[heads[own]] = own
        route = []
        while via[node] >= 0:
            route.append(int(chosen[via[node]]))
            node = tails[via[node]]
        routes.append(route[::-1] or None)
    return routes


@allocating_kernel
def _candidate_arcs(pairs: Ints, arcs: Arcs, incoming_starts: Ints, incoming: Ints, costs: Floats) -> Flags:
    """Those on a route that is shortest to within rounding. It searches from both ends until they have met.

    Side 0 is the search from the start, and side 1 the one back from the end. Nothing is cleared between pairs: `seen`,
    `settled` and `traced` hold the turn in which a node last was.
    """
    count = len(arcs.starts) - 1
    chosen = np.zeros(len(arcs.heads), np.bool_)
    distance = np.empty((2, count))
    seen = np.full((2, count), -1)
    settled = np.full((2, count), -1)
    traced = np.full((2, count), -1)
    for turn in range(len(pairs)):
        heaps = [[(0.0, pairs[turn, 0])], [(0.0, pairs[turn, 1])]]
        best = np.inf
        meetings = [(0.0, 0)][:0]
        work = [0, 0]
        for side in range(2):
            distance[side, pairs[turn, side]] = 0.0
            seen[side, pairs[turn, side]] = turn
        while len(heaps[0]) and len(heaps[1]) and heaps[0][0][0] + heaps[1][0][0] <= best * (1 + ROUNDING):
            side = int(work[1] < work[0])
            here, node = heapq.heappop(heaps[side])
            if settled[side, node] == turn:
                continue
            settled[side, node] = turn
            starts = incoming_starts if side else arcs.starts
            work[side] += 1 + starts[node + 1] - starts[node]
            for slot in range(starts[node], starts[node + 1]):
                arc = incoming[slot] if side else slot
                other = np.int64(arcs.tails[arc] if side else arcs.heads[arc])
                there = here + costs[arcs.edges[arc]]
                if seen[1 - side, other] == turn and there + distance[1 - side, other] <= best * (1 + ROUNDING):
                    best = min(best, there + distance[1 - side, other])
                    meetings.append((there + distance[1 - side, other], arc))
                if seen[side, other] != turn or there < distance[side, other]:
                    seen[side, other], distance[side, other] = turn, there
                    heapq.heappush(heaps[side], (there, other))
        pending = [(0, np.int64(0))][:0]
        for length, arc in meetings:
            if length <= best * (1 + ROUNDING):
                chosen[arc] = True
                pending += [(0, np.int64(arcs.tails[arc])), (1, np.int64(arcs.heads[arc]))]
        while len(pending):  # Back to each end, along every arc that is tight.
            side, node = pending.pop()
            if traced[side, node] != turn:
                traced[side, node] = turn
                starts = arcs.starts if side else incoming_starts
                for slot in range(starts[node], starts[node + 1]):
                    arc = slot if side else incoming[slot]
                    other = np.int64(arcs.heads[arc] if side else arcs.tails[arc])
                    if seen[side, other] != turn:
                        continue
                    over_arc = distance[side, other] + costs[arcs.edges[arc]]
                    if over_arc <= distance[side, node] + best * ROUNDING:
                        chosen[arc] = True
                        pending.append((side, other))
    return chosen
