"""k-anonymity (the paper's section 3): each edge is within mu of k - 1 others at its node.

Groups come from a solution of the facts, never from the secret weights. Free edges can go as high as we
like, so they hide together in one high band. The edges that answers use stay low, and borrow free
companions at nodes that have too few of them.
"""

import numpy as np

from neo4j_anonimos.answers.model.facts import InequalityFacts, bounds
from neo4j_anonimos.answers.model.inequalities import differences
from neo4j_anonimos.answers.model.model import Model
from neo4j_anonimos.answers.solve.engine import Engine
from neo4j_anonimos.answers.solve.free_edges import CLEARANCE
from neo4j_anonimos.answers.solve.options import WeightLimits
from neo4j_anonimos.answers.solve.ranges import scaled_to_limits, solve_in_range, weights_in_range
from neo4j_anonimos.graph.draws import edge_draws
from neo4j_anonimos.graph.topology import Arcs
from neo4j_anonimos.support.arrays import Flags, Floats, Ints

SAFETY = 0.99
BISECTIONS = 5
# For each method, in each bisection. Only a linear solver can tell that groups are infeasible: the others just go on.
LEAST_WORK, WORK_PER_EDGE = 4e8, 2_000


def anonymous_weights(model: Model, costs: Floats, engine: Engine) -> Floats:
    limits = engine.limits
    arcs = model.topology.arcs
    k = limits.k_anonymity or 1
    mu = (limits.mu or 0) * SAFETY
    floors = model.floors(costs) * CLEARANCE
    low = _low_edges(arcs, model.variables, floors, k)
    banded = _two_bands(model, costs, floors, low, engine)
    weights = scaled_to_limits(model, banded, limits)
    if weights is None:
        weights = weights_in_range(model, costs, engine)
    groups = _Groups(arcs.only(low), weights, k)
    widest = groups.spreads.max(initial=0)
    if widest <= mu:
        return weights
    if not limits.fixes_scale:
        shrunk = weights * (mu / widest)
        # Costs of the high band may stay where they are: raising a free edge changes no answer.
        return shrunk if limits.inverted else np.where(low, shrunk, weights)
    if not model.anchored and not limits.integers:
        lowest = limits.minimum or 0
        if weights.min() * mu / widest > lowest:
            return weights * (mu / widest)
        weights = np.maximum(weights * (lowest / weights.min()), lowest)
        groups = _Groups(arcs.only(low), weights, k)
    return _with_most_groups(model, groups, weights, engine)


def _low_edges(arcs: Arcs, used: Flags, floors: Floats, k: int) -> Flags:
    """Lower free edges until each node with k edges has, in each band, none or at least k."""
    low = used.copy()
    degree = np.diff(arcs.starts)
    while True:
        lows = np.bincount(arcs.tails, low[arcs.edges], len(degree)).astype(np.int64)
        wanted = np.where((lows > 0) & (lows < k), k, lows)
        wanted = np.where(degree - wanted < k, degree, wanted)
        lacking = np.where(degree >= k, wanted - lows, 0)
        spare = np.flatnonzero(~low[arcs.edges] & (lacking[arcs.tails] > 0))
        if not len(spare):
            return low
        spare = spare[np.lexsort((floors[arcs.edges[spare]], arcs.tails[spare]))]
        tails = arcs.tails[spare]
        place_at_node = np.arange(len(spare)) - np.searchsorted(tails, tails)
        lowered = spare[place_at_node < lacking[tails]]
        low[arcs.edges[lowered]] = True


def _two_bands(model: Model, costs: Floats, floors: Floats, low: Flags, engine: Engine) -> Floats:
    topology, limits = model.topology, engine.limits
    draws = edge_draws(topology, engine.key, "bands")
    dearest_used = np.full(topology.node_count, costs[model.edges].min(initial=costs.max()))
    np.maximum.at(dearest_used, topology.tails[model.edges], costs[model.edges])
    banded = np.where(model.variables, costs, np.maximum(floors, dearest_used[topology.tails]) * (1 + draws / 1e3))
    top = banded.max() * CLEARANCE
    # The most that one of the high band can be published as; its relative width must keep that within mu.
    published = max(limits.maximum or 100, (limits.minimum or 1) * top / banded.min(), top, 1 / banded.min())
    return np.where(low, banded, top * (1 - draws * min((limits.mu or 0) / published / 2, 0.01)))


class _Groups:
    """Runs of k neighbours in weight at each node. A node's last run takes the remainder."""

    def __init__(self, arcs: Arcs, weights: Floats, k: int):
        order = np.lexsort((weights[arcs.edges], arcs.tails))
        degree = np.diff(arcs.starts)[arcs.tails]
        position = np.arange(len(order)) - arcs.starts[arcs.tails]
        enough = degree >= k
        opens = ((position % k == 0) & (position + k <= degree))[enough]
        self.edges: Ints = arcs.edges[order][enough]
        self.group: Ints = np.cumsum(opens) - 1
        firsts = np.flatnonzero(opens)
        lasts = np.append(firsts[1:], len(opens))[: len(firsts)] - 1
        self.heaviest: Floats = weights[self.edges[lasts]]
        self.spreads: Floats = self.heaviest - weights[self.edges[firsts]]
        self.k = k

    def added_to(self, model: Model, chosen: Flags, limits: WeightLimits) -> Model:
        mu = limits.mu or 0
        count = model.topology.edge_count
        allowance = np.full(len(chosen), np.floor(mu) + 0.4 if limits.integers else mu * SAFETY)
        if limits.inverted:
            # |1/a - 1/b| is |a - b| / ab, so a floor under the costs turns a limit on strengths into one on costs.
            least = 0.9 / self.heaviest
            members = chosen[self.group]
            allowance *= least**2
            floors = least[self.group[members]]
            model = model.also(bounds(self.edges[members], floors, np.full(len(floors), np.inf), count))
        pairs = []
        for gap in range(1, 2 * self.k):
            first = np.flatnonzero((self.group[:-gap] == self.group[gap:]) & chosen[self.group[:-gap]])
            pairs += [(first, first + gap), (first + gap, first)]
        ones, others = (np.concatenate(side) for side in zip(*pairs, strict=True))
        inequalities = differences(self.edges[ones], self.edges[others], count + 1, allowance[self.group[ones]])
        return model.also(InequalityFacts(inequalities))


def _with_most_groups(model: Model, groups: _Groups, weights: Floats, engine: Engine) -> Floats:
    """The scale is fixed, so groups become inequalities. They can be infeasible: keep the narrowest that are not."""
    limits = engine.limits
    arcs = model.topology.arcs
    rank = np.argsort(np.argsort(groups.spreads, kind="stable"))
    possible = int((groups.spreads <= (limits.mu or 0)).sum())
    impossible = len(rank) + 1

    def exposed(candidate: Floats) -> int:
        everyone = _Groups(arcs, candidate, groups.k)
        return int((everyone.spreads[everyone.group] > (limits.mu or 0)).sum())

    count = len(rank)
    engine.most_work = LEAST_WORK + WORK_PER_EDGE * model.topology.edge_count
    for _ in range(BISECTIONS):
        solved = solve_in_range(groups.added_to(model, rank < count, limits), engine)
        if solved is None:
            impossible = count
        else:
            possible = count
            weights = min(solved, weights, key=exposed)
        count = (possible + impossible) // 2
        if count <= possible:
            break
    return weights
