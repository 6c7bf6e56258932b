"""Anonymizing, verifying and auditing files."""

from collections.abc import Collection
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

from neo4j_anonimos.data_sheet.access import FILE_FORM, Access
from neo4j_anonimos.errors import InputError
from neo4j_anonimos.files.edge_list import (
    EdgeList,
    FrameValues,
    as_release,
    column_about_one_end,
    pseudonymized,
    with_halves_paired,
)
from neo4j_anonimos.files.layout import Layout
from neo4j_anonimos.files.reading import read_edge_list
from neo4j_anonimos.files.release.reading import pseudonyms_in, read_earlier, read_release
from neo4j_anonimos.files.release.record import RecordedJob, record_path, recorded_job, replacing_with_record
from neo4j_anonimos.files.release.writing import check_columns, check_format, write_release
from neo4j_anonimos.graph.keys import Key
from neo4j_anonimos.graph.pseudonyms import is_made_up, pseudonyms
from neo4j_anonimos.graph.published import PublishedValues
from neo4j_anonimos.graph.relationships import untyped
from neo4j_anonimos.guard.inspection import inspect_release
from neo4j_anonimos.guard.leaks import Inspection, Secrets, hidden_nodes
from neo4j_anonimos.job.advising import advise_on
from neo4j_anonimos.job.disclosure import NAMES_RETURN, more_real_names, refuse_dropped_pseudonyms
from neo4j_anonimos.job.exports import write_data_sheet
from neo4j_anonimos.job.input_metadata import InputMetadata, Replaced
from neo4j_anonimos.job.options import Options
from neo4j_anonimos.job.pipeline import audit_release, make_release, verify_release
from neo4j_anonimos.job.recorded_options import RecordedOptions, check_withheld_are_named, with_earlier_sample
from neo4j_anonimos.job.results import Advice, Summary, Verification
from neo4j_anonimos.manifest import ListedProperty, Manifest, manifest_of, unlabelled_properties
from neo4j_anonimos.release import Release
from neo4j_anonimos.secret.graph import check_weights
from neo4j_anonimos.secret.reciprocal import reciprocal_warnings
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
    (options, layout), output = _settings(options, layout), Path(release)
    monitor = Monitor(options.time_limit, progress)
    check_format(output)
    job, suffix = recorded_job(output), output.suffix.lower()
    record = record_path(output) if options.stable or job else None
    check_outputs([output, record, *options.outputs], [Path(original), *options.inputs])
    refuse_dropped_pseudonyms(options, job.options if job else None, force=layout.force)
    held = pseudonyms_in(output)
    edges = _read_original(original, options, layout, Key(key), monitor, held)
    check_columns(edges, options.node_outputs, suffix)
    inspection = _guard(edges, options, layout, monitor)
    options = _same_sample(options, edges, job)
    warnings = [*edges.warnings, *_listed_both_ways(edges)]
    if held and not job:
        warnings += _names_return(edges, held, options, Key(key))
    manifest = _manifest(inspection.release, edges, original, output, options, layout)
    metadata = InputMetadata(read=edges.read, warnings=warnings, is_first=not output.exists(), manifest=manifest)
    if job:
        lacked = [f"the column {name}" for name in edges.copied.columns if name not in job.columns]
        earlier = read_earlier(output, job, edges, options)
        metadata = replace(metadata, earlier=earlier, replaced=Replaced(job.options, lacked))
    elif record and output.exists():
        afresh = f"{record.name} is missing or does not describe {output.name}, so --stable starts afresh."
        metadata = replace(metadata, warnings=[*metadata.warnings, afresh])
    made, summary = make_release(edges.graph, inspection, options, Key(key), monitor, metadata)
    if made is None:
        return summary
    monitor.start_writing()
    monitor.step("Writing")
    recorded = RecordedOptions.of(options, summary.sources, summary.pairs)
    job = RecordedJob(recorded, [*made.relationship_values.names], layout.reciprocal)
    with replacing_with_record(output, job) if record else replacing(output) as draft:
        write_release(made, edges.node_type, suffix, draft)
    write_data_sheet(made, summary, options, _access(output, options))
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
    edges, published, _, options, monitor = _read_both(original, release, options, layout, Key(key), progress)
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
    edges, published, stored, options, monitor = _read_both(original, release, options, layout, Key(key), progress)
    secrets = Secrets(edges.graph, hidden=hidden_nodes(stored) if options.pseudonymize else None)
    inspection = inspect_release(stored, secrets, monitor, allow=options.allow)
    manifest = _manifest(stored, edges, original, release, options, layout or Layout())
    metadata = InputMetadata(access=_access(Path(release), options), manifest=manifest)
    audit = audit_release(edges.graph, published, inspection, options, monitor, metadata, Key(key))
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
    (options, layout), monitor = _settings(options, layout), Monitor(None, progress)
    edges = _read_original(original, options, layout, Key(key), monitor)
    inspection = _guard(edges, options, layout, monitor)
    return advise_on(edges.graph, inspection, options, Key(key), monitor, InputMetadata(warnings=edges.warnings))


