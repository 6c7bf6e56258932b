"""One damped step on a squared hinge: its direction, and its length."""

import numpy as np
from scipy import sparse

from neo4j_anonimos.answers.solve.engines.matrix_products import Products
from neo4j_anonimos.support.arrays import Floats, kernel
from neo4j_anonimos.support.monitor import Monitor

CG_TOLERANCE, CG_ITERATIONS = 0.2, 200


def step_direction(
    inequalities: sparse.csr_array, shortfall: Floats, damping: float, effort: int, monitor: Monitor
) -> Floats:
    """Roughly solve (AᵀA + damping) d = Aᵀ shortfall, by conjugate gradients with Jacobi's preconditioner."""
    products = Products(inequalities)
    solution = np.zeros(inequalities.shape[1])
    residual, diagonal = products.by_column(shortfall)
    inverse = 1 / (diagonal + damping)
    direction = residual * inverse
    size = float((residual * direction).sum())  # Not a dot product, whose rounding depends on the processor.
    enough = (CG_TOLERANCE / effort) ** 2 * size
    passes = 1
    while size > enough and passes <= CG_ITERATIONS * effort:
        size = _advance(products.normal_times(direction), damping, inverse, size, direction, residual, solution)
        passes += 1
    monitor.work += passes * (inequalities.nnz + inequalities.shape[1])
    return solution


def next_damping(damping: float, length: float) -> float:
    if length > 0.5:
        return max(damping / 2, 1e-9)
    return damping * 2 if length < 0.3 else damping


@kernel
def _advance(
    product: Floats, damping: float, inverse: Floats, size: float, direction: Floats, residual: Floats, solution: Floats
) -> float:
    """One iteration, in place. Returns the residual's new size."""
    curvature = smaller = 0.0
    for column in range(len(product)):
        product[column] += damping * direction[column]
        curvature += direction[column] * product[column]
    for column in range(len(product)):
        solution[column] += size / curvature * direction[column]
        residual[column] -= size / curvature * product[column]
        smaller += residual[column] * residual[column] * inverse[column]
    for column in range(len(product)):
        direction[column] = residual[column] * inverse[column] + smaller / size * direction[column]
    return smaller


@kernel
def step_length(slack: Floats, change: Floats, penalty: float) -> float:
    """The step that minimises the hinge plus ½ penalty × step², by safeguarded Newton on its slope."""
    length = 1.0
    short = 0.0
    long = np.inf
    for _ in range(20):
        slope = penalty * length
        curvature = penalty
        for index in range(len(slack)):
            shortfall = 1 - slack[index] - length * change[index]
            if shortfall > 0:
                slope -= shortfall * change[index]
                curvature += change[index] * change[index]
        if curvature == 0 or abs(slope) < 1e-3 * length * curvature:
            break
        if slope < 0:
            short = length
        else:
            long = length
        length -= slope / curvature
        if not short < length < long:
            length = (short + long) / 2
    return length
