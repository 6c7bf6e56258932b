"""One damped Newton step on a squared hinge: its direction, and its length."""

import numpy as np
from scipy import sparse

from neo4j_anonimos.support.arrays import Floats, Ints, kernel
from neo4j_anonimos.support.watch import Watch

CG_TOLERANCE, CG_ITERATIONS = 0.2, 200


def step_direction(rows: sparse.csr_array, shortfall: Floats, damping: float, effort: int, watch: Watch) -> Floats:
    starts, columns = rows.indptr.astype(np.uint32), rows.indices.astype(np.uint32)
    direction, passes = _conjugate_gradients(starts, columns, rows.data, shortfall, damping, rows.shape[1], effort)
    watch.work += passes * (rows.nnz + rows.shape[1])
    return direction


def next_damping(damping: float, length: float) -> float:
    return max(damping / 2, 1e-9) if length > 0.5 else damping * 2 if length < 0.3 else damping


@kernel
def _conjugate_gradients(
    starts: Ints, columns: Ints, data: Floats, shortfall: Floats, damping: float, width: int, effort: int
) -> tuple[Floats, int]:
    """Roughly solve (AᵀA + damping) d = Aᵀ shortfall, with Jacobi's preconditioner."""
    residual, inverse = np.zeros(width), np.full(width, damping)
    for row in range(len(shortfall)):
        for entry in range(starts[row], starts[row + 1]):
            residual[columns[entry]] += data[entry] * shortfall[row]
            inverse[columns[entry]] += data[entry] ** 2
    solution, direction, product, size = np.zeros(width), np.empty(width), np.empty(width), 0.0
    for column in range(width):
        inverse[column] = 1 / inverse[column]
        direction[column] = residual[column] * inverse[column]
        product[column] = damping * direction[column]
        size += residual[column] * direction[column]
    enough, passes = (CG_TOLERANCE / effort) ** 2 * size, 1
    while size > enough and passes <= CG_ITERATIONS * effort:
        curvature, passes = 0.0, passes + 1
        for row in range(len(shortfall)):
            total = 0.0
            for entry in range(starts[row], starts[row + 1]):
                total += data[entry] * direction[columns[entry]]
            for entry in range(starts[row], starts[row + 1]):
                product[columns[entry]] += data[entry] * total
        for column in range(width):
            curvature += direction[column] * product[column]
        length, previous, size = size / curvature, size, 0.0
        for column in range(width):
            solution[column] += length * direction[column]
            residual[column] -= length * product[column]
            size += residual[column] ** 2 * inverse[column]
        for column in range(width):
            direction[column] = residual[column] * inverse[column] + size / previous * direction[column]
            product[column] = damping * direction[column]
    return solution, passes


@kernel
def step_length(slack: Floats, change: Floats, penalty: float) -> float:
    """The step that minimises the hinge plus ½ penalty × step², by safeguarded Newton on its slope."""
    length, short, long = 1.0, 0.0, np.inf
    for _ in range(20):
        slope, curvature = penalty * length, penalty
        for row in range(len(slack)):
            shortfall = 1 - slack[row] - length * change[row]
            if shortfall > 0:
                slope -= shortfall * change[row]
                curvature += change[row] ** 2
        if curvature == 0 or abs(slope) < 1e-3 * length * curvature:
            break
        short, long = (length, long) if slope < 0 else (short, length)
        length -= slope / curvature
        if not short < length < long:
            length = (short + long) / 2
    return length
