"""Several releases in one clone. Each has its own relationships and record, and they share nodes."""

import shlex
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence

import numpy as np

from neo4j_anonimos.ends.database.clone.draft import CloneDraft
from neo4j_anonimos.ends.database.clone.existing import ExistingClone
from neo4j_anonimos.ends.database.records.record import Record
from neo4j_anonimos.ends.database.setup import DatabaseJob
from neo4j_anonimos.errors import InputError
from neo4j_anonimos.privacy.guard.inspection import inspect_release
from neo4j_anonimos.privacy.guard.leaks import Inspection, Secrets
from neo4j_anonimos.release.contents import Release
from neo4j_anonimos.support.pairing import positions_in

OtherJobs = Mapping[str, CloneDraft | None]
"""The job file's other jobs that write to the same clone, by name. None for one that cannot be read."""


def own_record(
    records: Sequence[Record], job: DatabaseJob, types: Collection[str], other_jobs: Collection[str]
) -> Record | None:
    """A job that has none takes over the release of its types, as after it was given a new name."""
    own = [record for record in records if record.job == job.output.job_name]
    alike = [record for record in records if {*record.types} & {*types} and record.job not in other_jobs]
    return next(iter(own + alike), None)


def refuse_clash(one: Record, other: Record) -> None:
    if fault := next(_clashes(one, other), None):
        raise InputError(
            f"One clone cannot hold both {one.describe()} and {other.describe()}: {fault}, or give each its own "
            "destination."
        )


def _clashes(one: Record, other: Record) -> Iterator[str]:
    if both := {*one.all_types} & {*other.all_types}:
        yield f"both have relationships of :{min(both)}. Leave that type to one of them"
    if one.options.pseudonymize != other.options.pseudonymize:
        yield "only one has pseudonyms, so the other would undo them. Give both --pseudonymize"
    if labels := ({*one.options.real_names} ^ {*other.options.real_names}) & {*one.labels} & {*other.labels}:
        yield f"only one shows the real names of :{min(labels)}. Give both the same --real-names"
    mine, theirs = one.naming, other.naming
    shared = {*one.labels} & {*other.labels}
    if mine.node_key != theirs.node_key or any(mine.label_keys.get(x) != theirs.label_keys.get(x) for x in shared):
        yield "they have other node keys. Give both the same --node-key and --label-key"
    outputs = {*one.node_outputs} & {*other.node_outputs, *other.copied["node"].owners}
    outputs |= {*other.node_outputs} & {*one.copied["node"].owners}
    if outputs:
        yield f"both write the node property {min(outputs)!r}. Keep that answer, or copy that property, in only one"
    # Each counts a value's holders among its own nodes, so one would remove what the other had counted on.
    for name in sorted(one.rare_values | other.rare_values):
        if any(all(name in each.copied["node"].names_for([label]) for each in (one, other)) for label in shared):
            yield f"both copy the node property {name!r}, which has rare values. Copy it in only one"


def refuse_unlike(one: CloneDraft, other: CloneDraft) -> None:
    """Shared nodes are found by their names, so one node must have one name, and one name be one node's.

    The two were read at different moments, so a node that was renamed or labelled in between is no fault.
    """
    refuse_clash(one.record, other.record)
    jobs = f"The jobs {one.job.name!r} and {other.job.name!r}"
    mine, theirs = one.nodes, other.nodes
    my_ids = one.job.source.node_ids.texts(mine.stored.ids)
    their_ids = other.job.source.node_ids.texts(theirs.stored.ids)
    my_labels, their_labels = one.release.labels, other.release.labels
    by_id = positions_in(their_ids, my_ids).tolist()
    by_name = positions_in(map(str, theirs.names), map(str, mine.names)).tolist()
    for node, (same, namesake) in enumerate(zip(by_id, by_name, strict=True)):
        real_name, key = theirs.real_names[node], theirs.key_properties[node]
        if same >= 0 and mine.names[same] != theirs.names[node]:
            has_other_key = mine.key_properties[same] != key and my_labels[same] == their_labels[node]
            if has_other_key or mine.real_names[same] == real_name:
                raise InputError(
                    f"{jobs} name the node {real_name!r} differently. Give both the same key and node keys."
                )
        if namesake < 0 or namesake == same:
            continue
        if not key:
            raise InputError(
                f"{jobs} read other databases, whose nodes would get the same made-up ids. Give --node-key."
            )
        if my_labels[namesake] != their_labels[node]:
            raise InputError(
                f"{jobs} each have another node named {real_name!r}. Give --label-key in place of --node-key."
            )


