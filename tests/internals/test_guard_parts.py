"""The guard on what only Neo4j can hand it: values on nodes, maps and durations. These tests need no server."""

import datetime
import json
import random
import statistics
import tracemalloc
from decimal import Decimal

import networkx as nx
import numpy as np
import pytest

from neo4j_anonimos import Layout, Options
from neo4j_anonimos.answers.secret.graph import build_graph
from neo4j_anonimos.ends.database.reading.spool import Spool, SpooledValues
from neo4j_anonimos.ends.files.reading import read_edge_list
from neo4j_anonimos.graph.relationships import untyped
from neo4j_anonimos.privacy.guard.holders import Holders
from neo4j_anonimos.privacy.guard.rare_values import NodeSharing, to_leave_out
from neo4j_anonimos.privacy.guard.real_names import NameCount, RealNames
from neo4j_anonimos.privacy.guard.tracking import CopiedColumn, names_track_weights
from neo4j_anonimos.support.monitor import Monitor
from tests.graphs import with_uneven_degrees


def temporal(kind, text):
    return {"kind": kind, "list": False, "texts": [text], "instants": []}


EPOCH = datetime.datetime(2020, 1, 1)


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
    """A graph, and the same in NetworkX."""
    plain = with_uneven_degrees(nodes, seed, weights)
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


def test_memory_does_not_grow_with_the_size_of_values():
    spool, people = Spool(), np.arange(400)
    for person in people:
        spool.add([{"essay": f"{person if person < 150 else 'usual':>100000}", "motto": "m" * 100_000}])
    values = SpooledValues(["essay", "motto"], "node property", spool, people)
    sharing = NodeSharing(Holders.of_labels([("Person",)] * 400), np.ones(400, np.bool_))
    tracemalloc.start()
    try:
        left = values.without(to_leave_out(values, sharing, (), Monitor()))
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert [len(row) for row in left.rows(people)] == [1] * 150 + [2] * 250
    assert peak < 8e6  # A tenth of the values.


COUNT = 40


RING = untyped(np.arange(COUNT), (np.arange(COUNT) + 1) % COUNT)


FIRST = ["Ada", "Bo", "Cy", "Dana", "Émile", "Fay", "Gus", "Hal"]


PEOPLE = [f"{first} {last}" for first in FIRST for last in ("Ng", "Okafor", "Papp", "Quinn", "Ruiz")]


HANDLES = [name.replace(" ", "").lower() for name in PEOPLE]


SMALL = range(1, COUNT + 1)


LARGE = [100_000 + 37 * node for node in range(COUNT)]


SCATTERED = random.Random(0).sample(range(COUNT), COUNT)


def gives_away(names, value):
    count = NameCount(RealNames([[*names]], RING))
    for node in range(COUNT):
        count.add(value(node), [node])
    return count.gives_names_away


FOUND = {
    "within a word": (HANDLES, lambda n: f"x{HANDLES[n]}99@example.org"),
    "in a list, in capitals": (HANDLES, lambda n: ["x", f"to {HANDLES[n].upper()}"]),
    "with other punctuation": (PEOPLE, lambda n: PEOPLE[n].lower().replace(" ", ".") + "@example.org"),
    "last name first, with no accents": (PEOPLE, lambda n: ", ".join(PEOPLE[n].replace("É", "E").split()[::-1])),
    "one node's own": (PEOPLE, lambda n: f"{PEOPLE[n]} was here" if n == 7 else f"note {n}"),
    "of a few strangers": (PEOPLE, lambda n: f"met {PEOPLE[SCATTERED[n]]}" if n < 3 else f"note {n}"),
    "of strangers, as one word": (HANDLES, lambda n: HANDLES[SCATTERED[n]] if n % 4 == 0 else None),
    "a stranger's long number": (LARGE, lambda n: LARGE[SCATTERED[n]]),
    "the same as a float": (LARGE, lambda n: float(LARGE[SCATTERED[n]])),
    "a neighbour's small number": (SMALL, lambda n: SMALL[(n + 1) % COUNT]),
    "its own small number": (SMALL, lambda n: n + 1),
    "its own, among others": (SMALL, lambda n: f"2019, by user{n + 1}"),
    "within a longer number": (LARGE, lambda n: [f"DE00{LARGE[n]}00"]),
    "a letter, as a word": (
        [chr(0x61 + n) if n < 26 else f"x{n}y" for n in range(COUNT)],
        lambda n: f"{chr(0x61 + n)} to",
    ),
}


INNOCENT = {
    "years": (SMALL, lambda n: 1990 + SCATTERED[n]),
    "years as text": (SMALL, lambda n: f"since {1990 + SCATTERED[n]}"),
    "ages among small names": (SMALL, lambda n: 18 + SCATTERED[n] // 2),
    "ratings": (SMALL, lambda n: 1 + SCATTERED[n] % 5),
    "vectors": (SMALL, lambda n: [0.19, float(n + 1)]),
    "salaries among long names": (LARGE, lambda n: 90_000 + 1_001 * SCATTERED[n]),
    "cities": (PEOPLE, lambda n: ["Oslo", "Cyprus", "Bonn", "Halle"][n % 4]),
    "a word that is also one name": ([*HANDLES[1:], "guest"], lambda n: ["guest", "member", "owner"][n % 3]),
    "letters inside words": (
        [chr(0x61 + n) if n < 26 else "" for n in range(COUNT)],
        lambda n: "abcdefghijklmnopqrstuvwxyz",
    ),
}


@pytest.mark.parametrize(("names", "value"), FOUND.values(), ids=FOUND)
def test_real_names_are_found(names, value):
    assert gives_away(names, value)


@pytest.mark.parametrize(("names", "value"), INNOCENT.values(), ids=INNOCENT)
def test_chance_matches_pass(names, value):
    assert not gives_away(names, value)
