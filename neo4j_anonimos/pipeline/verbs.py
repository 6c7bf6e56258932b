"""Publish, verify, audit and advise, for any source and destination."""

import contextlib
from dataclasses import replace

from neo4j_anonimos.errors import Overtaken
from neo4j_anonimos.graph.keys import Key
from neo4j_anonimos.pipeline.advising import AsWritten, advise_on
from neo4j_anonimos.pipeline.ends import Context, Destination, Draft, Made, Read, Source, Stored
from neo4j_anonimos.pipeline.exports import write_data_sheet
from neo4j_anonimos.pipeline.job import open_job
from neo4j_anonimos.pipeline.options import Options
from neo4j_anonimos.pipeline.record import JobRecord
from neo4j_anonimos.pipeline.recorded_options import check_withheld_are_named, with_earlier_sample
from neo4j_anonimos.pipeline.results import Advice, Summary, Verification
from neo4j_anonimos.pipeline.steps import audit_release, make_release
from neo4j_anonimos.pipeline.verifying import check_release
from neo4j_anonimos.privacy.auditing.findings import Audit
from neo4j_anonimos.support.monitor import Monitor, Progress
from neo4j_anonimos.support.whole_files import check_outputs

GivenKey = str | bytes | Key | None
MOST_ATTEMPTS = 3
DAMAGED = "The release's weights or answers are not those that were published."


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
    release, summary, record = make_release(draft, context.key, context.monitor)
    if release is None:
        return summary
    context.monitor.start_writing()
    written = draft.write(Made(release, summary, record))
    write_data_sheet(release, summary, draft.options, draft.metadata.access)
    return replace(summary, written=written, seconds=context.monitor.elapsed)


def verify(
    source: Source[Read],
    destination: Destination[Read],
    options: Options | None,
    key: GivenKey,
    progress: Progress | None,
) -> Verification:
    stored, _, context = _load(source, destination, options or Options(), key, progress, in_part=False)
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
    stored, record, context = _load(source, destination, options or Options(), key, progress, in_part=True)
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
    replaced = draft.metadata.replaced
    options = with_earlier_sample(draft.options, draft.graph.topology, replaced.record.options if replaced else None)
    return draft._replace(options=options)


def _load(
    source: Source[Read],
    destination: Destination[Read],
    options: Options,
    key: GivenKey,
    progress: Progress | None,
    *,
    in_part: bool,
) -> tuple[Stored, JobRecord | None, Context]:
    check_outputs(options.outputs, [*source.files, *destination.files, *options.inputs])
    monitor = Monitor(options.time_limit, progress)
    if record := destination.record(monitor):
        source, options = source.as_recorded(options, record)
    context = _context(source, options, key, monitor)
    stored = destination.stored(source.read(context), context, in_part=in_part)
    if record:
        check_withheld_are_named(record.options, stored.options)
        stored = stored._replace(options=with_earlier_sample(stored.options, stored.graph.topology, record.options))
    return stored, record, context