def guard_beside_others(
    mine: CloneDraft, inspection: Inspection, other_jobs: OtherJobs, read: Callable[[Record], ExistingClone]
) -> Iterator[str]:
    """Analysts get every release in the clone. Yields a note on each that cannot be tested."""
    force = mine.job.output.force
    for draft in other_jobs.values():
        if draft and not force:
            refuse_leaks_beside(draft, mine)
    for other in mine.others:
        stored = read(other).as_release(mine.release.topology)
        found = inspect_beside(mine.release, mine.secrets, stored, [*other.options.allow, *mine.job.options.allow])
        inspection.add(found)
        if other_jobs.get(other.job or ""):  # Its own job answers for it, with its own --force.
            continue
        if found.refused and not force:
            leak = found.refused[0]
            remedy = leak.subject.remedy("Take that out of the clone, or give --force.", "Take it out of the clone")
            raise InputError(
                f"The clone holds {other.describe()}, which would give this release away. {leak.finding} {remedy}"
            )
        if any(draft and {*draft.record.types} >= {*other.types} for draft in other_jobs.values()):
            continue  # That job takes it over, and its weights were tested above.
        untested = f"The clone also holds {other.describe()}, and this release was not tested against its weights"
        remedy = (
            "Run both from one job file. Or, if it is no longer wanted, remove it with: "
            f"neo4j-anonimos forget --release-of {shlex.quote(other.types[0])}"
        )
        if other.job in other_jobs:
            remedy = "That job cannot be read, so mend it."
        if not force and (not mine.earlier or any(mine.newly_shown(mine.earlier))):
            raise InputError(f"{untested}, so nothing new may go there without --force. {remedy}")
        yield f"{untested}. {remedy}"


def inspect_beside(base: Release, secrets: Secrets, other: Release, allow: Collection[str]) -> Inspection:
    """What the `other` release gives away of the `base` one's secrets. To that, all of it is context."""
    nodes, count = base.topology.nodes, base.topology.node_count
    places = positions_in(map(str, other.names), map(str, nodes))
    extra = np.flatnonzero(places < 0)
    places[extra] = count + np.arange(len(extra))
    weighted = base.relationships.only(slice(len(base.edges)))
    node_members = np.full(count + len(extra), -1)
    relationship_members = np.arange(-len(weighted), len(other.relationships))
    node_members[places] = np.arange(len(places))
    joined = Release(
        topology=base.topology,
        names=[*nodes, *(other.names[node] for node in extra.tolist())],
        labels=[other.labels[member] if member >= 0 else () for member in node_members.tolist()],
        relationships=weighted.followed_by(other.relationships.between(places)),
        edges=base.edges,
        node_values=other.node_values.reordered(node_members),
        relationship_values=other.relationship_values.reordered(relationship_members),
    )
    real_names = [[*column[:count], *[None] * len(extra)] for column in secrets.real_names]
    # The other's own job has searched it for identities. Here it only adds to what singles people out.
    hidden = None if secrets.hidden is None else np.zeros(len(joined.names), np.bool_)
    secrets = secrets._replace(real_names=real_names, hidden=hidden, computed_from={})
    return inspect_release(joined, secrets, allow=allow, structure=False)


def refuse_leaks_beside(base: CloneDraft, other: CloneDraft) -> None:
    if refused := inspect_beside(base.release, base.secrets, other.release, other.job.options.allow).refused:
        leak = refused[0]
        raise InputError(
            f"One clone would hold {base.record.describe()} and {other.record.describe()}, and the second gives the "
            f"first away. {leak.finding} {leak.remedy}"
        )
