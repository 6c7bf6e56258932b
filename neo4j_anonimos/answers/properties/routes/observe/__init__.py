"""From secret costs to trees of shortest routes."""

import time
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from neo4j_anonimos.answers.model.facts import Facts
from neo4j_anonimos.answers.properties.observer import ObservationInput
from neo4j_anonimos.answers.properties.routes import SMALL_TREE, RouteKind, Routes
from neo4j_anonimos.answers.properties.routes.facts import RouteFacts
from neo4j_anonimos.answers.properties.routes.hubs import within_reach
from neo4j_anonimos.answers.properties.routes.observe.dijkstra import grow_trees
from neo4j_anonimos.answers.properties.routes.observe.pairs import observe_nearest, observe_pairs
from neo4j_anonimos.answers.properties.routes.observe.side_by_side import grow_side_by_side
from neo4j_anonimos.answers.properties.routes.search import Forest
from neo4j_anonimos.answers.properties.routes.trees import PackedTrees, Trees, route_costs, without_ranking
from neo4j_anonimos.answers.secret.costs import Costs
from neo4j_anonimos.graph.blocks import FEWEST_LANES, source_blocks
from neo4j_anonimos.graph.names import choose_pairs, ranked_nodes
from neo4j_anonimos.graph.topology import Arcs
from neo4j_anonimos.support.arrays import Ints
from neo4j_anonimos.support.workers import core_count

# Fitted to the runs in docs/benchmarks.md.
PASSES, RANKED_PASSES = 5, 20
TIMED_ITEMS = 200


class Ways(NamedTuple):
    """The arcs that a tree may take; and their numbers, unless they are all of the graph's."""

    arcs: Arcs
    numbers: Ints | None = None


def observe(kept: Routes, inputs: ObservationInput) -> list[Facts]:
    topology, workers = inputs.topology, inputs.workers
    facts: list[Facts] = []
    for kind in kept.kinds(topology):
        shared = workers.share(_ways(kind, inputs)), workers.share(inputs.costs), kind
        blocks = source_blocks(inputs.sources, topology, kind.size)
        trees = workers.keep(observe_trees, blocks, *shared, stage="Finding the routes")
        facts.append(RouteFacts(Forest(topology, kind, blocks, trees, workers)))
    return facts + [work(items) for work, items in _single_routes(kept, inputs)]


def _single_routes(kept: Routes, inputs: ObservationInput) -> Iterator[tuple[Callable[[Ints], Facts], Ints]]:
    """The pairs, and the nearest among some nodes, which have no tree: the work, and what it is done for."""
    topology, options = inputs.topology, kept.options
    if options.names_pairs:
        pairs = choose_pairs(topology, options.pairs, inputs.sources if options.between_sources else None)
        yield partial(observe_pairs, inputs), pairs
    if kept.ranks_some and (among := ranked_nodes(topology, options.among)) is not None:
        yield partial(observe_nearest, inputs, among, int(options.k or among.sum())), inputs.sources


def estimate_seconds(kept: Routes, inputs: ObservationInput) -> float:
    """The job's passes over the trees on this machine, scaled up from the time to observe a few blocks."""
    topology = inputs.topology
    total = PASSES * sum(_scaled_up(*each) for each in _single_routes(kept, inputs))
    for kind in kept.kinds(topology):
        blocks = source_blocks(inputs.sources, topology, kind.size)
        trials = blocks[len(blocks) // 6 :: len(blocks) // 3] if len(blocks) > 40 else [blocks[len(blocks) // 2]]
        ways = _ways(kind, inputs)
        no_ways = Ways(topology.arcs.numbered(np.arange(0)).unsigned())
        observe_trees(trials[0], no_ways, inputs.costs, kind)  # Compiles, which is not the job's time.
        started = time.perf_counter()
        for block in trials:
            observe_trees(block, ways, inputs.costs, kind)
        once = (time.perf_counter() - started) * len(inputs.sources) / sum(map(len, trials))
        passes = RANKED_PASSES if kind.ranked and kind.size > SMALL_TREE and len(inputs.sources) > 1 else PASSES
        total += passes * once / min(core_count(), len(blocks))
    return total


def _scaled_up(work: Callable[[Ints], object], items: Ints) -> float:
    """What all the items would take. A trial of one takes what the work costs to set up, which counts only once."""

    def seconds(some: Ints) -> float:
        started = time.perf_counter()
        work(some)
        return time.perf_counter() - started

    sample = items[:: len(items) // TIMED_ITEMS + 1].copy()
    if len(sample) < 2:
        return 0.0
    work(sample[:1])  # Compiles, which is not the job's time.
    setting_up = seconds(sample[:1])
    return setting_up + max(seconds(sample) - setting_up, 0) * len(items) / len(sample)


def _ways(kind: RouteKind, inputs: ObservationInput) -> Ways:
    arcs, costs = inputs.topology.arcs, inputs.costs
    numbers = None
    if kind.ranked and not kind.passing:
        order = -costs.weights if costs.inverted else costs.weights, costs.nudges
        numbers = within_reach(arcs, order, kind.size + 2)  # Two may be the source and the hub itself.
    return Ways((arcs if numbers is None else arcs.numbered(numbers)).unsigned(), numbers)


def observe_trees(sources: Ints, ways: Ways, costs: Costs, kind: RouteKind) -> PackedTrees:
    arcs = ways.arcs
    grown = None
    may_reach_all = kind.size == len(arcs.starts) - 2
    if may_reach_all and not kind.ranked and len(sources) >= FEWEST_LANES and not costs.needs_fractions:
        grown = grow_side_by_side(sources, arcs, costs.exact)
    starts, tree_arcs, improved = grown or grow_trees(sources, arcs, costs, kind.size, kind.passing)
    trees = Trees(sources, starts, tree_arcs, np.packbits(improved, axis=1), np.empty(0))
    if not kind.ranked:
        trees = without_ranking(trees, arcs)
    if kind.epsilon is not None:
        # The one place where secret numbers cross over, and why such a release is marked as not blind.
        trees = trees._replace(route_costs=route_costs(trees, arcs, costs.approximate[arcs.edges]))
    return (trees if ways.numbers is None else trees._replace(arcs=ways.numbers[trees.arcs])).packed()
