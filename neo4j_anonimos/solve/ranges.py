"""Meeting --min, --max and --integers, by solving again where scaling is not enough."""

import math
from dataclasses import replace

import numpy as np

from neo4j_anonimos.arrays import Floats
from neo4j_anonimos.errors import NoSolutionError
from neo4j_anonimos.model.bounds import bounds, cost_bounds
from neo4j_anonimos.model.facts import Model
from neo4j_anonimos.options import Options
from neo4j_anonimos.solve.engine import Engine
from neo4j_anonimos.solve.free_edges import with_free_edges
from neo4j_anonimos.solve.scaling import converted, fitted


def weights_in_range(model: Model, costs: Floats, engine: Engine) -> Floats:
    weights = fitted(model, costs, engine.options)
    if weights is None:
        weights = solve_in_range(model, engine)
    if weights is None:
        raise _impossible_range(model, costs, engine.options)
    return weights


def solve_in_range(model: Model, engine: Engine) -> Floats | None:
    """Solve with the range as rows. Free edges are variables meanwhile, since their floors must fit too."""
    options, count = engine.options, model.topology.edge_count
    asked = np.full(count, options.minimum or 0.0), np.full(count, options.maximum or np.inf)
    lowest, highest = cost_bounds(*asked, options)
    bounded = model.also(bounds(np.arange(count), lowest, highest, count))
    costs = engine.solve(bounded)
    if costs is None:
        return None
    redrawn = with_free_edges(model, costs, engine.key, (lowest[0], highest[0]))
    for candidate in (redrawn, costs):
        if (weights := fitted(model, candidate, options)) is not None:
            return weights
    if options.integers and options.meaning == "cost" and (whole := engine.solve_in_integers(bounded)) is not None:
        return fitted(bounded, whole, options)
    return None


def _impossible_range(model: Model, costs: Floats, options: Options) -> NoSolutionError:
    weights = fitted(model, costs, replace(options, maximum=None))
    if weights is None and options.integers:
        return NoSolutionError(
            "No whole numbers were found that keep these answers within the given bounds or costs. "
            "Leave out --integers, or loosen the limits."
        )
    # With room to spare, so that the range also works under another key.
    if weights is None or model.anchored:
        weights = converted(costs, options) if weights is None else weights
        low, high = 1 / _round_up(1 / weights.min()), _round_up(weights.max())
    else:
        low = options.minimum or 1
        high = _round_up(low * weights.max() / weights.min() * (8 if options.integers else 2))
    kind = "whole numbers" if options.integers else "weights"
    asked = f"from {options.minimum or 0:g}" + (f" to {options.maximum:g}" if options.maximum else " up")
    return NoSolutionError(
        f"No {kind} {asked} were found that keep these answers. A range that works: --min {low:.15g} --max {high:.15g}"
    )


def _round_up(value: float) -> float:
    power = 10.0 ** math.floor(math.log10(value))
    return next(step * power for step in (1, 2, 5, 10) if step * power >= value)
