"""The order by betweenness, on the secret weights."""

import numpy as np

from neo4j_anonimos.answers.model.facts import Facts
from neo4j_anonimos.answers.properties.betweenness.counting import RouteCounter
from neo4j_anonimos.answers.properties.betweenness.facts import BetweennessFacts, DecidedOrder
from neo4j_anonimos.answers.properties.contract import Property
from neo4j_anonimos.answers.properties.observer import ObservationInput
from neo4j_anonimos.answers.properties.routes import Routes
from neo4j_anonimos.graph.islands import most_reached
from neo4j_anonimos.graph.names import ranked_nodes
from neo4j_anonimos.support.arrays import Flags, Floats, Ints

TIED = 1e-11


def observe(kept: Property, inputs: ObservationInput) -> list[Facts]:
    counter = RouteCounter(inputs.topology, inputs.workers)
    among = ranked_nodes(inputs.topology, kept.options.among)
    count = kept.options.top_count
    scores = counter.count(inputs.costs.approximate, stage="Finding the brokers").scores
    order = BetweennessFacts(counter, _places(scores, count, among), among, count, strength=inputs.costs.inverted)
    topology = inputs.topology
    has_whole_trees = any(kind.size == most_reached(topology) for kind in Routes(kept.options).kinds(topology))
    return [DecidedOrder(order) if has_whole_trees and len(inputs.sources) == topology.node_count else order]


def _places(scores: Floats, count: int, among: Flags | None) -> Ints:
    """Each node's place from 0, with one last place for all beyond the first `count`.

    Equal scores share a place. No nudge can part them, since a score moves only in jumps.
    """
    ranked = np.arange(len(scores)) if among is None else np.flatnonzero(among)
    order = ranked[np.argsort(-scores[ranked], kind="stable")]
    is_lower = scores[order[1:]] < scores[order[:-1]] * (1 - TIED)
    in_order = np.append(0, np.cumsum(is_lower))
    beyond = in_order[:count][-1] + 1
    places = np.full(len(scores), beyond)
    places[order] = np.minimum(in_order, beyond)
    return places
