"""Tests that must reach inside the solver: to lower a bound that only a large graph meets, or to make a step fail."""

import itertools
import shutil
import stat
import sysconfig

import networkx as nx
import numpy as np
import pytest
from scipy import sparse

from neo4j_anonimos import NoSolutionError, Options, VerificationError, verify
from neo4j_anonimos.answers.model.inequalities import Search, stack
from neo4j_anonimos.answers.properties.routes.search import TreeSearch
from neo4j_anonimos.answers.secret.graph import build_graph
from neo4j_anonimos.answers.solve import k_anonymity, stable
from neo4j_anonimos.answers.solve.engines import descent, linear_program, matrix_products, pool
from neo4j_anonimos.answers.solve.engines.descent import Descent, Manner
from neo4j_anonimos.answers.solve.engines.loop import solve_by
from neo4j_anonimos.answers.solve.engines.matrix_products import Products
from neo4j_anonimos.answers.solve.engines.relaxation import Relaxation
from neo4j_anonimos.graph.keys import Key
from neo4j_anonimos.pipeline.job import open_job
from neo4j_anonimos.pipeline.observing import observe
from neo4j_anonimos.support.monitor import Monitor
from tests.graphs import social, weighted, weights_of, write_csv
from tests.judge import (
    assert_routes_kept,
    assert_sets_kept,
)
from tests.solve.engines.test_fast_engines import FAST, stalling_job
from tests.solve.test_ending import ORDERS, assert_orders_kept, with_rounds, with_upstart
from tests.solve.test_shapes import drawn
from tests.ungated import anonymize, anonymize_file


