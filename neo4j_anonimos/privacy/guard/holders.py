"""The labels or the type of whatever holds a copied value."""

from collections.abc import Collection, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from neo4j_anonimos.graph.relationships import Relationships
from neo4j_anonimos.privacy.guard.leaks import is_allowed
from neo4j_anonimos.release.contents import Release
from neo4j_anonimos.support.arrays import Flags, Ints
from neo4j_anonimos.support.pairing import positions_in


class Holders(NamedTuple):
    kinds: Ints
    """For each node or relationship, a place in `names`."""
    names: list[tuple[str, ...]]
    """A list of labels, or one type. A file has neither."""

    @classmethod
    def of_nodes(cls, release: Release[Any]) -> "Holders":
        if not release.labels:
            return cls(np.broadcast_to(0, len(release.names)), [()])
        return cls.of_labels(release.labels)

    @classmethod
    def of_labels(cls, labels: Sequence[tuple[str, ...]]) -> "Holders":
        names = sorted({*labels})
        return cls(positions_in(labels, names), names)

    @classmethod
    def of_relationships(cls, relationships: Relationships) -> "Holders":
        return cls(relationships.types, [(name,) if name else () for name in relationships.type_names])

    def allowed(self, name: str, allow: Collection[str]) -> Flags:
        """Those on which --allow accepts this property."""
        return np.array([is_allowed(allow, name, each) for each in self.names], np.bool_)[self.kinds]

    def by_name(self) -> Iterator[tuple[str | None, Flags]]:
        """Each label or type, and those that have it. Those with none are under None."""
        own_names = [names or (None,) for names in self.names]
        for name in dict.fromkeys(name for names in own_names for name in names):
            yield name, np.array([name in names for names in own_names])[self.kinds]

    def shared_name(self, kinds: Collection[int]) -> str | None:
        """A label or type that all these kinds have."""
        return next((name for name in self.names[min(kinds)] if all(name in self.names[kind] for kind in kinds)), None)
