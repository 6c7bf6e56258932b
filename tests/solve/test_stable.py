"""Releases of a graph that changes."""

from dataclasses import replace

import networkx as nx
import pytest

from neo4j_anonimos import InputError, Options
from tests.graphs import social, weights_of
from tests.ungated import anonymize


def routes(graph, among):
    return {(u, v): path for u in among for v, path in nx.single_source_dijkstra_path(graph, u).items() if v in among}


def with_leaves(graph, count=1):
    grown = graph.copy()
    for leaf in range(count):  # Its name sorts first, so every other edge changes its place.
        grown.add_weighted_edges_from([(f"!{leaf}", 7, 2), (7, f"!{leaf}", 3)])
    return grown


@pytest.mark.parametrize("directed", [True, False])
def test_a_new_leaf_moves_no_route(directed):
    graph = social(120, 3, whole=True, directed=directed)
    before, after = (anonymize(each, key="k").graph for each in (graph, with_leaves(graph, 200)))
    assert routes(before, graph) == routes(after, graph)
    assert routes(before, graph) != routes(anonymize(graph, key="other").graph, graph)


def test_a_new_leaf_moves_no_stable_weight_even_under_another_key():
    graph, options = social(120, 3, whole=True), Options(stable=True)
    earlier = anonymize(graph, options, key="k")
    made = anonymize(with_leaves(graph), options, key="other", earlier=earlier)
    assert made.summary.changes == {"added": 2, "removed": 0, "moved": 0}
    assert set(weights_of(earlier.graph)) < set(weights_of(made.graph))


def test_secret_weights_are_never_taken_for_an_earlier_release():
    graph, options = social(30), Options(stable=True)
    with pytest.raises(InputError, match="no other graph"):
        anonymize(graph, options, earlier=graph)
    earlier = anonymize(graph, options, key="k")
    published = weights_of(earlier.graph)
    earlier.graph.add_weighted_edges_from(weights_of(graph))
    assert weights_of(anonymize(graph, options, key="k", earlier=earlier).graph) == published


def test_other_answers_are_named():
    graph = social(30)
    earlier, options = anonymize(graph, key="k"), Options(preserve="degree", stable=True, strict=True)
    assert anonymize(graph, options, key="k", earlier=earlier).summary.new == ("--preserve degree",)


def test_communities_keep_their_numbers():
    graph, options = social(120, 3, directed=False), Options(preserve="communities", stable=True)
    earlier = anonymize(graph, options, key="k")
    before = dict(earlier.graph.nodes(data="community"))
    after = dict(anonymize(with_leaves(graph), options, key="k", earlier=earlier).graph.nodes(data="community"))
    assert sum(after[node] != number for node, number in before.items()) < 5


@pytest.mark.parametrize(
    ("before", "after"),
    [
        ({}, {"sample_sources": 3}),
        ({}, {"pairs": [(1, 30)]}),
        ({"sample_sources": 9}, {"sample_sources": 3}),
        ({"sample_sources": 4}, {"sample_sources": 4, "between_sources": True}),
        ({"pairs": [(1, 30), (2, 31), (3, 32)]}, {"pairs": [(1, 30)]}),
        ({"preserve": ("paths", "degree")}, {"preserve": "degree"}),
        ({"preserve": "nearest"}, {"preserve": "nearest", "k": 2}),
        ({"preserve": "degree", "top": 30}, {"preserve": "degree", "top": 2}),
        ({"model": "optimized"}, {}),
    ],
    ids=str,
)
def test_a_job_that_is_cut_down_keeps_no_trace_of_the_old_answers(before, after):
    graph = social(40)
    earlier = anonymize(graph, Options(**before), key="k")
    made = anonymize(graph, Options(**after, stable=True), key="k", earlier=earlier)
    assert weights_of(made.graph) == weights_of(anonymize(graph, Options(**after), key="k").graph)
    assert "kept more answers" in str(made.summary)


@pytest.mark.parametrize(
    "change",
    [
        {"sources": (1, 2, 3)},
        {"sources": (1, 2, 3, 4, 5)},
        {"sources": ()},
        {"preserve": ("paths", "degree"), "top": 2},
    ],
    ids=["a source left", "one came", "all came", "another answer"],
)
def test_a_job_that_keeps_about_as_much_or_more_follows(change):
    graph, options = social(40), Options(sources=(1, 2, 3, 4), stable=True)
    earlier = anonymize(graph, options, key="k")
    made = anonymize(graph, replace(options, **change), key="k", earlier=earlier)
    assert made.summary.model["method"] == "following the earlier release"
