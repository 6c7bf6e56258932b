"""Reading a release in place beside its secret weights."""

import numpy as np

from neo4j_anonimos.ends.database.database_job import DatabaseJob
from neo4j_anonimos.ends.database.in_place.destination import (
    access_in_place,
    check_stored,
    manifest_in_place,
    property_name,
    weights_only,
)
from neo4j_anonimos.ends.database.in_place.stored import is_intact, read_stored
from neo4j_anonimos.ends.database.reading.naming import Aliases, naming_of
from neo4j_anonimos.ends.database.reading.selected_graph import select
from neo4j_anonimos.ends.database.reading.source_graph import SourceGraph
from neo4j_anonimos.ends.database.records.record import Record
from neo4j_anonimos.ends.database.since_release import SinceRelease
from neo4j_anonimos.ends.database.stored_release import StoredRelease
from neo4j_anonimos.graph.published import PublishedValues
from neo4j_anonimos.pipeline.options import Options
from neo4j_anonimos.privacy.guard.leaks import Inspection
from neo4j_anonimos.support.monitor import Monitor


def read_in_place(
    job: DatabaseJob, source: SourceGraph, options: Options, record: Record | None, monitor: Monitor
) -> StoredRelease:
    name = property_name(job)
    check_stored(source)
    selected = select(source, options, Aliases())
    outputs = sorted({*options.node_outputs, *(record.node_outputs if record else ())})
    types = sorted({*selected.relationships.used_types, *(record.types if record else ())})
    stored = read_stored(source.database, selected, name, types, outputs, monitor)
    sealed = stored.sealed(selected, record) if record and record.naming() == naming_of(source.selection) else None
    since = None
    if record and sealed is not None:
        intact = is_intact(selected, record, stored, sealed, monitor)
        staying = int(sealed.sum())
        removed = max((record.size or record.relationships) - staying, 0)
        since = SinceRelease(record.published_at, intact, len(sealed) - staying, removed)
    return StoredRelease(
        source=source,
        selected=selected,
        given_options=options,
        held=PublishedValues(stored.weights, stored.outputs_of(selected), sealed),
        partners=np.arange(len(selected.relationships), dtype=np.int32),
        since=since,
        access=access_in_place(selected, name, options),
        inspect=lambda part, _: Inspection(weights_only(part)),
        manifest=lambda _: manifest_in_place(selected, name, options),
    )
