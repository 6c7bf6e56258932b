"""Solving again: for fewer moves, or for a better error."""

import networkx as nx
import numpy as np
import pytest

from neo4j_anonimos import NoSolutionError, Options
from tests.graphs import social, weighted, weights_of
from tests.judge import assert_routes_kept
from tests.ungated import anonymize


def test_a_share_on_the_threshold_is_named_with_a_threshold_that_works():
    graph = weighted(zip("aaacd", "dbede", [1, 4, 4, 4, 4], strict=True), nx.Graph)
    with pytest.raises(NoSolutionError, match=r"reaches e equals the threshold.*--threshold 0\.501$"):
        anonymize(graph, Options(preserve="spread", threshold=0.5, top=3), key="k")
    assert anonymize(graph, Options(preserve="spread", threshold=0.501, top=3), key="other").summary.verified


def test_ties_that_follow_the_largest_moves_keep_more_ratings_still(monkeypatch):
    random, options = np.random.default_rng(0), Options(stable=True)
    rows = [(u, v, int(random.integers(1, 11))) for u, v, _ in weights_of(social(500, 5))]
    earlier = anonymize(weighted(rows), options, key="k")
    for row in random.choice(len(rows), 10, replace=False):
        rows[row] = (*rows[row][:2], int(random.integers(1, 11)))
    made = anonymize(weighted(rows), options, key="k", earlier=earlier)
    assert_routes_kept(weighted(rows), made.graph, range(0, 500, 50))
    monkeypatch.setattr("neo4j_anonimos.pipeline.solving.MOST_RETRIES", 0)
    at_once = anonymize(weighted(rows), options, key="k", earlier=earlier)
    assert made.summary.changes["moved"] <= len(rows) / 10 < at_once.summary.changes["moved"]
