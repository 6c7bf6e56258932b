"""The weights whose answers are kept: the true ones, with stand-ins for those that are withheld or capped."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from neo4j_anonimos.answers.secret.caps import edge_caps, node_caps
from neo4j_anonimos.answers.secret.graph import WeightedGraph
from neo4j_anonimos.graph.keys import Key
from neo4j_anonimos.graph.names import find_nodes
from neo4j_anonimos.graph.topology import Topology
from neo4j_anonimos.pipeline.options import Options
from neo4j_anonimos.support.arrays import Flags, Floats, Ints, flagged, pair_codes


class Hiding(NamedTuple):
    """Which weights get stand-ins. It holds no secret, so it can be applied to made-up weights too."""

    withheld: Flags | None = None
    """By edge."""
    strongest: int | None = None
    """K of --hide-strongest."""
    large_is_strong: bool = True
    strength: bool = False
    """Whether twins go largest first."""

    @classmethod
    def of(cls, topology: Topology, options: Options) -> "Hiding":
        withheld = _withheld_edges(topology, options) if options.withholds else None
        return cls(withheld, options.hide_strongest, options.large_is_strong, options.meaning == "strength")

    def covers(self, other: "Hiding") -> bool:
        """Whether it hides all that the other does."""
        caps_as_much = self.large_is_strong == other.large_is_strong and (self.strongest or 0) >= (other.strongest or 0)
        if other.strongest and not caps_as_much:
            return False
        if other.withheld is None:
            return True
        only_there = other.withheld if self.withheld is None else other.withheld & ~self.withheld
        return not only_there.any()

    def apply(self, true: WeightedGraph) -> "StandIns":
        if self.withheld is None and not self.strongest:
            return StandIns(true, true, self)
        topology = true.topology
        has_say = np.ones(topology.edge_count, np.bool_) if self.withheld is None else ~self.withheld
        limits = self._limits(true, has_say)
        capped = np.minimum if self.large_is_strong else np.maximum
        weights = capped(true.weights, limits)
        median = np.quantile(weights[has_say], 0.5, method="lower") if has_say.any() else 1.0
        weights = np.where(has_say, weights, capped(median, limits))
        # Twins are in order of their weights, which must not be the hidden ones.
        weights = topology.sort_twins(weights, descending=self.strength)
        return StandIns(true, WeightedGraph(topology, weights, true.turned), self)

    def _limits(self, true: WeightedGraph, has_say: Flags) -> Floats | float:
        """How strong each weight may be."""
        sign = 1 if self.large_is_strong else -1
        if not self.strongest:
            return sign * np.inf
        caps = node_caps(true.topology, sign * true.weights, has_say, int(self.strongest))
        return sign * edge_caps(true.topology, caps)

    def untouched_nodes(self, topology: Topology) -> Flags:
        """Those whose own weights all count as they are."""
        if self.strongest:
            return np.zeros(topology.node_count, np.bool_)
        if self.withheld is None:
            return np.ones(topology.node_count, np.bool_)
        return ~flagged(topology.arcs.tails[self.withheld[topology.arcs.edges]], topology.node_count)


@dataclass(frozen=True, eq=False)
class StandIns:
    true: WeightedGraph
    """Only the price and the audit's scores may read it."""
    graph: WeightedGraph
    """What is observed, and what a release is exact for."""
    hiding: Hiding


def _withheld_edges(topology: Topology, options: Options) -> Flags:
    nodes = find_nodes(topology, options.withhold, "node to withhold")
    is_withheld = flagged(np.array(nodes, dtype=np.int64), topology.node_count)
    queried = flagged(np.array(options.withheld_edges or (), dtype=np.int64), topology.edge_count)
    return is_withheld[topology.tails] | is_withheld[topology.heads] | queried


def withheld_ends(topology: Topology, withheld: Flags) -> tuple[Ints, Ints]:
    """In terms that another job can follow: the nodes whose edges are all withheld, and the ends of the other such."""
    shown_tails, shown_heads = topology.tails[~withheld], topology.heads[~withheld]
    has_shown = flagged(np.append(shown_tails, shown_heads), topology.node_count)
    rest = withheld & has_shown[topology.tails] & has_shown[topology.heads]
    pairs = pair_codes(topology.tails[rest], topology.heads[rest])
    pairs = np.setdiff1d(pairs, pair_codes(shown_tails, shown_heads))  # Not if a parallel one is shown.
    return np.flatnonzero(~has_shown), np.column_stack([pairs >> 32, pairs & 0xFFFFFFFF])


def edges_at(
    topology: Topology, places: Mapping[str, int], nodes: Iterable[str], pairs: Iterable[Sequence[str]]
) -> Flags:
    """Undoes `withheld_ends`, for nodes by names that `places` may know."""
    is_withheld = flagged(np.array([places[name] for name in nodes if name in places], np.int64), topology.node_count)
    known = [(places[start], places[end]) for start, end in pairs if start in places and end in places]
    if not topology.directed:
        known += [(end, start) for start, end in known]
    listed = pair_codes(*np.array(known, np.int64).reshape(-1, 2).T)
    is_listed = np.isin(pair_codes(topology.tails, topology.heads), listed)
    return is_withheld[topology.tails] | is_withheld[topology.heads] | is_listed


def withheld_check(topology: Topology, options: Options, key: Key, among: Flags | None = None) -> str | None:
    """For a record. Of edges that are withheld one by one, only those `among` some count."""
    if not options.withholds:
        return None
    names = topology.real_names or topology.nodes
    nodes = find_nodes(topology, options.withhold, "node to withhold")
    edges = [edge for edge in options.withheld_edges or () if among is None or among[edge]]
    named = {str(names[node]) for node in nodes}
    named |= {f"{names[topology.tails[edge]]}\0{names[topology.heads[edge]]}" for edge in edges}
    return key.digest("withheld check", "\n".join(sorted(named)).encode(errors="surrogatepass")).hex()[:8]
