"""Publish, verify, audit and advise, for any source and destination."""

import contextlib
from dataclasses import replace

from neo4j_anonimos.errors import InputError, Overtaken
from neo4j_anonimos.graph.keys import Key
from neo4j_anonimos.pipeline.advising import AsWritten, advise_on
from neo4j_anonimos.pipeline.ends import Context, Destination, Draft, Read, Source, Stored
from neo4j_anonimos.pipeline.exports import write_data_sheet
from neo4j_anonimos.pipeline.job import open_job
from neo4j_anonimos.pipeline.options import Options
from neo4j_anonimos.pipeline.record import JobRecord, with_earlier_sample
from neo4j_anonimos.pipeline.results import Advice, Summary, Verification
from neo4j_anonimos.pipeline.steps import audit_release, make_release
from neo4j_anonimos.pipeline.verifying import check_release
from neo4j_anonimos.privacy.auditing.findings import Audit
from neo4j_anonimos.support.monitor import Monitor, Progress
from neo4j_anonimos.support.whole_files import check_outputs

GivenKey = str | bytes | Key | None
MOST_ATTEMPTS = 3
DAMAGED = "The release's weights or answers are not those that were published."
WHOSE_WITHHELD = (
    "Some weights of this release were withheld, and its record does not say whose. Give its --job-file, or the same "
    "--withhold, --withhold-file or --withhold-query."
)


def publish(
    source: Source[Read],
    destination: Destination[Read],
    options: Options | None,
    key: GivenKey,
    progress: Progress | None,
) -> Summary:
    options = options or Options()
    check_outputs([*destination.files, *options.outputs], [*source.files, *options.inputs])
    monitor = Monitor(options.time_limit, progress)
    context = _context(source, options, key, monitor)
    for _ in range(MOST_ATTEMPTS - 1):
        with contextlib.suppress(Overtaken):
            return _publish_once(source, destination, context)
        monitor.time_limit = options.time_limit
        monitor.step("Starting again, since the destination or its erasures changed meanwhile")
    return _publish_once(source, destination, context)


def _publish_once(source: Source[Read], destination: Destination[Read], context: Context) -> Summary:
    draft = _draft(source, destination, context)
    made = make_release(draft, context.key, context.monitor)
    if isinstance(made, Summary):
        return replace(made, seconds=context.monitor.elapsed)
    context.monitor.start_writing()
    written = draft.write(made)
    write_data_sheet(made.release, made.summary, draft.options, draft.disclosure.access)
    return replace(made.summary, written=written, seconds=context.monitor.elapsed)


def verify(
    source: Source[Read],
    destination: Destination[Read],
    options: Options | None,
    key: GivenKey,
    progress: Progress | None,
) -> Verification:
    stored, _, context = _load(source, destination, options or Options(), key, progress, to_audit=False)
    with open_job(stored.graph.topology, stored.options, context.monitor) as job:
        result = check_release(job.hiding.apply(stored.graph), stored.values, job)
    if result.verified and stored.since and stored.since["intact"] is False:
        result = replace(result, wrong=1, first_wrong=(DAMAGED,))
    return replace(result, read=tuple(stored.read), since_release=stored.since)


def audit(
    source: Source[Read],
    destination: Destination[Read],
    options: Options | None,
    key: GivenKey,
    progress: Progress | None,
) -> Audit:
    stored, record, context = _load(source, destination, options or Options(), key, progress, to_audit=True)
    return audit_release(stored, record, context.key, context.monitor)


def advise(
    source: Source[Read],
    destination: Destination[Read],
    options: Options | None,
    key: GivenKey,
    progress: Progress | None,
    written: AsWritten | None = None,
) -> Advice:
    """The destination gives each candidate the names and copied values of a real run. Nothing is written to it."""
    context = _context(source, options or Options(), key, Monitor(None, progress))
    return advise_on(_draft(source, destination, context), context.key, context.monitor, written)


def _context(source: Source[Read], options: Options, key: GivenKey, monitor: Monitor) -> Context:
    return Context(replace(options, undirected=True) if source.is_reciprocal else options, Key.of(key), monitor)


def _draft(source: Source[Read], destination: Destination[Read], context: Context) -> Draft:
    """Of what is read, only what the release needs outlives this call."""
    destination.check(context)
    draft = destination.draft(source.read(context), context)
    if draft.replaced:
        draft.options = with_earlier_sample(draft.options, draft.graph.topology, draft.replaced.record.options)
    return draft


def _load(
    source: Source[Read],
    destination: Destination[Read],
    options: Options,
    key: GivenKey,
    progress: Progress | None,
    *,
    to_audit: bool,
) -> tuple[Stored, JobRecord | None, Context]:
    check_outputs(options.outputs, [*source.files, *destination.files, *options.inputs])
    monitor = Monitor(options.time_limit, progress)
    if record := destination.record(monitor):
        source, options = source.as_recorded(options, record)
    context = _context(source, options, key, monitor)
    stored = destination.stored(source.read(context), context, to_audit=to_audit)
    if record:
        if record.options.withheld and not stored.options.withholds:
            raise InputError(WHOSE_WITHHELD)
        stored.options = with_earlier_sample(stored.options, stored.graph.topology, record.options)
    return stored, record, context
