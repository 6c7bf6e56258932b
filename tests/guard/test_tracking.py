"""The guard that keeps secret weights from leaving in a kept value."""

import datetime
import json
import random
import statistics
import tracemalloc
from decimal import Decimal

import networkx as nx
import numpy as np
import pytest

from neo4j_anonimos import InputError, Layout, Options
from neo4j_anonimos.answers.secret.graph import build_graph
from neo4j_anonimos.ends.files.reading import read_edge_list
from neo4j_anonimos.privacy.guard.tracking import CopiedColumn, names_track_weights
from tests.graphs import social
from tests.ungated import anonymize_file

EPOCH = datetime.datetime(2020, 1, 1)


def temporal(kind, text):
    return {"kind": kind, "list": False, "texts": [text], "instants": []}


def somewhere(value, others, luck):
    others.insert(luck.randrange(len(others) + 1), value)
    return others


def noise(luck, count):
    return [luck.randrange(100, 9100) for _ in range(count)]


EDGE_LEAKS = {
    "json": lambda w, luck: json.dumps({"version": 2, "amount": w}),
    "json in any order": lambda w, luck: json.dumps(
        dict(somewhere(("left", 20000 - w), list(zip("abcd", noise(luck, 4), strict=True)), luck))
    ),
    "map": lambda w, luck: {"id": luck.random(), "paid": {"cents": Decimal(w * 100)}},
    "thousands": lambda w, luck: f"{w:,}",
    "german": lambda w, luck: f"Nr. {luck.randrange(99)}: " + f"{w * 1.19:,.2f} EUR".translate({44: 46, 46: 44}),
    "swiss": lambda w, luck: f"{w * 1000 + 17:,}".replace(",", "'"),
    "either sign": lambda w, luck: luck.choice([-1, 1]) * w**0.5,
    "far into a text": lambda w, luck: "word " * 500 + f"{w}",
    "any place in a list": lambda w, luck: somewhere(w, noise(luck, 9), luck),
    "any place, in miles": lambda w, luck: somewhere(round(w * 0.621371, 1), noise(luck, 9), luck),
    "a tenth of the rows": lambda w, luck: w if luck.random() < 0.1 else noise(luck, 1)[0],
    "a tenth, in cents": lambda w, luck: f"ref {100 * w if luck.random() < 0.1 else luck.randrange(10**6)}",
    "absent on most": lambda w, luck: np.log(w) if luck.random() < 0.1 else None,
    "within an embedding": lambda w, luck: [w / 9100 if place == 700 else luck.random() for place in range(1536)],
    "instalments": lambda w, luck: [(part := luck.randrange(-(10**6), 10**6)), w - part],
    "point": lambda w, luck: (luck.random(), w / 100),
    "duration": lambda w, luck: temporal("duration", f"PT{w // 3600}H{w // 60 % 60}M{w % 60}S".replace("T0H", "T")),
    "clock": lambda w, luck: f"{luck.randrange(99)} laps in {w // 6000}:{w // 100 % 60:02}:{w % 60:02}",
    "timedelta": lambda w, luck: datetime.timedelta(seconds=w * 20),
    "date": lambda w, luck: temporal("date", str(EPOCH.date() + datetime.timedelta(days=w // 20))),
    "start and end": lambda w, luck: [
        (start := EPOCH + datetime.timedelta(days=luck.randrange(900))),
        start + datetime.timedelta(seconds=w),
    ],
    "bytes": lambda w, luck: bytearray(f"x{w}".encode()),
    "class": lambda w, luck: "high" if w > 4500 else "low",
}
UNRELATED = {
    "number": lambda luck: luck.randrange(100, 9100),
    "small number": lambda luck: luck.randrange(1, 6),
    "constant": lambda luck: "version 2",
    "rare flag": lambda luck: luck.random() < 0.02,
    "json": lambda luck: json.dumps({"version": 2, "scores": noise(luck, luck.randrange(6))}),
    "uuid": lambda luck: f"{luck.getrandbits(128):032x}",
    "date": lambda luck: EPOCH + datetime.timedelta(seconds=luck.randrange(10**8)),
    "extremes": lambda luck: luck.choice([float("inf"), float("nan"), 1e308, -1e308, 0, "9" * 400, [], "", 2**63]),
    "embedding": lambda luck: [luck.gauss(0, 1) for _ in range(256)],
}
AGGREGATES = {
    "sum in cents": lambda weights: 100 * sum(weights),
    "log of the sum": lambda weights: np.log(sum(weights)),
    "mean": lambda weights: f"{statistics.mean(weights):,.1f} EUR",
    "min": min,
    "max": lambda weights: -max(weights),
    "median": statistics.median,
    "deviation": statistics.pstdev,
    "list": list,
    "one of them": lambda weights: weights[len(weights) // 3],
    "json": lambda weights: json.dumps({"count": len(weights), "total": sum(weights)}),
    "class": lambda weights: "rich" if statistics.mean(weights) > 4600 else "poor",
}


def uneven(nodes, seed=0, weights=range(100, 9100)):
    """A graph with out-degrees from 1 to 8, and the same in NetworkX."""
    luck, plain = random.Random(seed), nx.DiGraph()
    plain.add_nodes_from(range(nodes))
    for node in range(nodes):
        for other in luck.sample(range(nodes), min(nodes, 1 + node % 8)):
            plain.add_edge(node, other, weight=luck.choice(weights))
    tails, heads, secret = zip(*plain.edges(data="weight"), strict=True)
    return build_graph(range(nodes), tails, heads, secret, directed=True, meaning="cost")[0], plain


@pytest.mark.parametrize("leak", EDGE_LEAKS.values(), ids=EDGE_LEAKS)
def test_a_weight_anywhere_in_an_edges_value_is_refused(leak):
    weights, luck = uneven(40)[0].weights, random.Random(1)
    assert CopiedColumn.of(leak(int(weight), luck) for weight in weights).tracks_edges(weights)


@pytest.mark.parametrize("aggregate", AGGREGATES.values(), ids=AGGREGATES)
@pytest.mark.parametrize("sides", [["out_edges"], ["in_edges"], ["in_edges", "out_edges"]], ids="+".join)
def test_an_aggregate_on_a_node_is_refused(aggregate, sides):
    graph, plain = uneven(60)
    weights = [[w for side in sides for _, _, w in getattr(plain, side)(node, data="weight")] for node in plain]
    assert CopiedColumn.of(aggregate(each) if each else None for each in weights).tracks_nodes(graph)


@pytest.mark.parametrize("end", [0, 1])
@pytest.mark.parametrize("leak", [lambda w, total: total, lambda w, total: f"{w / total:.2%}"], ids=["total", "share"])
def test_a_nodes_total_on_its_edges_is_refused(leak, end):
    graph, plain = uneven(60)
    totals = (plain.out_degree, plain.in_degree)[end](weight="weight")
    column = CopiedColumn.of(leak(edge[2], totals[edge[end]]) for edge in sorted(plain.edges(data="weight")))
    assert column.tracks_edges(graph.weights, graph.topology)


@pytest.mark.parametrize("value", UNRELATED.values(), ids=UNRELATED)
@pytest.mark.parametrize(("nodes", "weights"), [(12, range(100, 9100)), (60, [1, 1, 1, 2, 3, 5])])
def test_unrelated_values_pass(value, nodes, weights):
    graph, luck = uneven(nodes, 2, weights)[0], random.Random(3)
    assert not CopiedColumn.of(value(luck) for _ in graph.weights).tracks_edges(graph.weights, graph.topology)
    column = CopiedColumn.of(value(luck) for _ in range(nodes))
    assert not column.tracks_nodes(graph)
    assert all(len(clue) == nodes for clue in column.clues())


@pytest.mark.parametrize("weights", [range(100, 9100), [1], [1] * 9 + [2], range(1000, 1010)], ids=str)
def test_the_structure_is_public(weights):
    graph, plain = uneven(200, 4, weights)
    for measure in (plain.degree, plain.in_degree, plain.out_degree, nx.pagerank(plain, weight=None)):
        assert not CopiedColumn.of(measure[node] for node in plain).tracks_nodes(graph)


def test_small_numbers_do_not_match_small_nodes_by_luck():
    """As at airports: a few nodes have only small weights, and a day or a month often equals one."""
    plain, luck = uneven(700)[1], random.Random(5)
    edges = [(a, b, luck.randrange(1, 13) if a % 7 == 0 else w * 50) for a, b, w in plain.edges(data="weight")]
    graph = build_graph(range(700), *zip(*edges, strict=True), directed=True, meaning="cost")[0]
    dates = (EPOCH.date() + datetime.timedelta(luck.randrange(9000)) for _ in plain)
    assert not CopiedColumn.of(dates).tracks_nodes(graph)


def test_names_on_tiny_graphs_are_not_refused_by_luck():
    for seed in range(60):
        graph = uneven(2 + seed % 9, seed, range(1, 2 + seed % 7))[0]
        assert not names_track_weights([f"n{node + 1}" for node in graph.topology.nodes], graph)


def test_a_copy_is_refused_even_on_a_tiny_graph():
    graph = build_graph("abc", [0, 1, 2], [1, 2, 0], [731.5, 12.25, 88.1], directed=True, meaning="cost")[0]
    assert CopiedColumn.of([819.6, 743.75, 100.35]).tracks_nodes(graph)


def test_the_real_networks_names_and_degrees_pass(data):
    for path in sorted(data.glob("*.csv")):
        graph, _ = read_edge_list(path, Layout(), Options()).in_order(None)
        assert not names_track_weights(graph.topology.nodes, graph)
        degrees = np.bincount(np.concatenate([graph.topology.tails, graph.topology.heads]))
        assert not CopiedColumn.of(degrees.tolist()).tracks_nodes(graph)


def test_memory_does_not_grow_with_embeddings():
    column, embedding = CopiedColumn(), np.random.default_rng(0).random(1536).tolist()
    tracemalloc.start()
    for _ in range(3000):
        column.add(embedding)
    held = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    assert held < 3000 * 1536 * 8 / 6


def test_clues_hold_numbers_and_classes():
    np.testing.assert_array_equal(CopiedColumn.of(["v1: 5", None, "v1: 7.5"]).clues()[1], [5, np.nan, 7.5])
    (classes,) = CopiedColumn.of(["road", "rail", "road", None, "road", "rail"]).clues()
    np.testing.assert_array_equal(classes, [0, 1, 0, np.nan, 0, 1])


def test_ids_that_follow_the_weights_are_refused(tmp_path):
    plain = uneven(60)[1]
    ids = {node: place for place, node in enumerate(sorted(plain, key=dict(plain.degree(weight="weight")).get))}
    rows = [f"c{ids[a]},c{ids[b]},{w}\n" for a, b, w in plain.edges(data="weight")]
    (tmp_path / "in.csv").write_text("source,target,weight\n" + "".join(rows))
    job = tmp_path / "in.csv", tmp_path / "out.csv", Options(sources="c0")
    with pytest.raises(InputError, match="names tracks.*--pseudonymize"):
        anonymize_file(*job)
    assert anonymize_file(*job, Layout(force=True)).verified


def test_a_row_number_that_follows_only_the_degrees_is_not_taken_for_a_share():
    tails, heads = np.array(social(700, 4).edges).T
    for seed in range(12):
        weights = np.random.default_rng(seed).uniform(1, 100, len(tails))
        graph, rows = build_graph(range(700), tails, heads, weights, directed=True, meaning="cost")
        assert not CopiedColumn.of(rows.tolist()).tracks_edges(graph.weights, graph.topology), seed
