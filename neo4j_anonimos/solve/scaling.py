"""From costs to published weights: strengths, the range, and whole numbers."""

import numpy as np

from neo4j_anonimos.arrays import Floats
from neo4j_anonimos.model.facts import Model
from neo4j_anonimos.options import Options

DEFAULT_TOP = 100.0  # As in the paper's experiments.
LARGEST_INTEGER = 1e15


def converted(values: Floats, options: Options) -> Floats:
    """Costs as published weights, or the reverse."""
    return 1 / values if options.meaning == "strength" else values


def fitted(model: Model, costs: Floats, options: Options) -> Floats | None:
    """These costs as weights in the asked range, by scaling and rounding alone; None if that cannot be."""
    weights = converted(costs, options)
    smallest, largest = weights.min(), weights.max()
    lowest, highest = options.minimum or 0.0, options.maximum or np.inf
    if options.integers:
        return _rounded(model, weights, options)
    if not model.anchored:
        top = max(options.maximum or DEFAULT_TOP, lowest * largest / smallest)
        if top > highest * (1 + 1e-14):
            return None
        scaled = weights / largest
        scaled *= top
        return np.clip(scaled, lowest, highest, out=scaled)
    return weights if lowest <= smallest and largest <= highest else None


def _rounded(model: Model, weights: Floats, options: Options) -> Floats | None:
    """Try ever larger scales, since rounding may break a row at any of them."""
    lowest, highest = max(np.ceil(options.minimum or 1), 1), np.floor(options.maximum or LARGEST_INTEGER)
    scales = [1.0]
    if not model.anchored:
        top = highest / weights.max()
        scale = max(lowest / weights.min(), min(DEFAULT_TOP / weights.max(), top))
        scales = [top] if options.maximum else []
        scales += [scale * 2**step for step in range(50) if scale * 2**step < top]
    for scale in scales:
        whole = np.rint(weights * scale)
        if lowest <= whole.min() and whole.max() <= highest and model.holds(converted(whole, options)):
            return whole
    return None
