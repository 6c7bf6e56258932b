"""What must change for the clone at the target to equal a fresh one."""

from collections.abc import Mapping

import numpy as np

from neo4j_anonimos.database.clone.alignment import slots
from neo4j_anonimos.database.clone.contents import CloneContents
from neo4j_anonimos.database.clone.existing import ExistingClone, same_naming
from neo4j_anonimos.database.connection.batches import in_batches
from neo4j_anonimos.database.connection.cypher import EACH_NODE
from neo4j_anonimos.database.reading.nodes import ID_PROPERTY
from neo4j_anonimos.database.reading.property_values import NODES, RELATIONSHIPS, hash_values
from neo4j_anonimos.database.reading.query_result import positions_in
from neo4j_anonimos.database.records.record import Record
from neo4j_anonimos.errors import InputError
from neo4j_anonimos.support.arrays import Ints
from neo4j_anonimos.support.monitor import Monitor
from neo4j_anonimos.support.pairing import pair


class Differences:
    """New and stale ones are members of the contents. Ids are the target's, and None for what is new."""

    def __init__(self, contents: CloneContents):
        self._contents = contents
        self.node_ids, self.relationship_ids = (
            np.full(len(each), None) for each in (contents.nodes, contents.relationships)
        )
        self.changed_nodes: Ints = np.empty(0, dtype=np.int64)
        self.changed_relationships = self.changed_nodes
        self.removed_nodes = self.removed_relationships = np.empty(0, dtype=object)

    @property
    def counts(self) -> dict[str, dict[str, int]]:
        kinds = {
            "nodes": (self.node_ids, self.changed_nodes, self.removed_nodes),
            "relationships": (self.relationship_ids, self.changed_relationships, self.removed_relationships),
        }
        return {
            kind: {"added": int((~ids.astype(bool)).sum()), "changed": len(stale), "removed": len(dead)}
            for kind, (ids, stale, dead) in kinds.items()
        }

    def compare(
        self, existing: ExistingClone, mine: Record, weights: np.ndarray, outputs: Mapping[str, Ints], monitor: Monitor
    ) -> None:
        assert existing.database
        refuse_foreign_relationships(existing)
        contents, both, places = self._contents, mine.merged_with(existing.record), _places(existing, self._contents)
        ids, staying = np.array([node.id for node in existing.nodes], dtype=object), np.flatnonzero(places >= 0)
        self.node_ids[places[staying]], self.removed_nodes = ids[staying], ids[places < 0]
        hashes = hash_values(existing.database, NODES, ids[staying], both.node_properties, monitor)
        stale = hashes != contents.node_hashes[places[staying]]
        for row, (old, member) in enumerate(zip(staying.tolist(), places[staying].tolist(), strict=True)):
            stored, node = existing.nodes[old], contents.nodes[member]
            answers = {name: column[member] for name, column in outputs.items() if member < len(column)}
            stale[row] |= (
                {*stored.labels}.intersection(both.labels) != {*node.stored.labels}
                or repr(stored.values.get(node.key_property)) != repr(node.value)
                or any(stored.values.get(name) != answers.get(name) for name in both.node_outputs)
            )
        self.changed_nodes = np.sort(places[staying[stale]])

        relationships, count, numbers = contents.relationships, len(contents.nodes), weights.astype(np.float64)
        hashes = hash_values(
            existing.database, RELATIONSHIPS, existing.relationships.ids, both.relationship_properties, monitor
        )
        ours = [
            slots(relationships, relationships.type_names, count),
            contents.relationship_hashes,
            np.nan_to_num(numbers, nan=-1),
        ]
        theirs = [
            slots(existing.relationships.between(places), relationships.type_names, count),
            hashes,
            np.nan_to_num(existing.weights, nan=-1),
        ]
        order = contents.relationship_order(weights)  # The graph's own would let secret weights choose among twins.
        partners = pair([column[order] for column in ours], theirs, required=1)
        members, partners = order[partners >= 0], partners[partners >= 0]
        self.relationship_ids[members], self.removed_relationships = (
            existing.relationships.ids[partners],
            np.delete(existing.relationships.ids, partners),
        )
        differs = (ours[1][members] != hashes[partners]) | (ours[2][members] != theirs[2][partners])
        self.changed_relationships = members[differs] if mine.same_weight_format(existing.record) else members


def refuse_foreign_relationships(existing: ExistingClone) -> None:
    if existing.foreign_count:
        raise InputError(
            f"The target holds {existing.foreign_count:,} relationships that were added to our release under its "
            "own types. They would change its answers, and --replace never removes them. Give them another type."
        )


def loss_warnings(
    existing: ExistingClone, contents: CloneContents, outputs: tuple[str, ...], monitor: Monitor
) -> list[str]:
    """Warnings about what a refresh would take from the analysts."""
    record, places, warnings = existing.record, _places(existing, contents), []
    ours = {*record.node_properties, *record.node_outputs, *record.naming().key_properties, ID_PROPERTY}
    dead = [node for node, place in zip(existing.nodes, places.tolist(), strict=True) if place < 0]
    theirs = sorted({name for node in dead for name in node.property_names} - ours)
    theirs += sorted(f"the label :{label}" for label in {x for node in dead for x in node.labels} - {*record.labels})
    if hanging := _foreign_relationships(existing, [node.id for node in dead], monitor):
        theirs.append(f"{hanging:,} of their relationships")
    if theirs:
        warnings.append(f"{len(dead):,} nodes leave the clone, and take the analysts' work along: {', '.join(theirs)}.")
    written = {name for names in {node.property_names for node in existing.nodes} for name in names} - ours
    if taken := sorted(written & {*contents.node_properties, *outputs}):
        warnings.append(f"The release now has {', '.join(taken)} on its nodes, in place of what analysts wrote there.")
    dropped = {*record.node_properties} - {*contents.node_properties}
    dropped |= {*record.relationship_properties} - {*contents.relationship_properties}
    if record.roster is None and dropped:
        warnings.append(f"The clone's old record does not say who wrote {', '.join(sorted(dropped))}, so they go.")
    if (
        contents.selected.read_options.pseudonyms
        and record.naming().key_properties
        and not record.option("pseudonymize")
    ):
        warnings.append("The target has held the real names, and its logs and store files keep them. Use a new one.")
    return warnings


def _places(existing: ExistingClone, contents: CloneContents) -> Ints:
    """Where each existing node is in the contents, or -1."""
    names = (str(node.name) for node in contents.nodes) if same_naming(existing.record, contents) else ()
    return positions_in(existing.names, names)


def _foreign_relationships(existing: ExistingClone, node_ids: list[str], monitor: Monitor) -> int:
    statement = f"{EACH_NODE} MATCH (n)-[r]-() WHERE NOT type(r) IN $types RETURN collect(elementId(r))"
    found: set[str] = set()

    def read(batch: Ints) -> None:
        assert existing.database
        found.update(
            existing.database.value(statement, {"ids": [node_ids[n] for n in batch], "types": existing.record.types})
        )

    in_batches(np.arange(len(node_ids)), read, monitor, "Reading the clone")
    return len(found.difference(existing.relationships.ids)) if found else 0
