"""Checking the order by betweenness.

Tools differ in which routes they take for tied. Only igraph allows for rounding, and only NetworkX takes equal parallel
edges for one. So where routes on the release tie or nearly do, its order must be right in each of these ways.
"""

from collections.abc import Iterator

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from neo4j_anonimos.answers.properties.contract import Property
from neo4j_anonimos.answers.verification.inputs import Outcome, VerificationInput
from neo4j_anonimos.answers.verification.least_costs import least_costs, winning_lanes
from neo4j_anonimos.answers.verification.ranking import Ranking
from neo4j_anonimos.graph.blocks import lanes_of, source_parts
from neo4j_anonimos.graph.islands import Part
from neo4j_anonimos.graph.names import ranked_nodes
from neo4j_anonimos.graph.topology import Arcs
from neo4j_anonimos.support.arrays import Floats, Ints, flagged, kernel

SAME_COST = 1e-13  # On the original, where 0.1 + 0.2 ties with 0.3.
SAME_FOR_IGRAPH = 2e-10
MARGIN, TIED = 1e-8, 2e-11


def check(kept: Property, inputs: VerificationInput) -> Iterator[Outcome]:
    original, release = inputs.costs()
    (true,) = _betweenness(inputs, original, (SAME_COST,))
    versions = _betweenness(inputs, release, (SAME_FOR_IGRAPH, 0.0))
    if (distinct := _without_equal_parallels(inputs.topology.arcs, release)) is not None:
        versions = np.vstack([versions, _betweenness(inputs, release, (0.0,), distinct)])
    ranking = Ranking(kept.options.top_count, ranked_nodes(inputs.topology, kept.options.among), MARGIN, TIED)
    outcomes = (ranking.check_order(inputs.topology, true, each, "betweenness") for each in versions)
    yield max(outcomes, key=lambda outcome: outcome.wrong)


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
        by_lane = costs.T.copy()
        earlier = None
        for row, tolerance in enumerate(tolerances):
            winning = winning_lanes(arcs, steps, costs, tolerance)
            if earlier is None or (winning != earlier).any():
                passing = np.zeros(count)
                for lane, own in enumerate(by_lane):
                    last_steps = np.flatnonzero((winning & (1 << lane)) != 0)
                    nearest_first = last_steps[np.argsort(own.take(arcs.tails[last_steps]))]
                    _add_routes(arcs, nearest_first, own, np.zeros(count), np.zeros(count), passing)
            scores[row] += passing
            earlier = winning
    return scores


@kernel
def _add_routes(arcs: Arcs, last_steps: Ints, costs: Floats, routes: Floats, onward: Floats, passing: Floats) -> None:
    """Brandes's algorithm: count the routes to each node, and then hand each node's share back along them."""
    for arc in last_steps:
        tail, head = arcs.tails[arc], arcs.heads[arc]
        routes[tail] = max(routes[tail], 1)
        if costs[tail] < costs[head]:
            routes[head] += routes[tail]
    for arc in last_steps[::-1]:
        tail, head = arcs.tails[arc], arcs.heads[arc]
        if 0 < costs[tail] < costs[head]:
            share = (1 + onward[head]) * routes[tail] / routes[head]
            onward[tail] += share
            passing[tail] += share
