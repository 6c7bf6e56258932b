"""A release depends on the answers and the key, and on nothing else."""

import random
import shutil

import networkx as nx
import pytest
from hypothesis import given
from hypothesis import strategies as st

from neo4j_anonimos import Options
from tests.graphs import social, tied_graphs, weighted, weights_of, write_csv
from tests.ungated import anonymize, anonymize_file

JOBS = {
    "glpk": {"solver": "glpk"},
    "highs": {"solver": "highs"},
    "composed": {"preserve": ("paths", "nearest", "spanning-tree")},
    "quadratic": {"model": "quadratic"},
    "kruskal": {"model": "kruskal"},
    "integers": {"integers": True, "max_exposure": "high", "audit": False},  # Here the secret is itself a release.
    "anonymous": {"k_anonymity": 2, "mu": 1},
    "strength": {"meaning": "strength"},
}
each_job = pytest.mark.parametrize("options", [Options(**{"solver": "fast"} | job) for job in JOBS.values()], ids=JOBS)


@each_job
@given(graph=tied_graphs(lowest=0.1))
def test_the_same_answers_give_the_same_release(options, graph):
    release = anonymize(graph, options, key="one").graph
    assert weights_of(anonymize(release, options, key="one").graph) == weights_of(release)
    # Another key's release of the release has the same answers, and other weights.
    other = anonymize(release, options, key="two").graph
    assert weights_of(anonymize(other, options, key="one").graph) == weights_of(release)


@each_job
@given(graph=tied_graphs(lowest=0.1), shuffler=st.randoms(use_true_random=False))
@pytest.mark.long
def test_row_order_does_not_matter_and_a_release_file_repeats(options, graph, shuffler, tmp_path_factory):
    folder, rows = tmp_path_factory.mktemp("rows"), weights_of(graph)
    anonymize_file(write_csv(folder / "a.csv", graph), folder / "first.csv", options, key="k")
    shuffler.shuffle(rows)
    (folder / "b.csv").write_text("source,target,weight\n" + "".join(f"{u},{v},{w}\n" for u, v, w in rows))
    shutil.copy(folder / "first.csv", folder / "c.csv")
    for name in ("b.csv", "c.csv"):
        anonymize_file(folder / name, folder / "again.csv", options, key="k")
        assert (folder / "again.csv").read_bytes() == (folder / "first.csv").read_bytes()


@pytest.mark.parametrize("solver", ["fast", "glpk"])
def test_routes_alone_forget_the_ranking(solver):
    def release(near, far):
        graph = weighted([("s", "a", near), ("s", "b", far), ("a", "b", 50), ("b", "a", 60), ("a", "s", 3)])
        return weights_of(anonymize(graph, Options(solver=solver), key="k").graph)

    assert release(1, 2) == release(2, 1)


def test_nearest_forgets_who_comes_next():
    def release(second, third):
        graph = weighted([("s", "a", 1), ("s", "b", second), ("s", "c", third)])
        return weights_of(anonymize(graph, Options(preserve="nearest", k=1), key="k").graph)

    assert release(2, 3) == release(3, 2)


def test_a_large_release_ignores_free_weights_edge_order_and_core_count(monkeypatch):
    graph = social(300, directed=False)
    first = anonymize(graph, key="k").graph
    distance = dict(nx.all_pairs_dijkstra_path_length(graph))
    rows = [(v, u, w if distance[u][v] == w else w + 500) for u, v, w in weights_of(graph)]
    random.Random(0).shuffle(rows)
    monkeypatch.setattr("neo4j_anonimos.support.workers.core_count", lambda: 1)
    assert weights_of(anonymize(weighted(rows, nx.Graph), key="k").graph) == weights_of(first)


def test_releases_differ_between_users_who_give_no_key(tmp_path, monkeypatch):
    graph = social(20)
    first = anonymize(graph).graph
    monkeypatch.setenv("XDG_CONFIG_HOME", str(tmp_path))
    assert weights_of(anonymize(graph).graph) != weights_of(first)
