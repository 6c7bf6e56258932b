"""Reading a stored release beside its source, to verify or audit it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from neo4j_anonimos.data_sheet.access import Access
from neo4j_anonimos.database.clone.alignment import align_exactly, with_format_1_names
from neo4j_anonimos.database.clone.destination import clone_read_options
from neo4j_anonimos.database.clone.existing import ExistingClone, read_existing_clone
from neo4j_anonimos.database.clone.import_reader import folder_record, read_folder
from neo4j_anonimos.database.clone.sharing import inspect_beside, stored_release
from neo4j_anonimos.database.connection.database import Database
from neo4j_anonimos.database.in_place.destination import (
    access_in_place,
    check_stored,
    property_name,
    sealed_in_place,
    stored_node_values,
    weights_only,
)
from neo4j_anonimos.database.reading.nodes import ID_PROPERTY
from neo4j_anonimos.database.reading.query_options import with_queried_options
from neo4j_anonimos.database.reading.selected_graph import (
    ReadOptions,
    SelectedGraph,
    naming_of,
    read_selection,
    run_query,
)
from neo4j_anonimos.database.records.record import CLONE, KEYED_IDS, Record, in_place_record, read_records
from neo4j_anonimos.database.settings import Output, Selection
from neo4j_anonimos.errors import InputError, VerificationError
from neo4j_anonimos.graph.keys import Key
from neo4j_anonimos.graph.published import PublishedValues
from neo4j_anonimos.guard.inspection import Inspection, Secrets, inspect_release
from neo4j_anonimos.job.options import Options
from neo4j_anonimos.job.recorded_options import check_withheld_are_named, with_earlier_sample
from neo4j_anonimos.release import Release, ReorderedValues
from neo4j_anonimos.support.arrays import Flags, Floats, Ints
from neo4j_anonimos.support.monitor import Monitor


@dataclass(frozen=True, eq=False)
class StoredRelease:
    selected: SelectedGraph
    published: PublishedValues
    options: Options
    access: Access
    inspect: Callable[[], Inspection]
    """Reads all else that analysts get with it."""


def read_in_place(
    source: Database, selection: Selection, options: Options, output: Output, monitor: Monitor
) -> StoredRelease:
    name = property_name(selection, output)
    record = in_place_record(source, name)
    selection, options = _filled(selection, options, record)
    selected = read_selection(
        run_query(source, selection, monitor, published=name), selection, options, ReadOptions(), monitor
    )
    check_stored(selected)
    sealed = sealed_in_place(selected, record) if record and record.naming() == naming_of(selection) else None
    published = _by_edge(selected, selected.published, stored_node_values(selected, name, options.node_outputs), sealed)
    return StoredRelease(
        selected,
        published,
        _with_sources(selected, options, record, monitor),
        access_in_place(selected, name, options),
        lambda: Inspection(weights_only(selected)),
    )


def read_clone(
    source: Database,
    target: Database | None,
    selection: Selection,
    options: Options,
    output: Output,
    key: Key,
    monitor: Monitor,
) -> StoredRelease:
    """With no `target`, it is in import files."""
    folder = output.to_files or Path()
    records = read_records(target, CLONE) if target else [*filter(None, [folder_record(folder)])]
    query = run_query(source, selection, monitor, cloned=True) if records else None
    record = _record_for(records, output.job_name, query.first.relationships.type_names) if query else None
    if not (query and record):
        where = "Check --to-uri and --to-database" if target else f"Check {folder}"
        raise VerificationError(f"The target holds no release for this job. {where}, or publish first.")
    selection, options = _filled(selection, options, record)
    options = replace(
        options, pseudonymize=record.options.pseudonymize, keep_direction=record.options.shows_stored_direction
    )
    if record.made_up_ids == KEYED_IDS and not (key.fixed or record.naming().key_properties):
        raise InputError(f"The clone's {ID_PROPERTY} values are made from a key. Give --key-file, or set ANONIMOS_KEY.")
    read_options = clone_read_options(selection, options, record.copied("relationship"), key, [record])
    selected, others = (
        read_selection(query, selection, options, read_options, monitor),
        [e for e in records if e is not record],
    )
    found = read_existing_clone(target, record, monitor, others) if target else read_folder(folder, record)
    if not found:
        raise VerificationError(f"The import files in {folder} are damaged. Publish again.")
    existing = with_format_1_names(selected, found)
    partners, weights, sealed, outputs = align_exactly(selected, existing, options.meaning, monitor)

    def inspect() -> Inspection:
        release, secrets = (
            _as_release(selected, existing, partners),
            Secrets(selected.graph, (), selected.weight_inputs),
        )
        inspection = inspect_release(release, secrets)
        for other in others if target else ():
            assert target
            beside = stored_release(read_existing_clone(target, other, monitor), release.topology)
            inspection.add(inspect_beside(release, secrets, beside))
        return inspection

    published = _by_edge(selected, weights, outputs, sealed)
    options = _with_sources(selected, options, record, monitor)
    return StoredRelease(selected, published, options, selected.access(record.property, {}), inspect)


def _record_for(records: list[Record], job: str | None, types: list[str]) -> Record | None:
    """The one with the query's types. A lone record is compared whatever it has, so that `verify` can say what
    differs."""
    alike = [each for each in records if {*each.types} & {*types}]
    return next(
        iter([each for each in records if job and each.job == job] + alike + records * (len(records) == 1)), None
    )


def _as_release(selected: SelectedGraph, existing: ExistingClone, partners: Ints) -> Release:
    """The clone, with the selected nodes and relationships first and in their order."""
    places, stored = existing.places_in([node.name for node in selected.nodes]), existing.relationships
    nodes = np.argsort(np.where(places < 0, len(places), places), kind="stable")
    relationships = np.append(partners, np.setdiff1d(np.arange(len(stored)), partners))
    in_order = [existing.nodes[node] for node in nodes.tolist()]
    return Release(
        topology=selected.graph.topology,
        names=[*selected.graph.topology.nodes, *map(existing.record.name_in_clone, in_order[len(selected.nodes) :])],
        labels=[node.labels for node in in_order],
        relationships=stored.only(relationships).between(np.argsort(nodes)),
        edges=selected.edges,
        node_values=ReorderedValues(existing.node_values(), nodes),
        relationship_values=ReorderedValues(existing.relationship_values(), relationships),
    )


def _by_edge(
    selected: SelectedGraph, weights: Floats, outputs: Mapping[str, Ints], sealed: Flags | None
) -> PublishedValues:
    topology, count = selected.graph.topology, selected.graph.topology.edge_count
    if len(apart := np.flatnonzero((weights != weights[selected.edges])[count:])):
        first = topology.describe_edge(selected.edges[count + apart[0]])
        raise VerificationError(f"{len(apart):,} pairs lack one weight on both halves (first: {first}). Publish again.")
    return PublishedValues(weights[:count], outputs, None if sealed is None else sealed[:count])


def _with_sources(selected: SelectedGraph, options: Options, record: Record | None, monitor: Monitor) -> Options:
    options, _ = with_queried_options(selected, options, monitor)
    check_withheld_are_named(record.options if record else None, options)
    return with_earlier_sample(options, selected.graph.topology, record.options if record else None)


def _filled(selection: Selection, options: Options, record: Record | None) -> tuple[Selection, Options]:
    """With what they leave unsaid taken from the record. A clone's nodes have only the keys that it was made with."""
    if record:
        record.check_complete()
        options = record.options.fill(options, with_sources=not selection.sources_query)
        if record.kind == CLONE or not naming_of(selection).key_properties:
            selection = replace(selection, **record.naming().as_settings())
        if options.node_outputs and not (
            selection.community_property or options.communities or options.communities_file
        ):
            selection = replace(selection, community_property=record.community_property)
        selection = replace(selection, reciprocal=selection.reciprocal or record.reciprocal)
    return selection, replace(options, undirected=options.undirected or selection.reciprocal)
