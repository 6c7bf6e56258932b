"""A graph that is scattered into many small islands. Work from a source should follow its island, and not the whole."""

from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from neo4j_anonimos.graph.topology import Arcs, Topology
from neo4j_anonimos.support.arrays import Ints, kernel

FEWEST_NODES = 500
SOURCES_PER_PART = 256
LARGEST_SHARE = 1 / 8  # Of the nodes. With a larger island, little is to be gained.
_ISLANDS: WeakKeyDictionary[Topology, Ints | None] = WeakKeyDictionary()


class Part(NamedTuple):
    """Some sources, with the nodes and edges of their islands. The sources are numbered among those nodes."""

    sources: Ints
    nodes: Ints | slice = slice(None)
    edges: Ints | slice = slice(None)

    def of(self, whole: Topology) -> Topology:
        if isinstance(self.nodes, slice):
            return whole
        tails, heads = (np.searchsorted(self.nodes, ends[self.edges]) for ends in (whole.tails, whole.heads))
        ends = tails.astype(np.int32), heads.astype(np.int32)
        return Topology(self.nodes.tolist(), *ends, whole.directed, whole.twins[self.edges])

    def arcs_of(self, whole: Arcs) -> tuple[Arcs, Ints | slice]:
        """Its arcs, unsigned as `whole` are, and their numbers among those."""
        nodes = self.nodes
        if isinstance(nodes, slice):
            return whole, slice(None)
        numbers = whole.leaving(nodes)
        tails, heads = (np.searchsorted(nodes, ends[numbers]).astype(np.int32) for ends in (whole.tails, whole.heads))
        starts = np.searchsorted(tails, np.arange(len(nodes) + 1))
        return Arcs(starts, tails, heads, whole.edges[numbers]).unsigned(), numbers

    def nodes_in_whole(self, nodes: Ints) -> Ints:
        return nodes if isinstance(self.nodes, slice) else self.nodes[nodes]

    def edges_in_whole(self, edges: Ints) -> Ints:
        return edges if isinstance(self.edges, slice) else self.edges[edges].astype(edges.dtype)


def most_reached(topology: Topology) -> int:
    """No source reaches more other nodes."""
    islands = _islands(topology)
    return topology.node_count - 1 if islands is None else max(int(np.bincount(islands).max()) - 1, 1)


def share_in_a_part(topology: Topology) -> float:
    """About how much of the graph a group of sources has to search."""
    return min((SOURCES_PER_PART + most_reached(topology) + 1) / topology.node_count, 1)


def parts(topology: Topology, groups: list[Ints]) -> list[Part]:
    """A part for each group of sources. Unless the graph is scattered, each is the whole of it."""
    islands = _islands(topology)
    if islands is None:
        return [*map(Part, groups)]
    listed = [_members(labels, topology.node_count) for labels in (islands, islands[topology.tails])]
    found = []
    for sources in groups:
        own = np.unique(islands[sources]).tolist()
        nodes, edges = (np.sort(np.concatenate([members[island] for island in own])) for members in listed)
        found.append(Part(np.searchsorted(nodes, sources).astype(sources.dtype), nodes, edges))
    return found


def by_island(topology: Topology, sources: Ints) -> Ints:
    """Those of one island together."""
    islands = _islands(topology)
    return sources if islands is None else sources[np.argsort(islands[sources], kind="stable")]


def _members(labels: Ints, count: int) -> list[Ints]:
    return np.split(np.argsort(labels), np.cumsum(np.bincount(labels, minlength=count)))


def _islands(topology: Topology) -> Ints | None:
    """For each node, a node that stands for its island. None unless the graph is scattered."""
    count = topology.node_count
    if count < FEWEST_NODES:
        return None
    if topology not in _ISLANDS:
        leaders, sizes = np.arange(count), np.ones(count, np.int64)
        is_scattered = _join(topology.tails, topology.heads, leaders, sizes, LARGEST_SHARE * count)
        _ISLANDS[topology] = leaders if is_scattered else None
    return _ISLANDS[topology]


@kernel
def _join(tails: Ints, heads: Ints, leaders: Ints, sizes: Ints, most: float) -> bool:
    """Union and find, by size. False as soon as an island has more than `most` nodes."""

    def leader(node: int) -> int:
        while leaders[node] != node:
            node = leaders[node]
        return node

    for edge in range(len(tails)):
        large, small = leader(tails[edge]), leader(heads[edge])
        if sizes[large] < sizes[small]:
            large, small = small, large
        if large != small:
            leaders[small] = large
            sizes[large] += sizes[small]
            if sizes[large] > most:
                return False
    for node in range(len(leaders)):
        leaders[node] = leader(node)
    return True
