"""The inequalities of an order by betweenness. Slopes only guide a step: every point is counted exactly."""

from functools import cached_property

import numpy as np
from scipy import sparse

from neo4j_anonimos.answers.model.facts import Clues, InequalityFacts
from neo4j_anonimos.answers.model.inequalities import lowest_of, no_inequalities
from neo4j_anonimos.answers.model.weight_facts import Linearization, WeightFacts, joined, place_scores
from neo4j_anonimos.answers.properties.betweenness.counting import TIED, Counts, RouteCounter
from neo4j_anonimos.answers.properties.betweenness.slopes import slopes_of
from neo4j_anonimos.support.arrays import Flags, Floats, Ints

OUTSIDERS = 20  # How many of those that crowd into the top are pushed down in one step.
MOST_FENCES = 100
FENCE_SLACK = 0.5  # For each unit of a cliff's gap. So a fence aims for twice the gap that two scores do.
AIMS_IN_SIGHT = 3
SWITCHES_PER_EDGE, FEWEST_SWITCHES, MOST_EFFORT = 2, 30_000, 4
OWN_SLOPE = 0.1
MANY_NODES, SHARED = 100, 3  # The second is in nodes for each place.


class BetweennessFacts(WeightFacts):
    name = "--preserve betweenness"
    hint = "A smaller --top is easier to keep."
    jumps = True

    def __init__(self, counter: RouteCounter, places: Ints, among: Flags | None, count: int, *, strength: bool):
        """`places` has one last place for all that are not ranked. The first `count` nodes must keep theirs."""
        topology = counter.topology
        self._counter = counter
        self._places = places
        self._ranked = np.arange(topology.node_count) if among is None else np.flatnonzero(among)
        self._count = min(count, len(self._ranked))
        self._strength = strength
        self._latest: tuple[Floats, Counts] | None = None
        jump = np.clip(6 / topology.node_count, 0.03, 0.1)  # The fewer the routes, the more each one counts.
        self.aim = jump * min(1, 30 / (places.max() + 1))
        # On a long chain the structure holds neighbours one route apart, among millions.
        self.least = min(WeightFacts.least, 1 / topology.node_count**2)
        self.used = np.ones(topology.edge_count, dtype=np.bool_)
        self.focus = self.clues().edges[0] > 0

    def inequality_count(self, variables: Flags) -> int:
        return len(self._ranked) - 1

    def clues(self) -> Clues:
        topology = self._counter.topology
        standing = place_scores(self._places)
        return Clues([standing[topology.tails] + standing[topology.heads]], [standing])

    def shaped(self, weights: Floats) -> Floats:
        """In a dense graph, no route has a second step unless some edges cost under half as much as others."""
        standing = 1 + self.clues().edges[0]
        last = self._places.max()
        if len(self._places) >= MANY_NODES and np.count_nonzero(self._places < last) > SHARED * last:
            # Scores that tie so often are counts of a few routes, which outsiders must not get by chance.
            base, lift = np.sqrt(weights), np.square(standing)
        else:
            base, lift = np.square(weights), np.sqrt(standing)
        return base * (lift if self._strength else 1 / lift)

    def misses(self, weights: Floats, tolerance: float = TIED) -> Floats:
        scores = self._counter.count(self._costs(weights), tolerance=tolerance).scores
        slack = self._compared(scores)[0]
        return self.least - slack[slack < self.least]

    def holds(self, weights: Floats) -> bool:
        """Also for a tool that takes only equal sums for tied."""
        return not any(len(self.misses(weights, tolerance)) for tolerance in (TIED, 0.0))

    def linearize(self, weights: Floats, below: float, effort: int) -> Linearization:
        costs = self._costs(weights)
        scores, switches = self._counts(costs, effort)
        slack, higher, lower = self._compared(scores)
        inner = self._count - 1
        outsiders = inner + lowest_of(slack[inner:], below, OUTSIDERS * effort)
        near = np.append(np.flatnonzero(slack[:inner] < below), outsiders)
        slack, higher, lower = slack[near], higher[near], lower[near]

        nodes, rows = np.unique(np.append(higher, lower), return_inverse=True)
        left_to_mend = ((below / AIMS_IN_SIGHT - slack) * scores[lower]).max(initial=0)
        of_scores, fences = slopes_of(nodes, switches, self._counter.topology, costs, left_to_mend)
        of_logs = sparse.diags_array(1 / (scores[nodes] + 1)) @ of_scores - OWN_SLOPE * self._own_edges[nodes]
        order = Linearization(slack, of_logs[rows[: len(near)]] - of_logs[rows[len(near) :]])

        # A fence is no part of the answer, so it never counts as violated.
        close = lowest_of(FENCE_SLACK * fences.slack, below, MOST_FENCES)
        fences = Linearization(FENCE_SLACK * fences.slack[close] + 2 * self.least, FENCE_SLACK * fences.slopes[close])
        slack, slopes = joined([order, fences])
        return Linearization(slack, -slopes if self._strength else slopes)

    def _costs(self, weights: Floats) -> Floats:
        return 1 / weights if self._strength else weights

    def _counts(self, costs: Floats, effort: int) -> Counts:
        """A solver often asks again about the point that it has just reached."""
        if self._latest is None or not np.array_equal(self._latest[0], costs):
            switches = min(effort, MOST_EFFORT) * max(SWITCHES_PER_EDGE * len(costs), FEWEST_SWITCHES)
            self._latest = costs.copy(), self._counter.count(costs, switches)
        return self._latest[1]

    def _compared(self, scores: Floats) -> tuple[Floats, Ints, Ints]:
        """The slack, and the higher and lower node: for each neighbour in the top, and then for each outsider.

        Nodes that share a place stand in their present order, and the slack between them is infinite.
        """
        places = self._places
        order = self._ranked[np.lexsort((-scores[self._ranked], places[self._ranked]))]
        lower = order[1:]
        higher = order[np.minimum(np.arange(len(lower)), self._count - 1)]
        slack = np.log((scores[higher] + 1) / (scores[lower] + 1))  # A score of 0 needs a logarithm too.
        return np.where(places[higher] < places[lower], slack, np.inf), higher, lower

    @cached_property
    def _own_edges(self) -> sparse.csr_array:
        """A node that no route comes near has no switches. Making all its edges cheaper brings it some."""
        topology = self._counter.topology
        ends = np.append(topology.tails, topology.heads)
        edges = np.tile(np.arange(topology.edge_count), 2)
        shares = 1 / np.bincount(ends)[ends]
        return sparse.csr_array((shares, (ends, edges)), (topology.node_count, topology.edge_count))


class DecidedOrder(InequalityFacts):
    """The order in a job that keeps all routes. Those decide it, and leave a solver nothing to do."""

    def __init__(self, order: BetweennessFacts):
        self._order = order
        super().__init__(no_inequalities(len(order.used) + 1))

    def clues(self) -> Clues:
        return self._order.clues()

    def conflict(self, weights: Floats) -> str | None:
        if self._order.holds(weights):
            return None
        return (
            "All routes and --preserve betweenness cannot be kept together here. Where routes tie on the original, "
            "a release keeps only one of them, and that changes the order by betweenness. Drop one of the two, or "
            "keep a smaller --top."
        )
