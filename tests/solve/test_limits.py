"""Ranges, whole numbers, objectives, bounds, k-anonymity, kept costs, and other solvers' solutions."""

import re
from dataclasses import replace

import highspy
import networkx as nx
import pytest
from hypothesis import given
from hypothesis import strategies as st

from neo4j_anonimos import InputError, NoSolutionError, Options, VerificationError
from tests.examples import run_in_shell
from tests.graphs import social, tied_graphs, weighted, weights_of
from tests.judge import assert_routes_kept
from tests.ungated import anonymize

each_solver = pytest.mark.parametrize("solver", ["fast", "glpk", "highs"])
each_meaning = pytest.mark.parametrize("meaning", ["cost", "strength"])
# The way round takes six edges, so the shortcut must cost more than six times the least weight.
DETOUR = weighted([*((n, n + 1, 1) for n in range(6)), (0, 6, 50)])


def values(graph):
    return [weight for *_, weight in weights_of(graph)]


@each_solver
@each_meaning
@pytest.mark.parametrize(
    "limits",
    [
        {"minimum": 1, "maximum": 100},
        {"minimum": 500},
        {"maximum": 0.5},
        {"integers": True},
        {"integers": True, "minimum": 7, "maximum": 1e6},
    ],
    ids=str,
)
def test_range_and_integers(solver, meaning, limits):
    graph = social(40, whole=True)
    release = anonymize(graph, Options(solver=solver, meaning=meaning, **limits), key="k").graph
    assert_routes_kept(graph, release, meaning=meaning)
    assert limits.get("minimum", 0) <= min(values(release)) <= max(values(release)) <= limits.get("maximum", 1e15)
    assert all(type(value) is (int if limits.get("integers") else float) for value in values(release))


@each_solver
def test_a_range_that_barely_fits(solver):
    release = anonymize(DETOUR, Options(solver=solver, minimum=1, maximum=6.1), key="k").graph
    assert_routes_kept(DETOUR, release)
    assert 1 <= min(values(release)) < max(values(release)) <= 6.1


@pytest.mark.parametrize("solver", ["auto", "glpk", "highs"])
def test_the_only_whole_solution_is_found(solver):
    release = anonymize(DETOUR, Options(solver=solver, integers=True, minimum=1, maximum=7), key="k").graph
    assert sorted(values(release)) == [1] * 6 + [7]


@each_solver
@pytest.mark.parametrize("integers", [False, True])
def test_an_impossible_range_names_one_that_works(solver, integers):
    options = Options(solver=solver, minimum=1, maximum=5, integers=integers)
    with pytest.raises(NoSolutionError) as caught:
        anonymize(DETOUR, options)
    low, high = map(float, re.search(r"--min (\S+) --max (\S+)", str(caught.value)).groups())
    assert_routes_kept(DETOUR, anonymize(DETOUR, replace(options, minimum=low, maximum=high)).graph)


@each_solver
def test_objectives_give_different_releases(solver):
    graph = social(30)
    releases = [
        anonymize(graph, Options(solver=solver, objective=name), key="k").graph
        for name in ("unit", "uniform", "gaussian")
    ]
    for release in releases:
        assert_routes_kept(graph, release)
    assert len({tuple(values(release)) for release in releases}) == 3


@each_solver
def test_a_large_coefficient_makes_an_edge_small(solver):
    graph = weighted([("s", "a", 9), ("a", "t", 9), *(("s", 0, 1), (0, 1, 1), (1, 2, 1), (2, 3, 1), (3, "t", 1))])
    for dear, cheap in ((("s", "a"), ("a", "t")), (("a", "t"), ("s", "a"))):
        release = anonymize(graph, Options(solver=solver, coefficients={dear: 100}), key="k").graph
        assert release.edges[dear]["weight"] < release.edges[cheap]["weight"]


@each_solver
@each_meaning
def test_bounds_on_single_edges(solver, meaning):
    graph, bounds = social(20), {(0, 4): (3000, 3001), (4, 0): (None, 9000), (1, 4): (0.5, None)}
    release = anonymize(graph, Options(solver=solver, meaning=meaning, bounds=bounds), key="k").graph
    assert_routes_kept(graph, release, meaning=meaning)
    assert 3000 <= release[0][4]["weight"] <= 3001
    assert release[4][0]["weight"] <= 9000


@each_solver
def test_contradictory_bounds(solver):
    with pytest.raises(NoSolutionError, match="bounds"):
        anonymize(DETOUR, Options(solver=solver, bounds={(0, 6): (1, 2), (0, 1): (5, 6)}))


