"""The order by betweenness, on the shapes of graph that make it hard. The contract's tests cover the rest."""

import random

import networkx as nx
import pytest

import neo4j_anonimos
from benchmarks import graphs
from neo4j_anonimos import InputError, NoSolutionError, Options, advise, verify
from tests.graphs import social, weighted, weights_of
from tests.judge import assert_brokers_kept, assert_top_kept, betweenness_of
from tests.ungated import anonymize

BROKERS = Options(preserve="betweenness")
DIAMOND = weighted([("a", "b", 1), ("a", "c", 1), ("b", "d", 1), ("c", "d", 1)])


def drawn(graph, draw):
    source = random.Random(0)
    return weighted(((u, v, draw(source)) for u, v in graph.edges), type(graph))


SHAPES = {
    "a town's streets": drawn(nx.grid_2d_graph(12, 12), lambda source: source.uniform(1, 30)),
    "everyone with everyone": drawn(nx.complete_graph(60), lambda source: source.lognormvariate(0, 1)),
    "a long chain": drawn(nx.path_graph(700), lambda source: source.randint(1, 3)),
    "ten powers of ten": drawn(social(80, 3), lambda source: 10 ** source.uniform(0, 10)),
}


@pytest.mark.long
def test_with_default_settings_the_brokers_pass_the_gate():
    graph = nx.les_miserables_graph()
    made = neo4j_anonimos.anonymize(graph, Options(preserve="betweenness", meaning="strength"), key="k")
    assert_brokers_kept(graph, made.graph, 20, "strength")
    assert made.summary.audit.verdict == "low"


@pytest.mark.long
@pytest.mark.parametrize("graph", SHAPES.values(), ids=SHAPES)
def test_shapes(graph):
    released = anonymize(graph, BROKERS, key="k").graph
    true = nx.betweenness_centrality(graph, weight="weight")
    assert_top_kept(true, betweenness_of(released), 20)


@pytest.mark.parametrize("meaning", ["cost", "strength"])
def test_routes_tie_on_the_release_where_the_order_needs_it(meaning):
    released = anonymize(DIAMOND, Options(preserve="betweenness", meaning=meaning), key="k").graph
    assert betweenness_of(released, meaning) == {"a": 0, "b": 0.5, "c": 0.5, "d": 0}
    assert_brokers_kept(DIAMOND, released, 4, meaning)


def test_a_tie_that_only_some_tools_see_fails_verification():
    nearly = weighted([("a", "b", 0.1), ("b", "d", 0.2), ("a", "c", 0.15), ("c", "d", 0.15)])
    assert nx.betweenness_centrality(nearly, weight="weight")["b"] == 0 < betweenness_of(nearly)["b"]
    assert not verify(DIAMOND, nearly, BROKERS).verified


def test_all_routes_decide_the_order_or_say_that_they_cannot():
    both = Options(preserve=("paths", "betweenness"))
    graph = social(40, 3)
    assert_brokers_kept(graph, anonymize(graph, both, key="k").graph, 20)
    with pytest.raises(NoSolutionError, match="Where routes tie on the original.*Drop one of the two"):
        anonymize(DIAMOND, both, key="k")


def test_among_some_nodes():
    graph, among = social(60, 3), range(20, 40)
    released = anonymize(graph, Options(preserve="betweenness", top=5, among=among), key="k").graph
    true, new = ({node: scores[node] for node in among} for scores in map(betweenness_of, (graph, released)))
    assert_top_kept(true, new, 5)


def test_other_weights_with_the_same_order_give_the_same_release():
    graph = social(120, 3)
    options = Options(preserve="betweenness", top=5)
    other = anonymize(graph, options, key="other").graph
    assert weights_of(anonymize(other, options, key="k").graph) == weights_of(anonymize(graph, options, key="k").graph)


def test_costs_that_vanish_beside_a_route_are_refused():
    graph = weighted([(0, 1, 1e20), (1, 2, 1), (2, 3, 1), (3, 1, 1)], nx.Graph)
    with pytest.raises(InputError, match="too many powers of ten"):
        anonymize(graph, BROKERS)


@pytest.mark.long
def test_advise_offers_the_brokers_in_place_of_all_routes():
    advice = advise(social(30, 3), Options(preserve="paths", meaning="strength", max_exposure="low"), key="k")
    exposures = {each["flags"]: each["exposure"] for each in advice.candidates}
    assert exposures["--preserve paths"] != "low" == exposures["--preserve betweenness"]


@pytest.mark.slow
@pytest.mark.parametrize("name", sorted({*graphs.REAL} - {"astro_ph", "bitcoin_otc", "crude_oil"}))
def test_real_networks(name, data):
    """The benchmarks have the two largest; and the trade in oil, whose smallest costs igraph takes for nothing."""
    ((_, sample),) = graphs.each(name)
    graph = sample.as_networkx()
    released = anonymize(graph, Options(preserve="betweenness", meaning=sample.meaning), key="k").graph
    assert_top_kept(*(betweenness_of(each, sample.meaning) for each in (graph, released)), 20)
