"""What must change for a release in the target to equal a fresh one."""

from collections.abc import Sequence

import numpy as np

from neo4j_anonimos.database.clone.alignment import slots
from neo4j_anonimos.database.clone.contents import CloneRelease, writing_order
from neo4j_anonimos.database.clone.existing import ExistingClone, properties_to_read
from neo4j_anonimos.database.reading.nodes import ID_PROPERTY
from neo4j_anonimos.database.reading.property_values import NODES, RELATIONSHIPS, StoredValues
from neo4j_anonimos.database.records.record import Record
from neo4j_anonimos.errors import InputError
from neo4j_anonimos.graph.relationships import Relationships
from neo4j_anonimos.support.arrays import Ints
from neo4j_anonimos.support.monitor import Monitor
from neo4j_anonimos.support.pairing import pair


class Differences:
    """Members are those of the new release. Ids are the target's, and None for what is new."""

    def __init__(self, release: CloneRelease, mine: Record):
        self._release, self.claims = release, mine
        """What this release or the one before it may have written."""
        self.node_ids, self.relationship_ids = (
            np.full(len(release.names), None),
            np.full(len(release.relationships), None),
        )
        self.changed_nodes: Ints = np.empty(0, dtype=np.int64)
        self.changed_relationships = self.changed_nodes
        self.removed_nodes = self.removed_relationships = np.empty(0, dtype=object)
        self.owned: dict[int, frozenset[str]] = {}
        """For each node that exists, the properties that are ours to set or remove."""
        self.given_up: dict[frozenset[str], list[str]] = {}
        """The nodes that leave this release and stay in another, by the properties that leave with it."""

    @property
    def counts(self) -> dict[str, dict[str, int]]:
        leaving = len(self.removed_nodes) + sum(map(len, self.given_up.values()))
        kinds = {
            "nodes": (self.node_ids, self.changed_nodes, leaving),
            "relationships": (self.relationship_ids, self.changed_relationships, len(self.removed_relationships)),
        }
        return {
            kind: {"added": int((~ids.astype(bool)).sum()), "changed": len(changed), "removed": removed}
            for kind, (ids, changed, removed) in kinds.items()
        }

    @property
    def is_empty(self) -> bool:
        return not any(count for counts in self.counts.values() for count in counts.values())

    def compare(self, existing: ExistingClone, others: Sequence[Record], monitor: Monitor) -> None:
        refuse_foreign_relationships(existing)
        alike = self.claims.same_weight_format(existing.record)
        self.claims, places = self.claims.merged_with(existing.record), existing.places_in(self._release.names)
        self._compare_nodes(existing, others, places, monitor)
        self._compare_relationships(existing, places, alike, monitor)

    def _compare_nodes(self, existing: ExistingClone, others: Sequence[Record], places: Ints, monitor: Monitor) -> None:
        assert existing.database
        release, claims, outputs = self._release, self.claims, {*self.claims.node_outputs}
        copied, old_naming, removed = claims.copied("node"), existing.record.naming(), list[str]()
        holding = [
            np.isin(existing.names, each.name_hashes()) | np.isin(existing.coming_names, each.name_hashes())
            for each in others
        ]
        theirs = [(each.copied("node"), {*each.node_outputs, *properties_to_read(each)}) for each in others]
        staying, wanted, edited = np.flatnonzero(places >= 0), [], []
        for old, (node, member) in enumerate(zip(existing.nodes, places.tolist(), strict=True)):
            labels = (*node.labels, *release.labels[member]) if member >= 0 else node.labels
            holders = [each for each, holds in zip(theirs, holding, strict=True) if holds[old]]
            owned = (
                copied.names_for(labels)
                | outputs
                | {*old_naming.key_of(node)[0]}
                | {ID_PROPERTY}.intersection(node.values)
            )
            owned = owned.difference(*(scopes.names_for(labels) | names for scopes, names in holders))
            if member < 0:
                (self.given_up.setdefault(owned, []) if holders else removed).append(node.id)
                continue
            node_key = release.node_keys[member]
            answers = {name: each[member] for name, each in release.node_outputs.items() if member < len(each)}
            self.node_ids[member], self.owned[member] = node.id, owned | release.node_values.wanted[member]
            wanted.append(self.owned[member].difference(outputs, node_key))
            edited.append(
                {*node.labels}.intersection(claims.labels) != {*release.labels[member]}
                or any(repr(node.values.get(name)) != repr(value) for name, value in node_key.items())
                or any(node.values.get(name) != answers.get(name) for name in outputs & owned)
            )
        self.removed_nodes, members = np.array(removed, dtype=object), places[staying]
        digests = StoredValues(existing.database, NODES, self.node_ids[members], wanted, monitor).digests()
        self.changed_nodes = np.sort(
            members[(digests != release.node_values.digests()[members]) | np.array(edited, bool)]
        )

    def _compare_relationships(self, existing: ExistingClone, places: Ints, alike: bool, monitor: Monitor) -> None:
        assert existing.database
        release, stored = self._release, existing.relationships
        wanted = self.claims.copied("relationship").by_type(stored)
        digests = StoredValues(existing.database, RELATIONSHIPS, stored.ids, wanted, monitor).digests()
        new_slots, old_slots = _slots(release, stored.between(places))
        weights = np.nan_to_num(release.relationship_weights().astype(np.float64), nan=-1)
        ours = [new_slots, release.relationship_values.digests(), weights]
        theirs = [old_slots, digests, np.nan_to_num(existing.weights, nan=-1)]
        order = writing_order(release)
        partners = pair([column[order] for column in ours], theirs, required=1)
        members, partners = order[partners >= 0], partners[partners >= 0]
        self.relationship_ids[members], self.removed_relationships = (
            stored.ids[partners],
            np.delete(stored.ids, partners),
        )
        differs = (ours[1][members] != digests[partners]) | (ours[2][members] != theirs[2][partners])
        self.changed_relationships = members[differs] if alike else members


def turnover(existing: ExistingClone, release: CloneRelease) -> dict[str, dict[str, int]]:
    """What a refresh adds and removes, of how many. That is known before the weights are."""
    places, stored = existing.places_in(release.names), existing.relationships
    new_slots, old_slots = _slots(release, stored.between(places))
    sizes = {
        "nodes": (int(existing.published.sum()), int((existing.published & (places >= 0)).sum()), len(release.names)),
        "relationships": (len(stored), int((pair([new_slots], [old_slots]) >= 0).sum()), len(new_slots)),
    }
    return {
        kind: {"before": before, "added": after - staying, "removed": before - staying}
        for kind, (before, staying, after) in sizes.items()
    }


def refuse_foreign_relationships(existing: ExistingClone) -> None:
    if existing.foreign_count:
        raise InputError(
            f"The target holds {existing.foreign_count:,} relationships that were added to our release under its "
            "own types. They would change its answers, and --replace never removes them. Give them another type."
        )


def _slots(release: CloneRelease, stored: Relationships) -> list[Ints]:
    return [
        slots(each, release.relationships.type_names, len(release.names)) for each in (release.relationships, stored)
    ]
