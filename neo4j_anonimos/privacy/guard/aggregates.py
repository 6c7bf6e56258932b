"""The secret numbers that a copied value might follow: an edge's weight, or what a node's weights add up to."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from neo4j_anonimos.answers.secret.graph import WeightedGraph
from neo4j_anonimos.graph.topology import Topology
from neo4j_anonimos.support.arrays import Floats, Ints

MOST_WEIGHTS = 100_000  # For each direction. More would only take longer.


@dataclass(frozen=True, eq=False)
class WeightGroups:
    """The weights that belong to each of some rows."""

    rows: Ints
    """Increasing."""
    starts: Ints
    weights: Floats
    degrees: Floats
    """A line for each row, of what is public about it. Edges have none."""
    peers: Ints | None = None
    """For edges' shares: how many edges share the same total. That is public, and shares follow it."""

    @property
    def counts(self) -> Ints:
        return np.diff(self.starts, append=len(self.weights))

    @property
    def owners(self) -> Ints:
        return np.repeat(np.arange(len(self.rows)), self.counts)

    def shuffled(self, random: np.random.Generator) -> "WeightGroups":
        return replace(self, weights=random.permutation(self.weights))

    def swaps(self, count: int) -> list[Ints]:
        """Ways to give each node the place of another with about as many weights, or each share that of its like."""
        if self.degrees.size:
            order = np.argsort(self.counts, kind="stable")
        elif self.peers is not None:
            order = np.lexsort((np.random.default_rng(0).random(len(self.rows)), self.peers))
        else:
            return []
        places = np.argsort(order)
        return [np.roll(order, step)[places] for step in range(1, count + 1)]

    def aggregates(self) -> Floats:
        """A column for each usual aggregate."""
        if not self.degrees.size:
            return self.weights[:, None]
        counts, owners = self.counts, self.owners
        ordered = self.weights[np.lexsort((self.weights, owners))]
        low, lower, upper, high = (
            ordered[self.starts + place] for place in (0, (counts - 1) // 2, counts // 2, counts - 1)
        )
        with np.errstate(all="ignore"):
            total, squares, inverses = (np.bincount(owners, each) for each in (ordered, ordered**2, 1 / ordered))
            mean = total / counts
            spread = np.sqrt(np.bincount(owners, (ordered - mean[owners]) ** 2) / counts)
            columns = [total, mean, low, high, (lower + upper) / 2, high - low, spread, squares, inverses]
        found = np.nan_to_num(np.column_stack(columns))
        found[low == high, 6] = 0  # Rounding must not give equal weights a spread.
        return found


def of_edges(weights: Floats, rows: Ints) -> WeightGroups:
    rows = rows[np.isfinite(weights[rows])]
    return WeightGroups(rows, np.arange(len(rows)), weights[rows], np.empty((len(rows), 0)))


def totals_and_shares(topology: Topology, weights: Floats, rows: Ints) -> Iterator[WeightGroups]:
    """For some edges, the sum at one of their ends, and their share of it. Not if its weights are all equal."""
    known = np.nan_to_num(weights)
    for end in (topology.tails, topology.heads):
        with np.errstate(all="ignore"):
            totals, squares, counts = (np.bincount(end, each)[end[rows]] for each in (known, known**2, None))
            totals = np.where(np.isclose(squares * counts, totals**2, rtol=1e-9, atol=0), np.nan, totals)
            shares = weights[rows] / totals
        for values, peers in ((totals, None), (shares, counts)):
            found = of_edges(values.astype(np.float64), np.arange(len(rows)))
            yield replace(found, rows=rows[found.rows], peers=None if peers is None else peers[found.rows])


def degrees_of(graph: WeightedGraph) -> Floats:
    """Outgoing, incoming and all."""
    topology = graph.topology
    leaving, entering = (np.bincount(end, minlength=topology.node_count) for end in (topology.tails, topology.heads))
    return np.column_stack([leaving, entering, leaving + entering]).astype(np.float64)


def of_nodes(graph: WeightedGraph, nodes: Ints, degrees: Floats) -> Iterator[WeightGroups]:
    """Outgoing, incoming and all weights. An undirected edge counts as it is stored, too."""
    nodes = np.random.default_rng(0).permutation(nodes)
    chosen = np.zeros(len(degrees), dtype=np.bool_)
    affordable = int(np.searchsorted(np.cumsum(degrees[nodes, 2]), MOST_WEIGHTS))
    chosen[nodes[: max(64, affordable)]] = True
    sides = []
    for end in (graph.topology.tails, graph.topology.heads):
        edges = np.flatnonzero(chosen[end])
        edges = edges[np.isfinite(graph.weights[edges])]
        sides.append((end[edges], graph.weights[edges]))
    (tails, outgoing), (heads, incoming) = sides
    sides.append((np.append(tails, heads), np.append(outgoing, incoming)))
    for owners, weights in sides:
        order = np.argsort(owners, kind="stable")
        rows, starts = np.unique(owners[order], return_index=True)
        yield WeightGroups(rows, starts, weights[order], degrees[rows])
