"""The inequalities of a cascade: each node has enough when it joins, and too little in the round before."""

import itertools
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from neo4j_anonimos.answers.model.facts import Clues
from neo4j_anonimos.answers.model.inequalities import lowest_of
from neo4j_anonimos.answers.model.weight_facts import Comparisons, Linearization, joined
from neo4j_anonimos.answers.properties.spread.cascade import NEVER, State, gains, spread_from, state_of
from neo4j_anonimos.graph.topology import Topology
from neo4j_anonimos.support.arrays import Flags, Floats, Ints, totals

RIVALS_PER_SEED = 20
PRICE_RISE, FORGETTING = 2.0, 0.95  # Prices are in log odds.
LIFTS = np.append(0.02 * 1.6 ** np.arange(16), np.inf)


def _shares(
    edges: Ints, edge_count: int, threshold: float, inequalities: Ints, counted: Flags, over: Flags
) -> tuple[sparse.csr_array, Ints, Ints]:
    """What `Comparisons` takes.

    For each of `edges`: its inequality, and whether its tail has joined. For each inequality: whether it is over.
    """
    count = len(over)
    entries = (
        np.where(counted, 1 - threshold, threshold),
        (np.where(counted, inequalities, count + inequalities), edges),
    )
    ins = np.arange(count)
    outs = count + np.arange(count)
    sums = sparse.csr_array(entries, shape=(2 * count, edge_count))
    return sums, np.where(over, ins, outs), np.where(over, outs, ins)


class CascadeFacts(Comparisons):
    name, aim = "--preserve spread", 0.1

    def __init__(self, topology: Topology, threshold: float, seeds: Ints, times: Ints):
        self._topology = topology
        self._threshold = threshold
        self._seeds = seeds
        self._times = times
        arcs = topology.arcs
        count = topology.node_count
        follows = times < NEVER
        follows[seeds] = False
        self._lead = times[arcs.heads] - times[arcs.tails]
        joining = follows[arcs.heads]
        both = np.concatenate([arcs.edges, arcs.edges[joining]])
        inequalities = np.concatenate([arcs.heads, count + arcs.heads[joining]])
        counted = np.concatenate([self._lead > 1, self._lead[joining] > 0])
        over = np.arange(2 * count) >= count
        super().__init__(*_shares(both, topology.edge_count, threshold, inequalities, counted, over))

    def clues(self) -> Clues:
        """An edge is strong if few like it tipped a node over, and weak if many like it did not."""
        topology = self._topology
        arcs = self._topology.arcs
        edges = []
        incoming = np.bincount(arcs.heads, minlength=topology.node_count)[arcs.heads]
        for kind in (self._lead == 1, self._lead > 1, self._lead < 1):
            share = np.bincount(arcs.heads, kind, topology.node_count)[arcs.heads] / incoming
            edges += [totals(arcs.edges, each, topology.edge_count) for each in (kind, kind * share)]
        return Clues(edges, [np.where(self._times < NEVER, 1 / (1.0 + self._times), 0)])


class Cut(NamedTuple):
    """A node that must stay out, the arcs into it, and which of those come from nodes that are in."""

    node: int
    arcs: Ints
    counted: Flags


class SelectionFacts(CascadeFacts):
    """No rival may bring in more than a seed, nor as many if it comes first by name.

    The rivals' true cascades are not kept, since they would give much more away. So where one is too large on the
    current weights, inequalities are made up that cut it where that is cheapest. A cut that fails makes its place
    dearer.
    """

    linear = False
    hint = "Try a smaller --top."

    def __init__(self, topology: Topology, threshold: float, seeds: Ints, times: Ints):
        super().__init__(topology, threshold, seeds, times)
        self.used = np.ones(topology.edge_count, dtype=np.bool_)
        self._odds = np.log(threshold / (1 - threshold))
        self._price = np.zeros(topology.node_count)
        self._random = np.random.default_rng(0)
        self._set_cuts([])

    def linearize(self, weights: Floats, below: float, effort: int) -> Linearization:
        parts = super().linearize(weights, below, effort), self._cut_inequalities.linearize(weights, below, effort)
        return joined(parts)

    def revise(self, weights: Floats, accepted: float) -> None:
        holding = self._cut_inequalities.slack(weights) >= accepted
        failed = [cut.node for cut, holds in zip(self._cuts, holding, strict=True) if not holds]
        self._price *= FORGETTING
        self._price[failed] += PRICE_RISE * self._random.random(len(failed))
        cuts = list(itertools.compress(self._cuts, holding))
        for seed, end in zip(self._seeds, [*self._times[self._seeds[1:]], NEVER], strict=True):
            before = self._times < self._times[seed]
            allowed = (self._times < end).sum() - before.sum() - (np.arange(len(before)) < seed)
            state = state_of(self._topology.arcs, weights, _share(self._odds - self.least), before)
            for rival in np.setdiff1d(lowest_of(allowed - gains(state), 0, RIVALS_PER_SEED), [seed]):
                cuts += self._cuts_for(state, rival, allowed[rival])
        self._set_cuts([*{(cut.node, cut.counted.tobytes()): cut for cut in cuts}.values()])

    def _cuts_for(self, state: State, rival: int, allowed: int) -> Iterator[Cut]:
        """Raise every threshold until the cascade is small enough. Those who then stay out must do so anyway."""
        incoming = state.needed / _share(self._odds - self.least)
        for lift in LIFTS:
            needed = incoming * _share(self._odds - self.least + np.clip(lift - self._price, 0, 20))
            trial = state._replace(needed=needed, got=state.got.copy(), times=state.times.copy())
            if len(spread_from(trial, np.array([rival]), 0)) <= allowed:
                break
        starts, by_head = self._topology.incoming
        for node in np.flatnonzero((trial.times == NEVER) & (trial.got > state.needed) & (trial.got > state.got)):
            arcs = by_head[starts[node] : starts[node + 1]]
            yield Cut(int(node), arcs, trial.times[state.arcs.tails[arcs]] < NEVER)

    def _set_cuts(self, cuts: list[Cut]) -> None:
        chosen = np.concatenate([np.empty(0, np.int64), *(cut.arcs for cut in cuts)])
        counted = np.concatenate([np.empty(0, np.bool_), *(cut.counted for cut in cuts)])
        inequalities = np.repeat(np.arange(len(cuts)), [len(cut.arcs) for cut in cuts])
        topology = self._topology
        under = np.zeros(len(cuts), dtype=np.bool_)
        edges = topology.arcs.edges[chosen]
        self._cuts = cuts
        self._cut_inequalities = Comparisons(
            *_shares(edges, topology.edge_count, self._threshold, inequalities, counted, under)
        )


def _share(odds: Any) -> Any:
    return 1 / (1 + np.exp(-odds))
