"""The orders and sets by PageRank, on the secret weights."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from neo4j_anonimos.answers.model.facts import Facts
from neo4j_anonimos.answers.properties.observer import ObservationInput
from neo4j_anonimos.answers.properties.pagerank import GLOBAL, PERSONALIZED, PageRank
from neo4j_anonimos.answers.properties.pagerank.facts import Answer, Block, OrderFacts, SetFacts
from neo4j_anonimos.answers.properties.pagerank.flow import SIDE_BY_SIDE, Flow
from neo4j_anonimos.answers.secret.costs import Costs
from neo4j_anonimos.answers.secret.ranking import TIED, top_places, top_places_of_each
from neo4j_anonimos.graph.islands import Part, parts
from neo4j_anonimos.graph.names import ranked_nodes
from neo4j_anonimos.support.arrays import Floats, Ints

ROUGHLY = 1e-5
WELL_WITHIN_A_TIE = TIED / 10


def observe(kept: PageRank, inputs: ObservationInput) -> list[Facts]:
    inputs.workers.monitor.step("Finding PageRank")
    topology = inputs.topology
    options = kept.options
    facts = list[Facts]()
    # Without direction, GDS and igraph walk a self-loop both ways, and NetworkX walks it once.
    loop_counts = (2, 1) if topology.undirected_loops.any() else (2,)
    for loop_count in loop_counts:
        flow = Flow(topology, options.damping_factor, loop_count, ranked_nodes(topology, options.among))
        if GLOBAL in kept.names:
            facts.append(_orders(flow, inputs.costs, options.top_count))
        if PERSONALIZED in kept.names:
            groups = parts(topology, np.split(inputs.sources, range(SIDE_BY_SIDE, len(inputs.sources), SIDE_BY_SIDE)))
            shared = map(inputs.workers.share, (flow, inputs.costs, options.set_size))
            found = inputs.workers.map(_sets, groups, *shared, stage="Finding PageRank")
            blocks = [Block(part, flow.within(part), answers) for part, answers in zip(groups, found, strict=True)]
            facts.append(SetFacts(topology, options.set_size, blocks))
    return facts


def _orders(flow: Flow, costs: Costs, count: int) -> OrderFacts:
    early = top_places(lambda weights: flow.early(flow.inflow(weights))[0], costs, count, flow.among)
    converged = top_places(partial(_converged, flow), costs, count, flow.among)
    return OrderFacts(flow, early, converged)


def _converged(flow: Flow, weights: np.ndarray) -> np.ndarray:
    """Complex weights take every step, since their slopes may settle later than the scores do."""
    return flow.converged(flow.inflow(weights), 0 if np.iscomplexobj(weights) else WELL_WITHIN_A_TIE)


def _sets(part: Part, flow: Flow, costs: Costs, count: int) -> list[Answer]:
    """Rough scores settle most sets. Only where the last member is close to an outsider do all digits count."""
    sources, flow = part.sources, flow.within(part)
    costs = replace(costs, weights=costs.weights[part.edges], nudges=costs.nudges[part.edges])
    rough = _scores(flow, costs.weights / costs.weights.max(), sources, count, ROUGHLY)
    sets = [_clear_set(scores, count) for scores in rough]
    is_close = np.array([each is None for each in sets]).reshape(2, -1).any(axis=0)
    if is_close.any():
        exact = _exact_sets(sources[is_close], flow, costs, count)
        for row, found in zip(np.flatnonzero(np.tile(is_close, 2)), exact, strict=True):
            sets[row] = found
    early, converged = sets[: len(sources)], sets[len(sources) :]
    return [Answer(source, early[lane] or [], converged[lane] or []) for lane, source in enumerate(sources.tolist())]


def _scores(flow: Flow, weights: np.ndarray, sources: Ints, count: int, tolerance: float) -> np.ndarray:
    found = flow.of_ranked(flow.personalized(flow.inflow(weights), sources, count, tolerance))
    found[np.arange(len(found)), np.tile(sources, 2)] = 0  # A source is not among its own.
    return found


def _clear_set(scores: Floats, count: int) -> list[Ints] | None:
    if count >= len(scores):
        return None
    order = np.argpartition(-scores, count)
    inside = order[:count]
    best_outside = scores[order[count]]
    return [np.sort(inside)] if scores[inside].min() * (1 - 10 * ROUGHLY) > best_outside else None


def _exact_sets(sources: Ints, flow: Flow, costs: Costs, count: int) -> Iterator[list[Ints]]:
    rankings = top_places_of_each(lambda weights: _scores(flow, weights, sources, count, 1e-15), costs, count)
    for source, places in zip(np.tile(sources, 2), rankings, strict=True):
        last = np.sort(places)[min(count, len(places)) - 1]
        ahead, level = np.flatnonzero(places < last), np.flatnonzero(places <= last)
        if source in level:  # Then neither it nor the last member has a score, and all who have one are members.
            found = [ahead]
        elif len(level) == count:
            found = [level]
        else:
            found = [ahead, level]
        yield [each for each in found if len(each)]
