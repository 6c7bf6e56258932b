"""The order by betweenness, on the secret weights."""

from neo4j_anonimos.answers.model.facts import Facts
from neo4j_anonimos.answers.properties.betweenness.counting import RouteCounter
from neo4j_anonimos.answers.properties.betweenness.facts import BetweennessFacts, DecidedOrder
from neo4j_anonimos.answers.properties.contract import Property
from neo4j_anonimos.answers.properties.observer import ObservationInput
from neo4j_anonimos.answers.properties.routes import Routes
from neo4j_anonimos.answers.secret.ranking import places_in_jumps
from neo4j_anonimos.graph.islands import most_reached
from neo4j_anonimos.graph.names import ranked_nodes

TIED = 1e-11


def observe(kept: Property, inputs: ObservationInput) -> list[Facts]:
    counter = RouteCounter(inputs.topology, inputs.workers)
    among = ranked_nodes(inputs.topology, kept.options.among)
    count = kept.options.top_count
    scores = counter.count(inputs.costs.approximate, stage="Finding the brokers").scores
    places = places_in_jumps(scores, count, among, TIED)
    order = BetweennessFacts(counter, places, among, count, strength=inputs.costs.inverted)
    topology = inputs.topology
    has_whole_trees = any(kind.size == most_reached(topology) for kind in Routes(kept.options).kinds(topology))
    return [DecidedOrder(order) if has_whole_trees and len(inputs.sources) == topology.node_count else order]
