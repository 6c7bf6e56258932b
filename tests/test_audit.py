import re
import stat

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import spearmanr

from neo4j_anonimos import Options, anonymize, audit
from neo4j_anonimos.auditing.attackers import monotone_fit
from neo4j_anonimos.auditing.findings import judge
from neo4j_anonimos.auditing.paper_measures import node_correlations
from neo4j_anonimos.auditing.usefulness import adjusted_rand
from neo4j_anonimos.verification.anonymity import crowd_sizes
from tests.graphs import social, weighted, weights_of, write_csv


@given(st.lists(st.tuples(st.integers(0, 3), st.integers(0, 4), st.integers(0, 4)), min_size=1, max_size=40))
def test_spearman_with_ties_matches_scipy(rows):
    owners, one, other = np.array(sorted(rows)).T
    groups = [(one[owners == node], other[owners == node]) for node in np.unique(owners)]
    expected = [spearmanr(x, y).statistic for x, y in groups if np.ptp(x) and np.ptp(y)]
    assert node_correlations(owners, one * 1.0, other * 1.0) == pytest.approx(expected)


def test_cases_worked_on_paper():
    # Rank differences 1, 1, 0, 0: ρ = 1 - 6 * 2 / (4 * 15).
    assert node_correlations(np.zeros(4, int), np.array([1.0, 2, 3, 4]), np.array([2.0, 1, 3, 4])) == pytest.approx(
        [0.8]
    )
    assert crowd_sizes(np.array([0, 4, 5]), np.array([3.0, 1, 9, 2, 2]), 1.0).tolist() == [2, 2, 1, 3, 1]
    assert monotone_fit(np.array([1.0, 2, 3, 4]), np.array([10.0, 30, 20, 40]), np.array([1.0, 2, 3.5])).tolist() == [
        10,
        25,
        32.5,
    ]
    # 2 pairs together in both, of 6 and 3 in each and 15 in all: (2 - 1.2) / (4.5 - 1.2).
    assert adjusted_rand(np.array([0, 0, 0, 1, 1, 1]), np.array([0, 0, 1, 1, 2, 2])) == pytest.approx(0.8 / 3.3)


def test_the_measures_match_networkx_and_scipy():
    graph = social(60, directed=False)
    release = anonymize(graph, key="k").graph
    found = audit(graph, release)
    old, new = ([each[u][v]["weight"] for u, v in graph.edges] for each in (graph, release))
    distance = dict(nx.all_pairs_dijkstra_path_length(graph))
    used = np.array([distance[u][v] == weight for u, v, weight in weights_of(graph)])
    published = found.recovery["used"]["attacks"]["published values"]["rank_correlation"]
    assert found.recovery["used"]["edges"] == used.sum()
    assert published == pytest.approx(spearmanr(np.array(old)[used], np.array(new)[used]).statistic)
    assert found.recovery["rank_correlation"] >= published
    inverse = [weighted(((u, v, 1 / w) for u, v, w in weights_of(each)), nx.Graph) for each in (graph, release)]
    pageranks = [[nx.pagerank(each, tol=1e-10, max_iter=500)[node] for node in graph] for each in inverse]
    assert found.usefulness["pagerank_rank_correlation"] == pytest.approx(spearmanr(*pageranks).statistic, abs=2e-3)
    degrees = [[each.degree(node, "weight") for node in graph] for each in (graph, release)]
    assert found.usefulness["weighted_degree_rank_correlation"] == pytest.approx(spearmanr(*degrees).statistic)


def test_verdicts_follow_what_is_kept():
    jobs = (300, {"sources": [0]}), (100, {}), (100, {"model": "optimized"})
    audits = [anonymize(social(nodes, 10), Options(**job, audit=True), key="k").summary.audit for nodes, job in jobs]
    assert [each.verdict for each in audits] == ["low", "moderate", "high"]
    assert audits[2].recovery["rank_correlation"] > 0.95
    assert audits[2].recovery["free"]["rank_correlation"] < 0.3


def test_the_attack_is_on_the_answers_and_not_only_on_the_numbers():
    graph = social(300, 10)
    recovery = anonymize(graph, Options(sources=[0], audit=True), key="k").summary.audit.recovery
    assert recovery["used"]["attacks"]["published values"]["rank_correlation"] < 0.15 < recovery["rank_correlation"]


def test_harmless_free_edges_do_not_mask_the_used_ones():
    harmless = {"rank_correlation": 0.0, "pair_order": 0.5, "within_10_percent": 0.1, "within_10_percent_gain": 0.0}
    assert judge({"used": harmless | {"rank_correlation": 0.95}, "free": harmless, "all": harmless})[0] == "high"


def test_one_source_meets_the_papers_measures():
    paper = anonymize(social(1000, 13), Options(sources=[0], audit=True), key="k").summary.audit.paper
    assert paper["spearman"]["release"]["within_0_3"] > paper["spearman"]["shuffled"]["within_0_3"] - 0.08
    assert next(row for row in paper["k_anonymity"] if row["k"] == 5)["release"] >= 0.8


def test_a_large_audit_says_that_it_sampled(monkeypatch):
    monkeypatch.setattr("neo4j_anonimos.auditing.run.MOST_ARCS", 500)
    found = anonymize(social(500), Options(sources=[0], audit=True)).summary.audit
    assert 500 <= found.recovery["all"]["edges"] < 700
    assert "random nodes" in found.sampled[0]


@pytest.mark.parametrize("edges", [[("a", "b", 1)], [("a", "a", 0)], [("a", "b", 2), ("b", "c", 2), ("c", "a", 2)]])
@pytest.mark.parametrize("preserve", ["paths", "spanning-tree"])
def test_tiny_graphs(edges, preserve, tmp_path):
    found = anonymize(weighted(edges), Options(preserve=preserve, report=tmp_path / "r.html")).summary.audit
    assert found.recovery["rank_correlation"] is None
    assert "nan" not in (tmp_path / "r.html").read_text().replace("Anónimos", "")


def test_the_gate_writes_nothing(cli, tmp_path):
    edges, release = write_csv(tmp_path / "in.csv", social(60)), tmp_path / "out.csv"
    ran = cli("anonymize", edges, release, "--model", "optimized", "--max-exposure", "moderate", "--json")
    assert (ran.code, ran.json["audit"]["verdict"], release.exists()) == (1, "high", False)
    assert "--preserve paths" in ran.err
    rehearsal = cli("anonymize", edges, release, "--audit", "--dry-run")
    assert (rehearsal.code, "Exposure" in rehearsal.out, release.exists()) == (0, True, False)
    assert cli("anonymize", edges, release, "--model", "optimized").code == 0
    assert cli("audit", edges, release, "--model", "optimized", "--max-exposure", "low").code == 1
    assert cli("audit", edges, release, "--model", "optimized", "--json").json["verdict"] == "high"


def test_the_report_is_private_and_names_stay_text(tmp_path):
    name = "<script>alert(1)</script>"
    graph, report, sheet = nx.relabel_nodes(social(40), {0: name}), tmp_path / "report.html", tmp_path / "sheet.md"
    report.touch(mode=0o644)
    anonymize(graph, Options(sources=[name], report=report, data_sheet=sheet))
    page = report.read_text()
    assert stat.S_IMODE(report.stat().st_mode) == 0o600
    assert "&lt;script&gt;" in page and "Confidential" in page
    assert not re.search(r"<script|src=|href=|https?:", page)
    assert "<script>" not in sheet.read_text()
    assert not re.search(r"\d\.\d|exposure", sheet.read_text())
