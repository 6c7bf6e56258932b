"""The pairs of groups that edges join, and which of them have enough people behind a total. It is all public."""

from collections.abc import Hashable, Mapping
from typing import NamedTuple

import numpy as np

from neo4j_anonimos.graph.topology import Topology
from neo4j_anonimos.support.arrays import Flags, Ints, pair_codes

GROUP = "group"
"""What a file or a NetworkX graph calls the value on its nodes."""
FEWEST_AT_AN_END = 5


class GroupPairs(NamedTuple):
    """Only those that some edge joins. Without direction, a pair is the same either way."""

    names: list[tuple[Hashable, Hashable]]
    of_edges: Ints
    is_kept: Flags


def group_pairs(topology: Topology, groups: Mapping[Hashable, Hashable]) -> GroupPairs:
    """`groups` has each node in turn, as a job's options do once it has looked the names up."""
    labels = sorted({*groups.values()}, key=lambda label: (str(label), type(label).__name__))
    numbers = {label: number for number, label in enumerate(labels)}
    of_nodes = np.array([numbers[label] for label in groups.values()])
    tails, heads = topology.tails, topology.heads
    if not topology.directed:
        is_turned = of_nodes[tails] > of_nodes[heads]
        tails, heads = np.where(is_turned, heads, tails), np.where(is_turned, tails, heads)
    codes, of_edges, sizes = np.unique(
        pair_codes(of_nodes[tails], of_nodes[heads]), return_inverse=True, return_counts=True
    )
    firsts, seconds = codes >> 32, codes & 0xFFFFFFFF

    starts, ends = pair_codes(of_edges, tails), pair_codes(of_edges, heads)
    members, edge_counts = np.unique(np.append(starts, ends[tails != heads]), return_counts=True)
    fewest = np.minimum(*(np.bincount(np.unique(each) >> 32) for each in (starts, ends)))
    if not topology.directed:  # Within one group, an edge's ends cannot be told apart.
        fewest = np.where(firsts == seconds, np.bincount(members >> 32), fewest)
    is_kept = fewest >= FEWEST_AT_AN_END
    # If one node is on all the edges, the total is that node's own.
    pairs = members >> 32
    is_kept[pairs[edge_counts == sizes[pairs]]] = False
    names = [(labels[first], labels[second]) for first, second in zip(firsts.tolist(), seconds.tolist(), strict=True)]
    return GroupPairs(names, of_edges, is_kept)
