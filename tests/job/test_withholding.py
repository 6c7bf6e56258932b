"""Weights that have no say."""

import random
import statistics

import networkx as nx
import pytest

from neo4j_anonimos import Options
from tests.graphs import social, untidy, weighted, weights_of, write_csv
from tests.installed import installed
from tests.job.test_hide_strongest import EXAMPLES
from tests.judge import assert_routes_kept
from tests.ungated import anonymize, anonymize_file

WITHHELD = {"n10", "007"}


@pytest.mark.parametrize("example", EXAMPLES, ids=lambda example: str(example.get("preserve")))
def test_the_release_is_the_same_whatever_those_weights_are(example, tmp_path):
    def outputs(seed):
        draw, sheet = random.Random(seed), tmp_path / "sheet.md"
        edges = [(a, b, 10 ** draw.uniform(-3, 3) if {a, b} & WITHHELD else w) for a, b, w in untidy(30)]
        files = write_csv(tmp_path / "in.csv", weighted(edges, nx.MultiDiGraph)), tmp_path / "out.csv"
        anonymize_file(*files, Options(**example, withhold=WITHHELD, data_sheet=sheet), key="k")
        return files[1].read_bytes(), sheet.read_bytes()

    assert outputs(0) == outputs(1)


def test_answers_are_exact_for_the_stand_ins_and_their_price_is_true():
    graph = social(50, 3)
    made = anonymize(graph, Options(withhold=[0, 7], preserve=("paths", "degree"), top=10), key="k")
    median = statistics.median_low(w for u, v, w in weights_of(graph) if not {u, v} & {0, 7})
    assert_routes_kept(weighted((u, v, median if {u, v} & {0, 7} else w) for u, v, w in weights_of(graph)), made.graph)
    best, routes = dict(nx.all_pairs_dijkstra_path_length(graph)), dict(nx.all_pairs_dijkstra_path(made.graph))
    longer = [nx.path_weight(graph, routes[a][b], "weight") / best[a][b] - 1 for a in graph for b in graph if a != b]
    wrong, (paths, degree) = [each for each in longer if each > 1e-9], made.summary.price["answers"]
    assert paths["right"] == pytest.approx(1 - len(wrong) / len(longer))
    assert paths["others_longer_by"] == pytest.approx(statistics.median(wrong), rel=0.25)
    tops = ({*sorted(each, key=dict(each.out_degree(weight="weight")).get)[-10:]} for each in (graph, made.graph))
    assert degree["still_in_top"] == len(set.intersection(*tops)) / 10


@pytest.mark.long
def test_analysts_are_told_that_but_not_who(tmp_path):
    graph = nx.relabel_nodes(social(30), {29: "Opted Out"})
    files, sheet = (write_csv(tmp_path / "in.csv", graph), tmp_path / "out.csv"), tmp_path / "sheet.md"
    (listed := tmp_path / "opted-out.txt").write_text("Opted Out\nLeft Long Ago\n")
    ran = installed("anonymize", *files, "--withhold-file", listed, "--stable", "--data-sheet", sheet)
    assert ("of the answers are right" in ran.out, "'Left Long Ago'" in ran.out) == (True, True)
    record = (tmp_path / "out.csv.anonimos.json").read_text()
    assert ("approximate" in sheet.read_text(), '"withheld": true' in record) == (True, True)
    assert "Opted" not in sheet.read_text() + record
    assert [installed("verify", *files, *flags).code for flags in ([], ["--withhold", "Opted Out"])] == [2, 0]
    assert "this job withholds none" in installed("anonymize", *files, "--stable").err
