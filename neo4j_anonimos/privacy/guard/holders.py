"""The labels or the type of whatever holds a copied value."""

from collections.abc import Collection, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from neo4j_anonimos.graph.relationships import Relationships
from neo4j_anonimos.privacy.guard.leaks import is_allowed
from neo4j_anonimos.release.contents import Release
from neo4j_anonimos.support.arrays import Flags, Ints
from neo4j_anonimos.support.pairing import positions_in


class Holders(NamedTuple):
    are_nodes: bool
    kinds: Ints
    """For each node or relationship, a place in `names`."""
    names: list[tuple[str, ...]]
    """A list of labels, or one type. A file has neither."""

    @classmethod
    def of_nodes(cls, release: Release[Any]) -> "Holders":
        if not release.labels:
            return cls(True, np.broadcast_to(0, len(release.names)), [()])
        return cls.of_labels(release.labels)

    @classmethod
    def of_labels(cls, labels: Sequence[tuple[str, ...]]) -> "Holders":
        names = sorted({*labels})
        return cls(True, positions_in(labels, names), names)

    @classmethod
    def of_relationships(cls, relationships: Relationships) -> "Holders":
        return cls(False, relationships.types, [(name,) if name else () for name in relationships.type_names])

    def allowed(self, name: str, allow: Collection[str]) -> Flags:
        """Those on which --allow accepts this property."""
        return np.array([is_allowed(allow, name, each) for each in self.names], np.bool_)[self.kinds]

    def by_name(self, kinds: Iterable[int]) -> dict[str | None, list[int]]:
        """Some kinds, under each of their labels. Those with none are under None."""
        found: dict[str | None, list[int]] = {}
        for kind in sorted(kinds):
            for name in self.names[kind] or (None,):
                found.setdefault(name, []).append(kind)
        return found

    def shared_name(self, kinds: Iterable[int]) -> str | None:
        """A label or type that all these kinds have."""
        kinds = [*kinds]
        return next((name for name, own in self.by_name(kinds).items() if len(own) == len(kinds)), None)
