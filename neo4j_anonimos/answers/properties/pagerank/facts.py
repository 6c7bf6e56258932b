"""The inequalities of PageRank's two orders, and of each source's two sets."""

import math
from collections.abc import Sequence
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
from scipy import sparse

from neo4j_anonimos.answers.model.facts import Clues
from neo4j_anonimos.answers.model.inequalities import lowest_of
from neo4j_anonimos.answers.model.lifting import Order
from neo4j_anonimos.answers.model.weight_facts import Linearization, WeightFacts, joined, order_pairs, place_scores
from neo4j_anonimos.answers.properties.pagerank.flow import Flow
from neo4j_anonimos.answers.properties.pagerank.slopes import (
    NOISE,
    Pairs,
    Walk,
    all_slopes,
    compare_scores,
    in_one_ranking,
    walks,
)
from neo4j_anonimos.graph.islands import Part
from neo4j_anonimos.graph.topology import Topology
from neo4j_anonimos.support.arrays import Flags, Floats, Ints
from neo4j_anonimos.support.workers import on_all_cores

OUTSIDERS = 10  # How many of those that crowd into the top are pushed down in one step.
# Where the early order differs from the converged one, scores must be close, so their gaps count so many times. With
# more, the least slack would fall below the verifier's margin.
DISPUTED = 10.0
ROUGHLY = 5  # For a step, a source's scores need be right only to this part of the slack that is sought.


class OrderFacts(WeightFacts):
    name, least = "--preserve pagerank", 1e-5

    def __init__(self, flow: Flow, early: Ints, converged: Ints):
        """`early` and `converged` are each node's place."""
        self._flow = flow
        self._places = (early, converged)
        self._inequalities = [order_pairs(places, flow.among) for places in self._places]
        self._is_disputed = _disputed_places(early, converged)
        (higher, lower), (later_higher, later_lower) = self._inequalities
        pairs = np.hstack([[higher, lower], [later_lower, later_higher]])
        is_turned = (early[pairs[0]] < early[pairs[1]]) & (converged[pairs[0]] > converged[pairs[1]])
        self._early_leaders, self._overtakers = np.unique(pairs[:, is_turned], axis=1)
        self.aim = min(0.05, 1 / (early.max() + 1))  # Wide, since NetworkX by default stops early.
        self.used = np.ones(flow.topology.edge_count, dtype=np.bool_)
        self.focus = self.clues().edges[0] > 0
        scores = partial(_rough_scores, flow, self.aim / 100)
        by_edge = partial(_at_heads, flow.topology)
        # A node can get no more than its neighbours have, so raising alone may not be enough.
        self.order = Order(converged, self.aim, raising=0.5, scores=scores, by_edge=by_edge, among=flow.among)

    def inequality_count(self, variables: Flags) -> int:
        return sum(len(lower) for _, lower in self._inequalities)

    def clues(self) -> Clues:
        early, converged = map(place_scores, self._places)
        top = early + converged
        return Clues([_at_heads(self._flow.topology, top)], [top, early - converged])

    def linearize(self, weights: Floats, below: float, effort: int) -> Linearization:
        inflow = self._flow.inflow(weights)
        early = self._flow.early(inflow)
        histories = early, self._flow.converged(inflow, NOISE / 10, early[0])[None]
        both = walks(self._flow, inflow, effort)
        parts = []
        for scores, walk, places, (higher, lower) in zip(
            histories, both, self._places, self._inequalities, strict=True
        ):
            factors = np.where(self._is_disputed[places[higher]], DISPUTED, 1.0)
            slack = factors * np.log(scores[0, higher] / scores[0, lower])
            inner = max(places.max() - 1, 0)
            near = np.append(
                np.flatnonzero(slack[:inner] < below), inner + lowest_of(slack[inner:], below, OUTSIDERS * effort)
            )
            parts.append(
                compare_scores(walk, scores[None], in_one_ranking(higher[near], lower[near]), below, factors[near])
            )
        return joined([*parts, self._overtaking(histories, both, below, effort)])

    def _overtaking(self, histories: Sequence[Floats], both: list[Walk], below: float, effort: int) -> Linearization:
        """Where the two orders differ, one node must gain on the other after the early scores.

        That is the sum of two inequalities whose slopes nearly cancel. What is left of them is smaller than the slopes
        that each leaves out, so it is an inequality of its own, with all the slopes of the last few steps.
        """
        early, converged = (
            np.log(scores[0, self._early_leaders] / scores[0, self._overtakers]) for scores in histories
        )
        slack = DISPUTED / 2 * (early - converged)
        near = lowest_of(slack, below, OUTSIDERS * effort)
        pairs = in_one_ranking(self._early_leaders[near], self._overtakers[near])
        before, after = (
            all_slopes(walk, scores[None], pairs, effort) for walk, scores in zip(both, histories, strict=True)
        )
        return Linearization(slack[near], DISPUTED / 2 * (before - after))


def _rough_scores(flow: Flow, tolerance: float, weights: Floats) -> Floats:
    return flow.converged(flow.inflow(weights), tolerance)


def _at_heads(topology: Topology, values: Floats) -> Floats:
    """For each edge, the sum of the values of the nodes that it leads to."""
    return values[topology.heads] if topology.directed else values[topology.heads] + values[topology.tails]


def _disputed_places(early: Ints, converged: Ints) -> Flags:
    """For each place, whether the two orders differ in which nodes have reached it."""
    count = max(early.max(), converged.max()) + 1
    opened = np.bincount(np.minimum(early, converged), minlength=count)
    closed = np.bincount(np.maximum(early, converged), minlength=count)
    return np.cumsum(opened - closed) > 0


