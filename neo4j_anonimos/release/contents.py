"""One description of everything that analysts receive.

A reader drafts it, and the guard inspects the draft. The pipeline adds the new weights, and a writer adds to
the result only its record, and a clone's constraints and indexes.
To audit a release that exists, a reader builds the same value from what is stored.
"""

from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Generic, Protocol, TypeVar

import numpy as np

from neo4j_anonimos.graph.relationships import Relationships, untyped
from neo4j_anonimos.graph.topology import Topology
from neo4j_anonimos.support.arrays import Flags, Floats, Ints

Values = dict[str, Any]


class CopiedValues(Protocol):
    """The values that nodes, or relationships, take into a release unchanged.

    They may be too large for memory, but every reading of them gives the same.
    """

    @property
    def names(self) -> Sequence[str]: ...

    @property
    def noun(self) -> str:
        """What a message calls one of them, such as 'column'."""

    def rows(self, members: Ints) -> Iterator[Values]:
        """For each of these nodes or relationships, the values that it has."""


Copied = TypeVar("Copied", bound=CopiedValues)


@dataclass(frozen=True, eq=False, kw_only=True)
class Release(Generic[Copied]):
    """It holds no secret weight, no real name that is to be hidden, and no order that the input chose."""

    topology: Topology
    """The graph that gets weights."""
    names: Sequence[Hashable]
    """Of the topology's nodes, and then of those that are only context. Empty in place, where none is published."""
    relationships: Relationships
    """The topology's edges; then the other halves of reciprocal ones; then the context."""
    edges: Ints
    """The edge of each relationship, up to the context."""
    node_values: Copied
    relationship_values: Copied
    labels: Sequence[tuple[str, ...]] = ()
    node_keys: Sequence[Values] = ()
    """In a clone: the properties that name each node."""
    rare_values: Mapping[str, int] = field(default_factory=dict)
    """How many values of each copied property are left out, since too few people share them."""

    # A draft has none of the rest.
    weights: Floats | Ints = field(default_factory=lambda: np.empty(0))
    """By edge."""
    node_outputs: Mapping[str, Ints] = field(default_factory=dict)
    """The answers that the topology's nodes carry, by name."""
    used: Flags | None = None
    """The edges that the kept answers say most about. An analyst can work them out, and the data sheet does."""

    @property
    def node_count(self) -> int:
        return len(self.names) or self.topology.node_count

    @property
    def context(self) -> Ints:
        """The relationships that have no weight."""
        return np.arange(len(self.edges), len(self.relationships))

    @property
    def weighted_types(self) -> list[str]:
        return self.relationships.only(slice(len(self.edges))).used_types

    @property
    def context_types(self) -> list[str]:
        return self.relationships.only(self.context).used_types

    @property
    def all_labels(self) -> set[str]:
        return {label for labels in {*self.labels} for label in labels}

    def relationship_weights(self) -> Floats:
        """With NaN for the context."""
        return np.append(self.weights[self.edges], np.full(len(self.context), np.nan))

    def weights_to_write(self, members: Ints) -> list[float | int | None]:
        """Those of some relationships, as Python numbers. None for the context."""
        is_weighted = members < len(self.edges)
        found = np.full(len(members), None)
        found[is_weighted] = self.weights[self.edges[members[is_weighted]]]
        return found.tolist()


def plain_release(
    topology: Topology, names: Sequence[Hashable], node_values: Copied, edge_values: Copied
) -> Release[Copied]:
    """A draft with one relationship for each edge, and no labels, types or context."""
    return Release(
        topology=topology,
        names=names,
        relationships=untyped(topology.tails, topology.heads),
        edges=np.arange(topology.edge_count, dtype=np.int32),
        node_values=node_values,
        relationship_values=edge_values,
    )
