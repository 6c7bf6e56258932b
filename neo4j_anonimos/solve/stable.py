"""Following an earlier release: moving as few of its weights as the new answers allow.

At first only new edges may move. Whenever the descent stops gaining, each violated inequality frees the one weight that
would help most, as in orthogonal matching pursuit. Moved weights stay within the earlier range while they can.
"""

import numpy as np

from neo4j_anonimos.graph.draws import edge_draws
from neo4j_anonimos.model.model import Model
from neo4j_anonimos.model.weight_facts import WeightFacts
from neo4j_anonimos.solve.engine import Engine
from neo4j_anonimos.solve.engines.gauss_newton import Active, Descent, merit
from neo4j_anonimos.support.arrays import Flags, Floats
from neo4j_anonimos.support.monitor import Monitor

CLEAR = 2e-8  # Of the dearest cost: an inequality that holds by this much is left alone.
SLOW_PROGRESS = 0.8
WORTH_FREEING = 0.15  # Of the best gain.
ROUNDINGS, LIGHT_ROUNDINGS = 12, 3
FEWEST_TO_GIVE_UP = 2_000


def stable_weights(model: Model, earlier: Floats, engine: Engine) -> Floats | None:
    """New weights near `earlier`, which is NaN for new edges; or None if none were found."""
    limits, draws = engine.limits, edge_draws(model.topology, engine.key, "start")
    new, allowed = np.isnan(earlier), (limits.minimum or 0.0, limits.maximum or np.inf)
    if new.all():
        return None
    if limits.integers:
        allowed = max(np.ceil(allowed[0]), 1.0), np.floor(allowed[1])

    def in_range(weights: Floats) -> Floats:
        return np.clip(np.rint(weights) if limits.integers else weights, *allowed)

    weights = in_range(np.where(new, np.quantile(earlier[~new], 0.5) * (0.75 + draws / 2), earlier))
    descent = _StableDescent(model, weights, weights != earlier, allowed, engine.monitor)
    for _ in range(ROUNDINGS):
        before = descent.costs.copy()
        if not descent.run():
            return None
        weights = np.where(descent.costs == before, weights, in_range(model.converted(descent.costs)))
        if not limits.integers or np.array_equal(descent.costs, before):
            return weights
        descent.restart(model.converted(weights))
    return None


class _StableDescent(Descent):
    steps_per_search, sight = 100, 500  # Steps are cheap here, and searches are not.

    def __init__(self, model: Model, weights: Floats, movable: Flags, allowed: tuple[float, float], monitor: Monitor):
        super().__init__(model, model.converted(weights), monitor)
        self._freed, self._start, self._merit = np.append(movable, False), self._point.copy(), 0.0
        self._roundings, self._firm = 0, False
        self._most_freed = movable.sum() + max(len(weights) / 2, FEWEST_TO_GIVE_UP)
        with np.errstate(divide="ignore"):
            self._allowed = np.sort(model.converted(np.array(allowed)))
        self._range = np.array([self.costs.min(), self.costs.max()])
        self._clear, self._margin, self._ambition = CLEAR * self._range[1], self._margin / 5, 0.1

    def restart(self, costs: Floats) -> None:
        """Go on from rounded costs, with wider margins for the next rounding."""
        rounding = np.abs(costs - self.costs)
        self._point, self._roundings, self._firm = np.append(costs, self._point[-1]), self._roundings + 1, False
        self._margin = max(
            2 * self._margin, 2 * float(np.quantile(rounding[rounding > 0], 0.9)) if rounding.any() else 0
        )
        self._ambition = min(4 * self._ambition, 1)

    def _descend(self, active: Active) -> None:
        # Inequalities that only just hold break again at each rounding. If that goes on, they must come nearer their
        # aim.
        self._firm = self._roundings > LIGHT_ROUNDINGS
        super()._descend(self._active() if self._firm else active)

    def _retreat(self, times: int) -> bool:
        return super()._retreat(times) and self._freed.sum() < self._most_freed

    def _wider(self, times: int) -> Floats:
        return (self._range * (1.2**-times, 1.2**times)).clip(*self._allowed)

    def _cost_aims(self) -> tuple[Floats | float, float]:
        margin = max(self._margin, 4 * self._clear)
        if self._roundings:
            return margin, margin / 2 if self._firm else self._clear
        return np.where(self._at_first < self._clear, margin, self._at_first.clip(2 * self._clear, margin)), self._clear

    def _weight_aim(self, facts: WeightFacts) -> tuple[float, float]:
        return super()._weight_aim(facts)[0], facts.least

    def _search(self) -> None:
        super()._search()
        self._at_first = self._pool.matrix @ self._start

    def _movable(self, active: Active, pull: Floats) -> Flags:
        previous, self._merit = self._merit, merit(active.shortfall)
        if self._merit > SLOW_PROGRESS * previous:
            stiffness = np.bincount(active.slopes.indices, np.square(active.slopes.data), len(pull))
            inequalities = active.slopes[np.flatnonzero(active.violated)]
            gains = np.square(pull) / np.maximum(stiffness, 1e-300)
            gains = gains[inequalities.indices] * (inequalities.data * pull[inequalities.indices] > 0)
            owners, best = (
                np.repeat(np.arange(inequalities.shape[0]), np.diff(inequalities.indptr)),
                np.zeros(inequalities.shape[0]),
            )
            np.maximum.at(best, owners, gains)
            chosen = (gains >= best[owners] / self._effort) & (
                gains > WORTH_FREEING / self._effort * best.max(initial=0)
            )
            self._freed[inequalities.indices[chosen]] = True
        return self._freed
