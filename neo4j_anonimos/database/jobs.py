"""Publishing, verifying and auditing on Neo4j, with drivers that the caller brings."""

from dataclasses import replace
from typing import TYPE_CHECKING

import neo4j

from neo4j_anonimos.database.clone.destination import CloneDestination
from neo4j_anonimos.database.connection.database import Database
from neo4j_anonimos.database.in_place.destination import InPlaceDestination
from neo4j_anonimos.database.reading.query_options import with_queried_options
from neo4j_anonimos.database.reading.selected_graph import ReadOptions, SelectedGraph, read_selection
from neo4j_anonimos.database.settings import Output, Selection
from neo4j_anonimos.database.stored_release import StoredRelease, read_stored_release
from neo4j_anonimos.errors import InputError
from neo4j_anonimos.graph.keys import Key
from neo4j_anonimos.job.advising import advise_on
from neo4j_anonimos.job.exports import write_data_sheet
from neo4j_anonimos.job.input_metadata import InputMetadata
from neo4j_anonimos.job.options import Options
from neo4j_anonimos.job.pipeline import audit_release, make_release, verify_release
from neo4j_anonimos.job.recorded_options import with_earlier_sample
from neo4j_anonimos.job.results import Advice, Summary, Verification
from neo4j_anonimos.support.monitor import Monitor, Progress
from neo4j_anonimos.support.whole_files import check_outputs

if TYPE_CHECKING:
    from neo4j_anonimos.auditing.findings import Audit

UNFINISHED = "The earlier release is unfinished, so this one starts afresh."
NOT_OURS = (
    "The stored weights are not those that we wrote, or the nodes have other names, so this release starts afresh."
)


def publish(
    driver: neo4j.Driver,
    selection: Selection,
    options: Options | None = None,
    output: Output | None = None,
    *,
    database: str | None = None,
    target: neo4j.Driver | None = None,
    key: str | bytes | None = None,
    progress: Progress | None = None,
) -> Summary:
    """Write a verified release: in place, or as a clone if there is a `target`, `to_database` or `to_files`."""
    options, output, secret_key = options or Options(), output or Output(), Key(key)
    monitor = Monitor(options.time_limit, progress)
    check_outputs(options.outputs, [selection.query_file, *options.inputs])
    source, copy = _databases(driver, database, target, output)
    options = replace(options, undirected=options.undirected or selection.reciprocal)
    destination: CloneDestination | InPlaceDestination
    if copy or output.to_files:
        destination = CloneDestination(source, copy, selection, options, output, secret_key, monitor)
    else:
        destination = InPlaceDestination(source, selection, options, output, monitor)
    selected = read_selection(source, selection, options, destination.read_options, monitor)
    options, warnings = with_queried_options(selected, options, monitor)
    if destination.record:
        options = with_earlier_sample(options, selected.graph.topology, destination.record.option("sources"))
    metadata = destination.prepare(selected, options)
    if destination.record and not destination.record.complete:  # No warning, or --strict could never repair it.
        metadata = replace(metadata, read=[*metadata.read, UNFINISHED])
    elif destination.record and not metadata.earlier:
        warnings.append(NOT_OURS)
    copied = destination.node_ids if isinstance(destination, CloneDestination) else []
    made = make_release(
        selected.graph, options, secret_key, monitor, _with_read_notes(selected, metadata, warnings, copied)
    )
    summary = made.summary
    if made.weights is None:
        return summary
    monitor.start_writing()
    written = destination.write(selected, made, options)
    write_data_sheet(summary, options, selected.describe_names())
    return replace(summary, written=written, seconds=monitor.elapsed)


def verify_database(
    driver: neo4j.Driver,
    selection: Selection,
    options: Options | None = None,
    output: Output | None = None,
    *,
    database: str | None = None,
    target: neo4j.Driver | None = None,
    key: str | bytes | None = None,
    progress: Progress | None = None,
) -> Verification:
    """Check a stored release. What `options` leave unsaid comes from its record."""
    stored = _read_both(driver, selection, options, output, database, target, key, progress)
    return verify_release(stored.selected.graph, stored.published, stored.options, stored.monitor)


def audit_database(
    driver: neo4j.Driver,
    selection: Selection,
    options: Options | None = None,
    output: Output | None = None,
    *,
    database: str | None = None,
    target: neo4j.Driver | None = None,
    key: str | bytes | None = None,
    progress: Progress | None = None,
) -> "Audit":
    """Measure what a stored release gives away. What `options` leave unsaid comes from its record."""
    stored = _read_both(driver, selection, options, output, database, target, key, progress)
    return audit_release(stored.selected.graph, stored.published, stored.options, stored.monitor, stored.metadata())


def advise_database(
    driver: neo4j.Driver,
    selection: Selection,
    options: Options | None = None,
    *,
    database: str | None = None,
    key: str | bytes | None = None,
    progress: Progress | None = None,
) -> Advice:
    """Measure what each of several candidate jobs on a selection would give away. Nothing is written."""
    options, monitor = options or Options(), Monitor(None, progress)
    source, _ = _databases(driver, database, None, Output())
    options = replace(options, undirected=options.undirected or selection.reciprocal)
    selected = read_selection(source, selection, options, ReadOptions(), monitor)
    options, warnings = with_queried_options(selected, options, monitor)
    return advise_on(
        selected.graph, options, Key(key), monitor, _with_read_notes(selected, InputMetadata(), warnings, [])
    )


def _with_read_notes(
    selected: SelectedGraph, metadata: InputMetadata, warnings: list[str], copied: list[str]
) -> InputMetadata:
    """With what the steward should know about the read."""
    return replace(
        metadata,
        writing=2,
        read=[*selected.describe(copied), *metadata.read],
        warnings=[*selected.warnings(), *warnings, *metadata.warnings],
    )


def _databases(
    driver: neo4j.Driver, database: str | None, target: neo4j.Driver | None, output: Output
) -> tuple[Database, Database | None]:
    source, copy = Database(driver, database), None
    if output.to_files and (target or output.to_database):
        raise InputError("--to-files cannot go with --to-uri or --to-database. Choose one destination.")
    source.check_reachable()
    if target or output.to_database:
        copy = Database(target or driver, output.to_database, is_target=True)
        copy.check_reachable()
    return source, copy


def _read_both(
    driver: neo4j.Driver,
    selection: Selection,
    options: Options | None,
    output: Output | None,
    database: str | None,
    target: neo4j.Driver | None,
    key: str | bytes | None,
    progress: Progress | None,
) -> StoredRelease:
    options, output = options or Options(), output or Output()
    monitor = Monitor(options.time_limit, progress)
    check_outputs(options.outputs, [selection.query_file, *options.inputs])
    source, copy = _databases(driver, database, target, output)
    if output.to_files:
        raise InputError("Import files cannot be checked as they are. Import them, then give that server as --to-uri.")
    return read_stored_release(source, copy, selection, options, output, Key(key), monitor)
