"""What a steward should hear before a refresh is written."""

from collections.abc import Iterator, Sequence

import numpy as np

from neo4j_anonimos.ends.database.clone.contents import CloneContents
from neo4j_anonimos.ends.database.clone.existing import ExistingClone, properties_to_read
from neo4j_anonimos.ends.database.connection.batches import in_batches
from neo4j_anonimos.ends.database.connection.cypher import EACH_NODE
from neo4j_anonimos.ends.database.records.record import OWNERS, Record
from neo4j_anonimos.support.arrays import Ints
from neo4j_anonimos.support.monitor import Monitor


def newly_shown(earlier: Record, coming: Record, contents: CloneContents) -> Iterator[str]:
    for owner in OWNERS:
        if earlier.roster is None:  # Format 1 does not say what it copied.
            break
        before = earlier.copied(owner)
        for name, holders in sorted(contents.holders(owner).items()):
            if new := sorted({":".join(labels) for labels in holders if name not in before.names_for(labels)}):
                yield f"the {owner} property {name} of :{', :'.join(new)}"
    yield from (f"the context :{name}" for name in coming.context_types if name not in earlier.context_types)
    release = contents.release
    weighted = contents.release.topology.node_count
    unlike = {each for each in release.labels[weighted:] if each and {*each}.isdisjoint(earlier.labels)}
    yield from (f"context nodes of :{':'.join(labels)}" for labels in sorted(unlike))
    if len(release.names) > weighted and len(earlier.name_hashes()) == earlier.nodes and not unlike:
        yield "context nodes"


def _our_properties(existing: ExistingClone, others: Sequence[Record]) -> set[str]:
    records = [existing.record, *others]
    return {*properties_to_read(*records), *(name for each in records for name in each.node_properties)}


def leaving_warnings(existing: ExistingClone, coming: Record, others: Sequence[Record], monitor: Monitor) -> list[str]:
    """People leave on any night, and must not stay for the sake of what analysts wrote on them."""
    record = existing.record
    ours = _our_properties(existing, others)
    stays = np.isin(existing.coming_names, coming.name_hashes())
    for other in others:
        stays |= np.isin(existing.names, other.name_hashes())
    leaving = existing.nodes.only(~stays)
    theirs = sorted({name for kind in leaving.used_kinds for name in kind.property_names} - ours)
    their_labels = {label for kind in leaving.used_kinds for label in kind.labels} - {*record.labels}
    theirs += sorted(f"the label :{label}" for label in their_labels)
    if hanging := _foreign_relationships(existing, leaving.ids, monitor):
        theirs.append(f"{hanging:,} of their relationships")
    if not theirs:
        return []
    listed = ", ".join(theirs)
    return [f"{len(leaving):,} nodes leave the clone, and what analysts added to them will be deleted too: {listed}."]


def losses(existing: ExistingClone, coming: Record, others: Sequence[Record]) -> Iterator[str]:
    """What a refresh would take from the nodes that stay, or fail to."""
    record = existing.record
    copied = coming.copied("node")
    kinds = existing.nodes.used_kinds
    taken = {name for labels, names in kinds for name in {*copied.names_for(labels), *coming.node_outputs} & {*names}}
    if taken := taken - _our_properties(existing, others):
        yield f"The release would replace what analysts wrote in {', '.join(sorted(taken))}. Have them rename that."
    dropped = {*record.node_properties} - {*coming.node_properties}
    dropped |= {*record.relationship_properties} - {*coming.relationship_properties}
    if record.roster is None and dropped:
        yield (
            f"The clone's old record does not say who wrote {', '.join(sorted(dropped))}, so they would be removed. "
            "Save what analysts added."
        )
    hides_more = not record.options.pseudonymize or {*record.options.real_names} - {*coming.options.real_names}
    if coming.options.pseudonymize and record.naming().key_properties and hides_more:
        yield "The target has held the real names, and its logs and store files keep them. Use a new server."


def _foreign_relationships(existing: ExistingClone, node_ids: Ints, monitor: Monitor) -> int:
    target = existing.database
    assert target
    statement = f"{EACH_NODE} MATCH (n)-[r]-() WHERE NOT type(r) IN $types RETURN collect(elementId(r))"
    found: list[Ints] = [np.empty(0, dtype=np.int64)]

    def read(batch: Ints) -> None:
        ids = target.value(statement, {"ids": target.node_ids.texts(batch), "types": existing.record.types})
        found.append(target.relationship_ids.numbers(ids))

    in_batches(node_ids, read, monitor, "Reading the clone")
    hanging = np.unique(np.concatenate(found))
    return int((~np.isin(hanging, existing.relationships.ids)).sum())
