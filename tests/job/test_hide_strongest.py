"""Hiding each node's strongest relationships, and the audit that would notice if that failed."""

import random
import statistics

import networkx as nx
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from neo4j_anonimos import ExposureError, InputError, Options, advise, audit, verify
from tests.graphs import read_csv, social, untidy, weighted, weights_of, write_csv
from tests.installed import installed
from tests.internals.views import property_examples
from tests.judge import assert_routes_kept
from tests.ungated import anonymize, anonymize_file

GROUPS = {"groups": {end: len(end) % 2 for edge in untidy(30) for end in edge[:2]}}
EXAMPLES = [example | GROUPS if "groups" in example else example for example in property_examples()]


def caps_of(edges, k, directed, withheld=()):
    """Plainly, for weights of which the larger is the stronger."""
    own = {}
    for a, b, weight in edges:
        for start, end in {(a, b), (a, b) if directed else (b, a)} if not {a, b} & {*withheld} else ():
            own.setdefault(start, []).append((end, weight))
    caps = {}
    for node, arcs in own.items():
        neighbours = {end for end, _ in arcs} - {node}
        best = sorted((max(weight for end, weight in arcs if end == each) for each in neighbours), reverse=True)
        caps[node] = best[k - 1] if len(best) >= k else min(weight for _, weight in arcs)
    return caps


def limits_of(edges, k, directed, withheld=()):
    caps, pairs = caps_of(edges, k, directed, withheld), {(a, b) for a, b, _ in edges}
    ends = ((a, b) if not directed or (b, a) in pairs else (a,) for a, b, _ in edges)
    return [min(caps.get(node, float("inf")) for node in each) for each in ends]


def stand_ins(edges, k, directed, withheld=()):
    limits = limits_of(edges, k, directed, withheld)
    shown = [min(w, limit) for (a, b, w), limit in zip(edges, limits, strict=True) if not {a, b} & {*withheld}]
    median = statistics.median_low(shown) if shown else 1
    return [
        (a, b, min(median if {a, b} & {*withheld} else w, top)) for (a, b, w), top in zip(edges, limits, strict=True)
    ]


def with_other_secrets(edges, k, directed, withheld, draw):
    """The same caps, and the same weights below them."""
    caps, limits, changed = caps_of(edges, k, directed, withheld), limits_of(edges, k, directed, withheld), [*edges]
    for place in (draw.randrange(len(edges)) for _ in range(4 * len(edges))):
        a, b, before = changed[place]
        if {a, b} & {*withheld}:
            changed[place] = a, b, draw.uniform(0.1, 99)
        elif before >= limits[place]:
            changed[place] = a, b, limits[place] * draw.choice([1, 1.5, 2, 4, 8])
            if caps_of(changed, k, directed, withheld) != caps:
                changed[place] = a, b, before
    return changed


def inverted(edges):
    return [(a, b, 1 / weight) for a, b, weight in edges]


small_edges = st.lists(
    st.tuples(st.sampled_from("abcdef"), st.sampled_from("abcdef"), st.sampled_from([1, 2, 4, 8, 16, 32])),
    min_size=1,
    max_size=30,
)


@settings(max_examples=60)
@given(small_edges, st.integers(2, 4), st.booleans(), st.booleans(), st.sampled_from(["cost", "strength"]))
def test_the_same_caps_give_the_same_release(tmp_path_factory, edges, k, directed, withholds, meaning):
    folder, withheld = tmp_path_factory.mktemp("caps"), [edges[0][0]] if withholds else []
    options = Options(hide_strongest=k, undirected=not directed, withhold=withheld, meaning=meaning, solver="fast")
    stored = inverted if meaning == "cost" else list

    def release(edges):
        file = write_csv(folder / "in.csv", weighted(stored(edges), nx.MultiDiGraph))
        anonymize_file(file, folder / "out.csv", options, key="k")
        return (folder / "out.csv").read_bytes()

    assert release(edges) == release(with_other_secrets(edges, k, directed, withheld, random.Random(0)))
    if meaning == "strength":  # An even number of weights has two medians, and costs take the other.
        kind = nx.MultiDiGraph if directed else nx.MultiGraph
        expected = weighted(stand_ins(edges, k, directed, withheld), kind)
        assert_routes_kept(expected, read_csv(folder / "out.csv", kind), meaning="strength")


@pytest.mark.parametrize("example", EXAMPLES, ids=lambda example: str(example.get("preserve")))
def test_every_kind_of_answer(example):
    edges, options = untidy(30), Options(**example, meaning="strength", hide_strongest=3)
    other = with_other_secrets(edges, 3, True, (), random.Random(0))
    graphs = [weighted(each, nx.MultiDiGraph) for each in (edges, other, stand_ins(edges, 3, True))]
    first, second = (anonymize(graph, options, key="k") for graph in graphs[:2])
    assert (other != edges, weights_of(first.graph)) == (True, weights_of(second.graph))
    assert verify(graphs[2], first.graph, Options(**example, meaning="strength")).verified
    assert [each["kept"] for each in first.summary.price["answers"]] == ([*options.properties] or ["traced"])


def test_the_price_is_true():
    graph = social(50, 4)
    made = anonymize(graph, Options(hide_strongest=3, meaning="cost", preserve=("paths", "nearest"), k=2), key="k")
    best, routes = dict(nx.all_pairs_dijkstra_path_length(graph)), dict(nx.all_pairs_dijkstra_path(made.graph))
    ratios = [nx.path_weight(graph, routes[a][b], "weight") / best[a][b] for a in graph for b in graph if a != b]
    paths, nearest = made.summary.price["answers"]
    assert paths["longer_by"] == pytest.approx(statistics.mean(ratios) - 1)
    assert (nearest["kept"], 0 < nearest["right"] < 1) == ("nearest", True)


