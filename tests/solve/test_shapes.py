"""Regular graphs, on which solvers have stalled or been slow."""

import random

import networkx as nx
import pytest

from neo4j_anonimos import Options
from tests.graphs import weighted
from tests.judge import assert_pagerank_kept, assert_routes_kept
from tests.ungated import anonymize


def drawn(graph, seed, weight=lambda draw: draw.randint(1, 1000)):
    draw, numbered = random.Random(seed), nx.convert_node_labels_to_integers(graph)
    return weighted(((u, v, weight(draw)) for u, v in numbered.edges), nx.Graph)


@pytest.mark.long
@pytest.mark.parametrize("seed", [3, 4])
def test_pagerank_on_a_grid(seed):
    graph = drawn(nx.grid_2d_graph(14, 14), seed)
    assert_pagerank_kept(graph, anonymize(graph, Options(preserve="pagerank"), key="k").graph, 20)


@pytest.mark.long
def test_kept_costs_on_a_ladder_whose_weights_span_six_powers_of_ten():
    graph = drawn(nx.ladder_graph(50), 1, lambda draw: 10 ** draw.randint(0, 6))
    released = anonymize(graph, Options(solver="fast", keep_costs=0.01), key="k").graph
    assert_routes_kept(graph, released, [0, 75])
    true, new = (nx.single_source_dijkstra_path_length(each, 0) for each in (graph, released))
    assert new == pytest.approx(true, abs=0.01, rel=0)


@pytest.mark.parametrize("asked", [{"between_sources": True}, {"preserve": "nearest", "k": 1, "among": [0]}])
def test_an_estimate_counts_the_searches_for_single_routes(asked, monkeypatch):
    graph, options = drawn(nx.grid_2d_graph(20, 20), 0), Options(**asked, sample_sources=20, dry_run=True)
    monkeypatch.setattr("neo4j_anonimos.answers.properties.routes.observe.PASSES", 10**9)
    assert anonymize(graph, options).summary.estimate["seconds"] > 1000
