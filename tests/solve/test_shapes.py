"""Regular graphs, on which solvers have stalled or been slow."""

import random

import networkx as nx
import pytest

from neo4j_anonimos import Options, verify
from tests.graphs import weighted
from tests.judge import (
    assert_brokers_kept,
    assert_pagerank_kept,
    assert_routes_kept,
    assert_sets_kept,
    assert_top_kept,
    betweenness_of,
)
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


@pytest.mark.long
@pytest.mark.parametrize("edges", [200, 3000])
def test_pagerank_on_a_chain(edges):
    graph = drawn(nx.path_graph(edges + 1), 2, lambda draw: draw.uniform(1, 1000))
    assert_pagerank_kept(graph, anonymize(graph, Options(preserve="pagerank"), key="k").graph, 20)


def hubs(kind, most):
    """Two hubs with every kind of arc: tied, parallel, a loop, and some that no near node is reached by."""
    draw = random.Random(5)
    pairs = [(hub, leaf) for hub in (0, 1) for leaf in range(700)] + [(0, leaf) for leaf in range(40)] * 3
    pairs += [(leaf, leaf % 2) for leaf in range(2, 700, 3)]
    return weighted(((u, v, draw.randint(1, most)) for u, v in pairs), kind)


@pytest.mark.parametrize("meaning", ["cost", "strength"])
@pytest.mark.parametrize(("kind", "most"), [(nx.MultiGraph, 1000), (nx.MultiDiGraph, 3)])
def test_the_nearest_nodes_beyond_a_hub(kind, most, meaning):
    graph, options = hubs(kind, most), Options(preserve="nearest", k=5, meaning=meaning)
    assert_routes_kept(graph, anonymize(graph, options, key="k").graph, range(0, 700, 23), meaning, nearest=5)


@pytest.mark.parametrize("changed", ["original", "release"])
def test_a_dear_arc_of_a_hub_that_becomes_its_cheapest_fails_verification(changed):
    graph = drawn(nx.star_graph(700), 0, lambda draw: draw.uniform(1, 1000))
    options = Options(preserve="nearest", k=3, sources=[1])
    both = {"original": graph, "release": anonymize(graph, options, key="k").graph}
    assert verify(*both.values(), options).verified
    dearest = max(range(2, 701), key=lambda leaf: min(each[0][leaf]["weight"] for each in both.values()))
    both[changed][0][dearest]["weight"] = 1e-3
    assert not verify(*both.values(), options).verified


def islands(kind):
    """Over 500 nodes, on islands of two to nine, whose names are mixed up."""
    draw = random.Random(7)
    sizes = [draw.randint(2, 9) for _ in range(120)]
    graph = nx.disjoint_union_all(nx.gnm_random_graph(size, 2 * size, draw, kind is nx.DiGraph) for size in sizes)
    names = draw.sample(range(len(graph)), len(graph))
    return weighted(((names[u], names[v], draw.uniform(1, 1000)) for u, v in graph.edges), kind)


@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph])
def test_answers_on_scattered_islands(kind):
    graph = islands(kind)
    assert_routes_kept(graph, anonymize(graph, key="k").graph)
    assert_brokers_kept(graph, anonymize(graph, Options(preserve="betweenness", top=5), key="k").graph, 5)
    options = Options(preserve="personalized-pagerank", top=2)
    made = anonymize(graph, options, key="k")
    assert_sets_kept(graph, made.graph, [*graph][::25], 2)
    for kept in (options, Options(), Options(preserve="betweenness", top=5)):
        shuffled = graph.copy()
        nx.set_edge_attributes(shuffled, {(u, v): 1 + u * v % 97 for u, v in graph.edges}, "weight")
        assert not verify(graph, shuffled, kept).verified


def test_brokers_of_small_cliques_whose_scores_mostly_tie():
    graph = drawn(nx.caveman_graph(170, 4), 1, lambda draw: draw.uniform(1, 1000))
    assert_brokers_kept(graph, anonymize(graph, Options(preserve="betweenness", top=10), key="k").graph, 10)


@pytest.mark.parametrize("kept", ["paths", "betweenness", "personalized-pagerank"])
def test_the_estimate_for_scattered_islands_grows_as_they_do(kept):
    graphs = (drawn(nx.caveman_graph(count, 3), 0) for count in (300, 3000))
    small, large = (anonymize(each, Options(preserve=kept, dry_run=True)).summary.model["rows"] for each in graphs)
    assert large <= 11 * small


@pytest.mark.slow
def test_brokers_of_a_chain_whose_scores_differ_by_one_in_twenty_million():
    graph = drawn(nx.path_graph(9001), 1)
    released = anonymize(graph, Options(preserve="betweenness", top=5, time_limit=300), key="k").graph
    assert_top_kept(betweenness_of(graph), betweenness_of(released), 5)
