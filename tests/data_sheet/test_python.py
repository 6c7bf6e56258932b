"""The data sheet's Python gives the same answers on the release as on the original. So does igraph."""

import igraph
import networkx as nx
import polars as pl
import pytest

from neo4j_anonimos import Layout, Options
from tests.graphs import social, untidy, weighted
from tests.installed import installed
from tests.sheets import code_in, python_answers
from tests.ungated import anonymize, anonymize_file

ON_COSTS = {"preserve": ("paths", "nearest", "spanning-tree"), "k": 4}
ON_WEIGHTS = {"preserve": ("pagerank", "degree", "communities"), "top": 8, "damping": 0.7}
FROM_SOURCES = {"preserve": ("personalized-pagerank", "spread"), "threshold": 0.3, "sample_sources": 3}
SEEDS = {"preserve": "spread", "threshold": 0.37, "top": 2}
JOBS = {"costs": (ON_COSTS, 4), "weights": (ON_WEIGHTS, 3), "sources": (FROM_SOURCES, 2), "seeds": (SEEDS, 1)}
JOBS["brokers"] = ({"preserve": "betweenness", "top": 4}, 1)
FORMS = {
    "directed": ("csv", "cost"),
    "undirected": ("graphml", "strength"),
    "reciprocal": ("csv.gz", "strength"),
    "directed strengths": ("parquet", "strength"),
}


def write(path, edges):
    pl.DataFrame(edges, schema=["source", "target", "weight"], orient="row").write_parquet(path)
    return path


@pytest.mark.parametrize("job", JOBS)
@pytest.mark.parametrize("form", FORMS)
def test_the_sheet_of_a_file(job, form, tmp_path, monkeypatch):
    (asked, count), (suffix, meaning), sheet = JOBS[job], FORMS[form], tmp_path / "sheet.md"
    edges = untidy(30, reciprocal=form == "reciprocal")
    options = Options(**asked, meaning=meaning, undirected=form == "undirected", data_sheet=sheet)
    files = write(tmp_path / "in.parquet", edges), tmp_path / f"it's.{suffix}"
    anonymize_file(*files, options, Layout(reciprocal=form == "reciprocal"), key="k")
    monkeypatch.chdir(tmp_path)
    released, true = python_answers(sheet, edges, meaning)
    assert (released, len(true), all(true)) == (true, count, True)


@pytest.mark.long
def test_the_sheet_of_a_graph_and_of_an_audit(tmp_path):
    graph, sheet = social(20), tmp_path / "sheet.md"
    made = anonymize(graph, Options(**ON_COSTS, data_sheet=sheet))
    released, true = python_answers(sheet, graph.edges(data="weight"), "cost", release=made.graph)
    assert released == true
    files = write(tmp_path / "in.parquet", untidy(20)), tmp_path / "out.csv"
    assert installed("anonymize", *files, "--data-sheet", sheet).code == 0
    assert installed("audit", *files, "--data-sheet", tmp_path / "again.md").code == 0
    assert (sheet.read_text(), len(code_in(sheet, "python"))) == ((tmp_path / "again.md").read_text(), 3)


def in_igraph(graph):
    names = sorted(graph)
    edges = [(names.index(a), names.index(b), weight) for a, b, weight in graph.edges(data="weight")]
    found = igraph.Graph(
        len(names), [edge[:2] for edge in edges], graph.is_directed(), edge_attrs={"w": [e[2] for e in edges]}
    )

    def top(scores, count=8):
        return sorted(range(len(names)), key=lambda node: -scores[node])[:count]

    def others(node):
        scores = found.personalized_pagerank(weights="w", reset_vertices=node)
        return {
            other
            for other in top([0 if each == node else score for each, score in enumerate(scores)])
            if scores[other] > 1e-12
        } - {node}

    return {
        "routes": [sorted(found.get_all_shortest_paths(node, weights="w")) for node in range(len(names))],
        "betweenness": found.betweenness(weights="w"),
        "tree": sorted(sorted(edge.tuple) for edge in found.spanning_tree(weights="w").es),
        "pagerank": top(found.pagerank(weights="w")),
        "personalized": [others(node) for node in range(len(names))],
        "degree": top(found.strength(weights="w", mode="out")),
    }


@pytest.mark.filterwarnings("ignore:Couldn't reach")
@pytest.mark.parametrize("kind", [nx.MultiGraph, nx.MultiDiGraph])
def test_igraph_with_its_defaults(kind):
    graph = weighted(untidy(30), kind)
    options = Options(preserve=("paths", "spanning-tree", "pagerank", "personalized-pagerank", "degree"), top=8)
    assert in_igraph(anonymize(graph, options, key="k").graph) == in_igraph(graph)
