"""Relationships in columns."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from neo4j_anonimos.graph.topology import Topology
from neo4j_anonimos.support.arrays import Flags, Ints, flagged, pair_codes
from neo4j_anonimos.support.pairing import distinct

NO_ID = -1


@dataclass(frozen=True, eq=False)
class Relationships:
    """Their ends index some list of nodes."""

    ids: Ints
    """Where each is stored in a database, or NO_ID."""
    tails: Ints
    heads: Ints
    types: Ints
    type_names: list[str]

    def __len__(self) -> int:
        return len(self.ids)

    def only(self, rows: Any) -> "Relationships":
        return Relationships(self.ids[rows], self.tails[rows], self.heads[rows], self.types[rows], self.type_names)

    def between(self, places: Ints) -> "Relationships":
        """With each end at its place in another list of nodes."""
        places = places.astype(np.int32, copy=False)
        return replace(self, tails=places[self.tails], heads=places[self.heads])

    def joining(self, nodes: Flags) -> Flags:
        """Which have both ends among these nodes."""
        return nodes[self.tails] & nodes[self.heads]

    def ends(self, node_count: int) -> Flags:
        """Which nodes are on one of them."""
        return flagged(self.tails, node_count) | flagged(self.heads, node_count)

    def pairs(self, *, directed: bool) -> Ints:
        """A number for each, which parallel ones share."""
        if directed:
            return pair_codes(self.tails, self.heads)
        return pair_codes(np.minimum(self.tails, self.heads), np.maximum(self.tails, self.heads))

    def distinct_pairs(self) -> Ints:
        """In order, a code for each two nodes that are joined in either direction."""
        return distinct(self.pairs(directed=False))

    def as_read(self, nodes: Sequence[Hashable], *, directed: bool) -> Topology:
        """With an edge for each, in their order. It is for checks, and their messages."""
        return Topology(nodes, self.tails, self.heads, directed, np.broadcast_to(False, len(self)))

    def types_among(self, names: Sequence[str]) -> Ints:
        """-1 for a type that is not among the names."""
        places = [names.index(name) if name in names else -1 for name in self.type_names]
        return np.array(places, dtype=np.int32)[self.types]

    @property
    def type_sizes(self) -> dict[str, int]:
        """Of the types that some have."""
        sizes = np.bincount(self.types, minlength=len(self.type_names)).tolist()
        return {name: size for name, size in zip(self.type_names, sizes, strict=True) if size}

    @property
    def used_types(self) -> list[str]:
        return [*self.type_sizes]

    def followed_by(self, more: "Relationships") -> "Relationships":
        if not len(more):
            return self
        names = [*self.type_names, *(name for name in more.used_types if name not in self.type_names)]
        theirs = more.ids, more.tails, more.heads, more.types_among(names)
        ids, tails, heads, types = map(np.append, (self.ids, self.tails, self.heads, self.types), theirs)
        return Relationships(ids, tails, heads, types, names)

    def turned(self, rows: Flags) -> "Relationships":
        """With these pointing the other way."""
        return replace(self, tails=np.where(rows, self.heads, self.tails), heads=np.where(rows, self.tails, self.heads))

    def without_ids(self) -> "Relationships":
        return replace(self, ids=np.broadcast_to(NO_ID, len(self)))


def untyped(tails: Ints, heads: Ints) -> Relationships:
    """Edges of a file, or of a NetworkX graph."""
    ids, types = (np.broadcast_to(np.array(each), len(tails)) for each in (NO_ID, 0))
    return Relationships(ids, tails, heads, types, [""])
