"""What must change for a release in the target to equal a fresh one."""

from collections.abc import Sequence
from functools import cache

import numpy as np

from neo4j_anonimos.ends.database.clone.contents import CloneRelease, Names
from neo4j_anonimos.ends.database.clone.existing import properties_to_read
from neo4j_anonimos.ends.database.clone.matching import Matching
from neo4j_anonimos.ends.database.clone.server_reader import stored_digests
from neo4j_anonimos.ends.database.reading.naming import ID_PROPERTY
from neo4j_anonimos.ends.database.reading.nodes import as_property
from neo4j_anonimos.ends.database.reading.property_values import Wanted
from neo4j_anonimos.ends.database.records.record import Record
from neo4j_anonimos.graph.relationships import NO_ID
from neo4j_anonimos.support.arrays import Ints
from neo4j_anonimos.support.monitor import Monitor
from neo4j_anonimos.support.pairing import differ


class Differences:
    """Members are those of the new release. Ids are the target's, and NO_ID for what is new."""

    def __init__(self, release: CloneRelease, mine: Record):
        """From an empty target, until `compare` is called."""
        self._release = release
        self._mine = mine
        self.claims = mine
        """What this release or the one before it may have written."""
        self.node_ids: Ints = np.full(len(release.names), NO_ID)
        self.relationship_ids: Ints = np.broadcast_to(NO_ID, len(release.relationships))
        nothing: Ints = np.empty(0, dtype=np.int64)
        self.changed_nodes = self.changed_relationships = self.removed_nodes = self.removed_relationships = nothing
        self.given_up: dict[frozenset[str], list[int]] = {}
        """The nodes that leave this release and stay in another, by the properties that leave with it."""
        self._copied = cache(mine.copied["node"].names_for)
        self._owned: list[frozenset[str]] = [frozenset()] * len(release.names)

    def owned(self, member: int) -> frozenset[str]:
        """A node's properties that are ours to set or remove."""
        return self._owned[member] | self._copied(self._release.labels[member])

    @property
    def counts(self) -> dict[str, dict[str, int]]:
        leaving = len(self.removed_nodes) + sum(map(len, self.given_up.values()))
        kinds = {
            "nodes": (self.node_ids, self.changed_nodes, leaving),
            "relationships": (self.relationship_ids, self.changed_relationships, len(self.removed_relationships)),
        }
        return {
            kind: {"added": int((ids == NO_ID).sum()), "changed": len(changed), "removed": removed}
            for kind, (ids, changed, removed) in kinds.items()
        }

    @property
    def is_empty(self) -> bool:
        return not any(count for counts in self.counts.values() for count in counts.values())

    def compare(self, matching: Matching, others: Sequence[Record], monitor: Monitor) -> None:
        monitor.step("Comparing with the clone")
        self.claims = self._mine.merged_with(matching.existing.record)
        self._find_nodes(matching, others)
        self._compare_nodes(matching, monitor)
        self._compare_relationships(matching)

    def _find_nodes(self, matching: Matching, others: Sequence[Record]) -> None:
        """Which stay and which leave, and what is ours on each."""
        existing, release = matching.existing, self._release
        copied = self.claims.copied["node"]
        is_held_by = [
            (np.isin(existing.names, each.name_hashes()) | np.isin(existing.coming_names, each.name_hashes())).tolist()
            for each in others
        ]

        @cache
        def owned(labels: Names, naming: Names, holders: tuple[int, ...]) -> frozenset[str]:
            names = copied.names_for(labels) | {*self.claims.node_outputs, *naming}
            for holder in holders:
                names -= others[holder].copied["node"].names_for(labels) | {*properties_to_read(others[holder])}
            return names

        removed = []
        for old, (node, member) in enumerate(zip(existing.nodes, matching.places.tolist(), strict=True)):
            labels = node.labels + release.labels[member] if member >= 0 else node.labels
            naming = existing.record.naming.key_of(node)[0]
            if ID_PROPERTY in node.values:
                naming += (ID_PROPERTY,)
            holders = tuple(other for other, is_held in enumerate(is_held_by) if is_held[old])
            if member >= 0:
                self.node_ids[member] = node.id
                self._owned[member] = owned(labels, naming, holders)
            elif holders:
                self.given_up.setdefault(owned(labels, naming, holders), []).append(node.id)
            else:
                removed.append(node.id)
        self.removed_nodes = np.array(removed, dtype=np.int64)

    def _compare_nodes(self, matching: Matching, monitor: Monitor) -> None:
        existing, release = matching.existing, self._release
        assert existing.database
        is_staying = matching.places >= 0
        members = matching.places[is_staying]
        nodes = existing.nodes.only(is_staying)
        outputs, our_labels = {*self.claims.node_outputs}, {*self.claims.labels}
        copied = []
        is_edited = np.zeros(len(members), dtype=np.bool_)
        without = cache(frozenset.difference)  # Most nodes then share one set.
        for place, (node, member) in enumerate(zip(nodes, members.tolist(), strict=True)):
            owned = self.owned(member)
            node_key = release.node_keys[member]
            answers = {name: each[member] for name, each in release.node_outputs.items() if member < len(each)}
            copied.append(without(owned, (*outputs, *node_key)))
            has_other_labels = our_labels.intersection(node.labels) != {*release.labels[member]}
            has_other_key = any(repr(as_property(node.values.get(name))) != repr(node_key[name]) for name in node_key)
            has_other_answer = any(node.values.get(name) != answers.get(name) for name in outputs & owned)
            is_edited[place] = has_other_labels or has_other_key or has_other_answer
        digests = stored_digests(existing.database, Wanted.on_nodes(nodes.ids, copied), monitor)
        has_other_values = digests != release.node_values.only(members).digests()
        self.changed_nodes = np.sort(members[is_edited | has_other_values])

    def _compare_relationships(self, matching: Matching) -> None:
        existing = matching.existing
        weights = self._release.relationship_weights()
        partners = matching.partners_by_weight(weights)
        self.relationship_ids = np.append(existing.relationships.ids, NO_ID)[partners]
        members = np.flatnonzero(partners >= 0)
        partners, weights = partners[members], weights[members]
        self.removed_relationships = np.delete(existing.relationships.ids, partners)
        if not self._mine.same_weight_format(existing.record):
            self.changed_relationships = members
            return
        differs = differ(weights, existing.weights[partners])
        differs |= self._release.relationship_values.only(members).digests() != matching.stored_digests[partners]
        self.changed_relationships = members[differs]
