"""The shortcuts to PageRank's scores, beside plain linear algebra."""

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from neo4j_anonimos import Options, verify
from neo4j_anonimos.answers.properties.pagerank.flow import Flow
from neo4j_anonimos.answers.secret.graph import build_graph
from tests.graphs import social, tied_graphs, weighted, weights_of
from tests.ungated import anonymize

dampings = st.sampled_from([0.3, 0.85, 0.99])


def flow_and_limit(graph, damping):
    """Column s of the limit has the converged scores from the source s."""
    tails, heads, weights = np.array(weights_of(graph)).T
    count = max(graph) + 1
    secret, _ = build_graph(range(count), tails, heads, weights * 1.0, directed=True, meaning="cost")
    adjacency = np.zeros((count, count))
    np.add.at(adjacency, (heads.astype(int), tails.astype(int)), weights)
    shares = adjacency / np.maximum(adjacency.sum(axis=0), 1e-9)
    flow = Flow(secret.topology, damping, 2)
    return flow, flow.inflow(secret.weights), (1 - damping) * np.linalg.inv(np.eye(count) - damping * shares)


@given(tied_graphs(lowest=0.1), dampings)
def test_handing_back_what_is_lost_changes_no_score(graph, damping):
    flow, inflow, limit = flow_and_limit(graph, damping)
    assert flow.converged(inflow, 0) == pytest.approx(limit.sum(axis=1), rel=1e-11)


@given(tied_graphs(lowest=0.1), dampings, st.sampled_from([1e-2, 1e-5, 1e-10]))
def test_personalized_scores_are_within_their_tolerance(graph, damping, tolerance):
    flow, inflow, limit = flow_and_limit(graph, damping)
    count = len(limit)
    converged = flow.personalized(inflow, np.arange(count), count, tolerance)[count:]
    assert converged == pytest.approx(limit.T, rel=tolerance, abs=1e-13)


def test_a_set_that_changes_only_late_in_the_series_is_found():
    """The source's score reaches `late` only after 60 steps, when `early` has long had all of its own."""

    def graph(share):
        chain = [(step, step + 1, 1) for step in range(1, 60)]
        others = [(0, "early", share), (0, 1, 1 - share), (60, "late", 1), ("late", "late", 1)]
        return weighted([(str(tail), str(head), weight) for tail, head, weight in chain + others])

    options = Options(preserve="personalized-pagerank", sources=["0"], top=1, damping=0.99)
    ran = verify(graph(0.5), graph(0.99), options)
    assert "once converged" in ran.first_wrong[0]
    assert verify(graph(0.5), graph(0.6), options).verified


def test_a_source_that_reaches_fewer_nodes_than_its_set_holds():
    graph = social(40)
    graph.add_weighted_edges_from([(50, 51, 1), (51, 52, 2)])
    release = anonymize(graph, Options(preserve="personalized-pagerank", sources=[0, 50, 52], top=5), key="k").graph
    old, new = (nx.pagerank(each, personalization={0: 1}, tol=1e-12, max_iter=500) for each in (graph, release))
    assert set(sorted(old, key=old.get)[-6:]) == set(sorted(new, key=new.get)[-6:])
