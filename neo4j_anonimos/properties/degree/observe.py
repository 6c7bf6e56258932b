"""The order by weighted degree, on the secret weights."""

from neo4j_anonimos.model.facts import Facts
from neo4j_anonimos.properties.contract import Property
from neo4j_anonimos.properties.degree.facts import DegreeFacts, degree_sums
from neo4j_anonimos.secret.ranking import top_places
from neo4j_anonimos.secret.scene import Scene


def observe(kept: Property, scene: Scene) -> list[Facts]:
    sums = degree_sums(scene.topology)
    return [DegreeFacts(sums, top_places(sums.dot, scene.costs, kept.keeping.top_count))]
