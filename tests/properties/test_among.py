"""Rankings that count only some nodes."""

import random

import networkx as nx
import pytest
from hypothesis import given
from hypothesis import strategies as st

from neo4j_anonimos import InputError, Options, verify
from tests.graphs import read_csv, tied_graphs, weighted, weights_of, write_csv
from tests.installed import installed
from tests.keys import SECRET
from tests.sheets import python_answers
from tests.ungated import anonymize, anonymize_file

SHOPS = [f"shop {shop}" for shop in range(15)]
PEOPLE = [f"person {person}" for person in range(90)]


def payments(kind=nx.DiGraph):
    draw, edges = random.Random(0), []
    for payer in PEOPLE:
        payees = [*draw.sample(SHOPS, draw.randint(1, 4)), *draw.sample(PEOPLE, 2)]
        edges += [(payer, payee, draw.lognormvariate(3, 1)) for payee in payees if payee != payer]
    return weighted(edges, kind)


def top(scores, among, count):
    return sorted((node for node in among if node in scores), key=scores.get, reverse=True)[:count]


def pagerank(graph, start=None):
    return nx.pagerank(graph, personalization=start, nstart=start, tol=1e-14, max_iter=10_000)


def nearest_shops(graph):
    found = {}
    for person in PEOPLE:
        distances, routes = nx.single_source_dijkstra(graph, person)
        found[person] = [routes[shop] for shop in top({node: -each for node, each in distances.items()}, SHOPS, 3)]
    return found


def recommended(graph):
    scores = (pagerank(graph, {person: 1}) for person in PEOPLE[:20])
    return [{shop for shop in top(each, SHOPS, 3) if each[shop]} for each in scores]


ANSWERS = {
    "pagerank": ({"among": PEOPLE, "top": 10}, lambda graph: top(pagerank(graph), PEOPLE, 10)),
    "degree": (
        {"among": PEOPLE[:30], "top": 8},
        lambda graph: top(dict(getattr(graph, "out_degree", graph.degree)(weight="weight")), PEOPLE[:30], 8),
    ),
    "personalized-pagerank": ({"among": SHOPS, "top": 3, "sources": PEOPLE[:20]}, recommended),
    "nearest": ({"among": SHOPS, "k": 3, "sources": PEOPLE}, nearest_shops),
}


@pytest.mark.parametrize("kind", [nx.DiGraph, nx.Graph])
@pytest.mark.parametrize("name", ANSWERS)
def test_it_is_exact_and_blind_and_the_sheet_knows(name, kind, tmp_path):
    (job, answer), graph, sheet = ANSWERS[name], payments(kind), tmp_path / "sheet.md"
    options = Options(preserve=name, **job, data_sheet=sheet)
    release = anonymize(graph, options, key=SECRET).graph
    assert answer(release) == answer(graph)
    on_release, on_original = python_answers(sheet, weights_of(graph), "cost", release=release)
    assert on_release == on_original
    assert {*on_release[0]} <= {*job["among"]}
    same_answers = anonymize(graph, options, key="another").graph
    assert weights_of(anonymize(same_answers, options, key=SECRET).graph) == weights_of(release)
    for_all = anonymize(graph, Options(preserve="spanning-tree"), key=SECRET).graph
    assert not verify(graph, for_all, options).verified


@given(tied_graphs(lowest=0.1), st.sampled_from([*ANSWERS]), st.integers(1, 4), st.sampled_from(["auto", "fast"]))
def test_small_graphs_with_ties(graph, name, count, solver):
    size = {"k" if name == "nearest" else "top": count}
    options = Options(preserve=(name, "spanning-tree"), among=[*graph][::2], solver=solver, **size)
    release = anonymize(graph, options, key=SECRET).graph
    assert weights_of(anonymize(release, options, key=SECRET).graph) == weights_of(release)


@pytest.mark.long
def test_a_list_for_a_file_with_pseudonyms_night_after_night(tmp_path):
    files, listed = (write_csv(tmp_path / "in.csv", payments()), tmp_path / "out.csv"), tmp_path / "shops.txt"
    listed.write_text("\n".join(SHOPS))
    job, env = (*files, "--preserve=nearest", "--k=2", "--pseudonymize"), {"ANONIMOS_KEY": SECRET}
    more = "--among-file", listed, "--stable", "--ledger", tmp_path / "ledger", "--data-sheet", tmp_path / "sheet"
    for _ in range(2):
        summary = installed("anonymize", *job, *more, "--audit", "--json", env=env).json
    assert (summary["changes"]["moved"], summary["audit"]["together_with"]) == (0, [])
    assert "among 15 listed" in summary["kept"][0]
    assert not any("shop 1" in (tmp_path / name).read_text() for name in ("ledger", "sheet", "out.csv.anonimos.json"))
    assert installed("verify", *job, env=env).code == 0
    with pytest.raises(InputError, match="--among needs --preserve"):
        Options(among=SHOPS)


def test_the_sheet_says_where_the_largest_weights_fall(tmp_path):
    files, sheet = (write_csv(tmp_path / "in.csv", payments()), tmp_path / "out.csv"), tmp_path / "sheet.md"
    suspects = PEOPLE[:5]
    anonymize_file(
        *files, Options(sources=suspects, between_sources=True, meaning="strength", data_sheet=sheet), key=SECRET
    )
    release = read_csv(files[1], nx.DiGraph)
    routes = [
        nx.single_source_dijkstra_path(release, each, weight=lambda *edge: 1 / edge[2]["weight"]) for each in suspects
    ]
    used = {edge for own in routes for end in suspects for edge in nx.utils.pairwise(own.get(end, ()))}
    count = -(-release.number_of_edges() // 10)
    largest = sorted(release.edges, key=lambda edge: -release.edges[edge]["weight"])[:count]
    on_routes = len(used.intersection(largest))
    first = sheet.read_text().partition("## What you have")[0]
    assert f"Of the {count} largest weights here, {on_routes} are on" in first
    assert ("not the widest" in first, on_routes < count / 2) == (True, True)
