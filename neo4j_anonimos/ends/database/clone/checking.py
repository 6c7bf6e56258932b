"""Reading a release in a clone, or in import files, beside its source."""

import json
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from neo4j_anonimos.ends.database.clone.contents import hidden_in_clone, ways_to_name
from neo4j_anonimos.ends.database.clone.draft import aliases_for
from neo4j_anonimos.ends.database.clone.existing import UNNAMED, ExistingClone, hashed_names, listed_nodes
from neo4j_anonimos.ends.database.clone.import_reader import folder_record, read_folder
from neo4j_anonimos.ends.database.clone.manifest import clone_manifest
from neo4j_anonimos.ends.database.clone.matching import Matching
from neo4j_anonimos.ends.database.clone.rare_values import without_rare
from neo4j_anonimos.ends.database.clone.server_reader import read_existing_clone
from neo4j_anonimos.ends.database.clone.sharing import inspect_beside, stored_release
from neo4j_anonimos.ends.database.database_job import DatabaseJob
from neo4j_anonimos.ends.database.reading.naming import ID_PROPERTY
from neo4j_anonimos.ends.database.reading.property_values import PropertyScopes
from neo4j_anonimos.ends.database.reading.selected_graph import SelectedGraph, select
from neo4j_anonimos.ends.database.reading.source_graph import Copies, SourceGraph
from neo4j_anonimos.ends.database.records.record import CLONE, Record
from neo4j_anonimos.ends.database.records.store import read_records
from neo4j_anonimos.ends.database.since_release import SinceRelease
from neo4j_anonimos.ends.database.stored_release import StoredRelease
from neo4j_anonimos.errors import InputError, VerificationError
from neo4j_anonimos.pipeline.options import Options
from neo4j_anonimos.privacy.guard.inspection import inspect_release
from neo4j_anonimos.privacy.guard.leaks import Inspection, Secrets
from neo4j_anonimos.release.contents import Release, ReorderedValues
from neo4j_anonimos.release.manifest import Manifest
from neo4j_anonimos.support.arrays import Ints, flagged
from neo4j_anonimos.support.monitor import Monitor

OTHER_GRAPH = "The clone has other nodes or relationships than the query selects."


def read_clone(
    job: DatabaseJob, source: SourceGraph, options: Options, record: Record, records: list[Record], monitor: Monitor
) -> StoredRelease:
    folder = job.folder
    if record.has_keyed_ids and not (job.key.is_named or record.is_of_key(job.key) or record.naming().key_properties):
        raise InputError(f"The clone's {ID_PROPERTY} values are made from a key. Give --key-file, or set ANONIMOS_KEY.")
    aliases = aliases_for(source.selection, options, job.key, [record])
    source, _ = without_rare(source, options, monitor)
    selected = select(source, options, aliases)
    others = [each for each in records if each is not record]
    found = read_existing_clone(job.target, record, monitor, others) if job.target else read_folder(folder, record)
    if not found:
        raise VerificationError(f"The import files in {folder} are damaged. Publish again.")
    existing = _with_format_1_names(selected, found)
    matching = _match(source, selected, existing)
    costs = selected.graph.weights[selected.edges] * (-1 if options.meaning == "strength" else 1)
    partners = matching.partners_by_rank(costs)
    since, mismatch = _compare(existing, partners, is_keyed=bool(aliases.pseudonyms) or record.has_keyed_ids)
    return StoredRelease(
        source=source,
        selected=selected,
        given_options=options,
        held=matching.published(partners, len(selected.nodes)),
        partners=partners,
        since=since,
        mismatch=mismatch,
        access=selected.access(record.property, {}),
        inspect=partial(_inspect, existing, others, options, monitor),
        manifest=partial(_manifest, job, source, existing, others),
    )


def copies_to_compare(job: DatabaseJob) -> Copies | None:
    """Of what a job copies, a check needs only what tells parallel relationships apart."""
    return job.copies and Copies(on_relationships=job.copies.on_relationships)


def copies_to_check(job: DatabaseJob, record: Record) -> Copies | None:
    """The job's own if they come to the same, so that one reading can serve another job's audit too."""
    copies = copies_to_compare(job)
    recorded = PropertyScopes.of(
        pair for pair in record.copied("relationship").pairs if pair[1] not in record.coarsened
    )
    if copies and all(copies.on_relationships.names_for([kind]) == recorded.names_for([kind]) for kind in record.types):
        return copies
    return Copies(on_relationships=recorded)


def clone_record(job: DatabaseJob, selected_types: Callable[[], list[str]]) -> tuple[Record, list[Record]]:
    """The job's own, or the one with the query's types; and all that are there.

    A lone one is compared whatever it has, to say what differs.
    """
    records = read_records(job.target, CLONE) if job.target else [*filter(None, [folder_record(job.folder)])]
    for record in records:
        if len(records) == 1 or (record.job and record.job == job.output.job_name):
            return record, records
    types = selected_types() if records else []
    for record in records:
        if not {*record.types}.isdisjoint(types):
            return record, records
    where = "Check --to-uri and --to-database" if job.target else f"Check {job.output.to_files}"
    raise VerificationError(f"The target holds no release for this job. {where}, or publish first.")


