"""Following an earlier release: moving as few of its weights as the new answers allow.

At first only new edges may move. Whenever the descent stops gaining, each violated inequality frees the one weight that
would help most, as in orthogonal matching pursuit. Moved weights stay within the earlier range while they can.
If that does not soon mend an order of nodes, the nodes that are out of line have all their edges scaled first.
"""

from functools import reduce

import numpy as np
from scipy import sparse

from neo4j_anonimos.answers.model.lifting import mended
from neo4j_anonimos.answers.model.model import Model
from neo4j_anonimos.answers.solve.engine import Engine
from neo4j_anonimos.answers.solve.engines.descent import Active, Manner, merit
from neo4j_anonimos.answers.solve.engines.pool import Pool
from neo4j_anonimos.answers.solve.engines.strides import descent_for
from neo4j_anonimos.answers.solve.engines.whole_numbers import WholeNumbers
from neo4j_anonimos.graph.draws import edge_draws
from neo4j_anonimos.support.arrays import Flags, Floats, Ints

STABLE_METHOD = "following the earlier release"
# Steps are cheap here, and searches are not.
GENTLY = Manner(margin=2e-5, ambition=0.1, room=1, widening=1.6, steps_per_search=100, sight=500, only_mends=True)
SLOW_PROGRESS = 0.8
WORTH_FREEING = 0.15  # Of the best gain.
WITHIN_REACH = 0.2  # The share of a shortfall that doubling one weight must make up.
FEWEST_TO_GIVE_UP = 2_000
FEWEST_RETREATS, CHEAP_STALLS = 2, 500_000  # The second is stalls times edges.
WORK_BEFORE_LIFTING = 2e9  # Some seconds.
LEAST_WORK, WORK_PER_EDGE = 5e10, 2_000  # Before the job is solved afresh.
LARGEST_MOVES = 0.02  # Of all edges.


def stable_weights(model: Model, earlier: Floats, engine: Engine) -> Floats | None:
    """New weights near `earlier`, which is NaN for new edges; or None if none were found."""
    if np.isnan(earlier).all():
        return None
    limits = engine.limits
    weights = _with_new_edges(model, earlier, engine)
    for facts in model.weight_facts:
        weights = limits.nearest(facts.refitted(weights))
    followed = None
    orders = [facts.order for facts in model.weight_facts if facts.order]
    if orders:
        followed = _followed(model, earlier, weights, engine, WORK_BEFORE_LIFTING)
    if followed is None:
        start = limits.nearest(reduce(mended, orders, weights))
        followed = _followed(model, earlier, start, engine, LEAST_WORK + WORK_PER_EDGE * len(weights))
    return followed


def _with_new_edges(model: Model, earlier: Floats, engine: Engine) -> Floats:
    draws = edge_draws(model.topology, engine.key, "start")
    new = np.isnan(earlier)
    near_the_median = np.quantile(earlier[~new], 0.5) * (0.75 + draws / 2)
    return engine.limits.nearest(np.where(new, near_the_median, earlier))


def _followed(model: Model, earlier: Floats, start: Floats, engine: Engine, most_work: float) -> Floats | None:
    limits = engine.limits
    manner = GENTLY._replace(work_per_search=most_work)
    pool = Pool(model.on_every_edge())
    costs = model.converted(start)
    leash = _FewWeights(start != earlier)
    descent = descent_for(model)(model, pool, costs, engine.monitor, manner, limits.allowed_costs, leash)
    if not engine.succeeds(descent, STABLE_METHOD, pool, most_work):
        return None
    weights = np.where(descent.costs == costs, start, limits.nearest(model.converted(descent.costs)))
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
        self._freed = np.append(movable, False)
        self._merit = 0.0
        self._most_freed = movable.sum() + max(len(movable) / 2, FEWEST_TO_GIVE_UP)

    def is_exhausted(self, retreats: int) -> bool:
        """A fresh solution is always at hand, and on a large graph a stall costs more than that."""
        stalled_too_long = retreats > FEWEST_RETREATS and retreats * len(self._freed) > CHEAP_STALLS
        return stalled_too_long or self._freed.sum() >= self._most_freed

    def movable(self, active: Active, pull: Floats, effort: int) -> Flags:
        previous = self._merit
        self._merit = merit(active.shortfall)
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
            self._freed[_many_for_the_distant(violated, active.shortfall[active.violated], gains)] = True
        return self._freed


def _many_for_the_distant(violated: sparse.csr_array, shortfall: Floats, gains: Floats) -> Ints:
    """An inequality on a hub's thousands of edges is far beyond the reach of any one. It frees its best, until they
    can go the whole way together. `gains` are by entry."""
    reach = np.abs(violated.data)
    steepest = sparse.csr_array((reach, violated.indices, violated.indptr), violated.shape, copy=True).max(axis=1)
    freed = [np.empty(0, np.int32)]
    for row in np.flatnonzero(steepest.toarray() < WITHIN_REACH * shortfall):
        entries = np.arange(violated.indptr[row], violated.indptr[row + 1])
        helpful = entries[gains[entries] > 0]
        best_first = helpful[np.argsort(-reach[helpful], kind="stable")]
        needed = np.searchsorted(np.cumsum(reach[best_first]), shortfall[row]) + 1
        freed.append(violated.indices[best_first[:needed]])
    return np.concatenate(freed)
