"""The fast engine for inequalities with constants, and where relaxation gives up: Newton's method on a squared hinge.

It minimises ½‖max(0, 1 − Ax)‖² and stops as soon as every inequality is clearly positive. The inequalities form a cone,
so the scale is ours to choose. Starting far above the target of 1 matters more than anything else here:
from a start near 1, nearly all the steps go into growing the scale.
"""

import numpy as np
from scipy import sparse

from neo4j_anonimos.model.inequalities import Inequalities, Search
from neo4j_anonimos.model.model import Model
from neo4j_anonimos.solve.engines.matrix_products import Products
from neo4j_anonimos.solve.engines.newton_steps import next_damping, step_direction, step_length
from neo4j_anonimos.solve.engines.pool import Pool
from neo4j_anonimos.support.arrays import Floats
from neo4j_anonimos.support.monitor import Monitor

START_SCALE = 2e3
LARGEST_SCALE = 2e8  # Beyond it, a slack of ACCEPTED is no longer a clear margin.
ACCEPTED = 0.25
NEAR = 4.0  # Inequalities this close to binding shape a step, or it would run straight into them.
SIGHT = 50.0  # Inequalities this close are held, since a later step may well violate them.
STEPS_PER_SEARCH = 8
PATIENCE = 4  # Searches without progress before the scale grows.
MOST_INEQUALITIES, MOST_EFFORT = 300_000, 8
COLLAPSE = 0.02
GIVE_UP = 6  # Growths of the scale before the model counts as unsolvable.


def solve_by_newton(model: Model, pool: Pool, start: Floats, monitor: Monitor) -> Floats | None:
    """A point that satisfies the model, or None."""
    point = start * (START_SCALE / np.median(start))
    unit = point[-1]
    damping = 0.1
    # Costs are asked to stay well above zero while that comes cheap, which keeps the range narrow.
    least = max(point.min() / 8, 1.0)
    best, stalled, growths, effort = np.inf, 0, 0, 1
    while violated := pool.refill(point, SIGHT, NEAR + 1, ACCEPTED) + int((point < least * ACCEPTED).sum()):
        monitor.step(f"Solving: {violated:,} violated inequalities")
        # Where constants contradict each other, the least shortfall is found by shrinking everything to nothing.
        if model.anchored and point[-1] < unit * COLLAPSE:
            return None
        best, stalled = (violated, 0) if violated < 0.8 * best else (best, stalled + 1)
        if stalled == PATIENCE:
            growths, stalled, best, damping = growths + 1, 0, np.inf, 0.1
            if growths > (GIVE_UP // 2 if model.anchored else GIVE_UP):
                return None
            # A hard model gets more inequalities, more steps and more exact ones, and more room.
            pool.budget, effort = min(2 * pool.budget, max(pool.budget, MOST_INEQUALITIES)), 2 * effort
            _grow(point, 10)
        elif stalled and violated < model.width / 4:  # The last few inequalities often lack nothing but room.
            _grow(point, 3)
        least = max(least / (4 if stalled else 1.3), 1.0)
        damping = _descend(
            pool.inequalities, least, point, damping, min(effort, 1 if model.anchored else MOST_EFFORT), monitor
        )
    return point


def central_point(model: Model, monitor: Monitor) -> Floats:
    """A rough centre of the model, which need not satisfy it: at a small scale, every inequality has its say."""
    point, pool, damping = np.ones(model.width), Pool(model), 0.1
    for _ in range(3):
        pool.add(model.tight_inequalities(point, Search(NEAR + 1, pool.budget)))
        damping = _descend(pool.inequalities, 1.0, point, damping, 1, monitor)
    return np.maximum(point, 0.1)


def _grow(point: Floats, factor: float) -> None:
    point *= min(factor, max(1.0, LARGEST_SCALE / np.abs(point).max()))


def _descend(pool: Inequalities, least: float, point: Floats, damping: float, effort: int, monitor: Monitor) -> float:
    """Take a few damped Newton steps, moving `point` in place. Returns the damping to go on with."""
    products, width = Products(pool.matrix), len(point)
    bounds = sparse.eye_array(width, dtype=np.int8, format="csr")
    slack = np.concatenate([point - (least - 1), products.times(point)])
    for _ in range(STEPS_PER_SEARCH * effort):
        if slack.min() >= ACCEPTED:
            break
        monitor.check()
        near = np.flatnonzero(slack < NEAR)
        at_bound, in_pool = np.split(near, [np.searchsorted(near, width)])
        inequalities = sparse.vstack([bounds[at_bound], pool.matrix[in_pool - width]], format="csr")
        direction = step_direction(inequalities, np.maximum(1 - slack[near], 0), damping, effort, monitor)
        monitor.work += 4 * (pool.matrix.nnz + width)
        change = np.concatenate([direction, products.times(direction)])
        length = step_length(slack, change, damping * float(np.square(direction).sum()))
        point += length * direction
        change *= length
        slack += change
        damping = next_damping(damping, length)
    return damping
