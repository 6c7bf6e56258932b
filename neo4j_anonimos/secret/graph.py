"""A topology with its secret weights. Every reader ends here."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field

import numpy as np

from neo4j_anonimos.errors import InputError
from neo4j_anonimos.graph.topology import Topology
from neo4j_anonimos.support.arrays import Flags, Floats, Ints, kernel

# Within these, no reciprocal and no sum along a route can overflow.
SMALLEST_WEIGHT, LARGEST_WEIGHT = 1e-280, 1e280


@dataclass(frozen=True, eq=False)
class WeightedGraph:
    topology: Topology
    weights: Floats = field(repr=False)


def build_graph(
    nodes: Sequence[Hashable],
    tails: Ints,
    heads: Ints,
    weights: Floats,
    *,
    directed: bool,
    meaning: str,
    identity: Ints | None = None,
    marks: np.ndarray | None = None,
    real_names: Sequence[Hashable] | None = None,
) -> tuple[WeightedGraph, Ints]:
    """Put edges in canonical order. Returns the graph, and for each of its edges the input row it came from.

    `nodes` must be sorted by something public, and `tails` and `heads` index it. `identity` ranks what
    tells parallel edges apart. Those that it leaves equal are twins, and go cheapest first: since no
    one can tell them apart, which of them is "first" says nothing. `marks` are those of `Topology`, by row.
    """
    tails, heads = (np.require(ends, np.int32, ["C", "W"]) for ends in (tails, heads))
    weights = np.asarray(weights, dtype=np.float64)
    low, high = (tails, heads) if directed else (np.minimum(tails, heads), np.maximum(tails, heads))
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
    tails, heads = (low, high) if directed else (tails[order], heads[order])
    topology = Topology(nodes, tails, heads, directed, twins, None if marks is None else marks[order], real_names)
    return WeightedGraph(topology, weights[order]), order


@kernel
def _sort_pairs(firsts: Ints, seconds: Ints, node_count: int) -> tuple[Ints, Ints, Ints]:
    """Two counting sorts. They carry the other end along, because fetching it later misses the cache."""
    first_slots, second_slots = np.zeros(node_count + 1, np.int64), np.zeros(node_count + 1, np.int64)
    for row in range(len(firsts)):
        first_slots[firsts[row] + 1] += 1
        second_slots[seconds[row] + 1] += 1
    for node in range(node_count):
        first_slots[node + 1] += first_slots[node]
        second_slots[node + 1] += second_slots[node]
    by_second, by_both = np.empty(len(firsts), np.int64), np.empty(len(firsts), np.int64)
    for row in range(len(firsts)):
        by_second[second_slots[seconds[row]]] = (np.int64(firsts[row]) << 32) | row
        second_slots[seconds[row]] += 1
    second = 0
    for slot in range(len(firsts)):
        while slot >= second_slots[second]:
            second += 1
        first = by_second[slot] >> 32
        by_both[first_slots[first]] = (second << 32) | (by_second[slot] & 0xFFFFFFFF)
        first_slots[first] += 1
    order, low, high = np.empty_like(firsts), np.empty_like(firsts), np.empty_like(firsts)
    first = 0
    for slot in range(len(firsts)):
        while slot >= first_slots[first]:
            first += 1
        order[slot], low[slot], high[slot] = by_both[slot] & 0xFFFFFFFF, first, by_both[slot] >> 32
    return order, low, high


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
