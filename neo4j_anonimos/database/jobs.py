"""Publishing, verifying and auditing on Neo4j, with drivers that the caller brings."""

import contextlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import replace
from functools import partial
from typing import cast

import neo4j

from neo4j_anonimos.auditing.findings import Audit
from neo4j_anonimos.database.clone.checking import read_clone
from neo4j_anonimos.database.clone.draft import CloneDraft
from neo4j_anonimos.database.clone.folder_destination import FolderDestination
from neo4j_anonimos.database.clone.server_destination import ServerDestination
from neo4j_anonimos.database.connection.batches import retry_interrupted
from neo4j_anonimos.database.database_job import HELD_BYTES, DatabaseJob
from neo4j_anonimos.database.destination import Destination, Prepared
from neo4j_anonimos.database.in_place.checking import read_in_place
from neo4j_anonimos.database.in_place.destination import InPlaceDestination, weights_only
from neo4j_anonimos.database.job_set import JobSet, Unopened
from neo4j_anonimos.database.reading.chosen import choose
from neo4j_anonimos.database.reading.naming import Aliases
from neo4j_anonimos.database.reading.selected_graph import SelectedGraph
from neo4j_anonimos.database.settings import Output, Selection
from neo4j_anonimos.database.stored_release import StoredRelease
from neo4j_anonimos.errors import AnonimosError, Overtaken
from neo4j_anonimos.guard.leaks import Inspection
from neo4j_anonimos.job.advising import AsWritten, advise_on
from neo4j_anonimos.job.exports import write_data_sheet
from neo4j_anonimos.job.input_metadata import InputMetadata, OtherRelease, Weights
from neo4j_anonimos.job.opening import open_settings
from neo4j_anonimos.job.options import Options
from neo4j_anonimos.job.pipeline import audit_release, make_release, verify_release
from neo4j_anonimos.job.results import Advice, Summary, Verification
from neo4j_anonimos.result_parts import Written
from neo4j_anonimos.support.monitor import Monitor, Progress

UNFINISHED = "The earlier release is unfinished, so this one starts afresh."
NOT_OURS = (
    "The stored weights are not those that we wrote, or the nodes have other names, so this release starts afresh."
)
DAMAGED = "The release's weights or answers are not those that were published."
WRITING_ALL, WRITING_FEW = 2.5, 0.3  # In times the reading.
MOST_ATTEMPTS = 3
ALONE = ""  # The name of a job that is in no file.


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
    """Write a verified release: in place, or as a clone if there is a `target`, `to_database` or `to_files`.

    Args:
        driver: For the database with the secret weights.
        selection: Its relationships, and their weight.
        options: What to keep, and how. Default: all shortest routes.
        output: Where the release goes, and what is copied.
        database: Its name, if it is not the home database.
        target: For the clone's server.
        key: Any secret text. The same key gives the same release. Default: your lasting one.
        progress: It is called with a line of text.

    Raises:
        InputError: The options or the input cannot be used.
        DatabaseError: A server cannot be reached, or refuses the job.
        NoSolutionError: No release was found within the range, time or memory.
        ExposureError: The audit's verdict is above `max_exposure`.

    Example:
        >>> trust = Selection(query="MATCH ()-[r:TRUSTS]->() RETURN r", property="trust", node_key="name")
        >>> publish(driver, trust, output=Output(replace=True), target=target).verified
        True
    """
    job = DatabaseJob(driver, selection, options or Options(), output or Output(), database, target, key)
    return publish_job(ALONE, job, alone(job), progress)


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
    """Check a stored release. A wrong answer is in the result, and no error.

    Args:
        driver: For the database with the secret weights.
        selection: Its relationships, and their weight.
        options: What they leave unsaid comes from the release's record.
        output: Where the release is.
        database: Its name, if it is not the home database.
        target: For the clone's server.
        key: The release's, if it has pseudonyms or made-up ids.
        progress: It is called with a line of text.

    Raises:
        InputError: The options or the input cannot be used.
        DatabaseError: A server cannot be reached, or refuses the job.
        VerificationError: The release cannot be compared with the original.

    Example:
        >>> trust = Selection(query="MATCH ()-[r:TRUSTS]->() RETURN r", property="trust", node_key="name")
        >>> nearest = Options(preserve="nearest", k=1, audit=False)
        >>> _ = publish(driver, trust, nearest, Output(replace=True), target=target)
        >>> verify_database(driver, trust, target=target).verified
        True
    """
    job = DatabaseJob(driver, selection, options or Options(), output or Output(), database, target, key)
    return verify_job(ALONE, job, alone(job), progress)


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
) -> Audit:
    """Measure what a stored release gives away.

    Args:
        driver: For the database with the secret weights.
        selection: Its relationships, and their weight.
        options: What they leave unsaid comes from the release's record.
        output: Where the release is.
        database: Its name, if it is not the home database.
        target: For the clone's server.
        key: The release's, if it has pseudonyms or made-up ids.
        progress: It is called with a line of text.

    Raises:
        InputError: The options or the input cannot be used.
        DatabaseError: A server cannot be reached, or refuses the job.
        VerificationError: The release cannot be compared with the original.

    Example:
        >>> trust = Selection(query="MATCH ()-[r:TRUSTS]->() RETURN r", property="trust", node_key="name")
        >>> nearest = Options(preserve="nearest", k=1, audit=False)
        >>> _ = publish(driver, trust, nearest, Output(replace=True), target=target)
        >>> audit_database(driver, trust, target=target).verdict
        'high'
    """
    job = DatabaseJob(driver, selection, options or Options(), output or Output(), database, target, key)
    return audit_job(ALONE, job, alone(job), progress)