def exposed_edges(graph, k, mu):
    exposed = set()
    for node in graph:
        own = list(graph.edges(node, data="weight", **({"keys": True} if graph.is_multigraph() else {})))
        for *edge, weight in own if len(own) >= k else ():
            if sum(abs(weight - other[-1]) <= mu for other in own) < k:
                exposed.add(tuple(edge) if graph.is_directed() else (*sorted(edge[:2]), *edge[2:]))
    return exposed


@each_meaning
@given(graph=tied_graphs(lowest=0.1), k=st.integers(1, 4), mu=st.sampled_from([0.01, 1, 20]))
def test_k_anonymity_holds_wherever_a_node_has_k_edges(meaning, graph, k, mu):
    made = anonymize(graph, Options(solver="fast", meaning=meaning, k_anonymity=k, mu=mu), key="k")
    assert_routes_kept(graph, made.graph, meaning=meaning)
    assert not exposed_edges(made.graph, k, mu)


@each_solver
@each_meaning
def test_k_anonymity_in_a_fixed_range_counts_what_cannot_hold(solver, meaning):
    graph, options = social(30), Options(solver=solver, meaning=meaning, minimum=1, maximum=100, sources=(0, 1, 2))
    made = anonymize(graph, replace(options, k_anonymity=5, mu=0.5), key="k")
    assert_routes_kept(graph, made.graph, (0, 1, 2), meaning)
    counts = made.summary.k_anonymity
    assert counts["blocked_by_range"] == len(exposed_edges(made.graph, 5, 0.5))
    assert counts["too_few_edges"] == sum(degree for _, degree in graph.out_degree if degree < 5)
    assert counts["blocked_by_range"] < len(exposed_edges(anonymize(graph, options, key="k").graph, 5, 0.5))


@each_solver
def test_k_anonymity_that_the_answers_forbid(solver):
    made = anonymize(DETOUR, Options(solver=solver, minimum=1, k_anonymity=2, mu=1), key="k")
    assert made.summary.k_anonymity == {"k": 2, "mu": 1, "anonymous": 0, "too_few_edges": 5, "blocked_by_range": 2}


@each_solver
@pytest.mark.parametrize("epsilon", [0.001, 0.5, 30])
def test_kept_costs(solver, epsilon):
    graph = social(30, whole=True)
    made = anonymize(graph, Options(solver=solver, keep_costs=epsilon), key="k")
    assert_routes_kept(graph, made.graph)
    old, new = (nx.floyd_warshall_numpy(each, list(graph)) for each in (graph, made.graph))
    assert epsilon / 100 < abs(old - new).max() <= epsilon
    assert not made.summary.blind
    assert "reveals the weights" in str(made.summary)


@pytest.mark.parametrize("suffix", ["lp", "mps"])
@pytest.mark.parametrize("solver", ["glpsol", "highs"])
@pytest.mark.parametrize("sources", [(), (0,)])
def test_a_model_solved_elsewhere(tmp_path, suffix, solver, sources):
    graph, model, solution = social(25, whole=True), tmp_path / f"model.{suffix}", tmp_path / "solution"
    assert not anonymize(graph, Options(export_model=model, sources=sources), key="k").graph
    if solver == "glpsol":
        form = "--lp" if suffix == "lp" else "--freemps"
        run_in_shell(f"glpsol {form} {model.name} -w {solution.name}", tmp_path)
    else:
        highs = highspy.Highs()
        highs.silent()
        highs.readModel(str(model))
        highs.run()
        highs.writeSolution(str(solution), 0)
    made = anonymize(graph, Options(solution=solution, sources=sources), key="k")
    assert made.summary.solver == "external"
    assert_routes_kept(graph, made.graph, sources or None)


def test_a_wrong_solution_is_refused(tmp_path):
    graph, model, solution = social(25), tmp_path / "model.lp", tmp_path / "solution"
    anonymize(graph, Options(export_model=model), key="k")
    solution.write_text("".join(f"{name} 1\n" for name in set(re.findall(r"x\d+|unit", model.read_text()))))
    with pytest.raises(VerificationError, match="breaks the model's inequalities"):
        anonymize(graph, Options(solution=solution), key="k")
    with pytest.raises(InputError, match="not a solution of this model"):
        anonymize(social(12), Options(solution=solution), key="k")


@pytest.mark.parametrize("highest", [300, 1000, 5000])
@pytest.mark.parametrize("key", "kab")
def test_rows_that_rounding_breaks_are_mended(highest, key):
    graph = social(100, 4, whole=True)
    release = anonymize(graph, Options(minimum=1, maximum=highest, integers=True, solver="fast"), key=key).graph
    assert {weight for *_, weight in release.edges(data="weight")} <= {*range(1, highest + 1)}
    assert_routes_kept(graph, release, sources=[0, 50, 99])
