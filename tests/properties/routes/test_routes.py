"""Every kept answer on a release is a right answer on the original."""

import itertools
import random

import networkx as nx
import pytest
from hypothesis import given
from hypothesis import strategies as st

from neo4j_anonimos import InputError, Options
from tests.graphs import social, tied_graphs, weighted
from tests.judge import assert_routes_kept, assert_spanning_tree_kept
from tests.ungated import anonymize

SOLVERS = ["fast", "glpk", "highs"]
PROPERTIES = ("paths", "nearest", "spanning-tree")
COMBINATIONS = [kept for size in (1, 2, 3) for kept in itertools.combinations(PROPERTIES, size)]


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("preserve", COMBINATIONS, ids="+".join)
@given(data=st.data())
def test_properties_alone_and_together(solver, preserve, data):
    meaning = data.draw(st.sampled_from(["cost", "strength"]))
    graph = data.draw(tied_graphs(lowest=0.1 if meaning == "strength" else 0))
    k = data.draw(st.sampled_from([None, 1, 3])) if "nearest" in preserve else None
    sources = [] if preserve == ("spanning-tree",) else data.draw(st.lists(st.sampled_from(list(graph)), max_size=3))
    options = Options(preserve=preserve, k=k, sources=sources, meaning=meaning, solver=solver)
    release = anonymize(graph, options, key="k").graph
    if "paths" in preserve:
        assert_routes_kept(graph, release, sources or None, meaning)
    if "nearest" in preserve:
        assert_routes_kept(graph, release, sources or None, meaning, nearest=k or len(graph))
    if "spanning-tree" in preserve:
        assert_spanning_tree_kept(graph, release, meaning)


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("model", ["linear", "reduced", "quadratic", "optimized", "kruskal"])
@given(graph=tied_graphs())
def test_the_papers_models(solver, model, graph):
    sources = [next(iter(graph))] if model in ("linear", "reduced") else []
    release = anonymize(graph, Options(model=model, sources=sources, solver=solver), key="k").graph
    if model == "kruskal":
        assert_spanning_tree_kept(graph, release, ordered=True)
    else:
        assert_routes_kept(graph, release, sources or None, nearest=len(graph))


@pytest.mark.parametrize("directed", [True, False])
@pytest.mark.parametrize(
    "options",
    [Options(), Options(sample_sources=10), Options(preserve=PROPERTIES, k=5), Options(model="optimized")],
    ids=["all", "some", "composed", "optimized"],
)
def test_the_fast_engine_takes_over_on_larger_graphs(directed, options):
    graph = social(260 if options.model is None else 150, directed=directed, whole=True)
    made = anonymize(graph, options, key="k")
    assert made.summary.solver == "fast"
    assert 0 < made.summary.model["rows_used"] < made.summary.model["rows"]
    sources = [int(name) for name in made.summary.sources or range(0, 150, 7)]
    assert_routes_kept(graph, made.graph, sources, nearest=len(graph) if options.model else options.k)


@pytest.mark.parametrize(
    ("meaning", "tied", "plain"),
    [
        ("cost", (0.1, 0.2, 0.3), (1, 2, 3)),
        ("strength", (3, 6, 2), (2, 2, 1)),
        ("strength", (0.3, 0.6, 0.2), (2, 2, 1)),
    ],
)
def test_rounding_does_not_decide_a_tie(meaning, tied, plain):
    def winners(weights):
        graph = weighted(zip("aba", "bcc", weights, strict=True))
        cost = "weight" if meaning == "cost" else lambda u, v, edge: 1 / edge["weight"]
        releases = (anonymize(graph, Options(meaning=meaning, solver="fast"), key=str(key)).graph for key in range(40))
        return [len(nx.shortest_path(release, "a", "c", cost)) for release in releases]

    assert winners(tied) == winners(plain)
    assert set(winners(tied)) == {2, 3}


@pytest.mark.parametrize("scales", [(1e-200, 1, 1e200), (1, 1e18), (1, 1e13), (1e-9, 1e-8)])
def test_weights_of_very_different_sizes(scales):
    graph, draw = social(25), random.Random(1)
    for *_, edge in graph.edges(data=True):
        edge["weight"] = draw.choice([1, 2, 4]) * draw.choice(scales)
    assert_routes_kept(graph, anonymize(graph, key="k").graph)


def test_one_source_needs_no_solver():
    for preserve in ("paths", "nearest"):
        summary = anonymize(social(50), Options(preserve=preserve, sources=[0])).summary
        assert (summary.solver, summary.model["method"]) == ("fast", "direct construction")


def test_the_papers_row_counts_on_a_case_worked_by_hand():
    # From s: a and b are found, a improves b, b finds c, and b -> a and c -> s improve nothing.
    graph = weighted([("s", "a", 1), ("s", "b", 5), ("a", "b", 1), ("b", "c", 1), ("b", "a", 9), ("c", "s", 1)])

    def counts(model, *sources):
        return anonymize(graph, Options(model=model, sources=sources, dry_run=True)).summary.model["paper_counts"]

    assert counts("linear", "s") == {"category_1": 4, "category_2": 2, "category_3": 3}
    assert counts("reduced", "s") == {"category_1": 0, "category_2": 0, "category_3": 3}
    # All four trees lie on the cycle s, a, b, c, and each leaves out one of its edges.
    assert counts("optimized") == {"merge": 4, "trees": 12, "unconstrained": 2}
    quadratic = counts("quadratic")
    assert (quadratic["category_1"] + quadratic["category_2"], quadratic["category_3"]) == (24, 12)


def test_linear_keeps_dijkstras_passing_comparisons():
    graph = weighted(
        [("s", "a", 1), ("s", "b", 2), ("s", "c", 3), ("s", "t", 20), ("a", "t", 9), ("b", "t", 30), ("c", "t", 1)]
    )
    for key in "abcde":
        new = anonymize(graph, Options(model="linear", sources="s"), key=key).graph
        via = {node: new["s"][node]["weight"] + new[node]["t"]["weight"] for node in "abc"}
        assert via["c"] < via["a"] < min(new["s"]["t"]["weight"], via["b"])


def test_the_input_is_untouched_and_other_attributes_stay_behind():
    graph = nx.Graph([("a", "b", {"trust": 3, "stars": 6})])
    graph.add_node("alone", secret=1)
    release = anonymize(graph, weight="trust").graph
    assert graph["a"]["b"] == {"trust": 3, "stars": 6}
    assert (list(release["a"]["b"]), release.nodes["alone"]) == (["trust"], {})


@pytest.mark.parametrize("bad", [None, "5", True, float("nan"), float("inf"), -7.25, 1e300])
def test_bad_weights_are_named_but_not_shown(bad):
    with pytest.raises(InputError, match="b.*c") as caught:
        anonymize(weighted([("a", "b", 1), ("b", "c", bad)]))
    assert "7.25" not in str(caught.value)
