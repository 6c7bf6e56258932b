"""Each kind of answer on each shape of graph, at two sizes, with seeds that nothing was tuned to."""

import math
import secrets
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import networkx as nx
import numpy as np

from benchmarks.measure import heading, row
from neo4j_anonimos import AnonimosError, Options, anonymize

SIZES = (1_000, 10_000)
TIME_LIMIT = 120
SHOWN = 12
SHAPES: dict[str, Callable[[int, int], nx.Graph]] = {
    "social": lambda edges, seed: nx.powerlaw_cluster_graph(edges // 5, 5, 0.5, seed),
    "social, directed": lambda edges, seed: nx.powerlaw_cluster_graph(edges // 10, 5, 0.5, seed).to_directed(),
    "two kinds": lambda edges, seed: nx.bipartite.gnmk_random_graph(edges // 5, edges // 50, edges, seed),
    "road": lambda edges, _: nx.grid_2d_graph(*[math.isqrt(edges // 2)] * 2),
    "hubs": lambda edges, _: nx.full_rary_tree(math.isqrt(edges) * 4, edges),
    "islands": lambda edges, _: nx.caveman_graph(edges // 6, 4),
    "chain": lambda edges, _: nx.path_graph(edges),
    "dense": lambda edges, _: nx.complete_graph(math.isqrt(2 * edges)),
}
KINDS: dict[str, dict[str, Any]] = {
    **{name: {"preserve": name} for name in ("paths", "spanning-tree", "pagerank", "degree", "communities")},
    "pairs": {"sample_sources": 10, "between_sources": True},
    "nearest": {"preserve": "nearest", "k": 5},
    "betweenness": {"preserve": "betweenness", "top": 10},
    "personalized-pagerank": {"preserve": "personalized-pagerank", "sample_sources": 10},
    "spread": {"preserve": "spread", "threshold": 0.3, "sample_sources": 10},
    "totals": {"preserve": "totals"},
}


def _weighted(shape: str, edges: int, seed: int) -> nx.Graph:
    graph = nx.convert_node_labels_to_integers(SHAPES[shape](edges, seed))
    graph.remove_nodes_from([*nx.isolates(graph)])
    weights = np.random.default_rng(seed).uniform(1, 1000, graph.number_of_edges())
    nx.set_edge_attributes(graph, dict(zip(graph.edges, weights.tolist(), strict=True)), "weight")
    return graph


def _seconds(graph: nx.Graph, kind: str) -> float:
    groups = {node: node % 4 for node in graph} if kind == "totals" else None
    options = Options(**KINDS[kind], groups=groups, solver="fast", audit=False, time_limit=TIME_LIMIT)
    started = time.process_time()
    anonymize(graph, options, key="bench", force=True)  # Nodes are numbered in the order of their making.
    return time.process_time() - started


def shapes(_: Path) -> None:
    """All routes and betweenness may grow a hundredfold, as their answers do. The others should grow tenfold."""
    seed = secrets.randbelow(10**6)
    for kind in KINDS:  # Loads the kernels.
        _seconds(_weighted("social", 300, 0), kind)
    heading(f"Jobs that failed, with the seed {seed}", "Shape", "Kept", "Why")
    timed = []
    for shape in SHAPES:
        small, large = (_weighted(shape, edges, seed) for edges in SIZES)
        for kind in KINDS:
            try:
                timed.append((shape, kind, _seconds(small, kind), _seconds(large, kind)))
            except AnonimosError as error:
                row([shape, kind, str(error).partition(". ")[0]])
    for title, badness in (("slowest", lambda job: job[3]), ("fastest growing", lambda job: job[3] / job[2])):
        heading(
            f"The {title} of {len(timed)}, in processor seconds",
            "Shape",
            "Kept",
            *map("{:,} edges".format, SIZES),
            "Growth",
        )
        for shape, kind, first, second in sorted(timed, key=badness, reverse=True)[:SHOWN]:
            row([shape, kind, f"{first:.2f}", f"{second:.2f}", f"{second / first:.0f}×"])
