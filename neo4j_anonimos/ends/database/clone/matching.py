"""Which of a clone's nodes and relationships are which of the source's.

A clone holds no id of the source's. So nodes are matched by name, and relationships by their type and ends.
Parallel ones are matched by their copied values where they can be, and otherwise in order.
"""

from collections.abc import Hashable, Sequence

import numpy as np

from neo4j_anonimos.ends.database.clone.contents import slots
from neo4j_anonimos.ends.database.clone.existing import UNNAMED, ExistingClone
from neo4j_anonimos.ends.database.reading.property_values import PropertyScopes
from neo4j_anonimos.ends.database.reading.spool import SpooledValues
from neo4j_anonimos.graph.published import NO_VALUE, PublishedValues
from neo4j_anonimos.graph.relationships import Relationships
from neo4j_anonimos.release.figures import Turnover, flow
from neo4j_anonimos.support.arrays import Floats, Ints
from neo4j_anonimos.support.pairing import numbers_in, pair, repeated


class Matching:
    """Members are the source's. A partner is a member's place in the clone, or -1."""

    def __init__(
        self,
        existing: ExistingClone,
        names: Sequence[Hashable],
        relationships: Relationships,
        values: SpooledValues,
        scopes: PropertyScopes,
    ):
        """`scopes` are the clone's relationship properties that are to be compared with `values`."""
        self.existing = existing
        self._node_count = len(names)
        self.places = existing.places_in(names)
        """For each of the clone's nodes, its member or -1."""
        self.stored_digests = existing.relationship_digests(scopes)
        mine = slots(relationships, relationships.type_names, len(names))
        theirs = slots(existing.relationships.between(self.places), relationships.type_names, len(names))
        shared = np.union1d(mine[repeated(mine)], theirs[repeated(theirs) & (theirs >= 0)])
        self._parallel = np.flatnonzero(np.isin(mine, shared))
        self._stored_parallel = np.flatnonzero(np.isin(theirs, shared))
        self._lone_partners = numbers_in(mine, theirs)
        self._mine = [mine[self._parallel]]
        self._theirs = [theirs[self._stored_parallel]]
        if existing.database:  # Import files hold their values as text.
            self._mine.append(values.only(self._parallel).digests())
            self._theirs.append(self.stored_digests[self._stored_parallel])

    def partners_by_rank(self, ranks: np.ndarray | None = None) -> Ints:
        """Of parallel ones, the clone's cheapest goes with the lowest rank, or else with the first."""
        order = np.arange(len(self._parallel)) if ranks is None else np.argsort(ranks[self._parallel], kind="stable")
        sign = -1 if self.existing.record.options.meaning == "strength" else 1
        cheapest = np.argsort(sign * self.existing.weights[self._stored_parallel], kind="stable")
        return self._partners(self._mine, order, self._theirs, cheapest)

    def partners_by_weight(self, weights: Floats) -> Ints:
        """Of parallel ones, as many as possible go with one that has their new weight already."""
        mine = [*self._mine, np.nan_to_num(weights[self._parallel], nan=-1)]
        theirs = [*self._theirs, np.nan_to_num(self.existing.weights[self._stored_parallel], nan=-1)]
        return self._partners(mine, np.lexsort(mine), theirs, np.arange(len(self._stored_parallel)))

    def _partners(self, mine: list[np.ndarray], order: Ints, theirs: list[np.ndarray], their_order: Ints) -> Ints:
        found = pair([column[order] for column in mine], [column[their_order] for column in theirs], required=1)
        partners = self._lone_partners.copy()
        partners[self._parallel[order]] = np.append(self._stored_parallel[their_order], -1)[found]
        return partners

    def published(self, partners: Ints, node_count: int) -> PublishedValues:
        """What the clone holds for the members with these partners, and for the first nodes."""
        outputs = {}
        is_staying = self.places >= 0
        for name, held in self.existing.outputs.items():
            outputs[name] = np.full(self._node_count, NO_VALUE)
            outputs[name][self.places[is_staying]] = held[is_staying]
        sealed = self.existing.sealed()
        return PublishedValues(
            np.append(self.existing.weights, np.nan)[partners],
            {name: column[:node_count] for name, column in outputs.items()},
            None if sealed is None else np.append(sealed, False)[partners],
        )

    def turnover(self, partners: Ints) -> Turnover:
        """What a refresh adds and removes, of how many. That is known before the weights are."""
        published = self.existing.names != UNNAMED
        old_nodes, old_relationships = int(published.sum()), len(self.existing.relationships)
        if self.existing.record.node_order is None:
            staying_nodes = int((published & (self.places >= 0)).sum())
            staying_relationships = int((partners >= 0).sum())
        else:  # With no names, only the numbers can be compared.
            staying_nodes = min(old_nodes, self._node_count)
            staying_relationships = min(old_relationships, len(partners))
        return Turnover(
            nodes=flow(old_nodes, staying_nodes, self._node_count),
            relationships=flow(old_relationships, staying_relationships, len(partners)),
        )
