"""The order by weighted degree, on the secret weights."""

from neo4j_anonimos.model.facts import Facts
from neo4j_anonimos.properties.contract import Property
from neo4j_anonimos.properties.degree.facts import DegreeFacts, degree_sums
from neo4j_anonimos.properties.observer import ObservationInput, Observer
from neo4j_anonimos.secret.ranking import top_places


def observe(kept: Property, inputs: ObservationInput) -> list[Facts]:
    sums = degree_sums(inputs.topology)
    return [DegreeFacts(sums, top_places(sums.dot, inputs.costs, kept.options.top_count))]


OBSERVER = Observer(observe)
