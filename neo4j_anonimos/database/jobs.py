"""Publishing, verifying and auditing on Neo4j, with drivers that the caller brings."""

from dataclasses import replace
from typing import TYPE_CHECKING

import neo4j

from neo4j_anonimos.database.access import Database
from neo4j_anonimos.database.clone.job import Clone
from neo4j_anonimos.database.clone.reading import clone_weights
from neo4j_anonimos.database.in_place import InPlace
from neo4j_anonimos.database.reading import Snapshot, as_numbers, read_selection
from neo4j_anonimos.database.record import CLONE, IN_PLACE, read_record
from neo4j_anonimos.database.settings import Output, Selection
from neo4j_anonimos.database.user_query import UserQuery
from neo4j_anonimos.errors import InputError, VerificationError
from neo4j_anonimos.graph.keys import Key
from neo4j_anonimos.graph.published import Published
from neo4j_anonimos.job.advising import advise_on
from neo4j_anonimos.job.background import Background
from neo4j_anonimos.job.exports import write_data_sheet
from neo4j_anonimos.job.options import Options
from neo4j_anonimos.job.pipeline import audit_release, make_release, verify_release
from neo4j_anonimos.job.results import Advice, Summary, Verification
from neo4j_anonimos.secret.graph import WeightedGraph
from neo4j_anonimos.support.watch import Progress, Watch
from neo4j_anonimos.support.whole_files import check_outputs

if TYPE_CHECKING:
    from neo4j_anonimos.auditing.findings import Audit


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
    watch = Watch(options.time_limit, progress)
    check_outputs(options.outputs, [selection.query_file, *options.inputs])
    source, copy = _databases(driver, database, target, output)
    cloning = copy is not None or output.to_files is not None
    destination = (
        Clone(source, copy, selection, output, watch) if cloning else InPlace(source, selection, output, watch)
    )
    snapshot = read_selection(source, selection, options, watch, None if cloning else destination.name)
    options, warnings = _with_queried_sources(snapshot, options)
    destination.prepare(snapshot)
    made = make_release(
        snapshot.graph, options, secret_key, watch, Background(warnings=(*warnings, *destination.warnings))
    )
    summary = made.summary
    if made.weights is None:
        return summary
    watch.start_writing()
    written = destination.write(snapshot, made.weights, summary, options)
    write_data_sheet(summary, options)
    return replace(summary, written=written, seconds=watch.elapsed)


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
    return verify_release(*_read_both(driver, selection, options, output, database, target, progress))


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
    return audit_release(*_read_both(driver, selection, options, output, database, target, progress), Background())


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
    options, watch = options or Options(), Watch(None, progress)
    source, _ = _databases(driver, database, None, Output())
    snapshot = read_selection(source, selection, options, watch)
    options, warnings = _with_queried_sources(snapshot, options)
    return advise_on(snapshot.graph, options, Key(key), watch, Background(warnings=warnings))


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


def _with_queried_sources(snapshot: Snapshot, options: Options) -> tuple[Options, list[str]]:
    selection, nodes = snapshot.selection, set(snapshot.graph.topology.nodes)
    if not selection.node_key and any(name not in nodes for name in options.sources):
        unknown = next(name for name in options.sources if name not in nodes)
        raise InputError(
            f"The source {unknown!r} is not a selected node's element id. Give --node-key, the property that holds it."
        )
    if not selection.sources_query:
        return options, []
    query = UserQuery(snapshot.database, selection.sources_query, selection.parameters, "--sources-query")
    names = {name for name in query.names(selection.node_key) if isinstance(name, str | int | float)}
    if not names & nodes:
        raise InputError(
            "--sources-query returned no node of the selected relationships. Return nodes, or their --node-key."
        )
    idle = [f"{len(names - nodes):,} of the queried sources are on no selected relationship."] if names - nodes else []
    return replace(options, sources=(*options.sources, *(names & nodes))), idle


def _read_both(
    driver: neo4j.Driver,
    selection: Selection,
    options: Options | None,
    output: Output | None,
    database: str | None,
    target: neo4j.Driver | None,
    progress: Progress | None,
) -> tuple[WeightedGraph, Published, Options, Watch]:
    options, output = options or Options(), output or Output()
    watch = Watch(options.time_limit, progress)
    check_outputs(options.outputs, [selection.query_file, *options.inputs])
    source, copy = _databases(driver, database, target, output)
    if output.to_files:
        raise InputError("Import files cannot be checked as they are. Import them, then give that server as --to-uri.")
    name = None if copy else InPlace.property_name(selection, output)
    record = read_record(copy, CLONE) if copy else read_record(source, IN_PLACE, name)
    if record:
        record.check_complete()
        options = record.filling(options, recall_sources=not selection.sources_query)
        selection = replace(selection, node_key=record.node_key if copy else selection.node_key or record.node_key)
    elif copy:
        raise VerificationError(
            "The target holds no release of ours. Check --to-uri and --to-database, or publish first."
        )
    snapshot = read_selection(source, selection, options, watch, name)
    options, _ = _with_queried_sources(snapshot, options)
    if copy and record:
        return snapshot.graph, Published(clone_weights(copy, record, snapshot, options.meaning, watch)), options, watch
    return snapshot.graph, Published(as_numbers(snapshot.published.tolist())), options, watch
