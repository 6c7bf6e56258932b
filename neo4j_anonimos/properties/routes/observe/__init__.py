"""From secret costs to trees of shortest routes."""

import time

import numpy as np

from neo4j_anonimos.graph.blocks import source_blocks
from neo4j_anonimos.graph.topology import Arcs
from neo4j_anonimos.model.facts import Facts
from neo4j_anonimos.properties.routes import RouteKind, Routes
from neo4j_anonimos.properties.routes.facts import RouteFacts
from neo4j_anonimos.properties.routes.observe.dijkstra import grow_trees
from neo4j_anonimos.properties.routes.trees import Trees, distances, forget_ranking
from neo4j_anonimos.secret.costs import Costs
from neo4j_anonimos.secret.scene import Scene
from neo4j_anonimos.support.arrays import Ints
from neo4j_anonimos.support.workers import core_count

# Fitted to the runs in docs/benchmarks.md.
PASSES_OVER_TREES, RANKING_FACTOR = 4, 8
TRIAL_SOURCES = 16


def observe(kept: Routes, scene: Scene) -> list[Facts]:
    topology, workers = scene.topology, scene.workers
    facts: list[Facts] = []
    for kind in kept.kinds(topology):
        shared = workers.share(topology.arcs), workers.share(scene.costs), kind
        blocks = source_blocks(scene.sources, topology, kind.size)
        trees = workers.keep(observe_trees, blocks, *shared, stage="Finding the routes")
        facts.append(RouteFacts(topology, scene.sources, kind, trees, workers))
    return facts


def seconds(kept: Routes, scene: Scene) -> float:
    """The job's passes over the trees on this machine, scaled up from the time to observe a few sources."""
    arcs, count, total = scene.topology.arcs, len(scene.sources), 0.0
    trial = scene.sources[:: -(-count // TRIAL_SOURCES)].copy()
    for kind in kept.kinds(scene.topology):
        observe_trees(trial[:0], arcs, scene.costs, kind)  # Compiles, which is not the job's time.
        started = time.perf_counter()
        observe_trees(trial, arcs, scene.costs, kind)
        once = (time.perf_counter() - started) * count / len(trial) / min(core_count(), count)
        total += once * PASSES_OVER_TREES * (RANKING_FACTOR if kind.ranked and count > 1 else 1)
    return total


def observe_trees(sources: Ints, arcs: Arcs, costs: Costs, kind: RouteKind) -> Trees:
    starts, tree_arcs, improved = grow_trees(sources, arcs, costs, kind.size, kind.passing)
    if not kind.ranked:
        forget_ranking(starts, tree_arcs, arcs)
    trees = Trees(sources, starts, tree_arcs, np.packbits(improved, axis=1), np.empty(0))
    if kind.epsilon is None:
        return trees
    # The one place where secret numbers cross over, and why such a release is marked as not blind.
    return trees._replace(route_costs=distances(trees, arcs, costs.approximate))