@pytest.mark.long
def test_night_after_night_by_the_command(tmp_path):
    both_ways = weighted(untidy(30, reciprocal=True), nx.MultiDiGraph)
    files, sheet = (write_csv(tmp_path / "in.csv", both_ways), tmp_path / "out.csv"), tmp_path / "sheet.md"
    job, env = ("anonymize", *files, "--reciprocal", "--meaning=cost", "--stable", "--strict"), {"ANONIMOS_KEY": "k"}
    assert installed(*job, env=env).code == 0
    ran = installed(*job, "--hide-strongest", 3, "--data-sheet", sheet, "--report", tmp_path / "page.html", env=env)
    assert ("All weights are new" in ran.out, "longer than the best" in ran.out) == (True, True)
    assert ("approximate" in sheet.read_text(), "The price" in (tmp_path / "page.html").read_text()) == (True, True)
    assert (
        installed(
            "anonymize",
            files[0],
            tmp_path / "new.csv",
            "--reciprocal",
            "--meaning=cost",
            "--hide-strongest",
            3,
            env=env,
        ).code
        == 0
    )
    assert (tmp_path / "new.csv").read_bytes() == files[1].read_bytes()
    assert installed("verify", *files, "--reciprocal").code == 0
    assert "Give --hide-strongest 3 again" in installed(*job, "--hide-strongest", 2, env=env).err
    with pytest.raises(InputError, match="2 or more"):
        Options(hide_strongest=1)


def mutual(nodes=150):
    """People return about what they get."""
    draw, edges = random.Random(0), []
    for a, b in social(nodes, 5, directed=False).edges:
        weight = draw.lognormvariate(0, 1.5)
        edges += [(a, b, weight * draw.uniform(0.9, 1.1)), (b, a, weight * draw.uniform(0.9, 1.1))]
    return edges


def share_named(edges, guess):
    graph = weighted(edges)
    counted = [node for node in graph if len(graph[node]) >= 3]
    right = [
        max(graph[node], key=lambda other: guess(node, other))
        == max(graph[node], key=lambda other: graph[node][other]["weight"])
        for node in counted
    ]
    return statistics.mean(right)


@pytest.mark.long
def test_the_audit_reads_the_way_back_and_the_caps_close_it():
    edges, options = mutual(), Options(meaning="strength")
    caps = caps_of(edges, 3, True)
    leaky = anonymize(weighted((a, b, min(weight, caps[a])) for a, b, weight in edges), options, key="k").graph
    by_product = share_named(edges, lambda a, b: leaky[a][b]["weight"] * leaky[b][a]["weight"])
    assert audit(weighted(edges), leaky, options).recovery["people"]["named"] >= by_product > 0.45
    hidden = anonymize(weighted(edges), Options(meaning="strength", hide_strongest=3, audit=True), key="k")
    people = hidden.summary.audit.recovery["people"]
    assert (people["named"] < by_product - 0.1, people["certain"]) == (True, 0)


@pytest.mark.parametrize("hiding", [{"withhold": range(20, 150)}, {"hide_strongest": 5}], ids=["withheld", "capped"])
def test_an_earlier_release_that_hid_less_is_not_forgotten(hiding, tmp_path):
    graph, tree = social(150, 3, directed=False), {"preserve": "spanning-tree", "ledger": tmp_path / "ledger.json"}
    nightly = Options(**tree, **hiding, meaning="cost", max_exposure="moderate")
    for _ in range(2):
        assert anonymize(graph, nightly, key="k").summary.audit.together_with == ()
    anonymize(graph, Options(**tree, withhold=[149]), key="k")
    with pytest.raises(ExposureError, match="Another release of these weights hid less"):
        anonymize(graph, nightly, key="k")


def test_sure_picks_count_in_the_verdict():
    found = anonymize(social(300, 8), Options(sample_sources=1, audit=True), key="k").summary.audit
    picks = found.recovery["strongest_ties"]
    assert (picks["right"] > 0.7 * picks["picked"], found.verdict) == (True, "moderate")


@pytest.mark.long
def test_all_the_exposed_can_be_withheld(tmp_path):
    graph = nx.relabel_nodes(social(60), {0: "=1+1", 1: 'a, "b"'})
    files, listed = (write_csv(tmp_path / "in.csv", graph), tmp_path / "out.csv"), tmp_path / "exposed.csv"
    job = "anonymize", *files, "--preserve=nearest", "--k=1"
    assert installed(*job, "--exposed-file", listed, "--report", tmp_path / "page.html").code == 0
    page = (tmp_path / "page.html").read_text()
    assert ("60 nodes have their strongest" in page, "=1+1" in page) == (True, False)
    summary = installed(*job, "--withhold-file", listed, "--strict", "--json").json
    assert summary["price"]["relationships"] == graph.number_of_edges()


def test_advise_tries_it_before_it_gives_up_an_answer():
    advice = advise(social(80), Options(preserve="nearest", k=1, meaning="cost", max_exposure="moderate"), key="k")
    assert (advice.lines_to_add, advice.settings_to_remove, advice.lost) == (("hide-strongest = 2",), (), ())
    assert advice.candidates[-1]["price"]["answers"][0]["right"] < 1
