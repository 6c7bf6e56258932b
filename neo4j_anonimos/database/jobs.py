"""Publishing, verifying and auditing on Neo4j, with drivers that the caller brings."""

from dataclasses import replace
from typing import TYPE_CHECKING

import neo4j

from neo4j_anonimos.database.access import Database
from neo4j_anonimos.database.clone.job import Clone
from neo4j_anonimos.database.in_place import InPlace
from neo4j_anonimos.database.queried import with_queried
from neo4j_anonimos.database.reading import Purpose, Snapshot, read_selection
from neo4j_anonimos.database.settings import Output, Selection
from neo4j_anonimos.database.stored import Stored, read_stored
from neo4j_anonimos.errors import InputError
from neo4j_anonimos.graph.keys import Key
from neo4j_anonimos.job.advising import advise_on
from neo4j_anonimos.job.background import Background
from neo4j_anonimos.job.exports import write_data_sheet
from neo4j_anonimos.job.options import Options
from neo4j_anonimos.job.pipeline import audit_release, make_release, verify_release
from neo4j_anonimos.job.results import Advice, Summary, Verification
from neo4j_anonimos.job.sampled_sources import with_earlier_sample
from neo4j_anonimos.support.watch import Progress, Watch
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
    watch = Watch(options.time_limit, progress)
    check_outputs(options.outputs, [selection.query_file, *options.inputs])
    source, copy = _databases(driver, database, target, output)
    options = replace(options, undirected=options.undirected or selection.reciprocal)
    destination: Clone | InPlace
    if copy or output.to_files:
        destination = Clone(source, copy, selection, options, output, secret_key, watch)
    else:
        destination = InPlace(source, selection, options, output, watch)
    snapshot = read_selection(source, selection, options, destination.purpose, watch)
    options, warnings = with_queried(snapshot, options, watch)
    if destination.record:
        options = with_earlier_sample(options, snapshot.graph.topology, destination.record.option("sources"))
    background = destination.prepare(snapshot, options)
    if destination.record and not destination.record.complete:  # No warning, or --strict could never repair it.
        background = replace(background, read=[*background.read, UNFINISHED])
    elif destination.record and not background.earlier:
        warnings.append(NOT_OURS)
    copied = destination.node_ids if isinstance(destination, Clone) else []
    made = make_release(snapshot.graph, options, secret_key, watch, _told(snapshot, background, warnings, copied))
    summary = made.summary
    if made.weights is None:
        return summary
    watch.start_writing()
    written = destination.write(snapshot, made, options)
    write_data_sheet(summary, options, snapshot.describe_names())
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
    stored = _read_both(driver, selection, options, output, database, target, key, progress)
    return verify_release(stored.snapshot.graph, stored.published, stored.options, stored.watch)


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
    return audit_release(stored.snapshot.graph, stored.published, stored.options, stored.watch, stored.background())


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
    options = replace(options, undirected=options.undirected or selection.reciprocal)
    snapshot = read_selection(source, selection, options, Purpose(), watch)
    options, warnings = with_queried(snapshot, options, watch)
    return advise_on(snapshot.graph, options, Key(key), watch, _told(snapshot, Background(), warnings, []))


def _told(snapshot: Snapshot, background: Background, warnings: list[str], copied: list[str]) -> Background:
    """With what the steward should know about the read."""
    return replace(
        background,
        writing=2,
        read=[*snapshot.describe(copied), *background.read],
        warnings=[*snapshot.warnings(), *warnings, *background.warnings],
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
) -> Stored:
    options, output = options or Options(), output or Output()
    watch = Watch(options.time_limit, progress)
    check_outputs(options.outputs, [selection.query_file, *options.inputs])
    source, copy = _databases(driver, database, target, output)
    if output.to_files:
        raise InputError("Import files cannot be checked as they are. Import them, then give that server as --to-uri.")
    return read_stored(source, copy, selection, options, output, Key(key), watch)
