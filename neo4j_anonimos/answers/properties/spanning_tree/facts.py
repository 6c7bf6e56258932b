"""The inequalities of a spanning forest."""

import numpy as np

from neo4j_anonimos.answers.model.facts import Clues, Facts
from neo4j_anonimos.answers.model.inequalities import Inequalities, Search, differences, lowest
from neo4j_anonimos.graph.topology import Topology
from neo4j_anonimos.support.arrays import Flags, Floats, Ints, allocating_kernel, flagged

MOST_CYCLES = 200_000


class TreeFacts(Facts):
    """Each other edge is dearer than every tree edge on the cycle that it closes.

    The paper's chain alone would leave those edges free to displace the tree's.
    """

    direct = True

    def __init__(self, topology: Topology, edges: Ints, *, ordered: bool):
        """With `ordered`, `edges` are in the order that Kruskal's algorithm chose them, and that is kept."""
        self.topology = topology
        self.ordered = ordered
        self.edges = edges if ordered else np.sort(edges)
        self.used = flagged(edges, topology.edge_count)
        self.chain_count = len(edges[1:]) if ordered else 0

    def inequality_count(self, variables: Flags) -> int:
        return self.chain_count + len(self._rivals(variables))

    def paper_counts(self, variables: Flags) -> dict[str, int]:
        return {
            "merge": len(self._rivals(variables)),
            "trees": self.chain_count,
            "unconstrained": int((~variables).sum()),
        }

    def tight_inequalities(self, values: Floats, variables: Flags, search: Search) -> list[Inequalities]:
        rivals = self._rivals(variables)
        topology = self.topology
        near = rivals[values[rivals] - self.floors(values)[rivals] < search.below]
        per_rival = max(1, min(search.budget // max(len(near), 1), topology.node_count))
        pairs = _cycle_pairs(near, topology.tails, topology.heads, *self._hung(), values, search.below, per_rival)
        inequalities = [differences(pairs[:, 0], pairs[:, 1], len(values))]
        if self.ordered:
            inequalities.append(lowest(differences(self.edges[1:], self.edges[:-1], len(values)), values, search))
        return inequalities

    def floors(self, values: Floats) -> Floats:
        ascending = self.edges[np.argsort(values[self.edges], kind="stable")]
        ends = self.topology.tails, self.topology.heads
        leader, joined_by = unions(ascending, *ends, self.topology.node_count)
        return _bottlenecks(*ends, leader, np.append(values[ascending], np.inf)[joined_by])

    def construct(self, draws: Floats) -> Floats:
        costs = draws.copy()
        if self.ordered and len(self.edges):
            costs[self.edges] = 1 + np.cumsum(draws[self.edges]) / draws[self.edges].sum()
        return costs

    def clues(self) -> Clues:
        """A tree edge that beats many rivals is cheap, and a rival that loses to a long cycle is dear."""
        topology = self.topology
        rivals = self._rivals(np.ones_like(self.used))
        cycles = _count_cycles(
            rivals[:: len(rivals) // MOST_CYCLES + 1].copy(), topology.tails, topology.heads, *self._hung()
        )
        place = np.zeros(topology.edge_count)
        place[self.edges] = np.arange(len(self.edges))
        columns = [np.log1p(cycles * self.used), np.log1p(cycles * ~self.used)]
        if self.ordered:
            columns.append(place)
        return Clues(columns)

    def proven_cheapest(self) -> Ints:
        """A tree edge that lies on the cycle of each other edge of its node."""
        topology = self.topology
        arcs = self.topology.arcs
        steps = _first_steps(arcs.tails, arcs.heads, *self._hung())
        own = np.full(topology.node_count, -1)
        in_tree = self.used[arcs.edges]
        own[arcs.tails[in_tree]] = arcs.edges[in_tree]
        doubted = flagged(arcs.tails[(steps != own[arcs.tails]) & (arcs.tails != arcs.heads)], topology.node_count)
        return np.flatnonzero(in_tree & ~doubted[arcs.tails])

    def _hung(self) -> tuple[Ints, Ints, Ints]:
        return _hang(self.edges, self.topology.tails, self.topology.heads, self.topology.node_count)

    def _rivals(self, variables: Flags) -> Ints:
        return np.flatnonzero(variables & ~self.used & (self.topology.tails != self.topology.heads))


@allocating_kernel
def unions(ascending: Ints, tails: Ints, heads: Ints, node_count: int) -> tuple[Ints, Ints]:
    """Kruskal's algorithm, with unions by size. For each node: its leader, and the place of the edge that joined them.

    A node that is its own leader has the place after the last.
    """
    leader = np.arange(node_count)
    size = np.ones(node_count, np.int64)
    joined_by = np.full(node_count, len(ascending))
    for place, edge in enumerate(ascending):
        small, large = tails[edge], heads[edge]
        while leader[small] != small:
            small = leader[small]
        while leader[large] != large:
            large = leader[large]
        if size[small] > size[large]:
            small, large = large, small
        if small != large:
            leader[small], joined_by[small] = large, place
            size[large] += size[small]
    return leader, joined_by


@allocating_kernel
def _bottlenecks(tails: Ints, heads: Ints, leader: Ints, joined_at: Floats) -> Floats:
    """The dearest tree edge between each edge's ends: the last union that joined them."""
    floors = np.zeros(len(tails))
    for edge in range(len(tails)):
        one, other = tails[edge], heads[edge]
        while one != other:
            if joined_at[one] > joined_at[other]:
                one, other = other, one
            floors[edge] = joined_at[one]
            one = leader[one]
    return floors


@allocating_kernel
def _hang(edges: Ints, tails: Ints, heads: Ints, node_count: int) -> tuple[Ints, Ints, Ints]:
    """Each node's parent, edge to it, and depth. Leaves are peeled off; XOR remembers a node's last edge."""
    degree, via = np.zeros(node_count, np.int64), np.zeros(node_count, np.int64)
    for edge in edges:
        for node in (tails[edge], heads[edge]):
            degree[node] += 1
            via[node] ^= edge
    parent = np.arange(node_count)
    peeled = np.empty(node_count, np.int64)
    count = 0
    for node in range(node_count):
        while degree[node] == 1:
            above = tails[via[node]] + heads[via[node]] - node
            parent[node] = above
            degree[node] = 0
            peeled[count] = node
            degree[above] -= 1
            via[above] ^= via[node]
            node = above
            count += 1
    depth = np.zeros(node_count, np.int64)
    for node in peeled[:count][::-1]:
        depth[node] = depth[parent[node]] + 1
    return parent, via, depth


@allocating_kernel
def _cycle_pairs(
    rivals: Ints, tails: Ints, heads: Ints, parent: Ints, via: Ints, depth: Ints,
    values: Floats, below: float, per_rival: int,
) -> Ints:  # fmt: skip
    """(rival, tree edge) for the dearest edge on each rival's cycle, and for other tight ones up to the limit."""
    pairs = [0][:0]  # Numba needs an item to know a list's type.
    for rival in rivals:
        one = tails[rival]
        other = heads[rival]
        dearest = -1
        taken = 1
        while one != other:
            if depth[one] < depth[other]:
                one, other = other, one
            edge, one = via[one], parent[one]
            if dearest < 0 or values[edge] > values[dearest]:
                dearest, edge = edge, dearest
            if edge >= 0 and taken < per_rival and values[rival] - values[edge] < below:
                pairs.extend((rival, edge))
                taken += 1
        pairs.extend((rival, dearest))
    return np.array(pairs).reshape(-1, 2)


@allocating_kernel
def _count_cycles(rivals: Ints, tails: Ints, heads: Ints, parent: Ints, via: Ints, depth: Ints) -> Floats:
    """For a tree edge, the cycles that it lies on. For a rival, the length of its own."""
    counts = np.zeros(len(tails))
    for rival in rivals:
        one, other = tails[rival], heads[rival]
        while one != other:
            if depth[one] < depth[other]:
                one, other = other, one
            counts[via[one]] += 1
            counts[rival] += 1
            one = parent[one]
    return counts


@allocating_kernel
def _first_steps(starts: Ints, ends: Ints, parent: Ints, via: Ints, depth: Ints) -> Ints:
    """The edge by which the tree's path leaves each start for its end."""
    steps = np.empty(len(starts), np.int64)
    for place in range(len(starts)):
        start, node = starts[place], ends[place]
        while depth[node] > depth[start] + 1:
            node = parent[node]
        steps[place] = via[node] if parent[node] == start and node != start else via[start]
    return steps
