"""The inequalities of PageRank's two orders, and of each source's two sets."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from neo4j_anonimos.model.facts import Clues
from neo4j_anonimos.model.inequalities import lowest_of
from neo4j_anonimos.model.weight_facts import Linearization, WeightFacts, joined, order_pairs, place_scores
from neo4j_anonimos.properties.pagerank.flow import Flow
from neo4j_anonimos.properties.pagerank.slopes import NOISE, compare_scores, walks
from neo4j_anonimos.support.arrays import Flags, Floats, Ints
from neo4j_anonimos.support.workers import on_all_cores

OUTSIDERS = 10  # How many of those that crowd into the top are pushed down in one step.


class OrderFacts(WeightFacts):
    name, least = "--preserve pagerank", 1e-5

    def __init__(self, flow: Flow, early: Ints, converged: Ints):
        """`early` and `converged` are each node's place."""
        self._flow, self._places = flow, (early, converged)
        self._inequalities = [order_pairs(places) for places in self._places]
        self.aim = min(0.05, 1 / (early.max() + 1))  # Wide, since NetworkX by default stops early.
        self.used = np.ones(flow.topology.edge_count, dtype=np.bool_)
        self.focus = self.clues().edges[0] > 0

    def inequality_count(self, variables: Flags) -> int:
        return sum(len(lower) for _, lower in self._inequalities)

    def clues(self) -> Clues:
        topology, (early, converged) = self._flow.topology, map(place_scores, self._places)
        top = early + converged
        return Clues([top[topology.heads] + top[topology.tails] * (not topology.directed)], [top, early - converged])

    def linearize(self, weights: Floats, below: float, effort: int) -> Linearization:
        flow, inflow, parts = self._flow, self._flow.inflow(weights), []
        histories = flow.early(inflow), flow.converged(inflow, NOISE / 10)[None]
        for scores, walk, places, (higher, lower) in zip(
            histories, walks(flow, inflow, effort), self._places, self._inequalities, strict=True
        ):
            slack, inner = np.log(scores[0, higher] / scores[0, lower]), max(places.max() - 1, 0)
            near = np.append(
                np.flatnonzero(slack[:inner] < below), inner + lowest_of(slack[inner:], below, OUTSIDERS * effort)
            )
            parts.append(compare_scores(walk, scores, higher[near], lower[near], below))
        return joined(parts)


class Block(NamedTuple):
    """Some sources' answers, in the order of `Flow.personalized`."""

    sources: Ints
    sets: Sequence[Sequence[Ints]]
    """Each set is above all the other nodes. There are two if the last member ties with others whatever the weights."""


class SetFacts(WeightFacts):
    name, aim, least = "--preserve personalized-pagerank", 0.1, 1e-5

    def __init__(self, flow: Flow, count: int, blocks: Sequence[Block]):
        self._flow, self._count, self._blocks = flow, count, blocks
        self.used = np.ones(flow.topology.edge_count, dtype=np.bool_)
        self.focus = self.clues().edges[0] + self.clues().edges[2] > 0

    def inequality_count(self, variables: Flags) -> int:
        return self._flow.topology.node_count * sum(len(sets) for block in self._blocks for sets in block.sets)

    def clues(self) -> Clues:
        """How often an edge leads from a source into its set or not, and from a member to another or not."""
        topology, arcs = self._flow.topology, self._flow.topology.arcs
        counts, members = np.zeros((4, len(arcs.tails))), np.zeros(topology.node_count)
        for block in self._blocks:
            for source, sets in zip(block.sources, block.sets[len(block.sources) :], strict=True):
                for inside in sets[-1:]:
                    members[inside] += 1
                    for row, tail in [(0, source), *((2, member) for member in inside)]:
                        leaving = np.arange(arcs.starts[tail], arcs.starts[tail + 1])
                        counts[row + ~np.isin(arcs.heads[leaving], inside), leaving] += 1
        by_edge = [np.log1p(np.bincount(arcs.edges, each, topology.edge_count)) for each in counts]
        return Clues(by_edge, [np.log1p(members)])

    def linearize(self, weights: Floats, below: float, effort: int) -> Linearization:
        inflow = self._flow.inflow(weights)
        return joined(on_all_cores(lambda block: self._linearize(block, inflow, below, effort), self._blocks))

    def _linearize(self, block: Block, inflow: sparse.csr_array, below: float, effort: int) -> Linearization:
        flow, size = self._flow, len(block.sources)
        rankings, both = flow.personalized(inflow, block.sources, self._count, below / 100), walks(flow, inflow, effort)
        parts = [Linearization(np.empty(0), sparse.csr_array((0, flow.topology.edge_count)))]
        for row, (scores, sets) in enumerate(zip(rankings, block.sets, strict=True)):
            for inside in sets:
                higher, lower = _closest_pairs(scores, inside, block.sources[row % size], below, OUTSIDERS * effort)
                if len(higher):
                    parts.append(compare_scores(both[row // size], scores[None], higher, lower, below))
        return joined(parts)


def _closest_pairs(scores: Floats, inside: Ints, source: int, below: float, most: int) -> tuple[Ints, Ints]:
    """The weakest member against each near outsider, and the strongest outsider against each near member."""
    members, others = inside[np.argsort(scores[inside], kind="stable")], scores.copy()
    others[inside] = others[source] = 0
    outsiders = np.flatnonzero(others > scores[members[0]] * np.exp(-below))
    outsiders = outsiders[np.argsort(-others[outsiders], kind="stable")[:most]]
    if not (len(outsiders) and scores[members[0]]):
        return outsiders[:0], outsiders[:0]
    members = members[scores[members] < scores[outsiders[0]] * np.exp(below)]
    higher = np.append(members, np.full(len(outsiders) - 1, members[:1]))
    return higher, np.append(np.full(len(members), outsiders[0]), outsiders[1:])
