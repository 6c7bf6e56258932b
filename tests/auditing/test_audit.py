import re
import stat
import subprocess
import sys

import networkx as nx
import numpy as np
import pytest
from scipy.stats import spearmanr

from neo4j_anonimos import Options, advise, audit
from tests.graphs import social, weighted, weights_of, write_csv
from tests.installed import installed
from tests.ungated import anonymize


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
    assert found.recovery["used"]["rank_correlation"] >= published
    inverse = [weighted(((u, v, 1 / w) for u, v, w in weights_of(each)), nx.Graph) for each in (graph, release)]
    pageranks = [[nx.pagerank(each, tol=1e-10, max_iter=500)[node] for node in graph] for each in inverse]
    assert found.usefulness["pagerank_rank_correlation"] == pytest.approx(spearmanr(*pageranks).statistic, abs=2e-3)
    degrees = [[each.degree(node, "weight") for node in graph] for each in (graph, release)]
    assert found.usefulness["weighted_degree_rank_correlation"] == pytest.approx(spearmanr(*degrees).statistic)
    between = [[*nx.betweenness_centrality(graph, weight=name).values()] for name in ("weight", None)]
    plain = found.usefulness["without_weights"]
    assert plain["betweenness_rank_correlation"] == pytest.approx(spearmanr(*between).statistic, abs=1e-3)
    assert found.usefulness["betweenness_rank_correlation"] == pytest.approx(1)


@pytest.mark.slow
def test_verdicts_follow_what_is_kept():
    jobs = (300, {"sources": [0], "preserve": "nearest", "k": 5}), (100, {}), (100, {"model": "optimized"})
    audits = [anonymize(social(nodes, 10), Options(**job, audit=True), key="k").summary.audit for nodes, job in jobs]
    assert [each.verdict for each in audits] == ["low", "moderate", "high"]
    assert audits[2].recovery["used"]["rank_correlation"] > 0.95
    assert audits[2].recovery["free"]["rank_correlation"] < 0.3


def test_the_attack_is_on_the_answers_and_not_only_on_the_numbers():
    graph = social(300, 10)
    recovery = anonymize(graph, Options(sources=[0], audit=True), key="k").summary.audit.recovery
    assert (
        recovery["used"]["attacks"]["published values"]["rank_correlation"]
        < 0.15
        < recovery["used"]["rank_correlation"]
    )


def test_the_outsider_learns_what_the_plain_guesses_miss():
    graph = nx.les_miserables_graph()
    options = Options(meaning="strength")
    release = anonymize(graph, options, key="k").graph
    found = audit(graph, release, options)
    attacks, ties = found.recovery["used"]["attacks"], found.recovery["strongest_ties"]
    assert attacks["outsider"]["rank_correlation"] > attacks["published values"]["rank_correlation"] + 0.2
    low, high = attacks["outsider"]["interval"]
    assert 0.1 < high - low < 0.4 and low < attacks["outsider"]["rank_correlation"] < high
    assert found.verdict != "low"
    # Ten picks are few, so the bound is on several keys together.
    others = [audit(graph, anonymize(graph, options, key=key).graph, options) for key in "abc"]
    pooled = [ties, *(each.recovery["strongest_ties"] for each in others)]
    assert sum(each["right"] for each in pooled) >= 5 * sum(each["chance"] * each["picked"] for each in pooled)
    assert found.exposed and "Valjean" not in str(found.to_json())
    assert audit(graph, release, options) == found


def test_answers_that_say_nothing_stay_low():
    tree, draw = nx.random_labeled_tree(800, seed=1), np.random.default_rng(1)
    found = anonymize(weighted(((*edge, draw.random()) for edge in tree.edges), nx.Graph), Options(audit=True), key="k")
    assert (found.summary.audit.verdict, found.summary.audit.recovery["used"]["rank_correlation"] < 0.15) == (
        "low",
        True,
    )


def test_what_the_structure_gives_is_not_blamed_on_the_release():
    tree, draw = nx.barabasi_albert_graph(800, 1, seed=1), np.random.default_rng(1)
    graph = weighted(((u, v, tree.degree[u] * tree.degree[v] + draw.random()) for u, v in tree.edges), nx.Graph)
    insider = anonymize(graph, Options(audit=True), key="k").summary.audit.recovery["all"]["insider"]
    assert insider["structure_alone"] > 0.9 and insider["gain"] < 0.2


