"""Searching from many sources at once finds the same trees, and the same faults, as searching from each."""

import random

import networkx as nx
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from neo4j_anonimos import Options, verify
from tests.graphs import social, tied_graphs, weighted, weights_of
from tests.judge import assert_routes_kept
from tests.ungated import anonymize


def among_many(graph):
    """With a chain beside it, so that there are enough sources to go side by side."""
    larger = graph.copy()
    larger.add_weighted_edges_from((node, node + 1, 1) for node in range(100, 170))
    return larger


def routes_from(source, release, meaning):
    pays = (lambda weight: 1 / weight) if meaning == "strength" else float
    priced = weighted(((u, v, pays(weight)) for u, v, weight in weights_of(release)), type(release))
    return nx.single_source_dijkstra_path(priced, source)


@settings(max_examples=100)
@given(
    graph=tied_graphs(lowest=0.1) | st.builds(social, st.just(70), seed=st.integers(0, 9), whole=st.just(True)),
    meaning=st.sampled_from(["cost", "strength"]),
)
def test_ties_fall_as_they_do_for_a_few_sources(graph, meaning):
    few, graph = [*graph][:9], among_many(graph)
    one, other = (
        anonymize(graph, Options(meaning=meaning, sources=sources, solver="fast"), key="k").graph
        for sources in ((), few)
    )
    assert [routes_from(each, one, meaning) for each in few] == [routes_from(each, other, meaning) for each in few]
    assert_routes_kept(graph, one, few, meaning)


@settings(max_examples=400)
@given(graph=tied_graphs(), noise=st.sampled_from([0, 1e-13, 1e-9, 0.01, 3]), seed=st.integers(0, 99))
def test_the_same_routes_are_wrong_as_for_a_few_sources(graph, noise, seed):
    few, graph, draw = [*graph], among_many(graph), random.Random(seed)
    release = weighted(
        (
            (u, v, (weight + 1e-6 + noise * draw.random()) * (u if u >= 100 else 1))
            for u, v, weight in weights_of(graph)
        ),
        type(graph),
    )
    together, apart = (verify(graph, release, Options(sources=sources)) for sources in ((), few))
    in_the_chain = 71 * 70 // (2 if graph.is_directed() else 1)
    assert (together.wrong, together.checked) == (apart.wrong, apart.checked + in_the_chain)


def test_one_wrong_weight_among_many_sources_is_found_and_named():
    graph = social(150)
    release = anonymize(graph, key="k").graph
    assert verify(graph, release).checked == 150 * 149
    tail, head = next(edge for edge in graph.edges if len(nx.dijkstra_path(graph, *edge)) > 2)
    release[tail][head]["weight"] = nx.dijkstra_path_length(release, tail, head) * 0.999
    assert "is not a shortest one" in verify(graph, release).first_wrong[0]


def free_cycle():
    graph = social(70, directed=False, whole=True)
    graph.add_edge(0, 1, weight=0)
    return graph


def vanishing_cycle():
    graph = social(70, whole=True)
    graph.add_weighted_edges_from([(0, 1, 2e-14), (1, 0, 2e-14)])
    return graph


def many_corrections():
    """Each further step improves on every route found so far."""
    return weighted((one, other, (one - other) ** 2) for one in range(130) for other in range(130) if one != other)


@pytest.mark.parametrize("make", [free_cycle, vanishing_cycle, many_corrections])
def test_graphs_that_cannot_go_side_by_side(make):
    assert_routes_kept(make(), anonymize(make(), Options(solver="fast")).graph, sources=[0, 1, 40])


@pytest.mark.parametrize("count", [1, 63, 64, 79, 128, 143, 300])
@pytest.mark.parametrize(("job", "routes"), [({"preserve": "nearest", "k": 5}, 5), ({}, 299)])
def test_each_source_is_checked_once(count, job, routes):
    graph = social(300)
    assert verify(graph, graph, Options(**job, sample_sources=count)).checked == count * routes
