"""The last resort for answers that move in jumps: simulated annealing, which changes a few costs at a time.

Few routes leave no average to take slopes of, so on a small graph a descent often stops just short. And where tied
routes share their count on the original, its order may be possible only if some tie on the release too. Small whole
costs tie exactly, in any tool.
"""

from collections.abc import Callable

import numpy as np

from neo4j_anonimos.answers.model.inequalities import Search
from neo4j_anonimos.answers.model.model import Model
from neo4j_anonimos.graph.keys import Key
from neo4j_anonimos.support.arrays import Floats, Ints, pair_codes
from neo4j_anonimos.support.monitor import Monitor

TRIALS = "a search by trial"
MOST_EDGES_IN_WHOLE_NUMBERS, FEW_EDGES = 300, 40
# Ties are likelier among few costs, and some orders need many. Up to 48, each is exactly the inverse of its inverse.
DEAREST = (6, 16, 48)
TRIALS_PER_EDGE, MOST_TRIALS, MOST_WORK = 100, 3_000, 1e8
TRIALS_PER_LOOK = 50  # At which edges matter.
HEAT = 0.1
PER_FAULT = 0.1  # Beside how far off it is, as a logarithm.
AT_A_NODE = 0.3  # The share of trials that change all the edges of one node.
ROOM = 30
CLEAR = 1e-6  # Of the dearest cost.


class Trials:
    def __init__(self, model: Model, key: Key, monitor: Monitor):
        self._model = model
        self._linear = model.on_every_edge()
        self._monitor = monitor
        self._random = np.random.default_rng(np.frombuffer(key.digest("trials"), dtype="<u8"))
        ends = np.stack([model.topology.tails, model.topology.heads])
        pairs = pair_codes(*(ends if model.topology.directed else np.sort(ends, axis=0)))
        _, which, counts = np.unique(pairs, return_inverse=True, return_counts=True)
        self._parallel = np.flatnonzero(counts[which] > 1)
        self._parallel_pairs = pairs[self._parallel].tolist()

    def near(self, costs: Floats) -> Floats | None:
        """A solution near these costs, if one is found."""
        allowed = costs.min() / ROOM, costs.max() * ROOM

        def scaled(old: Floats) -> Floats:
            return (old * 4 ** self._random.uniform(-1, 1)).clip(*allowed)

        return self._anneal(costs, scaled, HEAT / 3)

    def in_whole_numbers(self) -> Floats | None:
        count = self._model.topology.edge_count
        if self._model.anchored or count > MOST_EDGES_IN_WHOLE_NUMBERS:
            return None
        for dearest in DEAREST:

            def drawn(old: Floats, dearest: int = dearest) -> Floats:
                return np.rint(dearest ** self._random.random(len(old)))

            if (costs := self._anneal(drawn(np.empty(count)), drawn, HEAT)) is not None:
                return costs
        return None

    def _anneal(self, costs: Floats, changed: Callable[[Floats], Floats], heat: float) -> Floats | None:
        monitor, random = self._monitor, self._random
        monitor.step("Solving: trying small changes")
        last_work = monitor.work + MOST_WORK
        faults = self._faults(costs, np.inf)
        for turn in range(min(TRIALS_PER_EDGE * len(costs), MOST_TRIALS)):
            if not faults or monitor.work > last_work:
                break
            monitor.check()
            if turn % TRIALS_PER_LOOK == 0:
                candidates = self._edges_that_matter(costs)
            edges = candidates[random.integers(len(candidates), size=random.integers(1, 3))]
            if random.random() < AT_A_NODE:
                edges = self._edges_beside(edges[0])
            trial = costs.copy()
            trial[edges] = changed(costs[edges])
            bearable = faults + random.exponential(heat)
            if (found := self._faults(trial, bearable)) <= bearable:
                costs, faults = trial, found
        return None if faults else costs

    def _edges_beside(self, edge: int) -> Ints:
        topology = self._model.topology
        node = (topology.tails, topology.heads)[self._random.integers(2)][edge]
        return np.flatnonzero((topology.tails == node) | (topology.heads == node))

    def _edges_that_matter(self, costs: Floats) -> Ints:
        """Each edge once for every violated inequality that it is in. In a tiny graph, all matter."""
        if len(costs) <= FEW_EDGES:
            return np.arange(len(costs))
        weights = self._model.converted(costs)
        found = [facts.linearize(weights, facts.least, 1).slopes.indices for facts in self._model.weight_facts]
        return np.concatenate([*found, self._random.integers(len(costs), size=10)])

    def _faults(self, costs: Floats, bearable: float) -> float:
        """0 for a solution. It stops adding up once the sum is no longer `bearable`."""
        # Tools differ in whether parallel edges that tie are one route or several.
        distinct = {*zip(self._parallel_pairs, costs[self._parallel].tolist(), strict=True)}
        total = float(len(self._parallel) - len(distinct))
        for facts in self._model.weight_facts:
            if total <= bearable:
                misses = facts.misses(self._model.converted(costs))
                total += PER_FAULT * len(misses) + misses.sum()
        if total <= bearable and self._linear.facts:
            point = np.append(costs, self._linear.scale)
            total += len(self._linear.tight_inequalities(point, Search(CLEAR * costs.max(), len(costs))))
        return total
