"""The inequalities of PageRank's two orders. Their slopes come from running the iteration backwards."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from neo4j_anonimos.graph.topology import Arcs, Topology
from neo4j_anonimos.model.facts import Clues
from neo4j_anonimos.model.inequalities import lowest_of
from neo4j_anonimos.model.weight_facts import Linearization, WeightFacts, order_pairs, place_scores
from neo4j_anonimos.properties.pagerank.flow import STEPS, Flow
from neo4j_anonimos.support.arrays import Flags, Floats, Ints, allocating_kernel

PRUNING = 0.01  # Of an inequality's largest slope, at the least effort.
OUTSIDERS = 10  # How many of those that crowd into the top are pushed down in one step.
STIFF = 0.05  # An inequality whose slopes add up to less is held by the structure, and is asked for that much less.
NOISE = 1e-9


class PageRankFacts(WeightFacts):
    name, least = "--preserve pagerank", 1e-5

    def __init__(self, topology: Topology, flow: Flow, early: Ints, converged: Ints):
        """`early` and `converged` are each node's place."""
        self._topology, self._flow, self._places = topology, flow, (early, converged)
        self._inequalities = [order_pairs(places) for places in self._places]
        self.aim = min(0.01, 0.1 / (early.max() + 1))
        self.used = np.ones(topology.edge_count, dtype=np.bool_)
        self.focus = self.clues().edges[0] > 0

    def inequality_count(self, variables: Flags) -> int:
        return sum(len(lower) for _, lower in self._inequalities)

    def clues(self) -> Clues:
        topology, (early, converged) = self._topology, map(place_scores, self._places)
        top = early + converged
        return Clues([top[topology.heads] + top[topology.tails] * (not topology.directed)], [top, early - converged])

    def linearize(self, weights: Floats, below: float, effort: int) -> Linearization:
        flow, inflow, parts = self._flow, self._flow.inflow(weights), []
        histories = flow.early(inflow), flow.converged(inflow, NOISE / 10)[None]
        depths = STEPS, int(np.log(NOISE) / np.log(flow.damping)) + 1
        for scores, depth, places, (higher, lower) in zip(
            histories, depths, self._places, self._inequalities, strict=True
        ):
            slack, inner = np.log(scores[0, higher] / scores[0, lower]), max(places.max() - 1, 0)
            inequalities = [
                *np.flatnonzero(slack[:inner] < below),
                *inner + lowest_of(slack[inner:], below, OUTSIDERS * effort),
            ]
            walk = Walk(flow.incoming, inflow.data, scores, flow.damping, depth, PRUNING / effort**4, len(weights))
            parts += [_inequality(walk, higher[index], lower[index], slack[index], below) for index in inequalities]
        slacks, columns, slopes = zip((np.empty(0), np.empty(0, np.int64), np.empty(0)), *parts, strict=True)
        starts = np.cumsum([0, *(len(edges) for slack, edges in zip(slacks, columns, strict=True) if len(slack))])
        matrix = np.concatenate(slopes), np.concatenate(columns), starts
        return Linearization(np.concatenate(slacks), sparse.csr_array(matrix, shape=(len(starts) - 1, len(weights))))


class Walk(NamedTuple):
    incoming: Arcs
    shares: Floats
    scores: Floats
    """The last step's first. A single inequality stands for every step."""
    damping: float
    depth: int
    pruning: float
    edge_count: int


def _inequality(walk: Walk, higher: int, lower: int, slack: float, below: float) -> tuple[Floats, Ints, Floats]:
    """One inequality's slack, edges and slopes; all empty if it needs no attention."""
    slopes = _slopes(walk, higher, lower)
    sizes = np.abs(slopes)
    factor = max(STIFF / max(sizes.sum(), NOISE), 1)
    if slack * factor >= below or (sizes.sum() < NOISE and slack > -NOISE):
        return np.empty(0), np.empty(0, np.int64), np.empty(0)
    edges = np.flatnonzero(sizes > 2 * walk.pruning * sizes.max())
    return np.array([slack * factor]), edges, slopes[edges] * factor


@allocating_kernel
def _slopes(walk: Walk, higher: int, lower: int) -> Floats:
    """`effect` is what a little more score at a node, so many steps before the end, does to the inequality."""
    arcs, node_count = walk.incoming, walk.scores.shape[1]
    slopes, effect, passed_on = np.zeros(walk.edge_count), np.zeros(node_count), np.zeros(node_count)
    effect[higher], effect[lower], largest = 1 / walk.scores[0, higher], -1 / walk.scores[0, lower], 0.0
    for step in range(walk.depth):
        later, scores = walk.scores[min(step, len(walk.scores) - 1)], walk.scores[min(step + 1, len(walk.scores) - 1)]
        earlier, enough, spreading = np.zeros(node_count), 10 * walk.pruning * largest, False
        for head in range(node_count):
            if abs(effect[head]) * later[head] > enough:
                spreading = True
                for arc in range(arcs.starts[head], arcs.starts[head + 1]):
                    tail, through = arcs.tails[arc], walk.damping * walk.shares[arc] * effect[head]
                    earlier[tail] += through
                    passed_on[tail] += through * scores[tail]
                    slopes[arcs.edges[arc]] += through * scores[tail]
                    largest = max(largest, abs(through) * scores[tail] * (1 - walk.shares[arc]))
        if not spreading:
            break
        effect = earlier
    for arc in range(len(arcs.tails)):  # A heavier edge takes its gain from the others of its node.
        slopes[arcs.edges[arc]] -= walk.shares[arc] * passed_on[arcs.tails[arc]]
    return slopes
