"""What an attacker knows of each edge, as a table to learn from. This module never sees a secret weight."""

from collections.abc import Iterable, Iterator
from functools import cached_property

import numpy as np

from neo4j_anonimos.answers.model.facts import Clues
from neo4j_anonimos.answers.model.model import Model
from neo4j_anonimos.graph.topology import Topology
from neo4j_anonimos.support.arrays import Floats, Ints, allocating_kernel, pair_codes
from neo4j_anonimos.support.ranks import normal_scores

Table = np.ndarray
MOST_LOOKUPS = 200  # Common neighbours are counted among this many of an edge's, and scaled up.


def clues_of(model: Model) -> Clues:
    found = [facts.clues() for facts in model.facts]
    edges = [column for clues in found for column in clues.edges]
    return Clues(edges, [column for clues in found for column in clues.nodes])


class ClueTables:
    """Builds tables with a row for each of `edges`."""

    def __init__(self, topology: Topology, edges: Ints):
        self._topology = topology
        self.edges = edges
        self._counts = self._sums(None)
        tails, heads = topology.tails[edges], topology.heads[edges]
        # An undirected edge has no tail, so its less connected end stands in.
        flip = (self._counts[0][tails] > self._counts[1][heads]) & (not topology.directed)
        self._ends = np.where(flip, heads, tails), np.where(flip, tails, heads)
        backs = topology.ways_back(edges) if topology.directed else np.full(len(edges), -1)
        self.is_returned = (backs >= 0) & (tails != heads)
        self._backs = np.where(self.is_returned, backs, edges)

    def way_back(self, column: Floats) -> Floats:
        """Its value on the edge that goes the other way, or on the edge itself if none does."""
        return column[self._backs]

    def _sums(self, column: Floats | None) -> tuple[np.ndarray, np.ndarray]:
        """Over the edges that leave each node, and those that enter it."""
        topology = self._topology
        leaving, entering = (
            np.bincount(ends, column, topology.node_count) for ends in (topology.tails, topology.heads)
        )
        if topology.directed:
            return leaving, entering
        both = leaving + entering
        return both, both

    def table(self, columns: Iterable[Floats]) -> Table:
        return np.array([*columns], dtype=np.float32).reshape(-1, len(self.edges)).T

    def of(self, clues: Clues) -> Table:
        compared = [part for column in clues.edges for part in self._against_the_ends(column)]
        return self.table(compared + [column[end] for column in clues.nodes for end in self._ends])

    def _against_the_ends(self, column: Floats) -> Iterator[Floats]:
        own = column[self.edges]
        yield own
        if self.is_returned.any():
            yield self.way_back(column)
        for sums, counts, end in zip(self._sums(column), self._counts, self._ends, strict=True):
            yield own - sums[end] / counts[end]

    @cached_property
    def structure(self) -> Table:
        topology = self._topology
        tails, heads = self._ends
        leaving, entering = self._counts
        counted = [leaving, entering] if topology.directed else [leaving]
        degrees = [np.log1p(counts[end]) for counts in counted for end in self._ends]
        codes = np.sort(pair_codes(topology.tails, topology.heads))
        wanted = pair_codes(tails, heads), pair_codes(heads, tails)
        parallel, opposite = (np.searchsorted(codes, code, "right") - np.searchsorted(codes, code) for code in wanted)
        del codes
        starts, neighbours = _neighbours(topology)
        common = _common_neighbours(tails, heads, starts, neighbours)
        sizes = np.diff(starts)
        of_smaller_end = common / np.minimum(sizes[tails], sizes[heads])
        of_both_ends = common / (sizes[tails] + sizes[heads] - common + 1)
        counts = [np.log1p(parallel), np.log1p(opposite), np.log1p(common)]
        return self.table([*degrees, *counts, of_smaller_end, of_both_ends])

    def ordinary_sense(self) -> list[Floats]:
        """What anyone would expect of a strong relationship: common neighbours, busy ends, and that it is returned."""
        columns = self.structure.T.astype(np.float64)
        busy_ends = columns[0] + columns[1]
        returned, common_neighbours = columns[-4], columns[-3]
        signs = [common_neighbours, busy_ends, returned]
        return [*signs, sum(map(normal_scores, signs), np.zeros(len(self.edges)))]

    def near_known(self, known: Ints, values: Floats) -> Table:
        """The mean of the known values at each end and on the edge's like, leaving its own out."""
        own = np.zeros(len(self.edges))
        is_known = np.zeros(len(self.edges))
        columns = []
        own[known] = values - values.mean()
        is_known[known] = 1
        tails, heads = self._ends
        pairs = np.unique(pair_codes(*np.sort(self._ends, axis=0)), return_inverse=True)[1]
        for groups in ([tails, heads], [pairs]):
            size = max(group.max() for group in groups) + 1
            sums, counts = (sum(np.bincount(group, each, size) for group in groups) for each in (own, is_known))
            times = sum(group == groups[0] for group in groups)  # A loop is counted at both its ends.
            for group in groups:
                columns.append((np.take(sums, group) - times * own) / (np.take(counts, group) - times * is_known + 1))
        return self.table(columns)


def _neighbours(topology: Topology) -> tuple[Ints, Ints]:
    """Each node's distinct neighbours either way, ascending."""
    codes = np.concatenate([topology.tails, topology.heads], dtype=np.int64)
    codes <<= 32  # In place, since this would otherwise be the peak of a large job's memory.
    codes |= np.concatenate([topology.heads, topology.tails])
    codes.sort()
    codes = codes[np.append(True, codes[1:] != codes[:-1])]
    return np.searchsorted(codes, np.arange(topology.node_count + 1) << 32), codes.astype(np.int32)


@allocating_kernel
def _common_neighbours(tails: Ints, heads: Ints, starts: Ints, neighbours: Ints) -> Floats:
    """Each neighbour of the end with fewer is looked up among the other end's, by bisection. Both lists ascend."""
    counts = np.zeros(len(tails))
    for edge in range(len(tails)):
        few, many = tails[edge], heads[edge]
        if starts[few + 1] - starts[few] > starts[many + 1] - starts[many]:
            few, many = many, few
        others = neighbours[starts[many] : starts[many + 1]]
        step = (starts[few + 1] - starts[few]) // MOST_LOOKUPS + 1
        for node in neighbours[starts[few] : starts[few + 1] : step]:
            counts[edge] += step * (others[np.searchsorted(others[:-1], node)] == node)
    return counts
