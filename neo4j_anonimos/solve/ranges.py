"""Meeting --min, --max and --integers, by solving again where scaling is not enough."""

import math
from dataclasses import replace

import numpy as np

from neo4j_anonimos.errors import NoSolutionError
from neo4j_anonimos.model.bounds import bounds
from neo4j_anonimos.model.model import Model
from neo4j_anonimos.solve.engine import Engine
from neo4j_anonimos.solve.following import followed
from neo4j_anonimos.solve.free_edges import with_free_edges
from neo4j_anonimos.solve.scaling import fitted
from neo4j_anonimos.solve.settings import Shape
from neo4j_anonimos.support.arrays import Floats


def weights_in_range(model: Model, costs: Floats, engine: Engine) -> Floats:
    weights = fitted(model, costs, engine.shape)
    if weights is None:
        weights = solve_in_range(model, engine)
    if weights is None:
        raise _impossible_range(model, costs, engine.shape)
    return weights


def solve_in_range(model: Model, engine: Engine) -> Floats | None:
    """Solve with the range as rows. Free edges are variables meanwhile, since their floors must fit too."""
    shape, count = engine.shape, model.topology.edge_count
    asked = np.full(count, shape.minimum or 0.0), np.full(count, shape.maximum or np.inf)
    lowest, highest = shape.cost_bounds(*asked)
    bounded = model.also(bounds(np.arange(count), lowest, highest, count))
    costs = engine.solve(bounded)
    if costs is None:
        return None
    redrawn = with_free_edges(model, costs, engine.key, (lowest[0], highest[0]))
    for candidate in (redrawn, costs):
        if (weights := fitted(model, candidate, shape)) is not None:
            return weights
    if shape.integers and not shape.reciprocal and (whole := engine.solve_in_integers(bounded)) is not None:
        return fitted(bounded, whole, shape)
    if not shape.integers:
        return None
    # Rounding breaks the fewest rows at the top of the range. Those are then mended, as after a change in the graph.
    weights = model.converted(costs)
    return followed(
        model, weights * (shape.maximum / weights.max() if shape.maximum and not model.anchored else 1), engine
    )


def _impossible_range(model: Model, costs: Floats, shape: Shape) -> NoSolutionError:
    weights = fitted(model, costs, replace(shape, maximum=None))
    if weights is None and shape.integers:
        return NoSolutionError(
            "No whole numbers were found that keep these answers within the given bounds or costs. "
            "Leave out --integers, or loosen the limits."
        )
    # With room to spare, so that the range also works under another key.
    if weights is None or model.anchored:
        weights = model.converted(costs) if weights is None else weights
        low, high = 1 / _round_up(1 / weights.min()), _round_up(weights.max())
    else:
        low = shape.minimum or 1
        high = _round_up(low * weights.max() / weights.min() * 2)
        high = max(high, _round_up(4 * weights.max())) if shape.integers else high
    kind = "whole numbers" if shape.integers else "weights"
    asked = f"from {shape.minimum or 0:g}" + (f" to {shape.maximum:g}" if shape.maximum else " up")
    return NoSolutionError(
        f"No {kind} {asked} were found that keep these answers. A range that works: --min {low:.15g} --max {high:.15g}"
    )


def _round_up(value: float) -> float:
    power = 10.0 ** math.floor(math.log10(value))
    return next(step * power for step in (1, 2, 5, 10) if step * power >= value)
