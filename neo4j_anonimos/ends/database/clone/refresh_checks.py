"""What a steward should hear before a refresh is written."""

from collections.abc import Iterator

import numpy as np

from neo4j_anonimos.ends.database.clone.draft import CloneDraft
from neo4j_anonimos.ends.database.clone.existing import STAGE, ExistingClone, properties_to_read
from neo4j_anonimos.ends.database.connection.batches import in_batches
from neo4j_anonimos.ends.database.connection.cypher import EACH_NODE
from neo4j_anonimos.ends.database.records.record import OWNERS, names_held
from neo4j_anonimos.support.arrays import Ints
from neo4j_anonimos.support.monitor import Monitor


def _our_properties(existing: ExistingClone, draft: CloneDraft) -> set[str]:
    records = [existing.record, *draft.others]
    return {*properties_to_read(*records), *(name for each in records for name in each.copied["node"].owners)}


def leaving_warnings(existing: ExistingClone, draft: CloneDraft, monitor: Monitor) -> list[str]:
    """People leave on any night, and must not stay for the sake of what analysts wrote on them."""
    stays = np.isin(existing.coming_names, draft.record.name_hashes())
    leaving = existing.nodes.only(~(stays | np.isin(existing.names, names_held(draft.others))))
    names = {name for kind in leaving.used_kinds for name in kind.property_names}
    theirs = sorted(names - _our_properties(existing, draft))
    theirs += sorted(f"the label :{label}" for label in leaving.used_labels - {*existing.record.labels})
    if hanging := _foreign_relationships(existing, leaving.ids, monitor):
        theirs.append(f"{hanging:,} of their relationships")
    if not theirs:
        return []
    listed = ", ".join(theirs)
    return [f"{len(leaving):,} nodes leave the clone, and what analysts added to them will be deleted too: {listed}."]


def losses(existing: ExistingClone, draft: CloneDraft) -> Iterator[str]:
    """What a refresh would take from the nodes that stay, or fail to."""
    record, coming = existing.record, draft.record
    taken = set()
    for labels, names in existing.nodes.used_kinds:
        taken |= {*coming.copied["node"].names_for(labels), *coming.node_outputs} & {*names}
    if taken := taken - _our_properties(existing, draft):
        yield f"The release would replace what analysts wrote in {', '.join(sorted(taken))}. Have them rename that."
    dropped = {name for owner in OWNERS for name in record.copied[owner].without(coming.copied[owner].owners).owners}
    if dropped and record.copied_is_guessed:
        yield (
            f"The clone's old record does not say who wrote {', '.join(sorted(dropped))}, so they would be removed. "
            "Save what analysts added."
        )
    hides_more = not record.options.pseudonymize or {*record.options.real_names} - {*coming.options.real_names}
    if coming.options.pseudonymize and record.naming.key_properties and hides_more:
        yield "The target has held the real names, and its logs and store files keep them. Use a new server."


def _foreign_relationships(existing: ExistingClone, node_ids: Ints, monitor: Monitor) -> int:
    target = existing.database
    assert target
    statement = f"{EACH_NODE} MATCH (n)-[r]-() WHERE NOT type(r) IN $types RETURN collect(elementId(r))"
    found: list[Ints] = [np.empty(0, dtype=np.int64)]

    def read(batch: Ints) -> None:
        ids = target.value(statement, {"ids": target.node_ids.texts(batch), "types": existing.record.types})
        found.append(target.relationship_ids.numbers(ids))

    in_batches(node_ids, read, monitor, STAGE)
    return int((~np.isin(np.unique(np.concatenate(found)), existing.relationships.ids)).sum())