class Answer(NamedTuple):
    """One source's top nodes.

    Each set is above all the other nodes. There are two if the last member ties with others whatever the weights.
    """

    source: int
    early: Sequence[Ints]
    converged: Sequence[Ints]


class Block(NamedTuple):
    """The answers of sources whose scores flow together. Nodes are numbered as in their part of the graph."""

    part: Part
    flow: Flow
    answers: Sequence[Answer]


class SetFacts(WeightFacts):
    name, aim, least = "--preserve personalized-pagerank", 0.1, 1e-5

    def __init__(self, topology: Topology, count: int, blocks: Sequence[Block]):
        self._topology = topology
        self._count = count
        self._blocks = blocks
        self._may_be_accepted = True
        self.used = np.ones(topology.edge_count, dtype=np.bool_)

    @cached_property
    def focus(self) -> Flags:  # type: ignore[override]
        into_sets, _, within_sets, _ = self.clues().edges
        return into_sets + within_sets > 0

    def inequality_count(self, variables: Flags) -> int:
        return sum(
            flow.topology.node_count * (len(each.early) + len(each.converged))
            for _, flow, answers in self._blocks
            for each in answers
        )

    def clues(self) -> Clues:
        """How often an edge leads from a source into its set or not, and from a member to another or not."""
        topology = self._topology
        arcs = topology.arcs
        counts = np.zeros((4, len(arcs.tails)))
        members = np.zeros(topology.node_count)
        answers = [(part, each) for part, _, own in self._blocks for each in own if each.converged]
        for part, answer in answers:
            source, inside = part.nodes_in_whole(np.array(answer.source)), part.nodes_in_whole(answer.converged[-1])
            members[inside] += 1
            for row, tail in [(0, source), *((2, member) for member in inside)]:
                leaving = np.arange(arcs.starts[tail], arcs.starts[tail + 1])
                leads_out = ~np.isin(arcs.heads[leaving], inside)
                counts[row + leads_out, leaving] += 1
        by_edge = [np.log1p(np.bincount(arcs.edges, each, topology.edge_count)) for each in counts]
        return Clues(by_edge, [np.log1p(members)])

    def revise(self, weights: Floats, accepted: float) -> None:
        self._may_be_accepted = True

    def linearize(self, weights: Floats, below: float, effort: int) -> Linearization:
        tolerance = self.least / 2 if self._may_be_accepted else below / ROUGHLY
        self._may_be_accepted = False
        parts = {flow: part for part, flow, _ in self._blocks}  # Blocks on the whole graph share one flow.
        inflows = {flow: flow.inflow(weights[part.edges]) for flow, part in parts.items()}

        def of_block(block: Block) -> Linearization:
            return self._linearize(block, inflows[block.flow], below, tolerance, effort)

        return joined(on_all_cores(of_block, self._blocks))

    def _linearize(
        self, block: Block, inflow: sparse.csr_array, below: float, tolerance: float, effort: int
    ) -> Linearization:
        part, flow, answers = block
        size = len(answers)
        scores = flow.personalized(inflow, part.sources, self._count, tolerance)
        pairs = []
        ranked = flow.of_ranked(scores)
        for lane, answer in enumerate(answers):
            early = _closest_pairs(ranked[lane], answer.early, answer.source, below, OUTSIDERS * effort)
            later = _closest_pairs(ranked[size + lane], answer.converged, answer.source, below, OUTSIDERS * effort)
            # Where both rankings have a pair, its slopes are nearly the same, so the closer one stands for both.
            pairs += [(lane, *nodes) for nodes, ratio in early.items() if ratio < later.get(nodes, np.inf)]
            pairs += [(size + lane, *nodes) for nodes, ratio in later.items() if ratio <= early.get(nodes, np.inf)]
        rankings, higher, lower = np.array(pairs, np.int64).reshape(-1, 3).T
        parts = []
        for walk, chosen in zip(walks(flow, inflow, effort), (rankings < size, rankings >= size), strict=True):
            chosen_pairs = Pairs(rankings[chosen], higher[chosen], lower[chosen])
            parts.append(compare_scores(walk, scores[:, None], chosen_pairs, below))
        slack, slopes = joined(parts)
        by_edge = slopes.data, part.edges_in_whole(slopes.indices), slopes.indptr
        return Linearization(slack, sparse.csr_array(by_edge, shape=(len(slack), self._topology.edge_count)))


def _closest_pairs(
    scores: Floats, sets: Sequence[Ints], source: int, below: float, most: int
) -> dict[tuple[int, int], float]:
    """The weakest member against each near outsider, and the strongest outsider against each near member.

    Each pair has the ratio of its scores.
    """
    pairs = []
    for inside in sets:
        weakest = inside[scores[inside].argmin()]
        is_near = scores > scores[weakest] * math.exp(-below)
        is_near[inside] = is_near[source] = False
        outsiders = np.flatnonzero(is_near)
        if not (len(outsiders) and scores[weakest]):
            continue
        outsiders = outsiders[np.argsort(-scores[outsiders], kind="stable")[:most]]
        members = inside[scores[inside] < scores[outsiders[0]] * math.exp(below)]
        pairs += [(member, outsiders[0]) for member in members]
        pairs += [(weakest, outsider) for outsider in outsiders[1:]]
    return {(higher, lower): scores[higher] / scores[lower] for higher, lower in pairs}
