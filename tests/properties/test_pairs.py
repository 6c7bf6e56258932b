"""Routes between chosen nodes."""

import itertools

import networkx as nx
import pytest
from hypothesis import given

from neo4j_anonimos import InputError, Options, verify
from tests.graphs import read_csv, social, tied_graphs, untidy, weighted, weights_of, write_csv
from tests.installed import installed
from tests.judge import assert_pairs_kept
from tests.sheets import python_answers
from tests.ungated import anonymize

PAIRS = [(3, 50), (3, 71), (44, 9), (70, 2)]


@pytest.mark.parametrize("solver", ["fast", "glpk"])
@given(graph=tied_graphs())
def test_every_pair_of_a_graph_full_of_ties(solver, graph):
    if pairs := [*itertools.permutations(graph, 2)]:
        assert_pairs_kept(graph, anonymize(graph, Options(pairs=pairs, solver=solver), key="k").graph, pairs)


def test_the_release_depends_on_those_routes_alone():
    graph, options = social(80, 3), Options(pairs=PAIRS)
    made = anonymize(graph, options, key="k")
    on_routes = {edge for pair in PAIRS for edge in itertools.pairwise(nx.dijkstra_path(graph, *pair))}
    other = weighted(
        (u, v, weight if (u, v) in on_routes else 1000 + (u * 7919 + v * 104729) % 997)
        for u, v, weight in weights_of(graph)
    )
    assert weights_of(anonymize(other, options, key="k").graph) == weights_of(made.graph)
    assert made.summary.model["variables"] == len(on_routes)


def test_a_tie_on_the_release_fails():
    graph = weighted([("a", "b", 1), ("b", "c", 1), ("a", "c", 5)])
    tied = weighted([("a", "b", 2), ("b", "c", 5), ("a", "c", 7)])
    assert not verify(graph, tied, Options(pairs=[("a", "c")])).verified


@pytest.mark.long
def test_a_file_of_pairs(tmp_path):
    graph = social(80, 3)
    graph.add_edge("island", 0, weight=1)
    files, side = (write_csv(tmp_path / "in.csv", graph), tmp_path / "out.csv"), tmp_path / "pairs.csv"
    side.write_text("Our pairs\n\nto;from\n" + "".join(f"{b};{a}\n" for a, b in [*PAIRS, (0, "island")]))
    assert "5, of which 1 have no route" in installed("anonymize", *files, "--pairs-file", side).out
    assert_pairs_kept(*map(read_csv, files), [(str(a), str(b)) for a, b in PAIRS])
    assert [installed("verify", *files, *flags).code for flags in ([], ["--preserve=paths"])] == [0, 1]
    side.write_text("3,50\n3,nobody\n")
    assert "'nobody' is not on any" in installed("anonymize", *files, "--pairs-file", side).err


def test_the_sheets_recipe(tmp_path):
    edges, sheet = untidy(30), tmp_path / "sheet.md"
    options = Options(between_sources=True, sample_sources=6, data_sheet=sheet)
    made = anonymize(weighted(edges, nx.MultiDiGraph), options)
    released, true = python_answers(sheet, edges, "cost", release=made.graph)
    assert (released, len(true)) == (true, 1)


@pytest.mark.parametrize(
    ("job", "says"),
    [
        ({"between_sources": True}, "needs sources"),
        ({"pairs": [(1, 1)]}, "two different nodes"),
        ({"pairs": [(1, 2, 3)]}, "start, end"),
        ({"pairs": [(1, 2)], "keep_costs": 1}, "cannot go with pairs"),
        ({"pairs": [(1, 2)], "export_model": "m.lp"}, "cannot be exported"),
    ],
)
def test_mistakes_are_named(job, says):
    with pytest.raises(InputError, match=says):
        anonymize(social(10), Options(**job), key="k")
