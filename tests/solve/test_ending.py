"""Every job ends, after work that is counted in steps."""

import itertools

import networkx as nx
import numpy as np
import pytest

from neo4j_anonimos import NoSolutionError, Options
from neo4j_anonimos.answers.solve import k_anonymity, stable
from neo4j_anonimos.answers.solve.engines import descent, linear_program
from neo4j_anonimos.answers.solve.engines.relaxation import Relaxation
from neo4j_anonimos.support.monitor import Monitor
from tests.graphs import social, weighted, weights_of
from tests.judge import assert_degree_kept, assert_pagerank_kept, assert_routes_kept, assert_sets_kept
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


def test_a_stable_release_lifts_a_newcomer_and_leaves_the_rest(monkeypatch):
    monkeypatch.setattr(stable, "WORK_BEFORE_LIFTING", 0)  # As on a large graph.
    graph = social(600, 3)
    earlier = anonymize(graph, ORDERS, key="k")
    assert anonymize(graph, ORDERS, key="k", earlier=earlier).summary.changes["moved"] == 0
    made, rounds = with_rounds(with_upstart(graph), ORDERS, earlier=earlier)
    assert made.summary.model["method"] == stable.STABLE_METHOD
    assert rounds <= 5 and made.summary.changes["moved"] < len(graph.edges) / 5
    assert_orders_kept(with_upstart(graph), made)


def test_a_stable_release_that_runs_out_of_work_is_solved_afresh_and_says_so(monkeypatch):
    monkeypatch.setattr(stable, "LEAST_WORK", 0)
    monkeypatch.setattr(stable, "WORK_PER_EDGE", 1)
    options, tonight = Options(stable=True), social(100)
    earlier = anonymize(tonight, options, key="k")
    for tail, head in tonight.edges:
        tonight[tail][head]["weight"] = 101 - tonight[tail][head]["weight"]
    made = anonymize(tonight, options, key="k", earlier=earlier)
    assert made.summary.model["method"] == "relaxation"
    assert any("solved afresh" in warning for warning in made.summary.warnings)
    assert_routes_kept(tonight, made.graph, range(0, 100, 10))


def test_a_method_that_reports_no_strain_and_gains_nothing_hands_over(monkeypatch):
    monkeypatch.setattr(Relaxation, "improve", lambda self: None)
    graph = social(60)
    made, rounds = with_rounds(graph, Options(solver="fast"))
    assert made.summary.model["method"] == "the Gauss-Newton method" and rounds < 100
    assert_routes_kept(graph, made.graph, range(0, 60, 10))


def test_groups_that_cannot_be_had_are_given_up_after_their_work(monkeypatch):
    graph = social(150, directed=False)
    options = Options(k_anonymity=3, mu=0.01, minimum=1, maximum=1000, sources=range(0, 150, 10), solver="fast")
    _, patient = with_rounds(graph, options)
    monkeypatch.setattr(k_anonymity, "LEAST_WORK", 0)
    made, hasty = with_rounds(graph, options)
    assert hasty < patient
    assert_routes_kept(graph, made.graph, options.sources)


def test_thin_margins_are_accepted_once_widening_them_is_dear(monkeypatch):
    graph, options = social(200, 2), Options(preserve="personalized-pagerank", top=5)
    _, patient = with_rounds(graph, options)
    monkeypatch.setattr(descent, "CHEAP_WORK", 0)
    made, hasty = with_rounds(graph, options)
    assert hasty < patient
    assert_sets_kept(graph, made.graph, range(0, 200, 20), 5)


STAR = weighted([(0, leaf, leaf) for leaf in range(1, 6)])
FIVE_RATINGS = Options(max_exposure="high", preserve="nearest", k=5, integers=True, minimum=1, maximum=5)


def test_an_integer_program_is_given_steps_and_no_seconds(monkeypatch):
    given, arguments = [], linear_program.LinearProgram._arguments

    def noted(*inputs):
        given.append(arguments(*inputs))
        return given[-1]

    monkeypatch.setattr(linear_program.LinearProgram, "_arguments", noted)
    monkeypatch.setattr(Monitor, "elapsed", property(lambda _, hours=itertools.count(): 3600.0 * next(hours)))  # noqa: B008
    made = anonymize(STAR, FIVE_RATINGS, key="k")
    assert (made.summary.model["method"], weights_of(made.graph)) == ("integer program", weights_of(STAR))
    assert not any("timelimit" in each for each in given)
    assert {each["options"].get("mip_max_nodes") for each in given} - {None} == {linear_program.MOST_BRANCHES}


def test_an_integer_program_that_is_cut_short_hands_over(monkeypatch):
    monkeypatch.setattr(linear_program, "MOST_INTEGER_ROUNDS", 0)
    made = anonymize(STAR, FIVE_RATINGS, key="k")
    assert (made.summary.model["method"], weights_of(made.graph)) == ("a search in whole numbers", weights_of(STAR))


def test_a_second_opinion_that_is_cut_short_proves_nothing(monkeypatch):
    graph = nx.gnm_random_graph(30, 90, seed=1)
    weights = np.random.default_rng(0).uniform(1, 100, 90)
    graph = weighted([(*edge, weight) for edge, weight in zip(graph.edges, weights, strict=True)], nx.Graph)
    options = Options(solver="glpk", minimum=1, maximum=4)
    with pytest.raises(NoSolutionError, match="proved"):
        anonymize(graph, options, key="k")
    monkeypatch.setattr(linear_program, "PIVOTS_PER_ROW_OR_COLUMN", 0)
    with pytest.raises(NoSolutionError, match="stopped early"):
        anonymize(graph, options, key="k")
