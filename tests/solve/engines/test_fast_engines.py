"""The fast engine's two methods, and the shortcuts that only large graphs take."""

from dataclasses import replace

import networkx as nx
import numpy as np
import pytest

from neo4j_anonimos import Options
from neo4j_anonimos.answers.model.inequalities import Search, stack
from neo4j_anonimos.answers.properties.routes.search import TreeSearch
from neo4j_anonimos.answers.secret.graph import build_graph
from neo4j_anonimos.answers.solve.engines import pool
from neo4j_anonimos.answers.solve.engines.descent import Descent, Manner
from neo4j_anonimos.answers.solve.engines.loop import solve_by
from neo4j_anonimos.answers.solve.engines.relaxation import Relaxation
from neo4j_anonimos.graph.keys import Key
from neo4j_anonimos.pipeline.job import open_job
from neo4j_anonimos.pipeline.observing import observe
from neo4j_anonimos.support.monitor import Monitor
from tests.graphs import social, weights_of
from tests.judge import assert_routes_kept
from tests.ungated import anonymize

FAST = Options(solver="fast")


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("options", [FAST, Options(preserve="nearest", k=10, solver="fast")], ids=["paths", "nearest"])
def test_relaxation_solves_the_usual_jobs(options, seed):
    graph = social(300, seed=seed, whole=True)
    made = anonymize(graph, options, key="k")
    assert made.summary.model["method"] == "relaxation"
    assert_routes_kept(graph, made.graph, range(0, 300, 30), nearest=options.k)


def stalling_job():
    """Long routes whose costs are kept, over six powers of ten, leave relaxation too little room."""
    graph = nx.convert_node_labels_to_integers(nx.grid_2d_graph(10, 10))
    weights = 10 ** np.random.default_rng(0).uniform(0, 6, len(graph.edges))
    nx.set_edge_attributes(graph, dict(zip(graph.edges, weights.tolist(), strict=True)), "weight")
    return graph, replace(FAST, keep_costs=0.01)


def test_the_descent_takes_over_when_relaxation_stalls():
    graph, options = stalling_job()
    made = anonymize(graph, options, key="k")
    assert made.summary.model["method"] == "the Gauss-Newton method"
    assert_routes_kept(graph, made.graph, range(0, 100, 10))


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
