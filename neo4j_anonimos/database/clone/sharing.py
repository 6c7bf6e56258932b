"""Several releases in one clone. Each has its own relationships and record, and they share nodes."""

from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from neo4j_anonimos.database.clone.contents import CloneContents
from neo4j_anonimos.database.clone.existing import ExistingClone
from neo4j_anonimos.database.records.record import Record
from neo4j_anonimos.errors import InputError
from neo4j_anonimos.graph.topology import Topology
from neo4j_anonimos.guard.inspection import Inspection, Secrets, inspect_release
from neo4j_anonimos.release import Release, ReorderedValues
from neo4j_anonimos.support.pairing import positions_in


class Companion(NamedTuple):
    """Another job that writes to the same clone, as it was read."""

    record: Record
    release: Release
    secrets: Secrets


def own_record(
    records: Sequence[Record], job: str | None, types: Collection[str], companions: Collection[str] = ()
) -> Record | None:
    """The job's own. A job that has none takes over the release of its types, as after it was given a new name."""
    named = [each for each in records if each.job == job]
    alike = [each for each in records if {*each.types} & {*types} and each.job not in companions]
    return next(iter(named + alike), None)


def refuse_clash(one: Record, other: Record) -> None:
    if fault := next(_clashes(one, other), None):
        raise InputError(
            f"One clone cannot hold both {one.describe()} and {other.describe()}: {fault}, or give each its own "
            "destination."
        )


def _clashes(one: Record, other: Record) -> Iterator[str]:
    if both := {*one.types, *one.context_types} & {*other.types, *other.context_types}:
        yield f"both have relationships of :{min(both)}. Leave that type to one of them"
    if one.options.pseudonymize != other.options.pseudonymize:
        yield "only one has pseudonyms, so the other would undo them. Give both --pseudonymize"
    mine, theirs, shared = one.naming(), other.naming(), {*one.labels} & {*other.labels}
    if mine.node_key != theirs.node_key or any(mine.label_keys.get(x) != theirs.label_keys.get(x) for x in shared):
        yield "they have other node keys. Give both the same --node-key and --label-key"
    if outputs := {*one.node_outputs} & {*other.node_outputs, *other.node_properties} | {*other.node_outputs} & {
        *one.node_properties
    }:
        yield f"both write the node property {min(outputs)!r}. Leave it to one of them"


def refuse_other_names(one: CloneContents, other: CloneContents, jobs: str) -> None:
    """Shared nodes are found by their names, so one node must have one name, and one name be one node's."""
    by_id, by_name = {node.stored.id: node for node in one.nodes}, {str(node.name): node for node in one.nodes}
    for node in other.nodes:
        if (same := by_id.get(node.stored.id)) and same.name != node.name:
            raise InputError(
                f"{jobs} name the node {node.real_name!r} differently. Give both the same key and node keys."
            )
        if (same := by_name.get(str(node.name))) and same.stored.labels != node.stored.labels:
            raise InputError(
                f"{jobs} each have another node named {node.real_name!r}. Give --label-key in place of --node-key."
            )


def inspect_beside(base: Release, secrets: Secrets, other: Release) -> Inspection:
    """What the `other` release gives away of the `base` one's secrets. To that, all of it is context."""
    nodes, count = base.topology.nodes, base.topology.node_count
    places = positions_in(map(str, other.names), map(str, nodes))
    extra = np.flatnonzero(places < 0)
    places[extra] = count + np.arange(len(extra))
    weighted = base.relationships.only(slice(len(base.edges)))
    node_members, relationship_members = (
        np.full(count + len(extra), -1),
        np.arange(-len(weighted), len(other.relationships)),
    )
    node_members[places] = np.arange(len(places))
    joined = Release(
        topology=base.topology,
        names=[*nodes, *(other.names[node] for node in extra.tolist())],
        relationships=weighted.followed_by(other.relationships.between(places)),
        edges=base.edges,
        node_values=ReorderedValues(other.node_values, node_members),
        relationship_values=ReorderedValues(other.relationship_values, relationship_members),
    )
    real_names = [[*column[:count], *[None] * len(extra)] for column in secrets.real_names]
    return inspect_release(joined, secrets._replace(real_names=real_names), structure=False)


def refuse_leaks_beside(base: Companion, other: Companion) -> None:
    for leak in inspect_beside(base.release, base.secrets, other.release).leaks:
        raise InputError(
            f"One clone would hold {base.record.describe()} and {other.record.describe()}, and the second gives the "
            f"first away. {leak.finding} {leak.remedy}"
        )


def stored_release(existing: ExistingClone, topology: Topology) -> Release:
    """A release in the clone, to be laid beside another. That one's `topology` only stands in."""
    return Release(
        topology=topology,
        names=[*map(existing.record.name_in_clone, existing.nodes)],
        relationships=existing.relationships,
        edges=np.empty(0, dtype=np.int64),
        node_values=existing.node_values(),
        relationship_values=existing.relationship_values(),
    )
