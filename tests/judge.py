"""Judging releases with NetworkX alone, and the original in exact fractions."""

import itertools
from fractions import Fraction

import networkx as nx


def _costs(original, release, meaning):
    """One multigraph whose edges carry both costs."""
    original, release = (
        graph if graph.is_multigraph() else (nx.MultiDiGraph if graph.is_directed() else nx.MultiGraph)(graph)
        for graph in (original, release)
    )
    assert original.number_of_edges() == release.number_of_edges()
    both = type(original)()
    both.add_nodes_from(original)
    for u, v, key, weight in original.edges(keys=True, data="weight"):
        old, new = Fraction(repr(weight)), release[u][v][key]["weight"]
        assert new > 0
        both.add_edge(
            u, v, key, old=1 / old if meaning == "strength" else old, new=1 / new if meaning == "strength" else new
        )
    return both


def cheapest_first(graph, meaning="cost"):
    """Parallel rows of a file have no identity, so pair them by rank."""
    ordered = type(graph)()
    ordered.add_weighted_edges_from(
        sorted(graph.edges(data="weight"), key=lambda e: e[2], reverse=meaning == "strength")
    )
    return ordered


def assert_routes_kept(original, release, sources=None, meaning="cost", nearest=None):
    """`nearest` is how many nodes' ranking to check, or None for all routes and no ranking."""
    graph = _costs(original, release, meaning)
    for source in graph if sources is None else sources:
        true = nx.single_source_dijkstra_path_length(graph, source, weight="old")
        before, distance = nx.dijkstra_predecessor_and_distance(graph, source, weight="new")
        order = sorted(distance, key=distance.get)
        for node in order[1 : None if nearest is None else nearest + 1]:
            (parent,) = before[node]
            edges = sorted(graph[parent][node].values(), key=lambda edge: edge["new"])
            assert len(edges) == 1 or edges[0]["new"] < edges[1]["new"]
            assert true[parent] + edges[0]["old"] == true[node], (source, node)
        if nearest is not None:
            assert [true[node] for node in order[: nearest + 1]] == sorted(true.values())[: nearest + 1]
            assert all(distance[a] < distance[b] for a, b in itertools.pairwise(order[: nearest + 2]))


def assert_spanning_tree_kept(original, release, meaning="cost", ordered=False):
    graph = nx.MultiGraph()
    graph.add_edges_from(_costs(original, release, meaning).edges(data=True))
    found, best = (
        [edge[-1]["old"] for edge in nx.minimum_spanning_edges(graph, weight=name, ignore_nan=True)]
        for name in ("new", "old")
    )
    assert (found if ordered else sorted(found)) == best


def assert_answers_kept(original, made, options):
    """Judge each kept property that has a judge here. Any other rests on its own check."""
    release, meaning = made.graph, options.meaning
    sources = made.summary.sources and [node for node in original if str(node) in made.summary.sources]
    judges = {
        "paths": lambda: assert_routes_kept(original, release, sources, meaning),
        "nearest": lambda: assert_routes_kept(original, release, sources, meaning, options.k or len(original)),
        "spanning-tree": lambda: assert_spanning_tree_kept(original, release, meaning),
    }
    for name in judges.keys() & set(options.properties):
        judges[name]()
