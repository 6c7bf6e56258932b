"""Judging releases with NetworkX and igraph alone, and the original in exact fractions."""

import itertools
from collections import Counter
from fractions import Fraction

import igraph
import networkx as nx
import pytest


def _costs(original, release, meaning):
    """One multigraph whose edges carry both costs."""
    original, release = (
        graph if graph.is_multigraph() else (nx.MultiDiGraph if graph.is_directed() else nx.MultiGraph)(graph)
        for graph in (original, release)
    )
    assert original.number_of_edges() == release.number_of_edges()
    if all({*keys} == {*range(len(keys))} for neighbours in original.adj.values() for keys in neighbours.values()):
        # NetworkX's own numbers for parallel edges are not published, since they tell the order of adding.
        original, release = (cheapest_first(graph, meaning) for graph in (original, release))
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
    ordered.add_nodes_from(graph)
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


def assert_pairs_kept(original, release, pairs, meaning="cost"):
    graph = _costs(original, release, meaning)
    for start, end in pairs:
        if nx.has_path(graph, start, end):
            (route,) = nx.all_shortest_paths(graph, start, end, weight="new")
            steps = [min(graph[a][b].values(), key=lambda edge: edge["new"]) for a, b in itertools.pairwise(route)]
            assert sum(edge["old"] for edge in steps) == nx.dijkstra_path_length(graph, start, end, weight="old")


def assert_spanning_tree_kept(original, release, meaning="cost", ordered=False):
    graph = nx.MultiGraph()
    graph.add_edges_from(_costs(original, release, meaning).edges(data=True))
    found, best = (
        [edge[-1]["old"] for edge in nx.minimum_spanning_edges(graph, weight=name, ignore_nan=True)]
        for name in ("new", "old")
    )
    assert (found if ordered else sorted(found)) == best


def _summed(graph, kind=nx.DiGraph):
    """Arcs in fractions, with parallel ones added up. An undirected edge goes both ways, as in GDS."""
    summed = kind()
    summed.add_nodes_from(graph)
    for u, v, weight in graph.edges(data="weight"):
        for arc in [(u, v)] if graph.is_directed() or kind is nx.Graph else [(u, v), (v, u)]:
            summed.add_edge(*arc, weight=Fraction(repr(weight)) + summed.edges.get(arc, {}).get("weight", 0))
    return summed


def _in_floats(graph):
    for *_, edge in graph.edges(data=True):
        edge["weight"] = float(edge["weight"])
    return graph


def assert_top_kept(true, released, count):
    found = [true[node] for node in sorted(released, key=released.get, reverse=True)[:count]]
    assert found == pytest.approx(sorted(true.values(), reverse=True)[:count], rel=1e-9)


def assert_pagerank_kept(original, release, count, damping=0.85):
    graphs = [_in_floats(_summed(graph)) for graph in (original, release)]
    assert_top_kept(*(nx.pagerank(graph, damping, tol=1e-15, max_iter=5000) for graph in graphs), count)
    early = []
    for graph in graphs:
        scores, out = dict.fromkeys(graph, 1 - damping), dict(graph.out_degree(weight="weight"))
        for _ in range(19):
            inflow = {v: sum(scores[u] * e["weight"] / out[u] for u, e in graph.pred[v].items()) for v in graph}
            scores = {v: 1 - damping + damping * inflow[v] for v in graph}
        early.append(scores)
    assert_top_kept(*early, count)


def assert_sets_kept(original, release, sources, count, damping=0.85):
    graphs = [_in_floats(_summed(graph)) for graph in (original, release)]
    for source in sources:
        scores = (nx.pagerank(graph, damping, {source: 1}, 5000, 1e-14, {source: 1}) for graph in graphs)
        true, released = ({node: each[node] for node in each if node != source} for each in scores)
        found = sorted(true[node] for node in sorted(released, key=released.get, reverse=True)[:count])
        assert found == pytest.approx(sorted(true.values())[-count:], rel=1e-9)


def assert_degree_kept(original, release, count):
    degrees = (
        (each.out_degree if each.is_directed() else each.degree)(weight="weight") for each in (original, release)
    )
    assert_top_kept(*map(dict, degrees), count)


def betweenness_of(graph, meaning="cost"):
    """By igraph, which counts each of two equal parallel edges as GDS does."""
    places = {node: place for place, node in enumerate(graph)}
    found = igraph.Graph(len(places), [(places[u], places[v]) for u, v in graph.edges()], graph.is_directed())
    costs = [1 / weight if meaning == "strength" else weight for *_, weight in graph.edges(data="weight")]
    return dict(zip(graph, found.betweenness(weights=costs), strict=True))


def assert_brokers_kept(original, release, count, meaning="cost"):
    """By igraph and by NetworkX, however a tie on the release falls."""
    true = betweenness_of(original, meaning)
    priced = release.copy()
    for *_, edge in priced.edges(data=True):
        edge["cost"] = 1 / edge["weight"] if meaning == "strength" else edge["weight"]
    for released in (betweenness_of(release, meaning), nx.betweenness_centrality(priced, weight="cost")):
        worst_first = sorted(released, key=true.get)
        assert_top_kept(true, {node: round(released[node], 9) for node in worst_first}, count)


