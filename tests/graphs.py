"""Graphs to test on."""

import csv
import random

import networkx as nx
from hypothesis import strategies as st


@st.composite
def tied_graphs(draw, lowest=0):
    """Small multigraphs with ties, zero costs, parallel edges, self-loops and several components."""
    nodes = st.integers(0, draw(st.integers(1, 8)))
    weights = st.sampled_from([w for w in (0, 1, 1, 2, 3, 6, 0.1, 0.2, 0.3) if w >= lowest])
    graph = draw(st.sampled_from([nx.MultiDiGraph, nx.MultiGraph]))()
    graph.add_weighted_edges_from(draw(st.lists(st.tuples(nodes, nodes, weights), min_size=1, max_size=24)))
    return graph


def social(nodes, degree=4, *, directed=True, seed=0, whole=False):
    graph, draw = nx.powerlaw_cluster_graph(nodes, degree, 0.5, seed=seed), random.Random(seed)
    graph = graph.to_directed() if directed else graph
    for *_, attributes in graph.edges(data=True):
        attributes["weight"] = draw.randint(1, 5) if whole else draw.uniform(1, 100)
    return graph


def weighted(edges, kind=nx.DiGraph):
    graph = kind()
    graph.add_weighted_edges_from(edges)
    return graph


def read_csv(path, kind=nx.MultiDiGraph):
    with open(path, newline="", encoding="utf-8") as file:
        return weighted(((row[0], row[1], float(row[2])) for row in list(csv.reader(file))[1:]), kind)


def write_csv(path, graph):
    with open(path, "w", newline="", encoding="utf-8") as file:
        csv.writer(file, lineterminator="\n").writerows([("source", "target", "weight"), *graph.edges(data="weight")])
    return path


def weights_of(graph):
    return list(graph.edges(data="weight"))


ODD_NAMES = ["O'Neil", 'a "b"', "back\\slash \\u0041", "=1+1", "two\nlines\n```", "Zoë `x`", "{{ 7 }} $x", "007"]


def untidy(size, *, reciprocal=False):
    """Edges with odd names, self-loops, parallel and opposite ones, and no equal weights."""
    draw, names = random.Random(size), ODD_NAMES + [f"n{node}" for node in range(len(ODD_NAMES), size)]
    pairs = [*social(size, 3).edges][::2]
    pairs += pairs[::9] + [(b, a) for a, b in pairs[::4]] + [(node, node) for node in range(0, size, 4)]
    edges = [(names[a], names[b], draw.uniform(1, 9) * (1 + 2 * (a == b))) for a, b in pairs]
    return edges + [(b, a, weight) for a, b, weight in edges if a != b] * reciprocal


def with_uneven_degrees(nodes, seed=0, weights=range(100, 9100)):
    """From 1 to 8 edges leave each node."""
    luck, graph = random.Random(seed), nx.DiGraph()
    graph.add_nodes_from(range(nodes))
    for node in range(nodes):
        for other in luck.sample(range(nodes), min(nodes, 1 + node % 8)):
            graph.add_edge(node, other, weight=luck.choice(weights))
    return graph
