"""The nodes and edges that a job's options name."""

import hashlib
import heapq
from collections.abc import Collection, Hashable, Iterable, Mapping
from typing import TypeVar

import numpy as np

from neo4j_anonimos.errors import InputError
from neo4j_anonimos.graph.name_index import NameIndex
from neo4j_anonimos.graph.topology import Topology
from neo4j_anonimos.support.arrays import Flags, Ints, flagged

Edge = tuple[Hashable, ...]
Value = TypeVar("Value")


def choose_sources(topology: Topology, named: Iterable[Hashable], sample: int | None) -> Ints:
    """The sources, in node order: those named, or every node; then a sample of them if one is asked for."""
    names = list(named)
    sources = np.unique(find_nodes(topology, names, "source")) if names else np.arange(topology.node_count)
    if sample and sample < len(sources):
        # By name and not by key: every run then keeps the same answers, and `verify` finds them again.
        leading = np.diff(topology.arcs.starts) > 0

        def lot(node: int) -> tuple[bool, bytes]:
            name = str(topology.nodes[node]).encode(errors="replace")
            return not leading[node], hashlib.blake2b(name, digest_size=8).digest()

        sources = np.sort(heapq.nsmallest(int(sample), sources.tolist(), key=lot))
    return sources.astype(np.int32)


def choose_pairs(topology: Topology, named: Iterable[Iterable[Hashable]], between: Ints | None) -> Ints:
    """Rows of (start, end), in order and each once. Without direction, a pair is the same either way."""

    ends = find_nodes(topology, (name for pair in named for name in pair), "node")
    found = np.array(ends, np.int64).reshape(-1, 2)
    if between is not None:
        found = np.concatenate([found, np.stack(np.meshgrid(between, between), axis=-1).reshape(-1, 2)])
    if not topology.directed:
        found = np.sort(found)
    return np.unique(found[found[:, 0] != found[:, 1]], axis=0)


def ranked_nodes(topology: Topology, among: Collection[Hashable]) -> Flags | None:
    """The nodes that a ranking counts, or None for all. `among` are labels in a database, and elsewhere names."""
    if not among:
        return None
    if topology.labels is None:
        return flagged(np.array(find_nodes(topology, among, "node to rank")), topology.node_count)
    has_label = {labels: not {*labels}.isdisjoint(among) for labels in {*topology.labels}}
    return np.fromiter(map(has_label.__getitem__, topology.labels), np.bool_, topology.node_count)


def edges_named(topology: Topology, values: Mapping[Edge, Value]) -> dict[int, Value]:
    """The same values by edge. A (source, target) pair stands for all the edges between the two."""
    if any(not isinstance(pair, tuple) or len(pair) != 2 for pair in values):
        raise InputError("Name each edge in bounds and coefficients as a (source, target) pair.")
    ends = find_nodes(topology, [name for pair in values for name in pair], "node")
    found: dict[int, Value] = {}
    for (pair, value), tail, head in zip(values.items(), ends[::2], ends[1::2], strict=True):
        leaving = slice(*topology.arcs.starts[tail : tail + 2])
        edges = topology.arcs.edges[leaving][topology.arcs.heads[leaving] == head]
        if not len(edges):
            raise InputError(f"There is no edge {pair!r}. Check its nodes and its direction.")
        found |= dict.fromkeys(edges.tolist(), value)
    return found


def find_nodes(topology: Topology, names: Iterable[Hashable], role: str) -> list[int]:
    return NameIndex(topology).find_selected([*names], role)


def groups_named(topology: Topology, labels: Mapping[Hashable, Hashable] | None) -> Ints | None:
    """A number for each node's group, or None if the user gave no groups."""
    if labels is None:
        return None
    numbers: dict[Hashable, int] = {}
    return np.array([numbers.setdefault(labels[name], len(numbers)) for name in topology.nodes])
