"""Reading a stored release beside its source, to verify or audit it."""

from dataclasses import dataclass, replace

import numpy as np

from neo4j_anonimos.database.access import Database
from neo4j_anonimos.database.clone.contents import Contents
from neo4j_anonimos.database.clone.held import read_held
from neo4j_anonimos.database.clone.job import clone_purpose
from neo4j_anonimos.database.clone.matching import exactly_over
from neo4j_anonimos.database.clone.survey import Survey
from neo4j_anonimos.database.in_place import check_stored, property_name, stored_node_values
from neo4j_anonimos.database.queried import with_queried
from neo4j_anonimos.database.reading import Purpose, Snapshot, naming_of, read_selection
from neo4j_anonimos.database.record import CLONE, IN_PLACE, Record, read_record
from neo4j_anonimos.database.settings import Output, Selection
from neo4j_anonimos.errors import VerificationError
from neo4j_anonimos.graph.keys import Key
from neo4j_anonimos.graph.published import Published
from neo4j_anonimos.job.background import Background
from neo4j_anonimos.job.options import Options
from neo4j_anonimos.job.sampled_sources import with_earlier_sample
from neo4j_anonimos.support.watch import Watch


@dataclass(frozen=True, eq=False)
class Stored:
    snapshot: Snapshot
    published: Published
    options: Options
    watch: Watch
    copied: Output
    """What a clone was given of the source's."""

    def background(self) -> Background:
        survey = Survey(Contents(self.snapshot, self.copied, self.watch), guarded=False)
        return Background(
            names=self.snapshot.describe_names(), edge_clues=survey.edge_clues, node_clues=survey.node_clues
        )


def read_stored(
    source: Database,
    clone: Database | None,
    selection: Selection,
    options: Options,
    output: Output,
    key: Key,
    watch: Watch,
) -> Stored:
    name = "" if clone else property_name(selection, output)
    record = read_record(clone, CLONE) if clone else read_record(source, IN_PLACE, name)
    if record:
        record.check_complete()
        options = record.filling(options, recall_sources=not selection.sources_query)
        selection = _filled(selection, record, options)
    elif clone:
        raise VerificationError(
            "The target holds no release of ours. Check --to-uri and --to-database, or publish first."
        )
    options, copied = replace(options, undirected=options.undirected or selection.reciprocal), Output()
    if clone and record:
        options = replace(options, pseudonymize=bool(record.option("pseudonymize")))
        kept = tuple(record.relationship_properties)
        copied = replace(output, keep_node_properties=tuple(record.node_properties), keep_relationship_properties=kept)
        snapshot = read_selection(source, selection, options, clone_purpose(selection, options, kept, key), watch)
        weights, node_values = exactly_over(snapshot, read_held(clone, record, watch), options.meaning, watch)
    else:
        snapshot = read_selection(source, selection, options, Purpose(published=name), watch)
        check_stored(snapshot)
        weights, node_values = snapshot.published, stored_node_values(snapshot, name, options.node_outputs)
    topology = snapshot.graph.topology
    if len(apart := np.flatnonzero((weights != weights[snapshot.edges])[topology.edge_count :])):
        first = topology.describe_edge(snapshot.edges[topology.edge_count + apart[0]])
        raise VerificationError(f"{len(apart):,} ties lack one weight on both halves (first: {first}). Publish again.")
    options, _ = with_queried(snapshot, options, watch)
    options = with_earlier_sample(options, topology, record.option("sources") if record else None)
    return Stored(snapshot, Published(weights[: topology.edge_count], node_values), options, watch, copied)


def _filled(selection: Selection, record: Record, options: Options) -> Selection:
    """A clone's nodes have only the keys that it was made with."""
    naming = record.naming() if record.kind == CLONE or not naming_of(selection).keys else naming_of(selection)
    reciprocal = selection.reciprocal or record.reciprocal
    if options.node_outputs and not (selection.community_property or options.communities or options.communities_file):
        selection = replace(selection, community_property=record.community_property)
    return replace(selection, node_key=naming.node_key, label_keys=naming.label_keys, reciprocal=reciprocal)
