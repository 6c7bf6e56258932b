"""How far the things that were not kept have moved."""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order

from neo4j_anonimos.answers.properties.betweenness.counting import distances, scores_from
from neo4j_anonimos.answers.properties.pagerank.flow import Flow
from neo4j_anonimos.graph.islands import Part, by_island
from neo4j_anonimos.graph.louvain import louvain
from neo4j_anonimos.graph.topology import Topology
from neo4j_anonimos.support.arrays import Floats, Ints, flagged, totals
from neo4j_anonimos.support.ranks import rank_correlation, ranks

MOST_EDGES = 60_000
MOST_VISITS = 2_500_000
FEWEST_ORIGINS = 16
DAMPING = 0.85
FAINTEST = 1e-11  # Of the dearest cost. A cheaper one could vanish in the sum along a route.


class Measured(NamedTuple):
    path_costs: Floats
    betweenness: Floats
    degree: Floats
    pagerank: Floats
    communities: Ints


def compare_unkept(
    topology: Topology, original: Floats, release: Floats, sources: Ints, strength: bool, sampled: list[str]
) -> dict[str, Any]:
    """The release's agreement with the original, and that of no weights at all."""
    from sklearn.metrics import adjusted_rand_score  # Slow to import.

    edges = _nearby_edges(topology, sources[0], MOST_EDGES)
    if len(edges) < topology.edge_count:
        sampled.append(f"Other results were compared on a connected part with {len(edges):,} edges.")
    nodes = np.union1d(topology.tails[edges], topology.heads[edges])
    part = Part(sources[:0], nodes, edges).of(topology)
    count = max(MOST_VISITS // (len(part.arcs.edges) + 5 * part.node_count), FEWEST_ORIGINS)
    origins = np.random.default_rng(0).permutation(part.node_count)[:count]
    if len(origins) < part.node_count:
        sampled.append(f"Path costs and betweenness were compared from {len(origins)} random nodes.")
    weights = original[edges]
    if weights.min() < 0 or (strength and weights.min() == 0):  # Only their order has a meaning, then.
        weights = ranks(weights)
    true, new, plain = (
        _measure(part, each, strength, origins) for each in (weights, release[edges], np.ones(len(edges)))
    )
    reached = np.isfinite(true.path_costs) & (true.path_costs > 0)
    old = true.path_costs[reached]

    def agreement(other: Measured) -> dict[str, Any]:
        return {
            "path_costs_rank_correlation": rank_correlation(old, other.path_costs[reached]),
            "betweenness_rank_correlation": rank_correlation(true.betweenness, other.betweenness),
            "weighted_degree_rank_correlation": rank_correlation(true.degree, other.degree),
            "pagerank_rank_correlation": rank_correlation(true.pagerank, other.pagerank),
            "communities_adjusted_rand": adjusted_rand_score(true.communities, other.communities),
        }

    change = float(np.median(np.abs(new.path_costs[reached] - old) / old)) if len(old) else None
    return agreement(new) | {"path_costs_median_change": change, "without_weights": agreement(plain)}


def _measure(topology: Topology, weights: Floats, strength: bool, origins: Ints) -> Measured:
    arcs, count = topology.arcs, topology.node_count
    least_positive = weights.min(where=weights > 0, initial=weights.max() or 1)
    positive = np.maximum(weights, least_positive * 1e-3)
    costs, affinity = (1 / positive, positive) if strength else (positive, 1 / positive)
    flow = Flow(topology, DAMPING, loop_count=2)
    return Measured(
        distances(origins[:FEWEST_ORIGINS], arcs.unsigned(), costs[arcs.edges]).ravel(),
        scores_from(origins.astype(np.int32), topology, costs.clip(min=FAINTEST * costs.max())).round(6),
        totals(topology.tails, weights, count) + totals(topology.heads, weights, count),
        flow.converged(flow.inflow(affinity), 1e-9).round(8),
        louvain(topology.tails, topology.heads, affinity, count),
    )


def _nearby_edges(topology: Topology, source: int, most: int) -> Ints:
    """All the edges, or about `most` among the nodes that are fewest steps from the source."""
    if topology.edge_count <= most:
        return np.arange(topology.edge_count)
    arcs = topology.arcs
    count = topology.node_count
    links = np.broadcast_to(1.0, len(arcs.heads)), arcs.heads, arcs.starts.astype(np.int32)
    reached = breadth_first_order(sparse.csr_array(links, shape=(count, count)), source, return_predecessors=False)
    nodes = np.append(reached, by_island(topology, np.flatnonzero(~flagged(reached, count))))
    nodes = nodes[: np.searchsorted(np.cumsum(np.diff(arcs.starts)[nodes]), 10 * most) + 1]
    place = np.full(count, count)
    place[nodes] = np.arange(len(nodes))
    edges = np.unique(arcs.edges[arcs.leaving(nodes)])
    farther_end = np.maximum(place[topology.tails[edges]], place[topology.heads[edges]])
    return np.sort(edges[np.argsort(farther_end, kind="stable")[:most]])
