"""How far the things that were not kept have moved."""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from neo4j_anonimos.graph.topology import Topology
from neo4j_anonimos.support.arrays import Floats, Ints
from neo4j_anonimos.support.ranks import rank_correlation

MOST_EDGES, MOST_COMMUNITY_EDGES, COST_SOURCES = 100_000, 3_000, 8
DAMPING, PAGERANK_STEPS = 0.85, 50


def drift(
    topology: Topology, original: Floats, release: Floats, sources: Ints, meaning: str, sampled: list[str]
) -> dict[str, Any]:
    edges = _nearby_edges(topology, sources[0], MOST_EDGES)
    few = _nearby_edges(topology, sources[0], MOST_COMMUNITY_EDGES)
    if len(edges) < topology.edge_count:
        sampled.append(f"Path costs, degrees and PageRank were compared on a connected part with {len(edges):,} edges.")
    if len(few) < topology.edge_count:
        sampled.append(f"Communities were compared on a connected part with {len(few):,} edges.")
    origins = sources[:: -(-len(sources) // COST_SOURCES)]
    if len(origins) < len(sources):
        sampled.append(f"Path costs were compared from {len(origins)} sources.")
    nodes = np.union1d(topology.tails[edges], topology.heads[edges])
    measured = []
    for weights in (original, release):
        chosen = weights[edges]
        costs = 1 / chosen if meaning == "strength" else chosen
        degree = sum(np.bincount(ends[edges], chosen, topology.node_count) for ends in (topology.tails, topology.heads))
        measured.append(
            (
                _path_costs(topology, edges, costs, origins),
                np.asarray(degree)[nodes],
                pagerank(topology, edges, _affinity(chosen, meaning))[nodes],
                _communities(topology, few, _affinity(weights[few], meaning)),
            )
        )
    path_costs, degrees, pageranks, communities = zip(*measured, strict=True)
    reached = np.isfinite(path_costs[0]) & (path_costs[0] > 0)
    old, new = path_costs[0][reached], path_costs[1][reached]
    return {
        "path_costs_rank_correlation": rank_correlation(old, new),
        "path_costs_median_change": float(np.median(np.abs(new - old) / old)) if len(old) else None,
        "weighted_degree_rank_correlation": rank_correlation(*degrees),
        "pagerank_rank_correlation": rank_correlation(*pageranks),
        "communities_adjusted_rand": adjusted_rand(*communities),
    }


def _nearby_edges(topology: Topology, source: int, most: int) -> Ints:
    """All the edges, or about `most` among the nodes that are fewest steps from the source."""
    if topology.edge_count <= most:
        return np.arange(topology.edge_count)
    arcs, place = topology.arcs, np.full(topology.node_count, topology.node_count, dtype=np.int32)
    order, seen, leaving = [int(source)], {int(source)}, list[Ints]()
    strays = iter(range(topology.node_count))
    budget = 10 * most
    while budget > 0:
        if len(leaving) == len(order):
            if (stray := next((node for node in strays if node not in seen), None)) is None:
                break
            order.append(stray)
            seen.add(stray)
        node = order[len(leaving)]
        place[node], span = len(leaving), slice(arcs.starts[node], arcs.starts[node + 1])
        leaving.append(arcs.edges[span])
        budget -= len(leaving[-1])
        if len(order) < most // 4:
            fresh = [head for head in dict.fromkeys(arcs.heads[span].tolist()) if head not in seen]
            order += fresh
            seen.update(fresh)
    edges = np.unique(np.concatenate(leaving))
    farther_end = np.maximum(place[topology.tails[edges]], place[topology.heads[edges]])
    return np.sort(edges[np.argsort(farther_end, kind="stable")[:most]])


def _affinity(weights: Floats, meaning: str) -> Floats:
    if meaning == "strength":
        return weights
    return 1 / np.maximum(weights, weights.min(where=weights > 0, initial=weights.max() or 1))


def _path_costs(topology: Topology, edges: Ints, costs: Floats, origins: Ints) -> Floats:
    # Built from its parts, the matrix keeps parallel edges apart.
    order = np.argsort(topology.tails[edges], kind="stable")
    starts = np.searchsorted(topology.tails[edges][order], np.arange(topology.node_count + 1)).astype(np.int32)
    matrix = sparse.csr_array((costs[order], topology.heads[edges][order], starts), shape=(topology.node_count,) * 2)
    return dijkstra(matrix, directed=topology.directed, indices=origins).ravel()


def pagerank(topology: Topology, edges: Ints, affinity: Floats) -> Floats:
    count = topology.node_count
    inflow = sparse.csr_array((affinity, (topology.heads[edges], topology.tails[edges])), shape=(count, count))
    if not topology.directed:
        inflow = inflow + inflow.T - sparse.diags_array(inflow.diagonal())
    outflow, rank = inflow.sum(axis=0), np.full(count, 1 / count)
    share = np.divide(DAMPING, outflow, out=np.zeros(count), where=outflow > 0)
    for _ in range(PAGERANK_STEPS):
        rank = inflow @ (rank * share)
        rank += (1 - rank.sum()) / count
    return rank


def _communities(topology: Topology, edges: Ints, affinity: Floats) -> Ints:
    import networkx as nx

    graph = nx.MultiGraph()
    shares = (affinity / affinity.max()).tolist()
    graph.add_weighted_edges_from(
        zip(topology.tails[edges].tolist(), topology.heads[edges].tolist(), shares, strict=True)
    )
    found = nx.community.louvain_communities(graph, seed=0, threshold=1e-4)
    label = {node: index for index, members in enumerate(found) for node in members}
    return np.array([label[node] for node in graph])


def adjusted_rand(one: Ints, other: Ints) -> float:
    """1 for the same grouping, and about 0 for unrelated ones."""

    def pairs(labels: Ints) -> float:
        sizes = np.unique(labels, return_counts=True)[1]
        return float((sizes * (sizes - 1) / 2).sum())

    expected = pairs(one) * pairs(other) / max(pairs(np.zeros_like(one)), 1)
    best = (pairs(one) + pairs(other)) / 2
    return (pairs(one * len(one) + other) - expected) / (best - expected) if best > expected else 1.0