def has_tied_routes(graph, meaning="cost"):
    exact = _costs(graph, graph, meaning)
    for source in exact:
        distance = nx.single_source_dijkstra_path_length(exact, source, weight="old")
        steps = [(u, v, edge["old"]) for u in distance for v in exact[u] for edge in exact[u][v].values()]
        if sum(distance[u] + cost == distance[v] for u, v, cost in steps) >= len(distance):
            return True
    return False


def totals_of(graph, groups):
    """Those with five nodes at each end, and no node on all their edges."""
    edges = {}
    for u, v, weight in graph.edges(data="weight"):
        u, v = (u, v) if graph.is_directed() else sorted((u, v), key=groups.get)
        edges.setdefault((groups[u], groups[v]), []).append((u, v, weight))
    totals = {}
    for (first, second), between in edges.items():
        starts, ends, weights = zip(*between, strict=True)
        if first == second and not graph.is_directed():
            starts = ends = starts + ends
        if min(len({*starts}), len({*ends})) >= 5 and not set.intersection(*({u, v} for u, v, _ in between)):
            totals[first, second] = sum(weights)
    return totals


def assert_totals_kept(original, release):
    groups = dict(release.nodes(data="group"))
    assert totals_of(release, groups) == pytest.approx(totals_of(original, groups), rel=0.01)


def assert_communities_kept(original, release):
    """By the formula; and on a small graph also by NetworkX's modularity of every move."""
    labels = dict(release.nodes(data="community"))
    for graph in (_in_floats(_summed(each, nx.Graph)) for each in (original, release)):
        graph.remove_nodes_from(list(nx.isolates(graph)))
        whole, volumes = 2 * graph.size("weight"), Counter()
        for node, degree in graph.degree(weight="weight"):
            volumes[labels[node]] += degree
        between = Counter()
        for u, v, weight in graph.edges(data="weight"):
            between[frozenset((labels[u], labels[v]))] += weight * (labels[u] != labels[v])
        assert all(
            weight <= volumes[min(two)] * volumes[max(two)] / whole * (1 + 1e-9) for two, weight in between.items()
        )
        for node, degree in graph.degree(weight="weight"):
            pulls = Counter({labels[node]: 0, None: 0})
            for other, edge in graph[node].items():
                pulls[labels[other]] += edge["weight"] * (other != node)
            worth = {
                to: pull - degree * (volumes[to] - degree * (to == labels[node])) / whole for to, pull in pulls.items()
            }
            assert max(worth.values()) <= worth[labels[node]] + 1e-9 * degree
        if len(graph) < 10:
            own = {node: labels[node] for node in graph}
            moves = [own | {node: to} for node in graph for to in {*own.values(), -1}]
            scores = [nx.community.modularity(graph, nx.utils.groups(each).values()) for each in (own, *moves)]
            assert max(scores) <= scores[0] + 1e-9


def _cascade(graph, seeds, threshold):
    rounds, joined = [set(seeds)], set(seeds)
    while rounds[-1]:
        near = {v for u in rounds[-1] for v in graph[u]} - joined
        rounds.append(
            {v for v in near if sum(e["weight"] * ((u in joined) - threshold) for u, e in graph.pred[v].items()) > 0}
        )
        joined |= rounds[-1]
    return rounds


def _greedy(graph, count, threshold):
    seeds, joined = [], set()
    while len(seeds) < count and len(joined) < len(graph):
        reach = {node: set().union(*_cascade(graph, {*joined, node}, threshold)) for node in sorted(graph, key=str)}
        seeds.append(max(reach, key=lambda node: len(reach[node])))
        joined = reach[seeds[-1]]
    return seeds


def assert_spread_kept(original, release, threshold, sources=None, top=None):
    graphs, threshold = [_summed(each) for each in (original, release)], Fraction(repr(threshold))
    for graph in graphs if not original.is_directed() else ():
        for node in nx.nodes_with_selfloops(graph):
            graph[node][node]["weight"] /= 2
    true, new = (_cascade(each, sources, threshold) if sources else _greedy(each, top, threshold) for each in graphs)
    assert true == new


def assert_answers_kept(original, made, options):
    """Judge each kept property that has a judge here. Any other rests on its own check."""
    release, meaning = made.graph, options.meaning
    sources = made.summary.sources and [node for node in original if str(node) in made.summary.sources]
    judges = {
        "paths": lambda: (
            assert_pairs_kept(original, release, itertools.permutations(sources or original, 2), meaning)
            if options.between_sources
            else assert_routes_kept(original, release, sources, meaning)
        ),
        "nearest": lambda: assert_routes_kept(original, release, sources, meaning, options.k or len(original)),
        "spanning-tree": lambda: assert_spanning_tree_kept(original, release, meaning),
        "pagerank": lambda: assert_pagerank_kept(original, release, options.top or 20, options.damping or 0.85),
        "personalized-pagerank": lambda: assert_sets_kept(original, release, sources or original, options.top or 10),
        "degree": lambda: assert_degree_kept(original, release, options.top or 20),
        "betweenness": lambda: assert_brokers_kept(original, release, options.top or 20, meaning),
        "totals": lambda: assert_totals_kept(original, release),
        "communities": lambda: assert_communities_kept(original, release),
        "spread": lambda: assert_spread_kept(
            original, release, options.threshold, options.names_sources and (sources or list(original)), options.top
        ),
    }
    for name in judges.keys() & set(options.properties):
        judges[name]()
