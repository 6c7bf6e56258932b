"""Every job ends, after work that is counted in steps."""

import pytest

from neo4j_anonimos import Options
from tests.graphs import social
from tests.judge import assert_degree_kept, assert_pagerank_kept
from tests.ungated import anonymize

ORDERS = Options(preserve=("pagerank", "degree"), top=10, stable=True)


def with_rounds(graph, options, **more):
    """The release, and how often the model was searched."""
    steps = []
    made = anonymize(graph, options, key="k", progress=steps.append, **more)
    return made, sum(step.startswith("Solving") for step in steps)


def with_upstart(graph):
    """One heavy weight each puts a node of three edges above the hubs by degree, and another by PageRank."""
    changed, hub = graph.copy(), max(graph, key=graph.degree)
    small = [node for node in graph[hub] if graph.out_degree(node) == 3]
    changed[hub][small[0]]["weight"] = 5_000
    changed[small[1]][hub]["weight"] = 1e6
    return changed


def assert_orders_kept(graph, made):
    assert_pagerank_kept(graph, made.graph, ORDERS.top)
    assert_degree_kept(graph, made.graph, ORDERS.top)


@pytest.mark.parametrize("directed", [True, False])
def test_a_small_node_above_the_hubs_takes_few_rounds(directed):
    graph = with_upstart(social(600, 3))
    graph = graph if directed else graph.to_undirected()
    made, rounds = with_rounds(graph, ORDERS)
    assert rounds <= 3
    assert_orders_kept(graph, made)