def _settings(options: Options | None, layout: Layout | None) -> tuple[Options, Layout]:
    options, layout = options or Options(), layout or Layout()
    return replace(options, undirected=options.undirected or layout.reciprocal), layout


def _access(release: Path, options: Options) -> Access:
    return Access(
        form=FILE_FORM, file_name=release.name, pseudonyms=options.pseudonymize, real_names=options.real_names
    )


def _listed_both_ways(edges: EdgeList) -> list[str]:
    stored = edges.graph.as_stored().topology
    if stored.reciprocal:
        return []
    return reciprocal_warnings(untyped(stored.tails, stored.heads), edges.graph.weights, directed=stored.directed)


def _names_return(edges: EdgeList, held: set[str], options: Options, key: Key) -> list[str]:
    """Over a file with these pseudonyms, and no record. The original's own names may be such, and stay."""
    nodes = edges.graph.topology.nodes
    if not options.pseudonymize:
        return [NAMES_RETURN] if held.isdisjoint(nodes) else []
    shown = [name for name in nodes if not is_made_up(name)]
    return [] if held.isdisjoint(pseudonyms(key, shown)) else [more_real_names(options.real_names)]


def _manifest(
    release: Release[FrameValues], edges: EdgeList, original: File, output: File, options: Options, layout: Layout
) -> Manifest:
    names = []
    for end in edges.end_names:
        is_hidden = options.pseudonymize and end not in options.real_names
        names.append(ListedProperty("nodes", end, "pseudonymized" if is_hidden else "copied"))
    listed = unlabelled_properties(release, "weight", options.allow, options.node_outputs, layout.coarsen)
    absent = [name for name in edges.dropped if name not in release.relationship_values.names]
    left_out = [ListedProperty("relationships", name, "left out") for name in absent]
    return manifest_of(release, str(Path(original).absolute()), str(Path(output).absolute()), names + listed + left_out)


def _guard(edges: EdgeList, options: Options, layout: Layout, monitor: Monitor) -> Inspection[FrameValues]:
    draft = as_release(edges)
    secrets = Secrets(edges.graph)
    if options.pseudonymize:
        secrets = Secrets(edges.graph, [edges.real_names], hidden=hidden_nodes(draft))
    inspection = inspect_release(draft, secrets, monitor, allow=options.allow).refuse_leaks(force=layout.force)
    if not layout.force and (name := column_about_one_end(edges)):
        raise InputError(
            f"The column {name!r} describes one end of each edge. An undirected release puts the ends in order of "
            "their names, so the column would then describe the wrong one. Leave it out, or give --keep-direction."
        )
    return inspection


def _same_sample(options: Options, edges: EdgeList, job: RecordedJob | None) -> Options:
    return with_earlier_sample(options, edges.graph.topology, job.options if job else None)


def _read_original(
    path: File, options: Options, layout: Layout, key: Key, monitor: Monitor, held: Collection[str] = ()
) -> EdgeList:
    if options.pseudonymize and not key.fixed:
        raise InputError("--pseudonymize needs a key that you keep. Give --key-file, or set ANONIMOS_KEY.")
    monitor.step("Reading")
    edges = read_edge_list(Path(path), layout, options)
    remedy = "Keep only the rows with a weight {condition}, as --skip-unusable does."
    check_weights(edges.graph, options.weight_rule, name="a weight", remedy=remedy)
    edges = pseudonymized(edges, key, options, held) if options.pseudonymize else edges
    return with_halves_paired(edges, options) if layout.reciprocal else edges


def _read_both(
    original: File, release: File, options: Options | None, layout: Layout | None, key: Key, progress: Progress | None
) -> tuple[EdgeList, PublishedValues, Release[FrameValues], Options, Monitor]:
    (options, layout), release = _settings(options, layout), Path(release)
    monitor = Monitor(options.time_limit, progress)
    check_outputs(options.outputs, [Path(original), release, record_path(release), *options.inputs])
    held = pseudonyms_in(release) if options.pseudonymize else ()
    edges = _read_original(original, options, layout, key, monitor, held)
    job = recorded_job(release)
    check_withheld_are_named(job.options if job else None, options)
    options = _same_sample(options, edges, job)
    if job:
        hide_strongest = options.hide_strongest or job.options.hide_strongest
        options = replace(options, allow=options.allow or job.options.allow, hide_strongest=hide_strongest)
    return edges, *read_release(release, edges, options), options, monitor
