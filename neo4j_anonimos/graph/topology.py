"""The public half of a graph: its nodes and edges, with no weights."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from neo4j_anonimos.support.arrays import Flags, Ints, pair_codes
from neo4j_anonimos.support.hashing import text_hashes


class Arcs(NamedTuple):
    """The ways to walk the edges, grouped by tail. An undirected edge has two arcs."""

    starts: Ints
    tails: Ints
    heads: Ints
    edges: Ints

    def only(self, edges: Flags) -> "Arcs":
        return self.among(edges[self.edges])

    def among(self, arcs: Flags) -> "Arcs":
        return self.numbered(np.flatnonzero(arcs))

    def numbered(self, kept: Ints) -> "Arcs":
        return Arcs(np.searchsorted(kept, self.starts), self.tails[kept], self.heads[kept], self.edges[kept])

    def leaving(self, nodes: Ints) -> Ints:
        """The numbers of these nodes' arcs, node by node."""
        firsts = self.starts[nodes].astype(np.int64)
        sizes = self.starts[nodes + 1] - firsts
        listed_before = np.cumsum(sizes) - sizes
        return np.repeat(firsts - listed_before, sizes) + np.arange(sizes.sum())

    def by_head(self) -> tuple[Ints, Ints]:
        """Where each node's run starts among the arcs in order of their heads; and those arcs."""
        order = np.argsort(self.heads, kind="stable").astype(np.int32)
        return np.searchsorted(self.heads[order], np.arange(len(self.starts), dtype=self.heads.dtype)), order

    def unsigned(self) -> "Arcs":
        """For kernels, which test every signed index for being negative."""
        return Arcs(self.starts.astype(np.uint32), *(each.view(np.uint32) for each in self[1:]))


UNSELECTED = -1
ERASED = -2


class OtherNames(NamedTuple):
    """What else the steward may call nodes."""

    labels: tuple[str, ...] = ()
    """Those that begin names, as in Film:7, and may be left out."""
    nodes: tuple[tuple[Hashable, int], ...] = ()
    """Names that the steward gave and a database has, each with its node, UNSELECTED or ERASED."""


@dataclass(frozen=True, eq=False)
class Topology:
    """Nodes and edges in an order that their identity fixes."""

    nodes: Sequence[Hashable]
    tails: Ints
    heads: Ints
    directed: bool
    twins: Flags
    """True where nothing public tells an edge from the one before it, as with repeated rows of a file."""
    marks: np.ndarray | None = None
    """For each edge, a 64-bit hash of what tells it from parallel ones night after night, such as its type."""
    real_names: Sequence[Hashable] | None = field(default=None, repr=False)
    """Where `nodes` are pseudonyms. They serve only to find the nodes that the steward names."""
    reciprocal: bool = False
    """Whether each undirected edge is published as two relationships, and a loop as one."""
    other_names: OtherNames = field(default=OtherNames(), repr=False)
    labels: Sequence[tuple[str, ...]] | None = field(default=None, repr=False)
    """Each node's, in a database."""

    @property
    def node_count(self) -> int:
        return len(self.nodes)

    @property
    def edge_count(self) -> int:
        return len(self.tails)

    @cached_property
    def undirected_loops(self) -> Flags:
        """Tools differ in whether they count such a loop once, or once for each of its ends."""
        return (self.tails == self.heads) & (not self.directed)

    def as_projected(self, weights: np.ndarray) -> np.ndarray:
        """The weights as a tool sees them that ignores the stored arrows: a pair is there twice, and a loop once."""
        return np.where(self.undirected_loops, weights / 2, weights) if self.reciprocal else weights

    @cached_property
    def arcs(self) -> Arcs:
        tails, heads = self.tails, self.heads
        edges = np.arange(self.edge_count, dtype=np.int32)
        if not self.directed:
            back = tails != heads
            both = np.concatenate([edges, edges[back]])
            tails, heads = np.concatenate([tails, heads[back]]), np.concatenate([heads, tails[back]])
            order = np.argsort(tails.astype(np.int64) * self.edge_count + both)
            tails, heads, edges = tails[order], heads[order], both[order]
        return Arcs(np.searchsorted(tails, np.arange(self.node_count + 1, dtype=np.int32)), tails, heads, edges)

    @cached_property
    def incoming(self) -> tuple[Ints, Ints]:
        return self.arcs.by_head()

    @property  # Not kept, since it is as large as the graph.
    def reversed_arcs(self) -> Arcs:
        """For a search from a route's end."""
        arcs = self.arcs
        if not self.directed:
            return arcs
        starts, order = self.incoming
        return Arcs(starts, arcs.heads[order], arcs.tails[order], order)  # Each arc has its edge's number.

    @cached_property
    def node_hashes(self) -> np.ndarray:
        """64 bits of each name. Names that read alike, such as 1 and '1', are counted apart."""
        hashes = text_hashes(self.nodes)
        return hashes + _repeats(hashes)

    @property  # Not kept, since with types it is twice the size of the weights.
    def parallels(self) -> tuple[Ints, np.ndarray]:
        """The edges that their ends do not identify, and a number for each that does."""
        tails, heads = self.tails, self.heads
        low, high = (tails, heads) if self.directed else (np.minimum(tails, heads), np.maximum(tails, heads))
        again = np.append(False, (low[1:] == low[:-1]) & (high[1:] == high[:-1]))
        edges = np.flatnonzero(again | np.append(again[1:], False))
        marks = np.zeros(self.edge_count, np.uint64) if self.marks is None else self.marks.astype(np.uint64)
        marks[edges] += _repeats(marks[edges] + np.cumsum(~again[edges]).astype(np.uint64))
        return np.flatnonzero(marks), marks[marks > 0]

    def ways_back(self, edges: Ints | None = None) -> Ints:
        """In a directed graph: for all edges or these, the first that goes the other way, or -1."""
        chosen = slice(None) if edges is None else edges
        codes = pair_codes(self.tails, self.heads)
        wanted = pair_codes(self.heads[chosen], self.tails[chosen])
        places = np.searchsorted(codes, wanted).clip(max=self.edge_count - 1)
        return np.where(codes[places] == wanted, places, -1)

    def describe_edge(self, edge: int | np.integer) -> str:
        arrow = "->" if self.directed else "--"
        return f"{self.nodes[self.tails[edge]]} {arrow} {self.nodes[self.heads[edge]]}"

    def sort_twins(self, values: np.ndarray, *, descending: bool = False) -> np.ndarray:
        """`values`, sorted within each run of twins."""
        if not self.twins.any():
            return values
        members = np.flatnonzero(self.twins | np.append(self.twins[1:], False))
        runs = np.cumsum(~self.twins[members])
        ordered = values.copy()
        sign = -1 if descending else 1
        order = np.lexsort((values[members] * sign, runs))
        ordered[members] = values[members[order]]
        return ordered


def _repeats(values: np.ndarray) -> np.ndarray:
    """How many equal values come before each."""
    order = np.argsort(values, kind="stable")
    counts = np.empty(len(values), np.uint64)
    counts[order] = np.arange(len(values)) - np.searchsorted(values[order], values[order])
    return counts
