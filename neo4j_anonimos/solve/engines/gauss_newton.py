"""The engine for inequalities that are smooth but not linear: damped Gauss-Newton steps on relative changes.

A step multiplies each cost by 1 + d. That keeps costs positive and linear inequalities linear. Every inequality is
scaled to length 1, so its shortfall is a distance in d, and inequalities of all kinds can be weighed together.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from neo4j_anonimos.model.inequalities import Search, no_inequalities, stack
from neo4j_anonimos.model.model import Model
from neo4j_anonimos.model.weight_facts import WeightFacts
from neo4j_anonimos.solve.engines.newton import central_point
from neo4j_anonimos.solve.engines.newton_steps import next_damping, step_direction, step_length
from neo4j_anonimos.solve.engines.pool import INEQUALITIES_PER_VARIABLE, tightest
from neo4j_anonimos.support.arrays import Flags, Floats
from neo4j_anonimos.support.monitor import Monitor

MARGIN = 1e-4  # What an inequality on costs aims for, as a share of the median cost.
ACCEPTED = 0.25  # Of the aim.
NEAR, NEAR_FOR_WEIGHTS = 10, 1.5  # Inequalities within so many aims shape a step.
FAR = 0.3  # An inequality this far from binding leaves the pool.
ROOM = 30  # How far costs may leave the range of the start, until the descent stalls.
FRUITLESS_STEPS, PATIENCE, GIVE_UP = 6, 3, 12
MOST_EFFORT, MOST_HALVINGS = 16, 3


class Active(NamedTuple):
    """The inequalities that shape a step, as slopes in d. Inequalities on costs come first."""

    slopes: sparse.csr_array
    shortfall: Floats
    """Negative where an inequality is beyond its aim."""
    violated: Flags
    misses: Floats
    """For the inequalities on weights alone: the shortfall as a share of the aim."""
    units: Floats
    """What turns their distances into such shares."""


class Descent:
    steps_per_search, sight = 8, NEAR + 1

    def __init__(self, model: Model, costs: Floats, monitor: Monitor):
        """Every edge is a variable here. The unit stays as it is."""
        self._model, self._monitor = model, monitor
        self._linear = model.of_costs(np.ones(len(costs), dtype=np.bool_))
        self._point, self._margin = np.append(costs, model.scale), MARGIN * float(np.median(costs))
        self._ambition = (
            1.0  # The share of their aims that inequalities on weights are held to. Not all can be reached.
        )
        room = np.inf if model.anchored else ROOM
        self._range = np.array([costs.min() / room, costs.max() * room])
        self._pool, self._lengths = no_inequalities(len(self._point)), np.empty(0)
        self._effort, self._damping = 1, 0.1
        self.unmet: list[WeightFacts] = []

    @property
    def costs(self) -> Floats:
        return self._point[:-1]

    def run(self, most_searches: int = 1_000) -> bool:
        """Move `costs` until they satisfy the model. False if that fails."""
        best, stalled, retreats = np.full(2, np.inf), 0, 0
        for _ in range(most_searches):
            self._search()
            active = self._active()
            self._monitor.step(f"Solving: {active.violated.sum():,} violated inequalities")
            if not active.violated.any():
                return True
            standing = np.array([active.violated.sum(), merit(active.shortfall)])
            stalled = 0 if (standing < best * (0.8, 0.6)).any() else stalled + 1
            best = best if stalled else np.minimum(best, standing)
            self._descend(active)
            self._ambition *= 0.7
            if stalled == PATIENCE:
                best, stalled, retreats = np.full(2, np.inf), 0, retreats + 1
                if not self._retreat(retreats):
                    return False
        return False

    def _descend(self, active: Active) -> None:
        """Take steps until the inequalities at hand hold, or it has stopped paying."""
        merits = [np.inf] * FRUITLESS_STEPS
        for _ in range(self.steps_per_search):
            self._monitor.check()
            merits.append(merit((active := self._step(active)).shortfall))
            if not active.violated.any() or merits[-1] > 0.97 * merits[-1 - FRUITLESS_STEPS]:
                return

    def _retreat(self, times: int) -> bool:
        """After a stall: ask for less, work more exactly, and take more room. False to give up."""
        self._ambition, self._margin = self._ambition / 4, self._margin / (2 if times < 8 else 1)
        self._effort, self._range = min(2 * self._effort, MOST_EFFORT), self._wider(times)
        return times <= GIVE_UP

    def _wider(self, times: int) -> Floats:
        return self._range * (1 / 4, 4) if times < 6 else self._range

    def _cost_aims(self) -> tuple[Floats | float, float]:
        """What inequalities on costs aim for, and what is accepted."""
        return self._margin, ACCEPTED * self._margin

    def _weight_aim(self, facts: WeightFacts) -> tuple[float, float]:
        aim = max(facts.aim * self._ambition, facts.least / ACCEPTED)
        return aim, ACCEPTED * aim

    def _movable(self, active: Active, pull: Floats) -> Flags:
        return np.bincount(active.slopes.indices, minlength=len(self._point)) > 0

    def _search(self) -> None:
        for facts in self._model.weight_facts:
            facts.revise(self._model.converted(self.costs), self._weight_aim(facts)[1])
        search = Search(self.sight * self._margin, INEQUALITIES_PER_VARIABLE * len(self._point))
        kept = self._pool[self._pool.matrix @ self._point < FAR * self._lengths]
        kept = tightest(kept, self._point, 2 * search.budget, search.below)
        self._pool = stack([kept, self._linear.tight_inequalities(self._point, search)])
        self._pool.matrix.data = self._pool.matrix.data.astype(np.float64, copy=False)
        self._lengths = _lengths(self._pool.matrix, np.append(self.costs, 0.0))

    def _active(self) -> Active:
        model, (aim, accepted), slack = self._model, self._cost_aims(), self._pool.matrix @ self._point
        self._shortfall, near = (aim - slack) / self._lengths, np.flatnonzero(slack < NEAR * aim)
        inequalities = _scaled(self._pool.matrix[near], 1 / self._lengths[near], np.append(self.costs, 0.0))
        parts, self.unmet = (
            [Active(inequalities, self._shortfall[near], slack[near] < accepted, np.empty(0), np.empty(0))],
            [],
        )
        for facts in model.weight_facts:
            aim, accepted = self._weight_aim(facts)
            slack, slopes = facts.linearize(model.converted(self.costs), NEAR_FOR_WEIGHTS * aim, self._effort)
            lengths = _lengths(slopes)
            slopes = _scaled(slopes, (-1 if model.inverted else 1) / lengths)
            slopes.resize((len(slack), len(self._point)))
            # An inequality that is out of one step's reach must not drown the others.
            shortfall = np.minimum((aim - slack) / lengths, abs(slopes).sum(axis=1))
            parts.append(Active(slopes, shortfall, slack < accepted, 1 - slack / aim, lengths / aim))
            self.unmet += [facts] * bool((slack < accepted).any())
        stacked, *others = zip(*parts, strict=True)
        return Active(sparse.vstack(stacked, format="csr"), *map(np.concatenate, others))

    def _step(self, active: Active) -> Active:
        change, of_weights = self._direction(active), slice(len(active.shortfall) - len(active.misses), None)
        gains = (active.slopes @ change)[of_weights]
        every_gain = np.concatenate([self._pool.matrix @ (change * self._point) / self._lengths, gains])
        slack = 1 - np.concatenate([self._shortfall, active.shortfall[of_weights]])
        length = step_length(slack, every_gain, self._damping * float(np.square(change).sum()))
        self._monitor.work += 4 * (self._pool.matrix.nnz + active.slopes.nnz)
        # Slopes hold only so far. If the inequalities on weights end up much worse than foreseen, steps must shorten.
        origin, before, foreseen = (
            self._point,
            merit(active.misses),
            merit(active.misses - length * gains * active.units),
        )
        for halvings in range(MOST_HALVINGS + 1):
            self._point = self._moved(origin, length * change / 2**halvings)
            active = self._active()
            if (actual := merit(active.misses)) <= 2 * max(before, foreseen) + 1:
                break
        if halvings or actual > foreseen + 0.75 * max(before - foreseen, 0.1 * before) + 0.25:
            self._damping = min(self._damping * 3 ** (1 + halvings), 10)
        else:
            self._damping = min(next_damping(self._damping, length), 10)
        return active

    def _direction(self, active: Active) -> Floats:
        wanted, change = np.maximum(active.shortfall, 0), np.zeros(len(self._point))
        pull = wanted @ active.slopes
        free = np.where(pull > 0, self._point < self._range[1], self._point > self._range[0])
        columns = np.flatnonzero((free & self._movable(active, pull * free))[:-1])
        effort = min(self._effort, 4)
        change[columns] = step_direction(active.slopes[:, columns], wanted, self._damping, effort, self._monitor)
        return self._moved(self._point, change) / self._point - 1

    def _moved(self, point: Floats, change: Floats) -> Floats:
        return np.where(change == 0, point, (point * (1 + change.clip(-0.5, 1))).clip(*self._range))


def merit(shortfall: Floats) -> float:
    return float(np.square(np.maximum(shortfall, 0)).sum())


def _lengths(matrix: sparse.csr_array, columns: Floats | None = None) -> Floats:
    squares = sparse.csr_array((np.square(matrix.data), matrix.indices, matrix.indptr), shape=matrix.shape)
    lengths = np.sqrt(squares @ (np.ones(matrix.shape[1]) if columns is None else np.square(columns)))
    return np.where(lengths > 0, lengths, 1.0)


def _scaled(matrix: sparse.csr_array, inequalities: Floats, columns: Floats | None = None) -> sparse.csr_array:
    data = matrix.data * np.repeat(inequalities, np.diff(matrix.indptr))
    data *= 1 if columns is None else columns[matrix.indices]
    return sparse.csr_array((data, matrix.indices, matrix.indptr), shape=matrix.shape)


CENTRAL_SEARCHES = 2
STARTS, MOST_EDGES_TO_RESTART = 3, 500


def solve_smoothly(model: Model, draws: Floats, monitor: Monitor) -> tuple[Floats | None, list[WeightFacts]]:
    """A cost for every edge, or None; and the facts about weights that were left unmet."""
    everywhere = model.of_costs(np.ones(len(draws), dtype=np.bool_))
    unmet: list[WeightFacts] = []
    # These inequalities can trap a descent. A small graph, which has little room to get out, gets further starts.
    for attempt in range(STARTS if len(draws) <= MOST_EDGES_TO_RESTART else 1):
        weights = 4 ** (draws * 1000**attempt % 1) if attempt else draws
        descent = Descent(model, everywhere.costs(everywhere.start(_start(model, weights))), monitor)
        if descent.run():
            return descent.costs, []
        unmet = descent.unmet
    return None, unmet


def central_costs(model: Model, monitor: Monitor) -> Floats:
    """For the audit: a rough centre of all the costs that give the model's answers."""
    linear, costs = model.of_costs(), np.ones(model.topology.edge_count)
    if linear.variables.any():
        costs = linear.costs(linear.start(costs) if linear.direct else central_point(linear, monitor))
    if linear.variables.any() and not linear.variables.all():
        # All that is known of a free edge is that it lies above its floor, and seldom below the used edges.
        costs = np.where(linear.variables, costs, linear.floors(costs) + np.median(costs[linear.edges]))
    if not model.weight_facts:
        return costs
    of_weights = Model(model.topology, model.weight_facts, inverted=model.inverted)
    descent = Descent(of_weights, _start(model, model.converted(costs)), monitor)
    descent.run(CENTRAL_SEARCHES)
    return descent.costs


def _start(model: Model, weights: Floats) -> Floats:
    for facts in model.weight_facts:
        weights = facts.shaped(weights)
    return model.converted(weights)
