"""Unmodified NetworkX code, traced."""

import contextlib
import itertools
import math

import networkx as nx
import numpy as np
import pytest

from neo4j_anonimos import InputError, Options, verify
from tests.graphs import social, weighted, weights_of
from tests.judge import assert_routes_kept
from tests.ungated import anonymize

each_solver = pytest.mark.parametrize("solver", ["fast", "glpk", "highs"])


def five_routes(graph):
    return itertools.islice(nx.shortest_simple_paths(graph, 0, 19, weight="weight"), 5)


def matching(graph):
    return {frozenset(pair) for pair in nx.max_weight_matching(graph)}


def heavy(graph):
    return {frozenset((u, v)) for u, v, weight in graph.edges(data="weight") if weight >= 3}


@each_solver
@pytest.mark.parametrize("function", [five_routes, matching, nx.min_weight_matching])
def test_the_result_is_kept(solver, function):
    graph = social(20, directed=False)
    release = anonymize(graph, Options(traced=function, solver=solver), key="k").graph
    old, new = function(graph), function(release)
    assert list(old) == list(new) if function is five_routes else set(map(frozenset, old)) == set(map(frozenset, new))
    assert not {w for *_, w in weights_of(graph)} & {w for *_, w in weights_of(release)}


@each_solver
def test_traces_compose_on_a_graph_full_of_ties(solver):
    graph = social(20, directed=False, whole=True)
    options = Options(preserve="paths", traced=(five_routes, matching, heavy), solver=solver)
    release = anonymize(graph, options, key="k").graph
    assert_routes_kept(graph, release)
    assert heavy(release) == heavy(graph)
    costs = [[nx.path_weight(graph, path, "weight") for path in five_routes(each)] for each in (graph, release)]
    assert costs[0] == costs[1]
    totals = [sum(graph.edges[tuple(pair)]["weight"] for pair in matching(each)) for each in (graph, release)]
    assert totals[0] == totals[1]
    assert weights_of(anonymize(release, options, key="k").graph) == weights_of(release)


@pytest.mark.parametrize(
    "test", [lambda w: w > 5, lambda w: w >= 5, lambda w: w < 5, lambda w: w <= 5, lambda w: w > 0]
)
def test_a_weight_on_the_threshold_stays_on_its_side(test):
    def passing(graph):
        return [(u, v) for u, v, weight in graph.edges(data="weight") if test(weight)]

    graph = weighted([("a", "b", 4), ("b", "c", 5), ("c", "d", 6)])
    assert passing(anonymize(graph, Options(traced=passing)).graph) == passing(graph)
    if test(4) != test(6):
        # Here only the edge on the threshold changes side.
        wrong = weighted([("a", "b", 4), ("b", "c", 4.5 if test(5) == test(6) else 5.5), ("c", "d", 6)])
        assert not verify(graph, wrong, Options(traced=passing)).verified


def swallowing(weight):
    with contextlib.suppress(Exception):
        float(weight)


@pytest.mark.parametrize(
    ("misuse", "says"),
    [
        (lambda w: w * w > 1, "multiplies two weights"),
        (lambda w: float(w) > 1, "converts a weight to float"),
        (lambda w: math.log(w) > 1, "converts a weight to float"),
        (lambda w: np.array([w], dtype=float)[0] > 1, "converts a weight to float"),
        (lambda w: 1 / w > 1, "divides by a weight"),
        (lambda w: round(w) > 1, "rounds"),
        (lambda w: len({w}), "as a key"),
        (lambda w: w == 4, "equal to a number"),
        (lambda w: [{"cost": w + 1}], "returns a weight"),
        (swallowing, "converts a weight to float"),
    ],
)
def test_nothing_escapes_the_record(misuse, says):
    with pytest.raises(InputError, match=says):
        anonymize(weighted([("a", "b", 4)]), Options(traced=lambda graph: misuse(graph["a"]["b"]["weight"])))


def test_a_zero_weight_cannot_stay_zero():
    with pytest.raises(InputError, match="zero"):
        anonymize(weighted([("a", "b", 0)]), Options(traced=lambda graph: graph["a"]["b"]["weight"] > 0))
