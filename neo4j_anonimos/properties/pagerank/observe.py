"""Both orders by PageRank, on the secret weights."""

from neo4j_anonimos.model.facts import Facts
from neo4j_anonimos.properties.pagerank import PageRank
from neo4j_anonimos.properties.pagerank.facts import PageRankFacts
from neo4j_anonimos.properties.pagerank.flow import Flow
from neo4j_anonimos.secret.ranking import top_places
from neo4j_anonimos.secret.scene import Scene


def observe(kept: PageRank, scene: Scene) -> list[Facts]:
    scene.workers.watch.step("Finding PageRank")
    flow, count = Flow(scene.topology, kept.damping), kept.keeping.top_count
    early = top_places(lambda weights: flow.early(flow.inflow(weights))[0], scene.costs, count)
    converged = top_places(lambda weights: flow.converged(flow.inflow(weights), 0), scene.costs, count)
    return [PageRankFacts(scene.topology, flow, early, converged)]
