"""The list of what a clone holds, label by label."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from neo4j_anonimos.ends.database.clone.contents import Kind, Names
from neo4j_anonimos.ends.database.reading.naming import ID_PROPERTY, is_exempt
from neo4j_anonimos.ends.database.records.record import Record
from neo4j_anonimos.ends.database.setup import DatabaseJob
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


def clone_manifest(
    job: DatabaseJob,
    destination: str,
    record: Record,
    release: Release[Any],
    kinds: Iterable[Kind],
    others: Sequence[Record],
) -> Manifest:
    listed = {ListedProperty(f":{name}", record.property, "new weights") for name in record.types}
    for kind in kinds:
        listed.update(each for holder in holder_names(kind.labels) for each in _listed(job, record, kind, holder))
    caveat = ""
    if others:
        caveat = f"The clone also holds {', '.join(each.describe() for each in others)}, which this page does not list."
    properties = [*sorted(listed), *node_answers(record.node_outputs)]
    return manifest_of(release, job.source.describe(), destination, properties, job=record.job or "", caveat=caveat)


def _listed(job: DatabaseJob, record: Record, kind: Kind, holder: str) -> Iterator[ListedProperty]:
    is_hidden = record.options.pseudonymize and not is_exempt(kind.labels, record.options.real_names)
    for name in kind.key:
        if name == ID_PROPERTY:
            yield ListedProperty(holder, name, "made up", "these nodes have no key")
        else:
            yield ListedProperty(holder, name, "pseudonymized" if is_hidden else "copied", "the node key")
    copied = record.copied[kind.owner].names_for(kind.labels)
    is_weighted = kind.owner == "relationship" and kind.labels[0] in record.types
    for name in kind.names | copied.intersection(record.coarsened):
        if is_weighted and name == record.property:
            continue
        if name in copied:
            allowed = is_allowed(record.options.allow, name, kind.labels)
            yield copied_property(holder, name, _expression(job, record, name, kind.labels), is_allowed=allowed)
        else:
            yield ListedProperty(holder, name, "left out")


def _expression(job: DatabaseJob, record: Record, name: str, labels: Names) -> str | None:
    """Empty if the job does not give it, as when a stored release is audited by flags."""
    asked = job.output.coarsen
    if not asked:
        return "" if name in record.coarsened else None
    scoped = [*(f"{label}.{name}" for label in labels), name]
    return next((asked[each] for each in scoped if each in asked), None)
