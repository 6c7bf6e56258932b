"""Both orders by PageRank, on the secret weights."""

from neo4j_anonimos.model.facts import Facts
from neo4j_anonimos.properties.observer import ObservationInput, Observer
from neo4j_anonimos.properties.pagerank import PageRank
from neo4j_anonimos.properties.pagerank.facts import PageRankFacts
from neo4j_anonimos.properties.pagerank.flow import Flow
from neo4j_anonimos.secret.ranking import top_places


def observe(kept: PageRank, inputs: ObservationInput) -> list[Facts]:
    inputs.workers.monitor.step("Finding PageRank")
    flow, count = Flow(inputs.topology, kept.damping), kept.options.top_count
    early = top_places(lambda weights: flow.early(flow.inflow(weights))[0], inputs.costs, count)
    converged = top_places(lambda weights: flow.converged(flow.inflow(weights), 0), inputs.costs, count)
    return [PageRankFacts(inputs.topology, flow, early, converged)]


OBSERVER = Observer(observe)