@pytest.mark.long
def test_weak_kept_columns_add_up(tmp_path):
    rows, draw = weights_of(social(150, 3)), np.random.default_rng(1)
    names = [f"note{number}" for number in range(12)]
    lines = [[u, v, w, *(w + draw.normal(0, 75, len(names)))] for u, v, w in rows]
    edges = tmp_path / "in.csv"
    edges.write_text(
        "".join(",".join(map(str, line)) + "\n" for line in [["source", "target", "weight", *names], *lines])
    )
    job = (
        "anonymize",
        edges,
        tmp_path / "out.csv",
        "--preserve=degree",
        "--top=1",
        "--weight-column",
        "weight",
        "--max-exposure",
        "low",
    )
    assert installed(*job, "--keep-column", names[0]).code == 0
    refused = installed(*job, *(word for name in names for word in ("--keep-column", name)))
    assert refused.code == 1 and "copied columns" in refused.err and "advise" in refused.err


@pytest.mark.slow
def test_advise_names_the_fullest_job_that_passes(tmp_path):
    graph = social(60, 5)
    edges = write_csv(tmp_path / "in.csv", graph)
    advice = installed("advise", edges, "--max-exposure", "moderate", "--json").json
    passing = [job for job in advice["candidates"] if job["exposure"] in ("low", "moderate")]
    assert advice["recommended"] == max(passing, key=lambda job: job["answers"])["flags"]
    assert len(passing) >= 2 and list(tmp_path.iterdir()) == [edges]
    assert all(job["seconds"] > 0 and 0 < job["rank_correlation"] < 1 for job in passing)


def test_advise_says_why_a_candidate_cannot_run():
    with_zeros = weighted((u, v, w * (w > 20)) for u, v, w in weights_of(social(20)))
    jobs = {job["flags"]: job for job in advise(with_zeros).candidates}
    assert jobs["--preserve spanning-tree"]["exposure"] and "> 0" in jobs["--preserve communities"]["problem"]


def test_a_job_with_no_audit_loads_no_learner():
    code = (
        "import sys, networkx, neo4j_anonimos as n; "
        "n.anonymize(networkx.les_miserables_graph(), n.Options(audit=False)); print(*sys.modules)"
    )
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert "numba" in loaded and "sklearn" not in loaded


@pytest.mark.long
def test_one_source_meets_the_papers_measures():
    paper = anonymize(social(1000, 13), Options(sources=[0], audit=True), key="k").summary.audit.paper
    assert paper["spearman"]["release"]["within_0_3"] > paper["spearman"]["shuffled"]["within_0_3"] - 0.08
    assert next(row for row in paper["k_anonymity"] if row["k"] == 5)["release"] >= 0.8


@pytest.mark.long
def test_a_large_audit_says_that_it_sampled():
    found = anonymize(social(9000), Options(preserve="degree", audit=True)).summary.audit
    assert 60_000 <= found.recovery["all"]["edges"] < 61_000
    assert "random nodes" in found.sampled[0]


@pytest.mark.parametrize("edges", [[("a", "b", 1)], [("a", "a", 0)], [("a", "b", 2), ("b", "c", 2), ("c", "a", 2)]])
@pytest.mark.parametrize("preserve", ["paths", "spanning-tree"])
def test_tiny_graphs(edges, preserve, tmp_path):
    found = anonymize(weighted(edges), Options(preserve=preserve, report=tmp_path / "r.html")).summary.audit
    assert found.recovery["used"]["rank_correlation"] is None
    assert "nan" not in (tmp_path / "r.html").read_text().replace("Anónimos", "")


@pytest.mark.long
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


def test_the_report_names_nobody_and_names_stay_text_in_the_data_sheet(tmp_path):
    name = "<script>alert(1)</script>"
    graph, report, sheet = nx.relabel_nodes(social(40), {0: name}), tmp_path / "report.html", tmp_path / "sheet.md"
    report.touch(mode=0o644)
    anonymize(graph, Options(sources=[name], report=report, data_sheet=sheet))
    page = report.read_text()
    assert stat.S_IMODE(report.stat().st_mode) == 0o600
    assert "alert(1)" not in page
    assert not re.search(r"<script|src=|href=|https?:", page)
    assert "<script>" not in re.sub(r"(?ms)^```\w.*?^```$", "", sheet.read_text())  # In a code block it is text.
    assert not re.search(r"\d\.\d+\b(?!% of all)|exposure", sheet.read_text())  # That share is read off the release.
