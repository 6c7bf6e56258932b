"""Costs for the edges that no answer uses."""

import numpy as np

from neo4j_anonimos.answers.model.model import Model
from neo4j_anonimos.graph.draws import edge_draws
from neo4j_anonimos.graph.keys import Key
from neo4j_anonimos.support.arrays import Flags, Floats, Ints, kernel

CLEARANCE = 1.05
BAND = 0.008
FEWEST_IN_A_BAND = 5


def with_free_edges(model: Model, costs: Floats, key: Key, cost_range: tuple[float, float] = (0, np.inf)) -> Floats:
    """Draw each node's free edges in a narrow band above their floors, in random order, and within `cost_range`.

    An undirected edge belongs to two nodes, so there the whole graph counts as one.
    """
    topology = model.topology
    if model.variables.all():
        return costs
    starts = topology.arcs.starts if topology.directed else np.array([0, topology.edge_count])
    drawn = edge_draws(topology, key, "free edges")
    cheapest = costs[model.edges].min() if len(model.edges) else 1.0
    floors = model.floors(costs)
    band = np.zeros(len(drawn), np.int8)
    lowest, highest = map(float, cost_range)
    _draw_bands(drawn, starts, model.variables, costs, floors, cheapest, lowest, highest, band, np.empty((3, 2)))
    return drawn


@kernel
def _draw_bands(
    drawn: Floats, starts: Ints, used: Flags, costs: Floats, floors: Floats,
    cheapest: float, lowest: float, highest: float, band: Ints, bands: Floats,
) -> None:  # fmt: skip
    """Turn `drawn` from uniform numbers into costs.

    Used edges are cheap in truth. If every free edge lay above them, published ranks would follow true ones.
    So where the floors allow, up to half of a node's free edges form a second band, below its dearest used edge.
    """
    floor, level, width = bands[0], bands[1], bands[2]
    for node in range(len(starts) - 1):
        first = starts[node]
        after = starts[node + 1]
        dearest, free, could_be_low = 0.0, 0, 0
        for edge in range(first, after):
            dearest = max(dearest, costs[edge] * used[edge])
            free += not used[edge]
        under = dearest / (CLEARANCE + 2 * BAND)
        for edge in range(first, after):
            could_be_low += not used[edge] and floors[edge] < under
        wanted = min(could_be_low, free // 2)
        if wanted < FEWEST_IN_A_BAND:
            wanted = 0
        floor[0] = under * CLEARANCE if wanted else 0.0
        floor[1] = 0.0
        for edge in range(first, after):
            if not used[edge]:
                if wanted and floors[edge] < under:
                    band[edge] = 1
                    wanted = wanted - 1
                floor[band[edge]] = max(floor[band[edge]], floors[edge])
        for side in range(2):
            least = max(floor[side], lowest)
            level[side] = min(max(floor[side] * CLEARANCE, cheapest * 0.9, lowest), least + (highest - least) / 2)
            width[side] = min(level[side] * BAND, highest - level[side])
        for edge in range(first, after):
            drawn[edge] = costs[edge] if used[edge] else level[band[edge]] + drawn[edge] * width[band[edge]]
