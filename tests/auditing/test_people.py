"""The audit's figures about people, and its remedies."""

import random
from collections import Counter

import networkx as nx
import pytest

from neo4j_anonimos import Options, advise
from tests.graphs import social, weighted, weights_of, write_csv
from tests.installed import installed
from tests.keys import SECRET
from tests.ungated import anonymize


def audited(graph, key=SECRET, **job):
    return anonymize(graph, Options(**job, audit=True), key=key).summary.audit


def test_a_tree_proves_the_strongest_relationship_of_its_leaves():
    graph = social(150, 3, directed=False)
    found, tree = audited(graph, preserve="spanning-tree"), nx.minimum_spanning_tree(graph)
    counted = [node for node in graph if graph.degree[node] >= 3]
    leaves = {str(node) for node in counted if tree.degree[node] == 1}
    people = found.recovery["people"]
    assert (people["nodes"], people["certain"]) == (len(counted), len(leaves) / len(counted))
    assert (found.verdict != "low", {*found.exposed[: len(leaves)]} == leaves) == (True, True)


def test_the_nearest_node_is_the_strongest_relationship(tmp_path):
    files = write_csv(tmp_path / "in.csv", social(60)), tmp_path / "out.csv"
    ran = installed("anonymize", *files, "--preserve", "nearest", "--k", 1, "--report", tmp_path / "report.html")
    assert ("strongest relationship of 100% of nodes" in ran.out, "Exposure  HIGH" in ran.out) == (True, True)
    page = (tmp_path / "report.html").read_text()
    assert page.index("For 100% it follows with certainty") < page.index("rank correlation")


def test_the_sampler_beats_the_learner_on_all_routes():
    attacks = audited(social(120, 4)).recovery["used"]["attacks"]
    assert attacks["sampling"]["rank_correlation"] > attacks["outsider"]["rank_correlation"]


def test_a_release_that_adds_nothing_to_the_structure_is_low():
    tree, draw = nx.barabasi_albert_graph(600, 1, seed=1), random.Random(1)
    graph = weighted(((u, v, tree.degree[u] * tree.degree[v] + draw.random()) for u, v in tree.edges), nx.Graph)
    found = audited(graph, meaning="strength")
    assert (found.verdict, "The structure alone ranks" in found.advice) == ("low", True)


def test_who_the_structure_singles_out(tmp_path):
    graph = social(80, 2, directed=False)
    files = write_csv(tmp_path / "in.csv", graph), tmp_path / "out.csv"
    ran = installed("anonymize", *files, "--pseudonymize", "--undirected", "--json", env={"ANONIMOS_KEY": SECRET})
    views = {
        "degree": Counter(degree for _, degree in graph.degree),
        "neighbours": Counter(tuple(sorted(graph.degree[other] for other in graph[node])) for node in graph),
    }
    assert ran.json["singled_out"] == {name: [*each.values()].count(1) / 80 for name, each in views.items()}


TEN = {"sample_sources": 10}
REMEDIES = {
    "--keep-costs": ({"keep_costs": 0.01}, {}),
    "without their ranking": ({"preserve": "nearest"}, {}),
    "nearest nodes of fewer sources": ({"preserve": "nearest", "k": 3}, {"preserve": "nearest", "k": 3, **TEN}),
    "--between-sources": ({}, {"between_sources": True, **TEN}),
    "fewer pairs": ({"between_sources": True, "sample_sources": 110}, {"between_sources": True, **TEN}),
    "Kruskal": ({"model": "kruskal"}, {"preserve": "spanning-tree"}),
    "sets of fewer sources": (
        {"preserve": "personalized-pagerank", "top": 1},
        {"preserve": "personalized-pagerank", "top": 1, **TEN},
    ),
    "smaller --top": ({"preserve": "degree", "top": 120}, {"preserve": "degree", "top": 5}),
    "fewer kinds": ({"preserve": ("spanning-tree", "communities")}, {"preserve": "communities"}),
    "--withhold": ({"preserve": "spanning-tree"}, {"preserve": "spanning-tree", "withhold": range(60, 120)}),
}


def figure(audit, measure, edges):
    if edges is None:
        return audit.recovery["people"][measure.removeprefix("people_")]
    scores = audit.recovery[edges]
    nested = {
        "rank_correlation": scores["outsider"],
        "insider_gain": scores["insider"],
        "sense_gain": scores["with_sense"],
    }
    return nested[measure]["gain" if "gain" in measure else measure] if measure in nested else scores[measure]


@pytest.mark.slow
@pytest.mark.parametrize("says", REMEDIES)
def test_each_remedy_lowers_the_figure_that_it_was_given_for(says):
    graph = social(120, 1, directed=False) if "--top" in says else social(120, 4)
    before, after = (audited(graph, **job) for job in REMEDIES[says])
    decided = before.decided_by or {"measure": "rank_correlation", "edges": "used"}
    old, new = (figure(each, decided["measure"], decided["edges"]) for each in (before, after))
    assert (says in before.advice, (new or 0) < old - 0.03) == (True, True), (before.advice, decided, new)


@pytest.mark.slow
def test_advise_finds_a_job_that_can_be_signed(tmp_path):
    edges = write_csv(tmp_path / "in.csv", social(100, 4))
    wanted = ("--preserve", "paths", "--preserve", "degree", "--top", 3)
    advice = installed("advise", edges, *wanted, "--max-exposure", "low", "--json", env={"ANONIMOS_KEY": SECRET}).json
    assert (advice["candidates"][0]["exposure"] != "low", advice["lost"]) == (True, ["shortest routes from every node"])
    signed = ("anonymize", edges, tmp_path / "out.csv", *advice["recommended"].split(), "--max-exposure", "low")
    assert (installed(*signed, env={"ANONIMOS_KEY": SECRET}).code, "top = 3" in advice["job_file_lines"]) == (0, True)


@pytest.mark.long
def test_advise_says_when_nothing_passes():
    graph = weighted(weights_of(social(200, 12, directed=False)), nx.Graph)
    advice = advise(graph, Options(preserve="spanning-tree", meaning="cost", hide_strongest=2, max_exposure="low"))
    assert (advice.recommended, [job["decided_by"]["value"] > 0.1 for job in advice.candidates]) == (None, [True] * 3)


@pytest.mark.slow
def test_advise_names_the_settings_to_remove():
    advice = advise(social(100, 4), Options(preserve=("degree", "paths"), top=2, max_exposure="low"), key=SECRET)
    assert advice.lost == ("shortest routes from every node",)
    assert (advice.settings_to_remove, advice.lines_to_add) == (
        ("preserve",),
        ('preserve = ["betweenness", "degree"]',),
    )
