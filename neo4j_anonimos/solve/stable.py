"""Following an earlier release: moving as few of its weights as the new answers allow.

At first only new edges may move. Whenever the descent stops gaining, each violated inequality frees the one weight that
would help most, as in orthogonal matching pursuit. Moved weights stay within the earlier range while they can.
"""

import numpy as np

from neo4j_anonimos.graph.draws import edge_draws
from neo4j_anonimos.model.model import Model
from neo4j_anonimos.solve.engine import Engine
from neo4j_anonimos.solve.engines.descent import Active, Descent, Manner, merit
from neo4j_anonimos.solve.engines.pool import Pool
from neo4j_anonimos.solve.engines.whole_numbers import WholeNumbers
from neo4j_anonimos.support.arrays import Flags, Floats

STABLE_METHOD = "following the earlier release"
# Steps are cheap here, and searches are not.
GENTLY = Manner(margin=2e-5, ambition=0.1, room=1, widening=1.6, steps_per_search=100, sight=500, only_mends=True)
SLOW_PROGRESS = 0.8
WORTH_FREEING = 0.15  # Of the best gain.
FEWEST_TO_GIVE_UP = 2_000
LARGEST_MOVES = 0.02  # Of all edges.


def stable_weights(model: Model, earlier: Floats, engine: Engine) -> Floats | None:
    """New weights near `earlier`, which is NaN for new edges; or None if none were found."""
    limits, draws, new = engine.limits, edge_draws(model.topology, engine.key, "start"), np.isnan(earlier)
    if new.all():
        return None
    weights = limits.nearest(np.where(new, np.quantile(earlier[~new], 0.5) * (0.75 + draws / 2), earlier))
    with np.errstate(divide="ignore"):
        lowest, highest = np.sort(model.converted(np.array(limits.allowed)))
    pool, costs, leash = Pool(model.on_every_edge()), model.converted(weights), _FewWeights(weights != earlier)
    descent = Descent(model, pool, costs, engine.monitor, GENTLY, (lowest, highest), leash)
    if not engine.succeeds(descent, STABLE_METHOD, pool):
        return None
    weights = np.where(descent.costs == costs, weights, limits.nearest(model.converted(descent.costs)))
    if not limits.integers:
        return weights
    whole = WholeNumbers(model, pool, weights, limits.allowed, engine.key)
    return whole.weights if engine.succeeds(whole, STABLE_METHOD, pool) else None


def count_moved(earlier: Floats, weights: Floats) -> int:
    return int((~np.isnan(earlier) & (weights != earlier)).sum())


def with_largest_moves(earlier: Floats, weights: Floats) -> Floats:
    """The earlier weights, but the new ones where an edge is new or has moved far."""
    moves = np.abs(weights - earlier)
    return np.where(moves <= np.nanquantile(moves, 1 - LARGEST_MOVES), earlier, weights)


class _FewWeights:
    """The weights that have been freed to move."""

    def __init__(self, movable: Flags):
        self._freed, self._merit = np.append(movable, False), 0.0
        self._most_freed = movable.sum() + max(len(movable) / 2, FEWEST_TO_GIVE_UP)

    def is_exhausted(self) -> bool:
        return self._freed.sum() >= self._most_freed

    def movable(self, active: Active, pull: Floats, effort: int) -> Flags:
        previous, self._merit = self._merit, merit(active.shortfall)
        if self._merit > SLOW_PROGRESS * previous:
            stiffness = np.bincount(active.slopes.indices, np.square(active.slopes.data), len(pull))
            violated = active.slopes[np.flatnonzero(active.violated)]
            gains = np.square(pull) / np.maximum(stiffness, 1e-300)
            gains = gains[violated.indices] * (violated.data * pull[violated.indices] > 0)
            owners = np.repeat(np.arange(violated.shape[0]), np.diff(violated.indptr))
            best = np.zeros(violated.shape[0])
            np.maximum.at(best, owners, gains)
            chosen = (gains >= best[owners] / effort) & (gains > WORTH_FREEING / effort * best.max(initial=0))
            self._freed[violated.indices[chosen]] = True
        return self._freed
