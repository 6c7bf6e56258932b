"""Meeting --min, --max and --integers, by solving again where scaling is not enough."""

import math
from dataclasses import replace

import numpy as np

from neo4j_anonimos.answers.model.facts import bounds
from neo4j_anonimos.answers.model.model import Model
from neo4j_anonimos.answers.solve.engine import Engine
from neo4j_anonimos.answers.solve.engines.descent import Descent, Manner
from neo4j_anonimos.answers.solve.engines.loop import solve_by
from neo4j_anonimos.answers.solve.engines.pool import Pool
from neo4j_anonimos.answers.solve.engines.whole_numbers import WholeNumbers
from neo4j_anonimos.answers.solve.free_edges import with_free_edges
from neo4j_anonimos.answers.solve.options import WeightLimits
from neo4j_anonimos.errors import NoSolutionError
from neo4j_anonimos.support.arrays import Floats

WIDENING_SURVEYS = 5
COARSEST = 0.01  # Of the median weight. Where whole numbers are coarser, no such margins are to be had.


def weights_in_range(model: Model, costs: Floats, engine: Engine) -> Floats:
    weights = scaled_to_limits(model, costs, engine.limits)
    if weights is None:
        weights = solve_in_range(model, engine, costs)
    if weights is None:
        raise _impossible_range(model, costs, engine)
    return weights


def solve_in_range(model: Model, engine: Engine, unbounded: Floats | None = None) -> Floats | None:
    """Solve with the range as inequalities. Free edges are variables meanwhile, since their floors must fit too.

    If that fails, costs that are `unbounded` are still a start for whole numbers.
    """
    limits = engine.limits
    count = model.topology.edge_count
    asked = np.full(count, limits.minimum or 0.0), np.full(count, limits.maximum or np.inf)
    lowest, highest = limits.cost_bounds(*asked)
    bounded = model.also(bounds(np.arange(count), lowest, highest, count))
    if (costs := engine.solve(bounded)) is not None:
        for candidate in (with_free_edges(model, costs, engine.key, (lowest[0], highest[0])), costs):
            if (weights := scaled_to_limits(model, candidate, limits)) is not None:
                return weights
        if limits.integers and not limits.inverted and (whole := engine.solve_in_integers(bounded)) is not None:
            return scaled_to_limits(bounded, whole, limits)
    start = unbounded if costs is None else costs
    if not limits.integers or engine.proved_impossible or start is None:
        return None
    weights = model.converted(start)
    if limits.maximum and not model.anchored:  # Rounding breaks the fewest inequalities at the top of the range.
        weights = weights * (limits.maximum / weights.max())
    pool = Pool(model.on_every_edge())
    if costs is not None and pool.model.facts:
        weights = _with_room_to_round(model, pool, np.clip(weights, *limits.allowed), engine)
    search = WholeNumbers(model, pool, limits.nearest(weights), limits.allowed, engine.key)
    return search.weights if engine.succeeds(search, "a search in whole numbers", pool) else None


def _with_room_to_round(model: Model, pool: Pool, weights: Floats, engine: Engine) -> Floats:
    """Weights whose margins are about one whole number wide, as far as a short descent gets.

    The search in whole numbers changes one weight at a time, and cannot mend thousands of long routes.
    """
    manner = Manner(margin=1 / float(np.median(weights)))
    if manner.margin > COARSEST:
        return weights
    descent = Descent(model, pool, model.converted(weights), engine.monitor, manner, engine.limits.allowed_costs)
    solve_by(descent, engine.monitor, WIDENING_SURVEYS, engine.most_work)
    return model.converted(descent.costs)


def _impossible_range(model: Model, costs: Floats, engine: Engine) -> NoSolutionError:
    limits = engine.limits
    weights = scaled_to_limits(model, costs, replace(limits, maximum=None))
    if weights is None and limits.integers:
        finding = engine.finding("whole numbers within the given bounds or costs")
        return NoSolutionError(f"{finding} Leave out --integers, or loosen the limits.")
    # With room to spare, so that the range also works under another key.
    if weights is None or model.anchored:
        weights = model.converted(costs) if weights is None else weights
        low = 1 / _round_up(1 / weights.min())
        high = _round_up(weights.max())
    else:
        low = limits.minimum or 1
        high = _round_up(low * weights.max() / weights.min() * 2)
        high = max(high, _round_up(4 * weights.max())) if limits.integers else high
    kind = "whole numbers" if limits.integers else "weights"
    asked = f"from {limits.allowed[0]:g}" + (f" to {limits.maximum:g}" if limits.maximum else " up")
    return NoSolutionError(
        f"{engine.finding(f'{kind} {asked}')} Where the secret weights tie, one of the tied answers must win clearly, "
        f"which can take more room than they had. A range that works: --min {low:.15g} --max {high:.15g}"
    )


def _round_up(value: float) -> float:
    power = 10.0 ** math.floor(math.log10(value))
    return next(step * power for step in (1, 2, 5, 10) if step * power >= value)


DEFAULT_TOP = 100.0  # As in the paper's experiments.
LARGEST_INTEGER = 1e15


def scaled_to_limits(model: Model, costs: Floats, limits: WeightLimits) -> Floats | None:
    """These costs as weights in the asked range, by scaling and rounding alone; None if that cannot be."""
    weights = model.converted(costs)
    smallest, largest = weights.min(), weights.max()
    lowest = limits.minimum or 0.0
    highest = limits.maximum or np.inf
    if limits.integers:
        return _rounded(model, weights, limits, has_ties=_has_exact_ties(model, costs))
    if not model.anchored:
        top = max(limits.maximum or DEFAULT_TOP, lowest * largest / smallest)
        if top > highest * (1 + 1e-14):
            return None
        if _has_exact_ties(model, costs):
            scaled = weights * 2.0 ** math.floor(math.log2(top / largest))
            scaled *= 2 if scaled.min() < lowest else 1
            return scaled if scaled.max() <= highest else None
        scaled = weights / largest
        scaled *= top
        return np.clip(scaled, lowest, highest, out=scaled)
    return weights if lowest <= smallest and largest <= highest else None


def _has_exact_ties(model: Model, costs: Floats) -> bool:
    """A search by trial gives whole costs. Only a power of two scales them with every tie intact."""
    return model.jumps and np.array_equal(costs, np.rint(costs))


def _rounded(model: Model, weights: Floats, limits: WeightLimits, *, has_ties: bool) -> Floats | None:
    """Try ever larger scales, since rounding may break an inequality at any of them."""
    lowest = max(np.ceil(limits.minimum or 1), 1)
    highest = np.floor(limits.maximum or LARGEST_INTEGER)
    scales = [1.0]
    if not model.anchored:
        top = highest / weights.max()
        scale = max(lowest / weights.min(), min(DEFAULT_TOP / weights.max(), top))
        scales = [top] if limits.maximum else []
        scales += [scale * 2**step for step in range(50) if scale * 2**step < top]
        scales = [2.0 ** math.ceil(math.log2(lowest / weights.min())), *scales] if has_ties else scales
    for scale in scales:
        whole = np.rint(weights * scale)
        if lowest <= whole.min() and whole.max() <= highest and model.holds(model.converted(whole)):
            return whole
    return None