def advise_database(
    driver: neo4j.Driver,
    selection: Selection,
    options: Options | None = None,
    *,
    database: str | None = None,
    key: str | bytes | None = None,
    progress: Progress | None = None,
) -> Advice:
    """Measure what each of several candidate jobs on a selection would give away. Nothing is written.

    Args:
        driver: For the database with the secret weights.
        selection: Its relationships, and their weight.
        options: The job that you want, and `max_exposure`. With no answers named, the kinds are compared.
        database: Its name, if it is not the home database.
        key: Any secret text. The same key gives the same release. Default: your lasting one.
        progress: It is called with a line of text.

    Raises:
        InputError: The options or the input cannot be used.
        DatabaseError: A server cannot be reached, or refuses the job.

    Example:
        >>> trust = Selection(query="MATCH ()-[r:TRUSTS]->() RETURN r", property="trust", node_key="name")
        >>> advise_database(driver, trust, Options(preserve="degree", max_exposure="high")).recommended
        '--preserve degree'
    """
    job = DatabaseJob(driver, selection, options or Options(), Output(), database, None, key)
    return advise_job(ALONE, job, alone(job), progress)


def run_jobs(
    jobs: Mapping[str, DatabaseJob | Unopened],
    to_run: Sequence[str],
    display: Callable[[str | None], AbstractContextManager[Progress]],
) -> Iterator[tuple[str, Summary | AnonimosError | MemoryError]]:
    """Publish some jobs of a file in turn. Jobs that would clash are refused first, and one that fails stops no other.

    `display` is entered for each job, by its name, and with None for the checks before them.
    """
    job_set = JobSet(jobs, to_run)
    with display(None) as progress:
        job_set.refuse_clashes(Monitor(None, progress))
    for name in to_run:
        outcome: Summary | AnonimosError | MemoryError
        try:
            with display(name) as progress:
                outcome = publish_job(name, job_set.job(name), job_set, progress)
        except (AnonimosError, MemoryError) as error:
            outcome = error.with_traceback(None)  # Which would keep the job's graph in memory.
        yield name, outcome


def alone(job: DatabaseJob) -> JobSet:
    return JobSet({ALONE: job}, [ALONE])


def publish_job(name: str, job: DatabaseJob, job_set: JobSet, progress: Progress | None) -> Summary:
    monitor = _start(job, progress)
    for _ in range(MOST_ATTEMPTS - 1):
        with contextlib.suppress(Overtaken):
            return _publish_once(name, job, job_set, monitor)
        monitor.time_limit = job.options.time_limit
        monitor.step("Starting again, since the destination or its erasures changed meanwhile")
    return _publish_once(name, job, job_set, monitor)


def _publish_once(name: str, job: DatabaseJob, job_set: JobSet, monitor: Monitor) -> Summary:
    chosen, inspection, metadata, earlier, write = _prepare(name, job, job_set, monitor)
    notes = [*job.notes, *metadata.notes]
    warnings = [*metadata.warnings]
    if not job.options.dry_run:
        warnings += job.list_found_marks(monitor)
    if earlier and not earlier.complete:  # No warning, or --strict could never repair it.
        notes.append(UNFINISHED)
    elif earlier and not metadata.earlier:
        warnings.append(NOT_OURS)
    job_set.note_answers(name, chosen.selected, chosen.options)
    related: list[OtherRelease] = []
    if chosen.options.wants_audit:
        related, unread = job_set.others_answers(name, chosen.selected, monitor)
        notes += unread
    metadata = replace(
        metadata,
        writing=WRITING_FEW if metadata.earlier and chosen.options.stable else WRITING_ALL,
        held_bytes=HELD_BYTES,
        read=[*chosen.read, *metadata.read],
        notes=notes,
        objections=retry_interrupted(lambda: job.erasure_objections(earlier), monitor),
        warnings=warnings,
        related=related,
        weights=_weights_of(chosen.selected),
    )
    made = make_release(chosen.selected.graph, inspection, chosen.options, job.key, monitor, metadata)
    release, summary, _ = made
    erased = chosen.selected.erased
    summary = replace(summary, erased={"nodes": erased.nodes, "relationships": erased.relationships})
    if release is None:
        return summary
    monitor.start_writing()
    written = retry_interrupted(lambda: write(release, made), monitor)
    if metadata.objections:
        job.drop_unaccounted_marks()
    write_data_sheet(release, summary, chosen.options, metadata.access)
    return replace(summary, written=cast(Written, written), seconds=monitor.elapsed)


