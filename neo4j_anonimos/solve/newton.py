"""The fast engine: Newton's method on a squared hinge, over the rows found tight so far.

It minimises ½‖max(0, 1 − Ax)‖² and stops as soon as every row is clearly positive. The rows form a cone,
so the scale is ours to choose. Starting far above the target of 1 matters more than anything else here:
from a start near 1, nearly all the steps go into growing the scale.
"""

import numpy as np
from scipy import sparse

from neo4j_anonimos.model.model import Model
from neo4j_anonimos.model.rows import Rows, Search, joined, no_rows
from neo4j_anonimos.solve.products import Products
from neo4j_anonimos.solve.steps import next_damping, step_direction, step_length
from neo4j_anonimos.support.arrays import Floats
from neo4j_anonimos.support.watch import Watch

START_SCALE = 2e3
LARGEST_SCALE = 2e8  # Beyond it, a slack of ACCEPTED is no longer a clear margin.
ACCEPTED = 0.25
NEAR = 4.0  # Rows this close to binding shape a step, or it would run straight into them.
SIGHT = 50.0  # Rows this close are held, since a later step may well violate them.
STEPS_PER_SEARCH = 8
ROWS_PER_VARIABLE = 6
PATIENCE = 4  # Searches without progress before the scale grows.
MOST_ROWS, MOST_EFFORT = 300_000, 8
COLLAPSE = 0.02
GIVE_UP = 6  # Growths of the scale before the model counts as unsolvable.


def solve_by_newton(model: Model, start: Floats, watch: Watch) -> tuple[Floats | None, int]:
    """A point that satisfies the model, or None; and the most rows that were held at once."""
    point = start * (START_SCALE / np.median(start))
    unit = point[-1]
    pool, most_rows, damping = no_rows(model.width), 0, 0.1
    search = Search(SIGHT, ROWS_PER_VARIABLE * model.width)
    # Costs are asked to stay well above zero while that comes cheap, which keeps the range narrow.
    least = max(point.min() / 8, 1.0)
    best, stalled, growths, effort = np.inf, 0, 0, 1
    again = False
    while True:
        pool = worth_keeping(pool, point, search.budget, NEAR + 1)
        pool = _with_tight_rows(pool, model, point, search._replace(again=again))
        most_rows = max(most_rows, len(pool))
        violated = int((Products(pool.matrix).times(point) < ACCEPTED).sum() + (point < least * ACCEPTED).sum())
        narrowed, again = again, violated > 0
        if narrowed and not violated:
            continue  # Only a search of everything can end the work.
        watch.step(f"Solving: {violated:,} violated rows")
        if not violated:
            return point, most_rows
        # Where constants contradict each other, the least shortfall is found by shrinking everything to nothing.
        if model.anchored and point[-1] < unit * COLLAPSE:
            return None, most_rows
        best, stalled = (violated, 0) if violated < 0.8 * best else (best, stalled + 1)
        if stalled == PATIENCE:
            growths, stalled, best, damping = growths + 1, 0, np.inf, 0.1
            if growths > (GIVE_UP // 2 if model.anchored else GIVE_UP):
                return None, most_rows
            # A hard model gets more rows, more steps and more exact ones, and more room.
            search, effort = search._replace(budget=min(2 * search.budget, max(search.budget, MOST_ROWS))), 2 * effort
            _grow(point, 10)
        elif stalled and violated < model.width / 4:  # The last few rows often lack nothing but room.
            _grow(point, 3)
        least = max(least / (4 if stalled else 1.3), 1.0)
        damping = _descend(pool, least, point, damping, min(effort, 1 if model.anchored else MOST_EFFORT), watch)


def central_point(model: Model, watch: Watch) -> Floats:
    """A rough centre of the model, which need not satisfy it: at a small scale, every row has its say."""
    point, pool, damping = np.ones(model.width), no_rows(model.width), 0.1
    for _ in range(3):
        pool = _with_tight_rows(pool, model, point, Search(NEAR + 1, ROWS_PER_VARIABLE * model.width))
        damping = _descend(pool, 1.0, point, damping, 1, watch)
    return np.maximum(point, 0.1)


def _grow(point: Floats, factor: float) -> None:
    point *= min(factor, max(1.0, LARGEST_SCALE / np.abs(point).max()))


def worth_keeping(pool: Rows, point: Floats, most: int, below: float) -> Rows:
    """The `most` tightest rows, and all that are `below`. A dropped row is found again if it matters."""
    if len(pool) <= most:
        return pool
    slack = Products(pool.matrix).times(point)
    return pool[slack <= max(np.partition(slack, most)[most], below)]


def _with_tight_rows(pool: Rows, model: Model, point: Floats, search: Search) -> Rows:
    found = model.tight_rows(point, search)
    new = np.flatnonzero(found.lacking_from(pool))
    # Rows of equal length in a run let the processor predict where each ends.
    found = found[new[np.argsort(np.diff(found.matrix.indptr)[new].astype(np.int16), kind="stable")]]
    return joined([pool, found])


def _descend(pool: Rows, least: float, point: Floats, damping: float, effort: int, watch: Watch) -> float:
    """Take a few damped Newton steps, moving `point` in place. Returns the damping to go on with."""
    products, width = Products(pool.matrix), len(point)
    bounds = sparse.eye_array(width, dtype=np.int8, format="csr")
    slack = np.concatenate([point - (least - 1), products.times(point)])
    for _ in range(STEPS_PER_SEARCH * effort):
        if slack.min() >= ACCEPTED:
            break
        watch.check()
        near = np.flatnonzero(slack < NEAR)
        at_bound, in_pool = np.split(near, [np.searchsorted(near, width)])
        rows = sparse.vstack([bounds[at_bound], pool.matrix[in_pool - width]], format="csr")
        direction = step_direction(rows, np.maximum(1 - slack[near], 0), damping, effort, watch)
        watch.work += 4 * (pool.matrix.nnz + width)
        change = np.concatenate([direction, products.times(direction)])
        length = step_length(slack, change, damping * float(np.square(direction).sum()))
        point += length * direction
        change *= length
        slack += change
        damping = next_damping(damping, length)
    return damping
