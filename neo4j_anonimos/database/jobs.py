"""Publishing, verifying and auditing on Neo4j, with drivers that the caller brings."""

import contextlib
import itertools
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

import neo4j

from neo4j_anonimos.database.clone.destination import CloneDestination
from neo4j_anonimos.database.clone.erasing import erase_nodes
from neo4j_anonimos.database.clone.sharing import Companion, refuse_clash, refuse_leaks_beside, refuse_other_names
from neo4j_anonimos.database.connection.batches import retry_interrupted
from neo4j_anonimos.database.connection.database import Database
from neo4j_anonimos.database.in_place.destination import InPlaceDestination, weights_only
from neo4j_anonimos.database.reading.query_options import with_queried_options
from neo4j_anonimos.database.reading.selected_graph import (
    ReadOptions,
    SelectedGraph,
    read_selection,
    run_query,
    with_naming_resolved,
)
from neo4j_anonimos.database.settings import Output, Selection
from neo4j_anonimos.database.siblings import sibling_options
from neo4j_anonimos.database.stored_release import StoredRelease, read_clone, read_in_place
from neo4j_anonimos.errors import AnonimosError, InputError
from neo4j_anonimos.graph.keys import Key
from neo4j_anonimos.guard.inspection import Inspection
from neo4j_anonimos.job.advising import advise_on
from neo4j_anonimos.job.exports import write_data_sheet
from neo4j_anonimos.job.input_metadata import InputMetadata
from neo4j_anonimos.job.options import Options
from neo4j_anonimos.job.pipeline import audit_release, make_release, verify_release
from neo4j_anonimos.job.recorded_options import with_earlier_sample
from neo4j_anonimos.job.results import Advice, Erasure, Summary, Verification
from neo4j_anonimos.support.monitor import Monitor, Progress
from neo4j_anonimos.support.whole_files import check_outputs

if TYPE_CHECKING:
    from neo4j_anonimos.auditing.findings import Audit

UNFINISHED = "The earlier release is unfinished, so this one starts afresh."
NOT_OURS = (
    "The stored weights are not those that we wrote, or the nodes have other names, so this release starts afresh."
)


Destination = CloneDestination | InPlaceDestination


class DatabaseJob(NamedTuple):
    driver: neo4j.Driver
    selection: Selection
    options: Options
    output: Output
    database: str | None
    target: neo4j.Driver | None
    key: str | bytes | None
    progress: Progress | None
    notes: Sequence[str] = ()
    """For the summary."""
    siblings: Sequence[tuple[Selection, Options]] = ()
    """The job file's other jobs on the same database and property."""

    @property
    def effective_options(self) -> Options:
        return replace(self.options, undirected=self.options.undirected or self.selection.reciprocal)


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
    job = DatabaseJob(driver, selection, options or Options(), output or Output(), database, target, key, progress)
    return publish_job(job, {})


def publish_job(job: DatabaseJob, companions: Mapping[str, Companion | None]) -> Summary:
    """`companions` are the other jobs that write to the same clone, by name."""
    monitor = Monitor(job.options.time_limit, job.progress)
    check_outputs(job.options.outputs, [job.selection.query_file, *job.options.inputs])
    source, target = _databases(job)

    def prepare() -> tuple[Destination, SelectedGraph, Options, Inspection, InputMetadata]:
        destination = _destination(job, source, target, monitor, companions)
        selected, options = destination.read(job.effective_options)
        options, warnings = with_queried_options(selected, options, monitor)
        if record := destination.record:
            options = with_earlier_sample(options, selected.graph.topology, record.options)
        inspection, metadata = destination.prepare(selected, options)
        read = [*metadata.read, *job.notes]
        if record and not record.complete:  # No warning, or --strict could never repair it.
            read.append(UNFINISHED)
        elif record and not metadata.earlier:
            warnings.append(NOT_OURS)
        warnings = [*selected.warnings(), *warnings, *metadata.warnings]
        if options.wants_audit:
            related = [*sibling_options(selected, job.siblings, Key(job.key), monitor, warnings)]
            metadata = replace(metadata, related=related)
        return destination, selected, options, inspection, replace(metadata, writing=2, read=read, warnings=warnings)

    destination, selected, options, inspection, metadata = retry_interrupted(prepare, monitor)
    release, summary = make_release(selected.graph, inspection, options, Key(job.key), monitor, metadata)
    if release is None:
        return summary
    monitor.start_writing()
    written = retry_interrupted(lambda: destination.write(release, options, summary), monitor)
    write_data_sheet(release, summary, options, metadata.access)
    return replace(summary, written=written, seconds=monitor.elapsed)


