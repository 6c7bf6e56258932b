"""For the audit: a rough centre of all the costs that give a model's answers. It need not give them itself."""

import numpy as np
from scipy import sparse

from neo4j_anonimos.answers.model.inequalities import Search, no_inequalities, stack
from neo4j_anonimos.answers.model.model import Model
from neo4j_anonimos.answers.solve.engines.descent_steps import next_damping, step_direction, step_length
from neo4j_anonimos.answers.solve.engines.loop import solve_by
from neo4j_anonimos.answers.solve.engines.matrix_products import Products
from neo4j_anonimos.answers.solve.engines.pool import INEQUALITIES_PER_VARIABLE, Pool
from neo4j_anonimos.answers.solve.engines.strides import descent_for
from neo4j_anonimos.support.arrays import Floats
from neo4j_anonimos.support.monitor import Monitor

SEARCHES = 3
STEPS_PER_SEARCH = 8
WEIGHT_SEARCHES = 2
NEAR = 4.0
ACCEPTED = 0.25


def central_costs(model: Model, monitor: Monitor) -> Floats:
    linear = model.of_costs()
    costs = np.ones(model.topology.edge_count)
    if linear.variables.any():
        costs = linear.costs(linear.start(costs) if linear.direct else _least_squares(linear, monitor))
    if linear.variables.any() and not linear.variables.all():
        # All that is known of a free edge is that it lies above its floor, and seldom below the used edges.
        costs = np.where(linear.variables, costs, linear.floors(costs) + np.median(costs[linear.edges]))
    if not model.weight_facts:
        return costs
    of_weights = Model(model.topology, model.weight_facts, inverted=model.inverted)
    start = model.shaped(model.converted(costs))
    descent = descent_for(model)(of_weights, Pool(of_weights.on_every_edge()), start, monitor)
    solve_by(descent, monitor, WEIGHT_SEARCHES)
    return descent.costs


def _least_squares(model: Model, monitor: Monitor) -> Floats:
    """Ask every inequality, and every cost, to reach 1. At so small a scale, each has its say."""
    point = np.ones(model.width)
    held = no_inequalities(model.width)
    damping = 0.1
    search = Search(NEAR + 1, INEQUALITIES_PER_VARIABLE * model.width)
    bounds = sparse.eye_array(model.width, dtype=np.int8)
    for _ in range(SEARCHES):
        held = stack([held, model.tight_inequalities(point, search)])
        matrix = sparse.vstack([bounds.tocsr(), held.matrix], format="csr")
        products = Products(matrix)
        for _ in range(STEPS_PER_SEARCH):
            monitor.check()
            if (slack := products.times(point)).min() >= ACCEPTED:
                break
            near = np.flatnonzero(slack < NEAR)
            direction = step_direction(matrix[near], np.maximum(1 - slack[near], 0), damping, 1, monitor)
            monitor.work += 4 * matrix.nnz
            length = step_length(slack, products.times(direction), damping * float(np.square(direction).sum()))
            point = point + length * direction
            damping = next_damping(damping, length)
    return np.maximum(point, 0.1)
