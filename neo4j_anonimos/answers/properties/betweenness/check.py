"""Checking the order by betweenness.

Tools differ in which routes they take for tied. Only igraph allows for rounding, and only NetworkX takes equal parallel
edges for one. So where routes on the release tie or nearly do, its order must be right in each of these ways.
"""

from collections.abc import Iterator

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from neo4j_anonimos.answers.properties.checker import Checker
from neo4j_anonimos.answers.properties.contract import Property
from neo4j_anonimos.answers.verification.inputs import Outcome, VerificationInput
from neo4j_anonimos.answers.verification.least_costs import least_costs
from neo4j_anonimos.answers.verification.ranking import Ranking, check_top, share_still_top
from neo4j_anonimos.graph.blocks import lanes_of, source_parts
from neo4j_anonimos.graph.islands import Part
from neo4j_anonimos.graph.names import ranked_nodes
from neo4j_anonimos.graph.topology import Arcs, Topology
from neo4j_anonimos.support.arrays import Floats, Ints, flagged, kernel, lowest_bit, prefetch_row, upcoming

SAME_COST = 1e-13  # On the original, where 0.1 + 0.2 ties with 0.3.
SAME_FOR_IGRAPH = 2e-10
MARGIN, TIED = 1e-8, 2e-11


def check(kept: Property, inputs: VerificationInput) -> Iterator[Outcome]:
    original, release = inputs.costs()
    (true,) = _betweenness(inputs, original, (SAME_COST,))
    versions = _betweenness(inputs, release, (SAME_FOR_IGRAPH, 0.0))
    if (distinct := _without_equal_parallels(inputs.topology.arcs, release)) is not None:
        versions = np.vstack([versions, _betweenness(inputs, release, (0.0,), distinct)])
    ranking = _ranking(kept, inputs.topology)
    outcomes = (check_top(inputs.topology, true, each, ranking, "betweenness", MARGIN, TIED) for each in versions)
    yield max(outcomes, key=lambda outcome: outcome.wrong)


def shortfall(kept: Property, inputs: VerificationInput) -> dict[str, float]:
    true, released = (_betweenness(inputs, costs, (SAME_COST,))[0] for costs in inputs.costs())
    return share_still_top(true, released, _ranking(kept, inputs.topology))


def _ranking(kept: Property, topology: Topology) -> Ranking:
    return Ranking(kept.options.top_count, ranked_nodes(topology, kept.options.among))


def _without_equal_parallels(arcs: Arcs, costs: Floats) -> Arcs | None:
    """None if there are none."""
    steps = costs[arcs.edges]
    order = np.lexsort((steps, arcs.heads, arcs.tails))
    is_repeat = np.all([each[order[1:]] == each[order[:-1]] for each in (steps, arcs.heads, arcs.tails)], axis=0)
    return arcs.among(~flagged(order[1:][is_repeat], len(steps))) if is_repeat.any() else None


def _betweenness(
    inputs: VerificationInput, costs: Floats, tolerances: tuple[float, ...], arcs: Arcs | None = None
) -> Floats:
    """A row of scores for each of the `tolerances`, which descend."""
    topology, workers = inputs.topology, inputs.workers
    arcs = arcs or topology.arcs
    parts = source_parts(np.unique(arcs.tails), topology)
    shared = workers.share(arcs.unsigned()), workers.share(costs[arcs.edges]), tolerances
    scores = np.zeros((len(tolerances), topology.node_count))
    found = workers.map(_from_sources, parts, *shared, stage="Verifying betweenness")
    for part, of_part in zip(parts, found, strict=True):
        scores[:, part.nodes] += of_part
    return scores


def _from_sources(part: Part, arcs: Arcs, steps: Floats, tolerances: tuple[float, ...]) -> Floats:
    arcs, numbers = part.arcs_of(arcs)
    steps = steps[numbers]
    count = len(arcs.starts) - 1
    scores = np.zeros((len(tolerances), count))
    for lanes in lanes_of(part.sources):
        if (costs := least_costs(lanes, arcs, steps)) is None:
            parts = steps, arcs.heads.astype(np.int32), arcs.starts.astype(np.int32)
            costs = dijkstra(sparse.csr_array(parts, shape=(count, count)), indices=lanes).T.copy()
        nearest_first = np.argsort(costs.T.copy(), axis=1)
        has_ties = True
        for row, tolerance in enumerate(tolerances):
            if has_ties:
                last_steps = np.empty((len(lanes), len(steps), 2), np.int32)
                latest = np.full((len(lanes), count), -1, np.int32)
                found = np.zeros(len(lanes), np.int32)
                _link_last_steps(arcs, steps, costs, tolerance, last_steps, latest, found)
                has_ties = bool(found.sum() > np.count_nonzero(latest >= 0))
                passing = np.zeros(count)
                _add_routes(nearest_first, last_steps, latest, np.empty(count), np.empty(count), passing)
            scores[row] += passing
    return scores


@kernel
def _link_last_steps(
    arcs: Arcs, steps: Floats, costs: Floats, tolerance: float, last_steps: Ints, latest: Ints, found: Ints
) -> None:
    """For each lane and node, a linked list of the nodes just before it on a shortest route.

    An item of `last_steps` holds such a node, and the place of the next item or -1. `latest` has the first place.
    """
    for arc in range(len(steps)):
        prefetch_row(costs, upcoming(arcs.heads, arc))
        tail = arcs.tails[arc]
        head = arcs.heads[arc]
        step = steps[arc]
        lanes = 0
        for lane in range(costs.shape[1]):
            before = costs[tail, lane]
            best = costs[head, lane]
            lanes |= ((before < best) & (before + step <= best * (1 + tolerance))) << lane
        while lanes:
            lane = lowest_bit(lanes)
            lanes &= lanes - 1
            last_steps[lane, found[lane], 0] = tail
            last_steps[lane, found[lane], 1] = latest[lane, head]
            latest[lane, head] = found[lane]
            found[lane] += 1


@kernel
def _add_routes(
    nearest_first: Ints, last_steps: Ints, latest: Ints, routes: Floats, onward: Floats, passing: Floats
) -> None:
    """Brandes's algorithm: count the routes to each node, and then hand each node's share back along them."""
    for lane in range(len(latest)):
        order = nearest_first[lane]
        for node in order:
            item = latest[lane, node]
            total = 1.0 if item < 0 else 0.0
            while item >= 0:
                total += routes[last_steps[lane, item, 0]]
                item = last_steps[lane, item, 1]
            routes[node] = total
            onward[node] = 0
        for place in range(len(order) - 1, 0, -1):
            node = order[place]
            passing[node] += onward[node]
            item = latest[lane, node]
            while item >= 0:
                before = last_steps[lane, item, 0]
                onward[before] += (1 + onward[node]) * routes[before] / routes[node]
                item = last_steps[lane, item, 1]


CHECKER = Checker(check, shortfall)
