"""The orders and sets by PageRank, on the secret weights."""

import numpy as np

from neo4j_anonimos.model.facts import Facts
from neo4j_anonimos.properties.observer import ObservationInput, Observer
from neo4j_anonimos.properties.pagerank import GLOBAL, PERSONALIZED, PageRank
from neo4j_anonimos.properties.pagerank.facts import Block, OrderFacts, SetFacts
from neo4j_anonimos.properties.pagerank.flow import SIDE_BY_SIDE, Flow
from neo4j_anonimos.secret.costs import Costs
from neo4j_anonimos.secret.ranking import top_places, top_places_of_each
from neo4j_anonimos.support.arrays import Ints


def observe(kept: PageRank, inputs: ObservationInput) -> list[Facts]:
    inputs.workers.monitor.step("Finding PageRank")
    topology, options, facts = inputs.topology, kept.options, list[Facts]()
    # Without direction, GDS and igraph walk a self-loop both ways, and NetworkX walks it once.
    for loop_count in (2, 1) if topology.undirected_loops.any() else (2,):
        flow = Flow(topology, options.damping_factor, loop_count)
        if GLOBAL in kept.names:
            facts.append(_orders(flow, inputs.costs, options.top_count))
        if PERSONALIZED in kept.names:
            groups = np.split(inputs.sources, range(SIDE_BY_SIDE, len(inputs.sources), SIDE_BY_SIDE))
            shared = map(inputs.workers.share, (flow, inputs.costs, options.set_size))
            blocks = inputs.workers.map(_sets, groups, *shared, stage="Finding PageRank")
            facts.append(SetFacts(flow, options.set_size, [*blocks]))
    return facts


def _orders(flow: Flow, costs: Costs, count: int) -> OrderFacts:
    early = top_places(lambda weights: flow.early(flow.inflow(weights))[0], costs, count)
    converged = top_places(lambda weights: flow.converged(flow.inflow(weights), 0), costs, count)
    return OrderFacts(flow, early, converged)


def _sets(sources: Ints, flow: Flow, costs: Costs, count: int) -> Block:
    def scores(weights: np.ndarray) -> np.ndarray:
        found = flow.personalized(flow.inflow(weights), sources, count, 1e-15)
        found[np.arange(len(found)), np.tile(sources, 2)] = 0  # A source is not among its own.
        return found

    sets = []
    for source, places in zip(np.tile(sources, 2), top_places_of_each(scores, costs, count), strict=True):
        last = np.sort(places)[min(count, len(places)) - 1]
        ahead, level = np.flatnonzero(places < last), np.flatnonzero(places <= last)
        # If the source is level with the last member, then neither has a score, and all who have one are members.
        found = [ahead] if source in level else [level] if len(level) == count else [ahead, level]
        sets.append([each for each in found if len(each)])
    return Block(sources, sets)


OBSERVER = Observer(observe)
