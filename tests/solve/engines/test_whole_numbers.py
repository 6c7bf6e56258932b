"""Ratings from 1 to 5, published as ratings from 1 to 5."""

import networkx as nx
import numpy as np
import pytest

from neo4j_anonimos import NoSolutionError, Options
from tests.examples import run_in_shell
from tests.graphs import social, weighted, weights_of
from tests.judge import assert_routes_kept
from tests.ungated import anonymize

RATINGS = {"integers": True, "minimum": 1, "maximum": 5}
FIVE_EDGES = weighted([("b", "d", 2), ("b", "a", 5), ("c", "d", 4), ("c", "e", 2), ("c", "b", 5)])
# The way round takes six edges, so the shortcut must cost more than six times the least weight.
DETOUR = weighted([*((n, n + 1, 1) for n in range(6)), (0, 6, 50)])


def rated(nodes, seed):
    graph, random = nx.gnm_random_graph(nodes, 2 * nodes, seed), np.random.default_rng(seed)
    return weighted([(u, v, int(random.integers(1, 6))) for u, v in graph.edges], nx.Graph)


def by_pagerank(graph):
    scores = nx.pagerank(graph, tol=1e-13, max_iter=1000)
    return sorted(graph, key=scores.get)


def assert_ratings(release):
    assert {weight for *_, weight in weights_of(release)} <= {1, 2, 3, 4, 5}


@pytest.mark.parametrize("key", "abcdef")
def test_five_edges_keep_their_pagerank_under_every_key(key):
    release = anonymize(FIVE_EDGES, Options(preserve="pagerank", **RATINGS), key=key).graph
    assert_ratings(release)
    assert by_pagerank(release) == by_pagerank(FIVE_EDGES)


@pytest.mark.parametrize("seed", range(6))
def test_the_whole_order_by_pagerank_of_fifteen_nodes(seed):
    graph = rated(15, seed)
    release = anonymize(graph, Options(preserve="pagerank", **RATINGS), key="k").graph
    assert_ratings(release)
    assert by_pagerank(release) == by_pagerank(graph)


@pytest.mark.parametrize("solver", ["auto", "highs", "fast"])
@pytest.mark.parametrize("key", "abcdefgh")
def test_an_order_by_degree_with_a_variable_that_the_solver_has_not_met(solver, key):
    graph = weighted(zip("aabbccde", "dccfdfef", [5, 4, 1, 4, 4, 2, 5, 1], strict=True), nx.Graph)
    release = anonymize(graph, Options(preserve="degree", solver=solver, **RATINGS), key=key).graph
    assert_ratings(release)
    old, new = dict(graph.degree(weight="weight")), dict(release.degree(weight="weight"))
    assert all(new[one] > new[other] for one in graph for other in graph if old[one] > old[other])


def test_strengths_in_whole_numbers_keep_their_routes():
    graph, options = social(100, 4, whole=True), Options(meaning="strength", integers=True, maximum=150)
    made = anonymize(graph, options, key="k")
    assert made.summary.model["method"] == "a search in whole numbers"
    assert_routes_kept(graph, made.graph, range(0, 100, 10), "strength")


@pytest.mark.parametrize(
    ("solver", "finding"), [("glpk", "exist.*proved"), ("highs", "exist.*proved"), ("fast", "were found.*may exist")]
)
def test_a_failure_says_whether_none_exists_or_none_was_found(solver, finding):
    with pytest.raises(NoSolutionError, match=f"No whole numbers from 1 to 5 {finding}"):
        anonymize(DETOUR, Options(solver=solver, **RATINGS), key="k")


def test_a_proof_that_only_whole_numbers_are_lacking():
    star = weighted([(0, leaf, leaf) for leaf in range(1, 7)])  # Six leaves in order need six values.
    with pytest.raises(NoSolutionError, match="exist.*proved"):
        anonymize(star, Options(preserve="nearest", k=6, **RATINGS), key="k")


def test_the_steward_hears_when_the_range_leaves_only_the_secret_weights():
    star = weighted([(0, leaf, leaf) for leaf in range(1, 6)])
    made = anonymize(star, Options(preserve="nearest", k=5, **RATINGS, max_exposure="high"), key="k")
    assert weights_of(made.graph) == weights_of(star)
    assert any("equal the secret ones" in warning for warning in made.summary.warnings)
    wider = anonymize(star, Options(preserve="nearest", k=5, integers=True), key="k")
    assert not any("equal the secret ones" in warning for warning in wider.summary.warnings)


def test_the_command_publishes_ratings(tmp_path):
    graph = rated(10, 0)
    nx.write_weighted_edgelist(graph, tmp_path / "ratings.txt")
    flags = "--undirected --preserve pagerank --integers --min 1 --max 5"
    run_in_shell(f"ANONIMOS_KEY=k neo4j-anonimos anonymize ratings.txt out.csv {flags}", tmp_path)
    release = nx.parse_edgelist(
        (tmp_path / "out.csv").read_text().split()[1:], delimiter=",", nodetype=int, data=[("weight", int)]
    )
    assert_ratings(release)
    assert by_pagerank(release) == by_pagerank(graph)
