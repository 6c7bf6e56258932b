"""The list of what a clone holds, label by label."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any

from neo4j_anonimos.ends.database.database_job import DatabaseJob
from neo4j_anonimos.ends.database.reading.naming import ID_PROPERTY, is_exempt
from neo4j_anonimos.ends.database.records.record import OWNERS, Owner, Record
from neo4j_anonimos.privacy.guard.leaks import is_allowed
from neo4j_anonimos.release.contents import Release
from neo4j_anonimos.release.manifest import (
    ListedProperty,
    Manifest,
    copied_property,
    holder_names,
    manifest_of,
    node_answers,
)

Names = tuple[str, ...]
Stored = Mapping[Owner, Sequence[tuple[Names, Collection[str]]]]
"""Each list of labels, and each type, with the properties that it has. Node keys are not among them."""


def clone_manifest(
    job: DatabaseJob,
    record: Record,
    release: Release[Any],
    keys_by_labels: Collection[tuple[Names, Names]],
    stored: Stored,
    others: Sequence[Record],
) -> Manifest:
    listed = {*_node_keys(record, keys_by_labels)}
    listed |= {ListedProperty(f":{name}", record.property, "new weights") for name in record.types}
    for owner in OWNERS:
        listed |= {*_values(job, record, owner, stored[owner])}
    caveat = ""
    if others:
        caveat = f"The clone also holds {', '.join(each.describe() for each in others)}, which this page does not list."
    destination = job.target.describe() if job.target else f"import files in {job.folder.absolute()}"
    properties = [*sorted(listed), *node_answers(record.node_outputs)]
    return manifest_of(release, job.source.describe(), destination, properties, job=record.job or "", caveat=caveat)


def _node_keys(record: Record, keys_by_labels: Collection[tuple[Names, Names]]) -> Iterator[ListedProperty]:
    for labels, key in keys_by_labels:
        is_hidden = record.options.pseudonymize and not is_exempt(labels, record.options.real_names)
        for holder in holder_names(labels):
            for name in key:
                if name == ID_PROPERTY:
                    yield ListedProperty(holder, name, "made up", "these nodes have no key")
                else:
                    yield ListedProperty(holder, name, "pseudonymized" if is_hidden else "copied", "the node key")


def _values(
    job: DatabaseJob, record: Record, owner: Owner, stored: Sequence[tuple[Names, Collection[str]]]
) -> Iterator[ListedProperty]:
    scopes = record.copied(owner)
    for labels, names in stored:
        copied = scopes.names_for(labels)
        for name in {*names, *copied.intersection(record.coarsened)}:
            if owner == "relationship" and name == record.property and labels[0] in record.types:
                continue
            for holder in holder_names(labels):
                if name not in copied:
                    yield ListedProperty(holder, name, "left out")
                    continue
                allowed = is_allowed(record.options.allow, name, labels)
                yield copied_property(holder, name, _expression(job, record, name, labels), is_allowed=allowed)


def _expression(job: DatabaseJob, record: Record, name: str, labels: Names) -> str | None:
    """Empty if the job does not give it, as when a stored release is audited by flags."""
    asked = job.output.coarsen
    if not asked:
        return "" if name in record.coarsened else None
    scoped = [*(f"{label}.{name}" for label in labels), name]
    return next((asked[each] for each in scoped if each in asked), None)