def _match(source: SourceGraph, selected: SelectedGraph, existing: ExistingClone) -> Matching:
    values = source.relationship_values.only(selected.rows)
    scopes = (source.copies or Copies()).on_relationships
    return Matching(existing, selected.nodes.names, selected.relationships, values, scopes)


def _compare(existing: ExistingClone, partners: Ints, *, is_keyed: bool) -> tuple[SinceRelease, str | None]:
    """Also returns what stands in the way of verifying it."""
    record = existing.record
    matched = partners[partners >= 0]
    is_left_over = existing.is_weighted & ~flagged(matched, len(existing.relationships))
    added = len(partners) - len(matched)
    removed = int(is_left_over.sum())
    since = SinceRelease(record.published_at, existing.is_intact, added, removed)
    edited = 0
    if record.roster is not None:
        edited = int((hashed_names(record, existing.nodes) != existing.names).sum())
    if edited:
        return since._replace(intact=False), f"Someone changed the label or node key of {edited:,} nodes in the clone."
    if existing.foreign_count:
        return since._replace(intact=False), OTHER_GRAPH
    if is_keyed and not len(matched):
        return since, f"{OTHER_GRAPH} None of them match: check that the key is the release's."
    return since, OTHER_GRAPH if added or removed else None


def _with_format_1_names(selected: SelectedGraph, existing: ExistingClone) -> ExistingClone:
    """A clone of format 1 with no node key lists its nodes in the source's order."""
    record = existing.record
    if record.roster is not None or record.node_key:
        return existing
    if not ((listed := listed_nodes(record)) and existing.database):
        raise VerificationError(
            "This clone was imported from files of format 1 with no node key, so nothing matches its nodes to "
            "the source's. Publish again."
        )
    known = dict(zip(listed, selected.name_hashes.tolist(), strict=False))
    ids = existing.database.node_ids.texts(existing.nodes.ids)
    names = np.array([known.get(each, UNNAMED) for each in ids], dtype=np.uint64)
    return replace(existing, names=names, coming_names=names)


def _inspect(
    existing: ExistingClone,
    others: list[Record],
    options: Options,
    monitor: Monitor,
    selected: SelectedGraph,
    partners: Ints,
) -> Inspection:
    release = _as_release(selected, existing, partners)
    secrets = Secrets(selected.graph, (), selected.query.weight_inputs, computed_from=selected.query.column_inputs)
    if options.pseudonymize:
        context = [None] * (len(release.names) - len(selected.nodes))
        real_names = [[*way, *context] for way in ways_to_name(selected.nodes)]
        secrets = secrets._replace(real_names=real_names, hidden=hidden_in_clone(release, options.real_names))
    inspection = inspect_release(release, secrets, monitor, allow=options.allow)
    for other in others:
        assert existing.database
        beside = stored_release(read_existing_clone(existing.database, other, monitor), release.topology)
        inspection.add(inspect_beside(release, secrets, beside, other.options.allow))
    return inspection


def _manifest(
    job: DatabaseJob, source: SourceGraph, existing: ExistingClone, others: list[Record], release: Release
) -> Manifest:
    """A property that is in the source or in the clone is listed by what the record says of it."""
    record = existing.record
    naming = existing.record.naming()
    keys_by_labels = set()
    on_nodes = []
    for nodes in (existing.nodes, source.nodes):
        for node in nodes.only(np.unique(nodes.kinds, return_index=True)[1]):
            key = naming.key_of(node)[0] or (ID_PROPERTY,)
            keys_by_labels.add((node.labels, key))
            on_nodes.append((node.labels, {*node.property_names} - {*key, *record.node_outputs}))
    copied = record.copied("relationship")
    in_source = source.selected.property_names
    types = release.relationships.used_types
    on_types = [((name,), {*copied.names_for([name]), *in_source.get(name, ())}) for name in types]
    return clone_manifest(job, record, release, keys_by_labels, {"node": on_nodes, "relationship": on_types}, others)


def _as_release(selected: SelectedGraph, existing: ExistingClone, partners: Ints) -> Release:
    """The clone, with the selected nodes and relationships first and in their order."""
    places = existing.places_in(selected.nodes.names)
    stored = existing.relationships
    nodes = np.argsort(np.where(places < 0, len(places), places), kind="stable")
    relationships = np.append(partners, np.flatnonzero(~flagged(partners, len(stored))))
    more_nodes = existing.nodes.only(nodes[len(selected.nodes) :])
    return Release(
        topology=selected.graph.topology,
        names=[*selected.graph.topology.nodes, *map(existing.record.name_in_clone, more_nodes)],
        labels=existing.nodes.only(nodes).labels,
        relationships=stored.only(relationships).between(np.argsort(nodes)),
        edges=selected.edges,
        node_values=ReorderedValues(existing.node_values(), nodes),
        relationship_values=ReorderedValues(existing.relationship_values(), relationships),
        rare_values=json.loads(existing.record.rare_values or "{}"),
    )