def _weights_of(selected: SelectedGraph) -> Weights:
    properties, types = selected.query.weight_inputs
    return Weights(
        None if properties is None else sorted({selected.selection.property, *properties}),
        None if types is None else sorted({*selected.relationships.used_types, *types}),
    )


def _prepare(name: str, job: DatabaseJob, job_set: JobSet, monitor: Monitor) -> Prepared:
    """Of what it reads from the source, only what the release needs outlives this call."""
    destination: Destination = InPlaceDestination(job, monitor)
    if job.target:
        destination = ServerDestination(job, job.target, monitor, job_set.others_in_clone(name, monitor))
    elif job.output.to_files:
        destination = FolderDestination(job, job.output.to_files, monitor)
    records = retry_interrupted(destination.check, monitor)
    source = job_set.take_source(name, job, job.selection, job.copies, monitor)
    monitor.step("Putting the graph in order")
    return retry_interrupted(lambda: destination.prepare(source, records), monitor)


def verify_job(name: str, job: DatabaseJob, job_set: JobSet, progress: Progress | None) -> Verification:
    monitor = _start(job, progress)
    stored = _read_stored(name, job, job_set, monitor)
    stored.check_matches()
    options = stored.options()
    result = verify_release(stored.selected.graph, stored.by_edge(), options, monitor)
    if not stored.since:
        return result
    if result.verified and stored.since.intact is False:
        result = replace(result, wrong=1, first_wrong=(DAMAGED,))
    return replace(result, since_release=stored.since.to_json())


def audit_job(name: str, job: DatabaseJob, job_set: JobSet, progress: Progress | None) -> Audit:
    monitor = _start(job, progress)
    stored = _read_stored(name, job, job_set, monitor)
    since = stored.since
    has_changed = since and (since.added or since.intact is False)
    is_whole = not (stored.obstacle or has_changed)
    notes = []
    if stored.has_moved_on:
        stored = stored.matching_part()
        notes.append(
            f"These figures are for the {len(stored.selected.relationships):,} relationships that still match."
        )
    else:
        stored.check_matches()
    selected = stored.selected
    options = stored.options()
    job_set.note_answers(name, selected, options)
    related, unread = job_set.others_answers(name, selected, monitor)
    notes += unread
    if not is_whole:
        options = replace(options, data_sheet=None)
    inspection = stored.inspect(selected, stored.partners)
    metadata = InputMetadata(
        access=stored.access,
        related=related,
        manifest=stored.manifest(inspection.release),
        weights=_weights_of(selected),
    )
    found = audit_release(
        selected.graph, stored.by_edge(), inspection, options, monitor, metadata, job.key, stored.record
    )
    return replace(
        found, verified=found.verified and is_whole, read=(*notes,), since_release=since.to_json() if since else None
    )


def advise_job(name: str, job: DatabaseJob, job_set: JobSet, progress: Progress | None) -> Advice:
    monitor = Monitor(None, progress)
    source = job_set.take_source(name, job, job.selection, job.copies, monitor)
    if job.copies:  # With the same names and copied values as its release, so that the figures are those of a run.
        draft = CloneDraft.of(job, source, None)
        chosen = draft.chosen
        inspection = draft.inspect(monitor)
    else:
        chosen = choose(source, replace(job.options, pseudonymize=False, real_names=()), Aliases())
        inspection = Inspection(weights_only(chosen.selected))
    del source
    related, unread = job_set.others_answers(name, chosen.selected, monitor)
    metadata = InputMetadata(warnings=unread, related=related, weights=_weights_of(chosen.selected))
    selection = job.selection
    queries = {
        "sources": ("sources-query", selection.sources_query or ""),
        "pairs": ("pairs-query", selection.pairs_query or ""),
        "communities": ("community-property", selection.community_property or ""),
    }
    written = AsWritten(job.options, {field: query for field, query in queries.items() if query[1]})
    return advise_on(chosen.selected.graph, inspection, chosen.options, job.key, monitor, metadata, written)


def _start(job: DatabaseJob, progress: Progress | None) -> Monitor:
    monitor = open_settings(job.options, job.key, progress, reads=[job.given_selection.query_file]).monitor
    job.check_reachable()
    return monitor


def _read_stored(name: str, job: DatabaseJob, job_set: JobSet, monitor: Monitor) -> StoredRelease:
    read = read_clone if job.is_clone else read_in_place
    read_source = partial(job_set.take_source, name, job, monitor=monitor)
    return retry_interrupted(lambda: read(job, read_source, monitor), monitor)
