"""The published answers of the networks in ANONIMOS_DATA hold on releases."""

import itertools
from dataclasses import replace

import networkx as nx
import pytest

from neo4j_anonimos import Options
from tests.graphs import read_csv, weighted, weights_of
from tests.judge import assert_answers_kept, assert_routes_kept, cheapest_first
from tests.ungated import anonymize, anonymize_file


def five_routes(graph):
    return list(itertools.islice(nx.shortest_simple_paths(graph, "Gouda", "Felixstowe", weight="weight"), 5))


@pytest.mark.parametrize("solver", ["glpk", "highs", "fast"])
def test_the_transport_network(data, solver):
    roads = read_csv(data / "oreilly_transport.csv", nx.Graph)
    kept = ("paths", "nearest", "spanning-tree")
    release = anonymize(roads, Options(preserve=kept, k=5, traced=five_routes, solver=solver)).graph
    distance, routes = nx.single_source_dijkstra(release, "Amsterdam")
    assert routes["London"][1:-1] == ["Den Haag", "Hoek van Holland", "Felixstowe", "Ipswich", "Colchester"]
    assert list(distance)[1:6] == ["Utrecht", "Den Haag", "Gouda", "Rotterdam", "Hoek van Holland"]
    assert roads.edge_subgraph(nx.minimum_spanning_tree(release).edges).size("weight") == 877
    assert [nx.path_weight(roads, route, "weight") for route in five_routes(release)] == [265, 266, 285, 298, 374]


@pytest.mark.parametrize(
    ("meaning", "tree", "total"), [("cost", nx.minimum_spanning_tree, 12), ("strength", nx.maximum_spanning_tree, 17)]
)
def test_the_spanning_trees_of_the_gds_manual(data, meaning, tree, total):
    graph = read_csv(data / "gds_mst.csv", nx.Graph)
    release = anonymize(graph, Options(preserve="spanning-tree", meaning=meaning)).graph
    edges = tree(release.subgraph(nx.node_connected_component(release, "D"))).edges
    assert graph.edge_subgraph(edges).size("weight") == total


@pytest.mark.parametrize(
    ("name", "meaning", "kind"),
    [
        ("got", "strength", nx.MultiGraph),
        ("us_airports", "strength", nx.MultiDiGraph),
        ("chicago_sketch", "cost", nx.MultiDiGraph),
        ("uci_messages", "strength", nx.MultiDiGraph),
    ],
)
def test_all_routes(data, tmp_path, name, meaning, kind):
    files = data / f"{name}.csv", tmp_path / "release.csv"
    anonymize_file(*files, Options(meaning=meaning, undirected=kind is nx.MultiGraph))
    original, release = (cheapest_first(read_csv(path, kind), meaning) for path in files)
    assert_routes_kept(original, release, list(original)[::200], meaning)


@pytest.mark.parametrize("with_routes", [False, True])
@pytest.mark.parametrize(
    "name", ["got", "uci_messages", "us_airports", pytest.param("bitcoin_otc", marks=pytest.mark.slow)]
)
@pytest.mark.parametrize("kept", ["pagerank", "degree", "communities", "spread"])
def test_properties_of_the_stored_weights(data, name, kept, with_routes):
    read = read_csv(data / f"{name}.csv", nx.MultiGraph if name == "got" else nx.MultiDiGraph)
    graph = weighted((edge for edge in weights_of(read) if edge[2] > 0), type(read))
    cascade = {"threshold": 0.25, "sources": sorted(graph)[::20]}
    options = Options(
        preserve=kept, meaning="strength", **{"spread": cascade, "communities": {}}.get(kept, {"top": 50})
    )
    made = anonymize(graph, replace(options, preserve=[kept] + ["paths"] * with_routes), key="k")
    assert_answers_kept(graph, made, options)
    if with_routes:  # Sources are shared, so a cascade goes with the routes from its own.
        assert_routes_kept(graph, made.graph, sorted(graph)[::1000], "strength")
