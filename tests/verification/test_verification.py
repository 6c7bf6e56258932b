"""The verifier agrees with NetworkX about right and wrong releases, and guards every write."""

import networkx as nx
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from neo4j_anonimos import Options, VerificationError, verify
from tests.graphs import tied_graphs, weighted
from tests.judge import assert_routes_kept, assert_spanning_tree_kept
from tests.ungated import anonymize

TRIANGLE = weighted([("a", "b", 1), ("b", "c", 1), ("a", "c", 5)])


@settings(max_examples=150)
@given(
    graph=tied_graphs(),
    draw=st.randoms(use_true_random=True),
    kept=st.sampled_from(["paths", "nearest", "tree", "kruskal"]),
)
def test_random_weights_are_judged_as_networkx_judges_them(graph, draw, kept):
    release, noise = graph.copy(), draw.choice([0.01, 3])
    for *_, edge in release.edges(data=True):
        edge["weight"] += draw.uniform(0.001, noise)
    options, judge = {
        "paths": (Options(), lambda: assert_routes_kept(graph, release)),
        "nearest": (Options(preserve="nearest", k=2), lambda: assert_routes_kept(graph, release, nearest=2)),
        "tree": (Options(preserve="spanning-tree"), lambda: assert_spanning_tree_kept(graph, release)),
        "kruskal": (Options(model="kruskal"), lambda: assert_spanning_tree_kept(graph, release, ordered=True)),
    }[kept]
    if verify(graph, release, options).verified:
        judge()
    else:
        with pytest.raises(AssertionError):
            judge()


@pytest.mark.parametrize(
    ("weights", "options", "says"),
    [
        ((2, 2, 3), Options(), "from a to c is not a shortest"),
        ((1, 1, 2), Options(), "from a to c"),
        ((1, 1, 2 + 1e-13), Options(), "from a to c ties"),
        ((1, 0, 5), Options(), "b -> c is missing, or not a positive"),
        ((3, 3, 9), Options(keep_costs=1), "moved by more"),
        ((1, 1, 9), Options(maximum=5), "outside --min and --max"),
        ((1, 1.5, 9), Options(integers=True), "not a whole number"),
        ((1, 2, 9), Options(bounds={("b", "c"): (None, 1.5)}), "outside its bounds"),
        ((1, 2, 9), Options(k_anonymity=2, mu=1), "not 2-anonymous"),
        ((1, 3, 2), Options(preserve="spanning-tree"), "a -> c is in the release's spanning tree"),
        ((1, 3, 3), Options(preserve="spanning-tree"), "spanning tree"),
        ((2, 9, 2), Options(preserve="nearest", k=1, sources="a"), "ties|wrong place"),
    ],
)
def test_wrong_answers_are_named(weights, options, says):
    result = verify(TRIANGLE, weighted(zip("aba", "bcc", weights, strict=True)), options)
    assert not result.verified
    assert any(part in result.first_wrong[0] for part in says.split("|"))


def test_a_release_of_another_graph_fails():
    with pytest.raises(VerificationError, match="lacks 1 .*a to c"):
        verify(TRIANGLE, weighted([("a", "b", 1), ("b", "c", 1)]))


def test_every_route_is_counted():
    graph = nx.les_miserables_graph()
    assert verify(graph, anonymize(graph).graph).checked == 77 * 76
