"""Attackers who see only the release and what it keeps. This module never sees a secret weight."""

import numpy as np

from neo4j_anonimos.model.facts import Model
from neo4j_anonimos.solve.newton import central_point
from neo4j_anonimos.support.arrays import Floats, Ints
from neo4j_anonimos.support.ranks import ranks
from neo4j_anonimos.support.watch import Watch

PUBLISHED = "published values"


def guess_weights(model: Model, release: Floats, edges: Ints, meaning: str, watch: Watch) -> dict[str, Floats]:
    """Each attacker's guess for `edges`, pointing the way the weights do. Only the first is to scale."""
    strength, used = meaning == "strength", model.variables[edges]
    costs: dict[str, Floats] = {}
    if traffic := [found[edges] for facts in model.facts if (found := facts.traffic()) is not None]:
        costs["route counts"] = 1 / (1 + np.sum(traffic, axis=0))
    watch.step("Auditing: solving the kept answers again")
    solved = model.costs(model.start(np.ones(len(release))) if model.direct else central_point(model, watch))
    # All that is known of a free edge is that it lies above its floor, and seldom below the used edges.
    above = np.median(solved[model.edges]) if len(model.edges) else 1.0
    costs["solving again"] = np.where(used, solved[edges], model.floors(solved)[edges] + above)
    guesses = {PUBLISHED: release[edges]} | {name: 1 / cost if strength else cost for name, cost in costs.items()}
    return guesses | {"all combined": np.mean([ranks(guess) for guess in guesses.values()], axis=0)}


def monotone_fit(known_guesses: Floats, known_weights: Floats, guesses: Floats) -> Floats:
    """Turn guesses into weights, by isotonic regression on a few leaked ones."""
    points, which = np.unique(known_guesses, return_inverse=True)
    blocks: list[list[float]] = []
    sizes: list[int] = []
    for point in range(len(points)):
        block, size = known_weights[which == point].tolist(), 1
        while blocks and np.median(blocks[-1]) > np.median(block):  # Medians, because weights are often skewed.
            block, size = blocks.pop() + block, sizes.pop() + size
        blocks.append(block)
        sizes.append(size)
    return np.interp(guesses, points, np.repeat([np.median(block) for block in blocks], sizes))
