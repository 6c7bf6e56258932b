"""Reading a stored release beside its source, to verify or audit it."""

from dataclasses import dataclass, replace

import numpy as np

from neo4j_anonimos.database.clone.alignment import align_exactly
from neo4j_anonimos.database.clone.contents import CloneContents
from neo4j_anonimos.database.clone.copied_values import CopiedValues
from neo4j_anonimos.database.clone.destination import clone_read_options
from neo4j_anonimos.database.clone.existing import read_existing_clone
from neo4j_anonimos.database.connection.database import Database
from neo4j_anonimos.database.in_place.destination import check_stored, property_name, stored_node_values
from neo4j_anonimos.database.reading.query_options import with_queried_options
from neo4j_anonimos.database.reading.selected_graph import ReadOptions, SelectedGraph, naming_of, read_selection
from neo4j_anonimos.database.records.record import CLONE, IN_PLACE, Record, read_record
from neo4j_anonimos.database.settings import Output, Selection
from neo4j_anonimos.errors import VerificationError
from neo4j_anonimos.graph.keys import Key
from neo4j_anonimos.graph.published import PublishedValues
from neo4j_anonimos.job.input_metadata import InputMetadata
from neo4j_anonimos.job.options import Options
from neo4j_anonimos.job.recorded_options import with_earlier_sample
from neo4j_anonimos.support.monitor import Monitor


@dataclass(frozen=True, eq=False)
class StoredRelease:
    selected: SelectedGraph
    published: PublishedValues
    options: Options
    monitor: Monitor
    copied: Output
    """What a clone was given of the source's."""

    def metadata(self) -> InputMetadata:
        survey = CopiedValues(CloneContents(self.selected, self.copied, self.monitor), guarded=False)
        return InputMetadata(
            names=self.selected.describe_names(), edge_clues=survey.edge_clues, node_clues=survey.node_clues
        )


def read_stored_release(
    source: Database,
    clone: Database | None,
    selection: Selection,
    options: Options,
    output: Output,
    key: Key,
    monitor: Monitor,
) -> StoredRelease:
    name = "" if clone else property_name(selection, output)
    record = read_record(clone, CLONE) if clone else read_record(source, IN_PLACE, name)
    if record:
        record.check_complete()
        options = record.fill_options(options, recall_sources=not selection.sources_query)
        selection = _filled(selection, record, options)
    elif clone:
        raise VerificationError(
            "The target holds no release of ours. Check --to-uri and --to-database, or publish first."
        )
    options, copied = replace(options, undirected=options.undirected or selection.reciprocal), Output()
    if clone and record:
        options = replace(options, pseudonymize=bool(record.option("pseudonymize")))
        names = tuple(record.relationship_properties)
        copied = replace(output, keep_node_properties=tuple(record.node_properties), keep_relationship_properties=names)
        selected = read_selection(
            source, selection, options, clone_read_options(selection, options, names, key), monitor
        )
        weights, node_values = align_exactly(
            selected, read_existing_clone(clone, record, monitor), options.meaning, monitor
        )
    else:
        selected = read_selection(source, selection, options, ReadOptions(published=name), monitor)
        check_stored(selected)
        weights, node_values = selected.published, stored_node_values(selected, name, options.node_outputs)
    topology = selected.graph.topology
    if len(apart := np.flatnonzero((weights != weights[selected.edges])[topology.edge_count :])):
        first = topology.describe_edge(selected.edges[topology.edge_count + apart[0]])
        raise VerificationError(f"{len(apart):,} pairs lack one weight on both halves (first: {first}). Publish again.")
    options, _ = with_queried_options(selected, options, monitor)
    options = with_earlier_sample(options, topology, record.option("sources") if record else None)
    return StoredRelease(
        selected, PublishedValues(weights[: topology.edge_count], node_values), options, monitor, copied
    )


def _filled(selection: Selection, record: Record, options: Options) -> Selection:
    """A clone's nodes have only the keys that it was made with."""
    naming = (
        record.naming() if record.kind == CLONE or not naming_of(selection).key_properties else naming_of(selection)
    )
    reciprocal = selection.reciprocal or record.reciprocal
    if options.node_outputs and not (selection.community_property or options.communities or options.communities_file):
        selection = replace(selection, community_property=record.community_property)
    return replace(selection, node_key=naming.node_key, label_keys=naming.label_keys, reciprocal=reciprocal)
