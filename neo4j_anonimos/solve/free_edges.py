"""Costs for the edges that no answer uses."""

import numpy as np

from neo4j_anonimos.arrays import Floats
from neo4j_anonimos.keys import Key
from neo4j_anonimos.model.facts import Model

CLEARANCE = 1.05
BAND = 0.008


def with_free_edges(model: Model, costs: Floats, key: Key, limits: tuple[float, float] = (0, np.inf)) -> Floats:
    """Draw each node's free edges in one narrow band above their floors, and within `limits`.

    An undirected edge belongs to two nodes, so there all the free edges share one band.
    """
    topology, free = model.topology, ~model.variables
    if not free.any():
        return costs
    random = key.stream("free edges")
    floors = model.floors(costs)
    floors *= free
    used = costs[model.edges] if len(model.edges) else np.ones(1)
    if topology.directed:
        starts = topology.arcs.starts
        owners = np.flatnonzero(np.diff(starts))
        floor, sizes = np.maximum.reduceat(floors, starts[owners]), np.diff(starts)[owners]
    else:
        floor, sizes = floors.max(keepdims=True), np.array([len(floors)])
    lowest, highest = limits
    # Where the floors allow, a band sits as low as a used edge might, so that rank says less about use.
    level = np.maximum(floor * CLEARANCE, used.min() * (1 + random.random(len(floor))) / 2)
    least = np.maximum(floor, lowest)
    level = np.clip(level, lowest, least + (highest - least) / 2)
    width = np.minimum(level * BAND, highest - level)
    drawn = random.random(len(floors))
    drawn *= np.repeat(width, sizes)
    drawn += np.repeat(level, sizes)
    drawn[model.edges] = costs[model.edges]
    return drawn
