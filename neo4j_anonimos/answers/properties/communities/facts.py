"""The inequalities of a partition. With k for a node's weights and V for a community's, out of W in all:

a node stays in A, and not in B    k_A + k V_B / W  >  k_B + k (V_A - k) / W
A and B stay apart                       V_A V_B / W  >  the weight between them

A node may also leave to be alone, which is an empty B. Both are  a + b c / W > d + e (f - e) / W  on sums of weights.
"""

from functools import cached_property

import numpy as np
from scipy import sparse

from neo4j_anonimos.answers.model.facts import Clues
from neo4j_anonimos.answers.model.inequalities import lowest_of
from neo4j_anonimos.answers.model.weight_facts import Linearization, WeightFacts
from neo4j_anonimos.errors import InputError
from neo4j_anonimos.graph.topology import Topology
from neo4j_anonimos.support.arrays import Flags, Floats, Ints

CROSSING = 0.1  # What an edge between communities starts at.
CROSSING_FOR_BROKERS = 0.5  # With less, all routes crowd onto a few of them, and betweenness moves in great leaps.
SHORT_SUM = 40
MOST_INEQUALITIES = 100_000


class CommunityFacts(WeightFacts):
    name, aim = "--preserve communities", 0.3

    def __init__(self, topology: Topology, labels: Ints, *, given: bool = False, with_brokers: bool = False):
        self._topology = topology
        self._labels = labels
        self._start = CROSSING_FOR_BROKERS if with_brokers else CROSSING
        self._crossing = labels[topology.tails] != labels[topology.heads]
        self.used = self.focus = np.ones(topology.edge_count, dtype=np.bool_)
        if given:
            self.hint = "A partition that fits the secret weights badly may not go with their other answers."
            self._refuse_strays()

    def node_values(self) -> dict[str, Ints]:
        return {"community": self._labels}

    def inequality_count(self, variables: Flags) -> int:
        return self._table[1].shape[1]

    def shaped(self, weights: Floats) -> Floats:
        return np.where(self._crossing, self._start * weights, weights)

    def clues(self) -> Clues:
        """An edge inside a community is strong if its ends have many edges out of it."""
        topology = self._topology
        groups = np.unique(self._labels, return_inverse=True)[1]
        ends = np.concatenate([topology.tails, topology.heads])
        crossing = np.tile(self._crossing, 2)
        outside, inside = (np.bincount(ends, side, topology.node_count) for side in (crossing, ~crossing))
        nodes = [
            np.log1p(outside),
            np.log1p(inside),
            outside / (outside + inside + 1),
            np.log(np.bincount(groups))[groups],
        ]
        return Clues([self._crossing.astype(np.float64)], nodes)

    def linearize(self, weights: Floats, below: float, effort: int) -> Linearization:
        sums, terms = self._table
        totals = sums @ weights
        lengths = np.diff(sums.indptr)
        whole = totals[-1]
        a, b, c, d, e, f = totals[terms]
        larger = a + b * c / whole
        smaller = d + e * np.maximum(f - e, 0) / whole
        with np.errstate(divide="ignore"):
            slack = np.log(larger / smaller)
        inequalities = lowest_of(slack, below, MOST_INEQUALITIES)
        a, b, c, d, e, f, larger, smaller = (each[inequalities] for each in (a, b, c, d, e, f, larger, smaller))
        up, down = 1 / (larger * whole), 1 / (smaller * whole)
        slopes = [1 / larger, c * up, b * up, -1 / smaller, (2 * e - f) * down, -e * down]
        slopes.append((a / larger - d / smaller) / whole)
        columns = np.vstack([terms[:, inequalities], np.full(len(inequalities), len(totals) - 1)])
        # A large community's volume hardly moves, and its slopes would fill the inequality.
        kept = lengths[columns] <= lengths[columns[[0, 3, 4]]].max(axis=0) + SHORT_SUM * effort**2
        entries = np.array(slopes)[kept], (np.nonzero(kept)[1], columns[kept])
        of_sums = sparse.csr_array(entries, shape=(len(inequalities), len(totals)))
        return Linearization(slack[inequalities], of_sums @ sums @ sparse.diags_array(weights))

    @cached_property
    def _table(self) -> tuple[sparse.csr_array, Ints]:
        """The sums, with an empty one first and W last; and for each inequality, the places of a to f among them."""
        topology = self._topology
        groups = np.unique(self._labels, return_inverse=True)[1]
        count = groups.max() + 1
        crossing = np.flatnonzero(self._crossing)
        nodes = np.concatenate([topology.tails, topology.heads]).astype(np.int64)
        others = np.roll(nodes, topology.edge_count)
        edges = np.tile(np.arange(topology.edge_count), 2)
        out = np.tile(self._crossing, 2)
        within = ~np.tile(self._crossing, 2) & (nodes != others)
        rivals, to_rival = np.unique(nodes[out] * count + groups[others[out]], return_inverse=True)
        sides = np.sort([groups[topology.tails[crossing]], groups[topology.heads[crossing]]], axis=0)
        pairs, to_pair = np.unique(sides[0] * count + sides[1], return_inverse=True)
        sizes = [1, topology.node_count, topology.node_count, count, len(rivals), len(pairs), 1]
        inside, degree, volume, rival, between, whole, end = np.cumsum(sizes)
        members = [
            (inside + nodes[within], edges[within]),
            (degree + nodes, edges),
            (volume + groups[nodes], edges),
            (rival + to_rival, edges[out]),
            (between + to_pair, crossing),
            (np.full(len(edges), whole), edges),
        ]
        entries = [np.concatenate(side, dtype=np.int32) for side in zip(*members, strict=True)]
        shares = topology.as_projected(np.ones(topology.edge_count))
        sums = sparse.csr_array((shares[entries[1]], entries), shape=(end, topology.edge_count))

        def staying(node: Ints, there: Ints | int, pull: Ints | int) -> list[Ints | int]:
            return [inside + node, degree + node, there, pull, degree + node, volume + groups[node]]

        # A node whose edges all lie inside never gains by being alone.
        restless = np.intersect1d(nodes[~within], nodes[within])
        inequalities = [
            staying(rivals // count, volume + rivals % count, rival + np.arange(len(rivals))),
            staying(restless, 0, 0),
            [0, volume + pairs // count, volume + pairs % count, between + np.arange(len(pairs)), 0, 0],
        ]
        return sums, np.hstack([np.array(np.broadcast_arrays(*terms), dtype=np.int32) for terms in inequalities])

    def _refuse_strays(self) -> None:
        topology, labels = self._topology, self._labels
        inner = ~self._crossing & (topology.tails != topology.heads)
        stray = np.zeros(topology.node_count, dtype=np.bool_)
        stray[topology.tails] = stray[topology.heads] = True
        is_alone = np.bincount(labels, stray)[labels] == 1
        loops = topology.tails[topology.tails == topology.heads]
        stray[loops[is_alone[loops]]] = False  # A heavy self-loop can hold a node by itself.
        stray[topology.tails[inner]] = stray[topology.heads[inner]] = False
        if stray.any():
            name = (topology.real_names or topology.nodes)[int(stray.argmax())]
            raise InputError(
                f"In the given partition, {stray.sum():,} of the nodes have no edge into their own community (first: "
                f"{name}). No weights can hold them there: check for a typo, or move each to a neighbour's community."
            )
