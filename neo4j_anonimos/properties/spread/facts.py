"""The rows of a cascade: each node has enough when it joins, and too little in the round before."""

from typing import Any

import numpy as np
from scipy import sparse

from neo4j_anonimos.graph.topology import Arcs, Topology
from neo4j_anonimos.model.facts import Clues
from neo4j_anonimos.model.rows import Rows, Search
from neo4j_anonimos.model.weight_facts import Comparisons, Tangent, WeightFacts, joined, lowest_of
from neo4j_anonimos.properties.spread.cascade import NEVER, State, gains, spread_from, state_of
from neo4j_anonimos.support.arrays import Flags, Floats, Ints, totals

RIVALS_PER_SEED, DEAREST = 20, 1e3
LIFTS = 0.02 * 2.0 ** np.arange(24)


def _shares(arcs: Arcs, edge_count: int, threshold: float, rows: Ints, counted: Flags, over: Flags) -> Comparisons:
    """`rows` says which row each of `arcs` is in, `counted` whether its tail has joined, and `over` each row's side."""
    count = len(over)
    entries = np.where(counted, 1 - threshold, threshold), (np.where(counted, rows, count + rows), arcs.edges)
    ins, outs = np.arange(count), count + np.arange(count)
    sums = sparse.csr_array(entries, shape=(2 * count, edge_count))
    return Comparisons(sums, np.where(over, ins, outs), np.where(over, outs, ins))


class CascadeFacts(WeightFacts):
    name, aim, linear = "--preserve spread", 0.1, True

    def __init__(self, topology: Topology, threshold: float, seeds: Ints, times: Ints):
        self._topology, self._threshold, self._seeds, self._times = topology, threshold, seeds, times
        arcs, count, follows = topology.arcs, topology.node_count, times < NEVER
        follows[seeds] = False
        self._lead = times[arcs.heads] - times[arcs.tails]
        joining = follows[arcs.heads]
        both = Arcs(arcs.starts, *(np.concatenate([each, each[joining]]) for each in arcs[1:]))
        rows = np.concatenate([arcs.heads, count + arcs.heads[joining]])
        counted = np.concatenate([self._lead > 1, self._lead[joining] > 0])
        self._rows = _shares(both, topology.edge_count, threshold, rows, counted, np.arange(2 * count) >= count)
        self.used = self.focus = self._rows.used

    def row_count(self, variables: Flags) -> int:
        return self._rows.row_count(variables)

    def tight_rows(self, values: Floats, variables: Flags, search: Search) -> list[Rows]:
        return self._rows.tight_rows(values, variables, search)

    def tangent(self, weights: Floats, below: float, effort: int) -> Tangent:
        return self._rows.tangent(weights, below, effort)

    def clues(self) -> Clues:
        """An edge is strong if few like it tipped a node over, and weak if many like it did not."""
        topology, arcs, edges = self._topology, self._topology.arcs, []
        incoming = np.bincount(arcs.heads, minlength=topology.node_count)[arcs.heads]
        for kind in (self._lead == 1, self._lead > 1, self._lead < 1):
            share = np.bincount(arcs.heads, kind, topology.node_count)[arcs.heads] / incoming
            edges += [totals(arcs.edges, each, topology.edge_count) for each in (kind, kind * share)]
        return Clues(edges, [np.where(self._times < NEVER, 1 / (1.0 + self._times), 0)])


class SelectionFacts(CascadeFacts):
    """No rival may bring in more than a seed, nor as many if it comes first by name.

    The rivals' true cascades are not kept, since they would give much more away. So where one is too large on the
    current weights, rows are made up that cut it where that is cheapest. A place that keeps being cut grows dearer.
    """

    linear = False
    hint = "Where shares equal the threshold exactly, no release can keep them so: try a slightly higher --threshold."

    def __init__(self, topology: Topology, threshold: float, seeds: Ints, times: Ints):
        super().__init__(topology, threshold, seeds, times)
        self.used = np.ones(topology.edge_count, dtype=np.bool_)
        self._price = np.ones(topology.node_count)
        order = np.argsort(topology.arcs.heads, kind="stable")
        self._incoming = sparse.csr_array(
            (order + 1, (topology.arcs.heads[order], order)), shape=(len(times), len(order))
        )

    def tangent(self, weights: Floats, below: float, effort: int) -> Tangent:
        arcs, odds, parts = self._topology.arcs, np.log(self._threshold / (1 - self._threshold)), []
        for seed, end in zip(self._seeds, [*self._times[self._seeds[1:]], NEVER], strict=True):
            before = self._times < self._times[seed]
            allowed = (self._times < end).sum() - before.sum() - (np.arange(len(before)) < seed)
            # Those that offend now, and then those that nearly do.
            states = [state_of(arcs, weights, _share(odds - slack), before) for slack in (self.least, below)]
            found = [lowest_of(allowed - gains(state), 0, RIVALS_PER_SEED * effort) for state in states]
            rivals = np.setdiff1d(np.concatenate(found), [seed])
            parts += [self._cut(states[1], odds - below, rival, allowed[rival]) for rival in rivals]
        if not parts:
            return super().tangent(weights, below, effort)
        nodes, chosen, counted = (np.concatenate(each) for each in zip(*parts, strict=True))
        rows = np.repeat(np.arange(len(nodes)), np.diff(self._incoming.indptr)[nodes])
        cut = Arcs(arcs.starts, *(each[chosen] for each in arcs[1:]))
        cuts = _shares(cut, len(weights), self._threshold, rows, counted, np.zeros(len(nodes), dtype=np.bool_))
        self._price[nodes] *= 1.15
        self._price **= 0.5 if self._price.max() > DEAREST else 1
        return joined([super().tangent(weights, below, effort), cuts.tangent(weights, below, effort)])

    def _cut(self, state: State, odds: float, rival: int, allowed: int) -> tuple[Ints, Ints, Flags]:
        """The nodes that must stay out, the arcs into them, and which of those come from nodes that are in."""
        incoming = state.needed / _share(odds)
        for lift in LIFTS:
            needed = incoming * _share(odds + np.minimum(lift / self._price, 20))
            trial = state._replace(needed=needed, got=state.got.copy(), times=state.times.copy())
            if len(spread_from(trial, np.array([rival]), 0)) <= allowed:
                break
        nodes = np.flatnonzero((trial.times == NEVER) & (trial.got > state.needed) & (trial.got > state.got))
        chosen = self._incoming[nodes].indices
        return nodes, chosen, trial.times[state.arcs.tails[chosen]] < NEVER


def _share(odds: Any) -> Any:
    return 1 / (1 + np.exp(-odds))
