"""Totals between groups, as an analyst adds them up. The contract's tests cover the rest."""

import csv
import random
from dataclasses import replace

import networkx as nx
import polars as pl
import pytest

import neo4j_anonimos
from neo4j_anonimos import InputError, Layout, Options, VerificationError, verify, verify_file
from tests.conftest import as_typed
from tests.graphs import social, weighted, weights_of, write_csv
from tests.judge import assert_brokers_kept, assert_totals_kept, totals_of
from tests.keys import SECRET
from tests.sheets import code_in, printed
from tests.ungated import anonymize, anonymize_file

GRAPH = social(90, 4)
TEAMS = ("=Sales", "R&D, Zoë's", "007")
GROUPS = {node: "Board" if node > 86 else TEAMS[node % 3] for node in GRAPH}
TOTALS = Options(preserve="totals", groups=GROUPS)


def groups_file(folder):
    with open(path := folder / "groups.csv", "w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows([("name", "department"), *GROUPS.items()])
    return path


@pytest.mark.long
def test_the_command_with_default_settings_and_verify_with_none(tmp_path):
    files = write_csv(tmp_path / "in.csv", GRAPH), tmp_path / "out.parquet"
    ran = as_typed("anonymize", *files, "--preserve=totals", "--groups-file", groups_file(tmp_path))
    assert ran.code == 0 and "9 of the 15 pairs of groups" in ran.out, ran
    sums = pl.read_parquet(files[1]).group_by("source_group", "target_group").agg(pl.sum("weight"))
    found = {(first, second): total for first, second, total in sums.rows() if "Board" not in (first, second)}
    assert found == pytest.approx(totals_of(GRAPH, GROUPS), rel=0.01)
    assert as_typed("verify", *files).code == as_typed("audit", *files).code == 0


@pytest.mark.parametrize("suffix", ["csv", "parquet", "graphml"])
@pytest.mark.parametrize("form", ["directed", "undirected", "pseudonyms"])
def test_the_sheet_adds_up_a_file_and_lists_what_is_made_up(form, suffix, tmp_path, monkeypatch):
    graph = social(90, 4, directed=form != "undirected")
    files, sheet = (write_csv(tmp_path / "in.csv", graph), tmp_path / f"out.{suffix}"), tmp_path / "sheet.md"
    shape = {"undirected": form == "undirected", "pseudonymize": form == "pseudonyms"}
    options = Options(preserve="totals", groups_file=groups_file(tmp_path), **shape)
    if options.pseudonymize:
        with pytest.raises(InputError, match="fewer than five people"):
            anonymize_file(*files, options, key=SECRET)
        options = replace(options, allow="group")
    anonymize_file(*files, replace(options, data_sheet=sheet), key=SECRET)
    monkeypatch.chdir(tmp_path)
    (found,) = printed(code_in(sheet, "python"), {})
    true = totals_of(graph, GROUPS)
    assert {pair: total for pair, total in found if pair in true} == pytest.approx(true, rel=0.01)
    assert f"- 007 {'and' if form == 'undirected' else 'to'} Board" in sheet.read_text()
    assert verify_file(*files, key=SECRET).verified and verify_file(*files, options, key=SECRET).verified


def test_a_data_frame_of_pairs_that_are_listed_both_ways():
    graph = social(90, 4, directed=False).to_directed()
    frame = pl.DataFrame(weights_of(graph), schema=["source", "target", "weight"], orient="row")
    released = anonymize(frame, TOTALS, key="k", layout=Layout(reciprocal=True)).graph
    found = totals_of(weighted(released.select("source", "target", "weight").rows()), GROUPS)
    assert found == pytest.approx(totals_of(graph, GROUPS), rel=0.01)
    assert released["source_group"].to_list() == [GROUPS[node] for node in released["source"]]


def test_only_the_rounded_totals_of_enough_people_reach_the_release():
    other = anonymize(GRAPH, TOTALS, key="other").graph
    for u, v, edge in other.edges(data=True):
        if "Board" in (GROUPS[u], GROUPS[v]):
            edge["weight"] *= 1000
    assert totals_of(other, GROUPS) != totals_of(GRAPH, GROUPS)
    assert weights_of(anonymize(other, TOTALS, key="k").graph) == weights_of(anonymize(GRAPH, TOTALS, key="k").graph)


@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph])
def test_a_total_that_is_one_persons_is_not_kept(kind):
    star = weighted([edge for leaf in range(1, 9) for edge in [(0, leaf, 5), (leaf, 0, 5)]], kind)
    made = anonymize(star, Options(preserve="totals", groups=dict.fromkeys(star, "all")), key="k")
    assert "0 of the 1 pairs" in made.summary.kept[0]


@pytest.mark.parametrize("more", [(), ("betweenness", "pagerank")])
def test_the_change_from_last_month_is_the_true_one(more):
    options = replace(TOTALS, preserve=("totals", *more), top=5 if more else None, meaning="strength", stable=True)
    later, draw = GRAPH.copy(), random.Random(0)
    for u, v, edge in later.edges(data=True):
        edge["weight"] *= 2 if (GROUPS[u], GROUPS[v]) == TEAMS[:2] else draw.uniform(0.8, 1.25)
    first = anonymize(GRAPH, options, key="k")
    second = anonymize(later, options, key="k", earlier=first)
    true, shown = (
        {pair: total / totals_of(old, GROUPS)[pair] for pair, total in totals_of(new, GROUPS).items()}
        for old, new in ((GRAPH, later), (first.graph, second.graph))
    )
    assert shown == pytest.approx(true, rel=0.02) and true[TEAMS[:2]] == 2
    assert not second.summary.warnings


@pytest.mark.long
def test_counts_in_whole_numbers_with_brokers():
    graph = social(90, 4, whole=True)
    options = replace(TOTALS, preserve=("totals", "betweenness"), top=3, integers=True)
    released = anonymize(graph, options, key="k").graph
    assert_totals_kept(graph, released)
    assert_brokers_kept(graph, released, 3)


def test_a_release_whose_groups_were_changed_fails():
    released = anonymize(GRAPH, TOTALS, key="k").graph
    assert verify(GRAPH, released, Options(preserve="totals")).verified
    released.nodes[0]["group"] = "007"
    with pytest.raises(VerificationError, match="another group"):
        verify(GRAPH, released, TOTALS)


@pytest.mark.parametrize(
    ("groups", "said"),
    [(None, "needs groups"), (GROUPS | {3: None}, "first: 3"), (GROUPS | {3: float("nan")}, "first: 3")],
)
def test_every_node_needs_a_group(groups, said):
    with pytest.raises(InputError, match=said):
        anonymize(GRAPH, replace(TOTALS, groups=groups))


def test_groups_pass_the_guard(tmp_path):
    names = {node: f"Person Number{node}" for node in GRAPH}
    path = write_csv(tmp_path / "in.csv", nx.relabel_nodes(GRAPH, names))
    options = Options(preserve="totals", groups={name: name for name in names.values()}, pseudonymize=True)
    with pytest.raises(InputError, match="'group' holds the real names"):
        anonymize_file(path, tmp_path / "out.csv", options, key=SECRET)


@pytest.mark.long
def test_totals_that_tell_the_weights_are_refused():
    graph = GRAPH.copy()
    for u, v, edge in graph.edges(data=True):
        edge["weight"] = 10 ** (u % 3 * 3 + v % 3) * (1 + edge["weight"] / 1000)
    with pytest.raises(neo4j_anonimos.ExposureError):
        neo4j_anonimos.anonymize(graph, replace(TOTALS, allow=("group",)), key="k")