def read_companions(jobs: Mapping[str, DatabaseJob], to_run: Collection[str]) -> dict[str, dict[str, Companion | None]]:
    """Read the jobs that share a clone, and refuse those `to_run` if they clash or one gives another away.

    Returns the others for each. One that cannot be read is None, and will say why when it runs.
    """
    drafts, monitor = {}, Monitor(None, next(iter(jobs.values())).progress)
    for name, job in jobs.items():
        with contextlib.suppress(AnonimosError):
            destination = _destination(job, *_databases(job), monitor, dict.fromkeys(jobs.keys() - {name}))
            assert isinstance(destination, CloneDestination)
            drafts[name] = destination.draft(*destination.read(job.effective_options))
    found: dict[str, dict[str, Companion | None]] = {name: dict.fromkeys(jobs.keys() - {name}) for name in to_run}
    for name, other_name in itertools.product(to_run, drafts):
        if name == other_name or name not in drafts:
            continue
        (contents, mine), (other_contents, other) = drafts[name], drafts[other_name]
        try:
            refuse_clash(mine.record, other.record)
            refuse_other_names(contents, other_contents, f"The jobs {name!r} and {other_name!r}")
        except InputError:
            if other_name in to_run:
                raise
            continue  # If its release is in the clone, this job will be refused there.
        if not jobs[other_name].output.force:
            refuse_leaks_beside(mine, other)
        found[name][other_name] = other
    return found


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
    job = DatabaseJob(driver, selection, options or Options(), output or Output(), database, target, key, progress)
    stored, monitor = _read_stored(job)
    return verify_release(stored.selected.graph, stored.published, stored.options, monitor)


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
    job = DatabaseJob(driver, selection, options or Options(), output or Output(), database, target, key, progress)
    return audit_job(job)


def audit_job(job: DatabaseJob) -> "Audit":
    (stored, monitor), key = _read_stored(job), Key(job.key)
    selected, inspection, notes = stored.selected, stored.inspect(), list[str]()
    related = [*sibling_options(selected, job.siblings, key, monitor, notes)]
    metadata = InputMetadata(access=stored.access, related=related)
    found = audit_release(selected.graph, stored.published, inspection, stored.options, monitor, metadata, key)
    return replace(found, read=(*notes,))


def forget(
    target: neo4j.Driver,
    names: Sequence[str],
    *,
    database: str | None = None,
    key: str | bytes | None = None,
    progress: Progress | None = None,
) -> Erasure:
    """Erase nodes from a clone at once, by real name or pseudonym. The source is not read."""
    clone, monitor = Database(target, database, is_target=True), Monitor(None, progress)
    clone.check_reachable()
    asked = [names] if isinstance(names, str) else [*map(str, names)]
    return retry_interrupted(lambda: erase_nodes(clone, asked, Key(key), monitor), monitor)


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
    job = DatabaseJob(driver, selection, options or Options(), Output(), database, None, key, progress)
    return advise_job(job)


def advise_job(job: DatabaseJob) -> Advice:
    source, monitor, key = Database(job.driver, job.database), Monitor(None, job.progress), Key(job.key)
    source.check_reachable()
    selection, options = with_naming_resolved(job.selection, source), job.effective_options
    selected = read_selection(run_query(source, selection, monitor), selection, options, ReadOptions(), monitor)
    options, warnings = with_queried_options(selected, options, monitor)
    related = [*sibling_options(selected, job.siblings, key, monitor, warnings)]
    metadata = InputMetadata(warnings=[*selected.warnings(), *warnings], related=related)
    inspection = Inspection(weights_only(selected))
    return advise_on(selected.graph, inspection, replace(options, pseudonymize=False), key, monitor, metadata)


def _destination(
    job: DatabaseJob,
    source: Database,
    target: Database | None,
    monitor: Monitor,
    companions: Mapping[str, Companion | None],
) -> Destination:
    selection, options = with_naming_resolved(job.selection, source), job.effective_options
    if target or job.output.to_files:
        return CloneDestination(source, target, selection, options, job.output, Key(job.key), monitor, companions)
    return InPlaceDestination(source, selection, options, job.output, monitor)


def _databases(job: DatabaseJob) -> tuple[Database, Database | None]:
    source, target, output = Database(job.driver, job.database), None, job.output
    if output.to_files and (job.target or output.to_database):
        raise InputError("--to-files cannot go with --to-uri or --to-database. Choose one destination.")
    source.check_reachable()
    if job.target or output.to_database:
        target = Database(job.target or job.driver, output.to_database, is_target=True)
        target.check_reachable()
    return source, target


def _read_stored(job: DatabaseJob) -> tuple[StoredRelease, Monitor]:
    monitor = Monitor(job.options.time_limit, job.progress)
    check_outputs(job.options.outputs, [job.selection.query_file, *job.options.inputs])
    source, target = _databases(job)

    def read() -> StoredRelease:
        selection = with_naming_resolved(job.selection, source)
        if target or job.output.to_files:
            return read_clone(source, target, selection, job.options, job.output, Key(job.key), monitor)
        return read_in_place(source, selection, job.options, job.output, monitor)

    return retry_interrupted(read, monitor), monitor
