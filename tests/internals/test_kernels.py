"""What no public result shows: how trees are packed and edges sorted, and how exact PageRank's scores are."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from neo4j_anonimos.answers.properties.pagerank.flow import Flow
from neo4j_anonimos.answers.properties.routes.trees import Trees
from neo4j_anonimos.answers.secret.graph import build_graph
from tests.graphs import tied_graphs, weights_of


def packed(numbers):
    return Trees(None, None, np.array(numbers, np.uint32), None, None).packed()


@given(st.lists(st.integers(0, 2**32 - 1) | st.integers(0, 300)), st.booleans())
def test_packed_numbers_come_back(numbers, ordered):
    numbers = sorted(numbers) if ordered else numbers
    assert packed(numbers).unpacked().arcs.tolist() == numbers


@pytest.mark.parametrize(("step", "width"), [(255, 1), (256, 2), (65_536, 4)])
def test_packing_takes_the_narrowest_type(step, width):
    assert packed(np.arange(100) * step).in_steps.arcs.itemsize == width


@pytest.mark.parametrize("node_count", [9, 2**31 - 1])
def test_edges_are_sorted_however_many_bits_their_ends_take(node_count):
    ends = np.array([node_count - 1, 0, 3, 0, 3]), np.array([0, node_count - 1, 2, 5, 1])
    _, order = build_graph(range(node_count), *ends, np.ones(5), directed=True, meaning="cost")
    assert order.tolist() == [3, 1, 4, 2, 0]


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
