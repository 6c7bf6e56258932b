"""Graphs to measure on: made ones of the paper's sizes, and real ones from ANONIMOS_DATA."""

import os
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import networkx as nx
import numpy as np
import polars as pl

COMMUNITIES = {  # The paper's Table 3: nodes, edges.
    "orkut_comm": (1_047, 28_240),
    "lj_comm": (1_497, 21_481),
    "youtube_comm": (1_823, 29_342),
    "flickr_comm": (1_382, 69_321),
}
REAL = {  # directed, meaning
    "uci_messages": (True, "strength"),
    "got": (False, "strength"),
    "chicago_sketch": (True, "cost"),
    "us_airports": (True, "strength"),
    "bitcoin_otc": (True, "strength"),
    "astro_ph": (False, "strength"),
    "anaheim": (True, "cost"),
    "congress": (True, "strength"),
    "crude_oil": (True, "strength"),
    "brain": (False, "strength"),
    "oreilly_transport": (False, "cost"),
    "gds_dijkstra": (True, "cost"),
    "gds_mst": (False, "cost"),
}


@dataclass(frozen=True)
class Sample:
    edges: pl.DataFrame
    directed: bool = True
    meaning: str = "cost"

    @property
    def costs(self) -> pl.Series:
        return (1 / self.edges["weight"] if self.meaning == "strength" else self.edges["weight"]).alias("weight")

    def as_networkx(self) -> nx.Graph:
        graph = nx.MultiDiGraph() if self.directed else nx.MultiGraph()
        graph.add_weighted_edges_from(self.edges.rows())
        return graph

    def redrawn(self, count: int) -> "Sample":
        """With so many weights drawn anew, from among all."""
        weights, random = self.edges["weight"].to_numpy().copy(), np.random.default_rng(0)
        changed = random.choice(len(weights), count, replace=False)
        weights[changed] = random.choice(weights, count)
        return replace(self, edges=self.edges.with_columns(weight=pl.Series(weights)))

    @property
    def flags(self) -> list[str]:
        return ["--meaning", self.meaning] + ([] if self.directed else ["--undirected"])


def clustered(nodes: int, edges: int) -> Sample:
    """A Holme-Kim graph, each friendship in both directions, with the paper's weights: uniform in 1 to 100."""
    graph = nx.powerlaw_cluster_graph(nodes, -(-edges // (2 * nodes)) + 1, 0.5, seed=1)
    random = np.random.default_rng(1)
    pairs = random.permutation(np.array(graph.edges))[: edges // 2]
    return _weighted(np.concatenate([pairs, pairs[:, ::-1]]), random)


def one_way(nodes: int, edges: int) -> Sample:
    """The same, with each friendship in one direction."""
    pairs = np.array(nx.powerlaw_cluster_graph(nodes, edges // nodes, 0.5, seed=1).edges)
    random = np.random.default_rng(1)
    return _weighted(random.permuted(pairs, axis=1), random)


def with_ratings(sample: Sample) -> Sample:
    """From 1 to 5, so that routes tie everywhere."""
    return replace(sample, edges=sample.edges.with_columns((pl.col("weight") / 20).ceil()))


def grid(side: int) -> Sample:
    ids = np.arange(side * side).reshape(side, side)
    pairs = np.concatenate([np.column_stack([each[:-1].ravel(), each[1:].ravel()]) for each in (ids, ids.T)])
    return replace(_weighted(pairs, np.random.default_rng(1)), directed=False)


def heavy_tailed(nodes: int, edges: int) -> Sample:
    """For sizes beyond NetworkX: distinct pairs, drawn in proportion to log-normal popularity."""
    random = np.random.default_rng(1)
    popularity = random.lognormal(size=nodes)
    ends = random.choice(nodes, size=(int(edges * 2.5), 2), p=popularity / popularity.sum())
    ends = ends[ends[:, 0] != ends[:, 1]]
    codes = random.permutation(np.unique(ends[:, 0] * nodes + ends[:, 1]))[:edges]
    return _weighted(np.column_stack(np.divmod(codes, nodes)), random)


def friends(nodes: int, edges: int) -> Sample:
    """The same, with no direction."""
    return replace(heavy_tailed(nodes, edges), directed=False)


def payments(edges: int, seed: int = 1) -> Sample:
    """Twenty edges for each node. Ends follow a power law, shuffled apart for tails and heads, and weights Pareto's."""
    random, nodes = np.random.default_rng(seed), edges // 20
    popularity = (np.arange(nodes) + 10.0) ** -0.7
    tails, heads = (
        random.permutation(nodes)[random.choice(nodes, int(edges * 1.1), p=popularity / popularity.sum())]
        for _ in range(2)
    )
    codes = random.permutation(np.unique((tails * nodes + heads)[tails != heads]))[:edges]
    tails, heads = np.divmod(codes, nodes)
    weights = 1 + random.pareto(1.5, len(codes))
    return Sample(pl.DataFrame({"source": tails, "target": heads, "weight": weights}), meaning="strength")


def rated(nodes: int, seed: int, *, directed: bool, meaning: str) -> Sample:
    """A random graph with ratings from 1 to 5, and one to two and a half edges for each node."""
    random = np.random.default_rng(seed)
    graph = nx.gnm_random_graph(nodes, int(nodes * random.uniform(1, 2.5)), seed, directed)
    tails, heads = np.array(graph.edges).T
    ratings = random.integers(1, 6, len(tails)).astype(np.float64)
    return Sample(pl.DataFrame({"source": tails, "target": heads, "weight": ratings}), directed, meaning)


def _weighted(pairs: np.ndarray, random: np.random.Generator) -> Sample:
    weights = random.uniform(1, 100, len(pairs))
    return Sample(pl.DataFrame({"source": pairs[:, 0], "target": pairs[:, 1], "weight": weights}))


def each(*names: str) -> Iterator[tuple[str, Sample]]:
    """The named graphs, less the real ones when ANONIMOS_DATA is unset."""
    for name in names:
        if name in COMMUNITIES:
            yield name, clustered(*COMMUNITIES[name])
        elif name == "social":
            yield name, clustered(10_200, 100_000)
        elif name == "ratings":
            yield name, with_ratings(clustered(10_000, 80_000))
        elif name == "one_way":
            yield name, one_way(10_000, 80_000)
        elif name == "grid":
            yield name, grid(100)
        elif folder := os.environ.get("ANONIMOS_DATA"):
            edges = pl.read_csv(Path(folder) / f"{name}.csv", schema_overrides={"weight": pl.Float64})
            yield name, Sample(edges.filter(pl.col("weight") > 0), *REAL[name])
