"""The fast engine's two methods."""

from dataclasses import replace

import networkx as nx
import numpy as np
import pytest

from neo4j_anonimos import Options
from tests.graphs import social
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
