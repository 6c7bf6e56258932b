"""The order by weighted degree, on the secret weights."""

from neo4j_anonimos.answers.model.facts import Facts
from neo4j_anonimos.answers.properties.contract import Property
from neo4j_anonimos.answers.properties.degree.facts import DegreeFacts, degree_sums
from neo4j_anonimos.answers.properties.observer import ObservationInput
from neo4j_anonimos.answers.secret.ranking import top_places
from neo4j_anonimos.graph.names import ranked_nodes


def observe(kept: Property, inputs: ObservationInput) -> list[Facts]:
    topology = inputs.topology
    # Every tool counts an undirected self-loop twice. Beside pairs that are stored both ways, it may count once.
    counts = (2, 1) if topology.reciprocal and topology.undirected_loops.any() else (2,)
    versions = (degree_sums(topology, loop_count) for loop_count in counts)
    among = ranked_nodes(topology, kept.options.among)
    count = kept.options.top_count
    return [DegreeFacts(sums, top_places(sums.dot, inputs.costs, count, among), among) for sums in versions]
