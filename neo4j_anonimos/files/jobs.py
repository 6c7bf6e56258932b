"""Anonymizing, verifying and auditing files."""

from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

from neo4j_anonimos.errors import InputError
from neo4j_anonimos.files.edge_list import EdgeList, pseudonymized, refuse_real_names
from neo4j_anonimos.files.layout import Layout
from neo4j_anonimos.files.reading import read_edge_list
from neo4j_anonimos.files.release.reading import read_earlier, read_published
from neo4j_anonimos.files.release.record import RecordedJob, record_path, recorded_job, replacing_with_record
from neo4j_anonimos.files.release.writing import check_columns, check_format, write_release
from neo4j_anonimos.graph.keys import Key
from neo4j_anonimos.graph.published import PublishedValues
from neo4j_anonimos.guard.tracking import CopiedColumn, refuse_tracking_names
from neo4j_anonimos.job.advising import advise_on
from neo4j_anonimos.job.exports import write_data_sheet
from neo4j_anonimos.job.input_metadata import InputMetadata
from neo4j_anonimos.job.options import Options
from neo4j_anonimos.job.pipeline import audit_release, make_release, verify_release
from neo4j_anonimos.job.recorded_options import recorded_options, with_earlier_sample
from neo4j_anonimos.job.results import Advice, Summary, Verification
from neo4j_anonimos.secret.graph import check_weights
from neo4j_anonimos.support.monitor import Monitor, Progress
from neo4j_anonimos.support.whole_files import check_outputs, replacing

if TYPE_CHECKING:
    from neo4j_anonimos.auditing.findings import Audit

File = str | PathLike[str]


def anonymize_file(
    original: File,
    release: File,
    options: Options | None = None,
    layout: Layout | None = None,
    *,
    key: str | bytes | None = None,
    progress: Progress | None = None,
) -> Summary:
    """Read an edge list, and write a verified release of it: whole, or not at all."""
    options, layout, output = options or Options(), layout or Layout(), Path(release)
    monitor = Monitor(options.time_limit, progress)
    check_format(output)
    job, suffix = recorded_job(output), output.suffix.lower()
    record = record_path(output) if options.stable or job else None
    check_outputs([output, record, *options.outputs], [Path(original), *options.inputs])
    edges = _read_original(original, options, layout, Key(key), monitor)
    check_columns(edges, options.node_outputs, suffix)
    metadata, options = _metadata(edges, guarded=not layout.force), _same_sample(options, edges, job)
    if job:
        metadata = replace(metadata, earlier=read_earlier(output, job, edges, options))
    elif record and output.exists():
        afresh = f"{record.name} is missing or does not describe {output.name}, so --stable starts afresh."
        metadata = replace(metadata, warnings=[*metadata.warnings, afresh])
    made = make_release(edges.graph, options, Key(key), monitor, metadata)
    summary = made.summary
    if made.weights is None:
        return summary
    monitor.start_writing()
    monitor.step("Writing")
    job = {"options": recorded_options(options, summary), "columns": edges.copied.columns}
    with replacing_with_record(output, job) if record else replacing(output) as draft:
        write_release(edges, made.weights, made.node_values, suffix, draft)
    write_data_sheet(summary, options)
    left_out = edges.dropped
    if edges.lone_nodes and suffix != ".graphml":
        left_out = [*left_out, f"nodes with no edge ({len(edges.lone_nodes):,})"]
    message = f"{output}{f' and {record.name}' if record else ''}."
    message += f" Left out: {', '.join(left_out)}." if left_out else ""
    return replace(
        summary, written={"file": str(output), "left_out": left_out, "message": message}, seconds=monitor.elapsed
    )


def verify_file(
    original: File,
    release: File,
    options: Options | None = None,
    layout: Layout | None = None,
    *,
    key: str | bytes | None = None,
    progress: Progress | None = None,
) -> Verification:
    """Check that a release file keeps the answers that `options` name."""
    edges, published, options, monitor = _read_both(original, release, options, layout, Key(key), progress)
    return replace(verify_release(edges.graph, published, options, monitor), read=(*edges.read, *edges.warnings))


def audit_file(
    original: File,
    release: File,
    options: Options | None = None,
    layout: Layout | None = None,
    *,
    key: str | bytes | None = None,
    progress: Progress | None = None,
) -> "Audit":
    """Measure what a release file gives away."""
    edges, published, options, monitor = _read_both(original, release, options, layout, Key(key), progress)
    audit = audit_release(edges.graph, published, options, monitor, _metadata(edges, guarded=False))
    return replace(audit, read=(*edges.read, *edges.warnings))


def advise_file(
    original: File,
    options: Options | None = None,
    layout: Layout | None = None,
    *,
    key: str | bytes | None = None,
    progress: Progress | None = None,
) -> Advice:
    """Measure what each of several candidate jobs on a file would give away. Nothing is written."""
    options, layout, monitor = options or Options(), layout or Layout(), Monitor(None, progress)
    edges = _read_original(original, options, layout, Key(key), monitor)
    return advise_on(edges.graph, options, Key(key), monitor, _metadata(edges, guarded=not layout.force))


def _metadata(edges: EdgeList, *, guarded: bool) -> InputMetadata:
    graph, clues = edges.graph, []
    for column in edges.copied.get_columns():
        likeness = CopiedColumn.of(column.to_list())
        if guarded:
            likeness.refuse_if_tracking(f"The column {column.name!r}", graph.weights, graph.topology)
        clues += likeness.clues()
    if guarded and graph.topology.real_names is None:
        remedy = "Check which columns hold the nodes. Give --pseudonymize to hide the names, or --force to keep them."
        refuse_tracking_names("A number in the nodes' names", graph.topology.nodes, graph, remedy)
    elif guarded:
        refuse_real_names(edges)
    return InputMetadata(read=edges.read, warnings=edges.warnings, edge_clues=clues)


def _same_sample(options: Options, edges: EdgeList, job: RecordedJob | None) -> Options:
    return with_earlier_sample(options, edges.graph.topology, job["options"]["sources"] if job else None)


def _read_original(path: File, options: Options, layout: Layout, key: Key, monitor: Monitor) -> EdgeList:
    if options.pseudonymize and not key.fixed:
        raise InputError("--pseudonymize needs a key that you keep. Give --key-file, or set ANONIMOS_KEY.")
    monitor.step("Reading")
    rule = options.weight_rule
    edges = read_edge_list(Path(path), layout, undirected=options.undirected, meaning=options.meaning, rule=rule)
    remedy = "Keep only the rows with a weight {condition}, as --skip-unusable does."
    check_weights(edges.graph, rule, name="a weight", remedy=remedy)
    return pseudonymized(edges, key, options.meaning) if options.pseudonymize else edges


def _read_both(
    original: File, release: File, options: Options | None, layout: Layout | None, key: Key, progress: Progress | None
) -> tuple[EdgeList, PublishedValues, Options, Monitor]:
    options, release = options or Options(), Path(release)
    monitor = Monitor(options.time_limit, progress)
    check_outputs(options.outputs, [Path(original), release, record_path(release), *options.inputs])
    edges = _read_original(original, options, layout or Layout(), key, monitor)
    options = _same_sample(options, edges, recorded_job(release))
    return edges, read_published(release, edges, options), options, monitor
