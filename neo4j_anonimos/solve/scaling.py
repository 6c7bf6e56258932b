"""From costs to published weights: strengths, the range, and whole numbers."""

import numpy as np

from neo4j_anonimos.model.model import Model
from neo4j_anonimos.solve.settings import Shape
from neo4j_anonimos.support.arrays import Floats

DEFAULT_TOP = 100.0  # As in the paper's experiments.
LARGEST_INTEGER = 1e15


def fitted(model: Model, costs: Floats, shape: Shape) -> Floats | None:
    """These costs as weights in the asked range, by scaling and rounding alone; None if that cannot be."""
    weights = model.converted(costs)
    smallest, largest = weights.min(), weights.max()
    lowest, highest = shape.minimum or 0.0, shape.maximum or np.inf
    if shape.integers:
        return _rounded(model, weights, shape)
    if not model.anchored:
        top = max(shape.maximum or DEFAULT_TOP, lowest * largest / smallest)
        if top > highest * (1 + 1e-14):
            return None
        scaled = weights / largest
        scaled *= top
        return np.clip(scaled, lowest, highest, out=scaled)
    return weights if lowest <= smallest and largest <= highest else None


def _rounded(model: Model, weights: Floats, shape: Shape) -> Floats | None:
    """Try ever larger scales, since rounding may break a row at any of them."""
    lowest, highest = max(np.ceil(shape.minimum or 1), 1), np.floor(shape.maximum or LARGEST_INTEGER)
    scales = [1.0]
    if not model.anchored:
        top = highest / weights.max()
        scale = max(lowest / weights.min(), min(DEFAULT_TOP / weights.max(), top))
        scales = [top] if shape.maximum else []
        scales += [scale * 2**step for step in range(50) if scale * 2**step < top]
    for scale in scales:
        whole = np.rint(weights * scale)
        if lowest <= whole.min() and whole.max() <= highest and model.holds(model.converted(whole)):
            return whole
    return None
