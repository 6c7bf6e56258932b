"""Where the smooth engine starts: for a release, and for an attacker who solves the answers again."""

import numpy as np

from neo4j_anonimos.model.model import Model
from neo4j_anonimos.model.weight_facts import WeightFacts
from neo4j_anonimos.solve.newton import central_point
from neo4j_anonimos.solve.smooth import Descent
from neo4j_anonimos.support.arrays import Floats
from neo4j_anonimos.support.watch import Watch

CENTRAL_SEARCHES = 2
STARTS, MOST_EDGES_TO_RESTART = 3, 500


def solve_smoothly(model: Model, draws: Floats, watch: Watch) -> tuple[Floats | None, list[WeightFacts]]:
    """A cost for every edge, or None; and the facts about weights that were left unmet."""
    everywhere = model.of_costs(np.ones(len(draws), dtype=np.bool_))
    unmet: list[WeightFacts] = []
    # These rows can trap a descent. A small graph, which has little room to get out, gets further starts.
    for attempt in range(STARTS if len(draws) <= MOST_EDGES_TO_RESTART else 1):
        weights = 4 ** (draws * 1000**attempt % 1) if attempt else draws
        descent = Descent(model, everywhere.costs(everywhere.start(_start(model, weights))), watch)
        if descent.run():
            return descent.costs, []
        unmet = descent.unmet
    return None, unmet


def central_costs(model: Model, watch: Watch) -> Floats:
    """For the audit: a rough centre of all the costs that give the model's answers."""
    linear, costs = model.of_costs(), np.ones(model.topology.edge_count)
    if linear.variables.any():
        costs = linear.costs(linear.start(costs) if linear.direct else central_point(linear, watch))
    if linear.variables.any() and not linear.variables.all():
        # All that is known of a free edge is that it lies above its floor, and seldom below the used edges.
        costs = np.where(linear.variables, costs, linear.floors(costs) + np.median(costs[linear.edges]))
    if not model.weight_facts:
        return costs
    of_weights = Model(model.topology, model.weight_facts, reciprocal=model.reciprocal)
    descent = Descent(of_weights, _start(model, model.converted(costs)), watch)
    descent.run(CENTRAL_SEARCHES)
    return descent.costs


def _start(model: Model, weights: Floats) -> Floats:
    for facts in model.weight_facts:
        weights = facts.shaped(weights)
    return model.converted(weights)
