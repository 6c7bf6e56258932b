"""A topology with its secret weights. Every reader ends here."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from neo4j_anonimos.errors import InputError
from neo4j_anonimos.graph.topology import OtherNames, Topology
from neo4j_anonimos.support.arrays import Flags, Floats, Ints


@dataclass(frozen=True, eq=False)
class WeightedGraph:
    topology: Topology
    weights: Floats = field(repr=False)
    turned: Flags | None = field(default=None, repr=False)
    """The undirected edges whose ends the input had the other way round. That order may follow the weights."""

    def with_other_names(self, names: OtherNames) -> "WeightedGraph":
        return replace(self, topology=replace(self.topology, other_names=names))

    def as_stored(self) -> "WeightedGraph":
        """For the guard: a copied total may have been added up over each node's outgoing edges."""
        topology = self.topology
        if self.turned is None:
            return self
        tails, heads = np.where(self.turned, [topology.heads, topology.tails], [topology.tails, topology.heads])
        return WeightedGraph(replace(topology, tails=tails, heads=heads), self.weights)


def build_graph(
    nodes: Sequence[Hashable],
    tails: Ints,
    heads: Ints,
    weights: Floats,
    *,
    directed: bool,
    meaning: str | None,
    keep_direction: bool = False,
    reciprocal: bool = False,
    identity: Ints | None = None,
    marks: np.ndarray | None = None,
    real_names: Sequence[Hashable] | None = None,
) -> tuple[WeightedGraph, Ints]:
    """Put edges in canonical order. Returns the graph, and for each of its edges the input row it came from.

    `nodes` must be sorted by something public, and `tails` and `heads` index it. `identity` ranks what
    tells parallel edges apart. Those that it leaves equal are twins, and go cheapest first: since no
    one can tell them apart, which of them is "first" says nothing. `marks` are those of `Topology`, by row.
    An undirected edge starts at its first node, unless the release is to `keep_direction`.
    """
    tails, heads = (np.require(ends, np.int32, ["C", "W"]) for ends in (tails, heads))
    weights = np.asarray(weights, dtype=np.float64)
    low, high = (tails, heads) if directed else (np.minimum(tails, heads), np.maximum(tails, heads))
    turned = None
    if not (directed or keep_direction):
        turned = tails > heads
        tails = low
        heads = high
    order, low, high = _sort_pairs(low, high, len(nodes))
    twins = np.zeros(len(order), dtype=np.bool_)
    twins[1:] = (high[1:] == high[:-1]) & (low[1:] == low[:-1])
    parallel = np.flatnonzero(twins | np.append(twins[1:], False)[: len(twins)])
    if len(parallel):
        rows = order[parallel]
        ranks = np.zeros(len(rows), dtype=np.int64) if identity is None else np.asarray(identity)[rows]
        costs = -weights[rows] if meaning == "strength" else weights[rows]
        within = np.lexsort((costs, ranks, tails[rows], np.cumsum(~twins[parallel])))
        order[parallel] = rows = rows[within]
        twins[parallel[1:]] &= (np.diff(ranks[within]) == 0) & (np.diff(tails[rows]) == 0)
    tails, heads = (low, high) if directed or turned is not None else (tails[order], heads[order])
    marks = None if marks is None else marks[order]
    topology = Topology(nodes, tails, heads, directed, twins, marks, real_names, reciprocal)
    return WeightedGraph(topology, weights[order], None if turned is None else turned[order]), order


def _sort_pairs(firsts: Ints, seconds: Ints, node_count: int) -> tuple[Ints, Ints, Ints]:
    """The rows in order of their pairs, and the sorted pairs."""
    node_bits = node_count.bit_length()
    row_bits = len(firsts).bit_length()
    codes = firsts.astype(np.uint64) << np.uint64(node_bits)
    codes |= seconds.view(np.uint32)
    if 2 * node_bits + row_bits <= 64:  # Sorting numbers that carry their row is several times quicker than argsort.
        codes <<= np.uint64(row_bits)
        codes |= np.arange(len(codes), dtype=np.uint32)
        codes.sort()
        order = (codes & np.uint64(2**row_bits - 1)).astype(np.int32)
        codes >>= np.uint64(row_bits)
    else:
        order = np.argsort(codes, kind="stable").astype(np.int32)
        codes = codes[order]
    return order, (codes >> np.uint64(node_bits)).astype(np.int32), codes.astype(np.int32) & (2**node_bits - 1)


# Within these, no reciprocal and no sum along a route can overflow.
SMALLEST_WEIGHT, LARGEST_WEIGHT = 1e-280, 1e280


def check_weights(graph: WeightedGraph, rule: str, *, name: str, remedy: str) -> None:
    """Refuse weights that break the rule, which is 'any', '>= 0' or '> 0'.

    `remedy` is a sentence in which {condition} stands for what the weights must satisfy, such as '> 0'.
    """
    weights = graph.weights
    if len(weights) and weights.min() >= SMALLEST_WEIGHT and weights.max() <= LARGEST_WEIGHT:
        return

    def refuse(bad: Flags, fault: str, advice: str) -> None:
        refuse_edges(graph.topology, np.flatnonzero(bad), f"{name} {fault}", advice)

    refuse(~np.isfinite(weights), "that is NaN or infinite", "Give each a finite number, or leave them out.")
    if rule == "any":
        return
    bad, fault = (weights <= 0, "<= 0") if rule == "> 0" else (weights < 0, "< 0")
    refuse(bad, fault, remedy.replace("{condition}", rule))
    extreme = (weights > LARGEST_WEIGHT) | ((weights > 0) & (weights < SMALLEST_WEIGHT))
    refuse(extreme, f"outside {SMALLEST_WEIGHT:g} to {LARGEST_WEIGHT:g}", "Rescale them, or leave them out.")


def refuse_edges(topology: Topology, edges: Sequence[int] | Ints, fault: str, advice: str) -> None:
    """If there are such edges, say how many have the fault, and name the first."""
    if len(edges):
        subject = "1 relationship has" if len(edges) == 1 else f"{len(edges):,} relationships have"
        raise InputError(f"{subject} {fault} (first: {topology.describe_edge(edges[0])}). {advice}")