@pytest.mark.parametrize("stalls", [True, False], ids=["descent", "relaxation"])
def test_narrowed_searches_in_turns_end_with_a_whole_one(monkeypatch, stalls):
    for name, value in {"COST_TO_NARROW": 0, "COST_PER_TURN": 1, "MANY": 0.1}.items():
        monkeypatch.setattr(pool, name, value)
    searches = []

    def noted(scanner, values, search, parts=0, real=TreeSearch.__call__):
        searches.append(parts)
        return real(scanner, values, search, parts)

    monkeypatch.setattr(TreeSearch, "__call__", noted)
    graph, options = stalling_job() if stalls else (social(300, directed=False), FAST)
    made = anonymize(graph, options, key="k")
    release = made.graph
    assert made.summary.model["method"] == ("the Gauss-Newton method" if stalls else "relaxation")
    assert {pool.MOST_TURNS, 1} < set(searches) and searches[-1] == 0
    assert_routes_kept(graph, release, range(0, len(graph), len(graph) // 10))
    monkeypatch.setattr("neo4j_anonimos.support.workers.core_count", lambda: 1)
    assert weights_of(anonymize(graph, options, key="k").graph) == weights_of(release)


def test_a_brief_search_finds_the_same_violated_rows():
    graph = social(80, directed=False, whole=True)
    graph.add_weighted_edges_from([(0, 0, 1), (90, 91, 2), (91, 92, 1), (90, 92, 2)])
    tails, heads, weights = np.array(weights_of(graph)).T
    secret, _ = build_graph(range(93), tails, heads, weights * 1.0, directed=False, meaning="cost")
    with open_job(secret.topology, FAST, Monitor(None, None)) as job:
        model = observe(secret, job, Key("k"))
        point = np.random.default_rng(0).uniform(1, 9, model.width)
        search, scanner = Search(0.5, 10**9), model.facts[0].scanner(model.variables)
        whole = set(model.tight_inequalities(point, search).hashes)
        brief = set(stack(scanner(model.values(point), search, 0)).hashes)
    assert whole == brief != set()


def test_relaxation_keeps_the_range_narrower_than_the_descent():
    tails, heads, weights = np.array(weights_of(social(400))).T
    secret, _ = build_graph(range(400), tails, heads, weights, directed=True, meaning="cost")
    monitor = Monitor(None, None)
    with open_job(secret.topology, FAST, monitor) as job:
        model = observe(secret, job, Key("k"))
        start = model.start(np.random.default_rng(0).uniform(1, 2, len(weights)))
        relaxation = Relaxation(pool.Pool(model), start, monitor)
        descent = Descent(model, pool.Pool(model), model.costs(start)[model.edges], monitor, Manner())
        assert solve_by(relaxation, monitor) and solve_by(descent, monitor)
    relaxed = model.costs(relaxation.point)[model.edges]
    assert relaxed.max() / relaxed.min() < descent.costs.max() / descent.costs.min()


@pytest.mark.parametrize("entries_per_part", [1, 10**6])
@pytest.mark.parametrize("kind", [np.int8, np.float64])
def test_products(monkeypatch, entries_per_part, kind):
    monkeypatch.setattr(matrix_products, "ENTRIES_PER_PART", entries_per_part)
    random = np.random.default_rng(0)
    dense = random.integers(-1, 2, (500, 20)) * (random.random((500, 1)) < 0.8)
    across, down = random.random(20), random.random(500)

    def on(cores):
        monkeypatch.setattr(matrix_products, "core_count", lambda: cores)
        ours = Products(sparse.csr_array(dense.astype(kind)))
        return np.concatenate([ours.times(across), ours.normal_times(across), *ours.by_column(down)])

    expected = [dense @ across, dense.T @ dense @ across, down @ dense, np.square(dense).sum(axis=0)]
    assert on(1) == pytest.approx(np.concatenate(expected))
    assert on(1).tolist() == on(3).tolist()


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


@pytest.mark.parametrize("asked", [{"between_sources": True}, {"preserve": "nearest", "k": 1, "among": [0]}])
def test_an_estimate_counts_the_searches_for_single_routes(asked, monkeypatch):
    graph, options = drawn(nx.grid_2d_graph(20, 20), 0), Options(**asked, sample_sources=20, dry_run=True)
    monkeypatch.setattr("neo4j_anonimos.answers.properties.routes.observe.PASSES", 10**9)
    assert anonymize(graph, options).summary.estimate["seconds"] > 1000


def test_an_older_releases_thin_margin_verifies_and_a_new_one_is_wider():
    graph = weighted([("a", "b", 1), ("b", "c", 1), ("a", "c", 3)])
    thin = weighted([("a", "b", 1), ("b", "c", 1), ("a", "c", 2 + 1e-10)])
    assert verify(graph, thin).verified
    earlier = anonymize(graph, key="k")
    earlier._stored._held = thin.copy
    new = anonymize(graph, Options(stable=True), key="k", earlier=earlier).graph
    assert new["a"]["c"]["weight"] > (new["a"]["b"]["weight"] + new["b"]["c"]["weight"]) * (1 + 4e-10)


@pytest.mark.parametrize("flags", ["--tmlim 0 --nopresol", "--first-bad-flag"])
def test_a_glpk_that_stops_early_leads_to_no_write(tmp_path, monkeypatch, flags):
    real = shutil.which("glpsol", path=sysconfig.get_path("scripts"))
    hobbled = tmp_path / "glpsol"
    hobbled.write_text(f'#!/bin/sh\n[ "$1" = --version ] && exec "{real}" "$@"\nexec "{real}" "$@" {flags}\n')
    hobbled.chmod(stat.S_IRWXU)
    monkeypatch.setattr(linear_program, "find_glpsol", lambda: hobbled)
    with pytest.raises(NoSolutionError, match="glpk gave no usable"):
        anonymize_file(write_csv(tmp_path / "in.csv", social(30)), tmp_path / "out.csv", Options(solver="glpk"))
    assert not (tmp_path / "out.csv").exists()


def test_an_inexact_result_leads_to_no_write(tmp_path, monkeypatch):
    monkeypatch.setattr("neo4j_anonimos.answers.solve.free_edges.CLEARANCE", 0.5)
    monkeypatch.setattr("neo4j_anonimos.answers.model.model.Model.floors", lambda _, costs: costs * 0)
    with pytest.raises(VerificationError, match="nothing was written"):
        anonymize_file(write_csv(tmp_path / "in.csv", social(30)), tmp_path / "out.csv")
    assert not (tmp_path / "out.csv").exists()
