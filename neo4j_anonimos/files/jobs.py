"""Anonymizing, verifying and auditing files."""

from dataclasses import replace
from pathlib import Path

from neo4j_anonimos.auditing.findings import Audit
from neo4j_anonimos.files.edge_list import EdgeList
from neo4j_anonimos.files.layout import Layout
from neo4j_anonimos.files.release.reading import pseudonyms_in
from neo4j_anonimos.files.release.record import (
    DamagedRecord,
    TableRecord,
    read_record,
    record_path,
    replacing_with_record,
    stored_bytes,
)
from neo4j_anonimos.files.release.writing import check_columns, check_format, write_release
from neo4j_anonimos.files.steps import TableJob
from neo4j_anonimos.graph.keys import Key
from neo4j_anonimos.graph.pseudonyms import is_made_up, pseudonyms
from neo4j_anonimos.job.comparison import NAMES_RETURN, OTHER_KEY, more_real_names, refuse_unless_accepted
from neo4j_anonimos.job.exports import write_data_sheet
from neo4j_anonimos.job.input_metadata import InputMetadata
from neo4j_anonimos.job.opening import open_settings
from neo4j_anonimos.job.options import Options
from neo4j_anonimos.job.results import Advice, Summary, Verification
from neo4j_anonimos.result_parts import Written
from neo4j_anonimos.support.monitor import Progress
from neo4j_anonimos.support.whole_files import File


def anonymize_file(
    original: File,
    release: File,
    options: Options | None = None,
    layout: Layout | None = None,
    *,
    key: str | bytes | None = None,
    progress: Progress | None = None,
) -> Summary:
    """Read an edge list, and write a verified release of it: whole, or not at all.

    Args:
        original: The edge list with the secret weights: delimited text, Parquet or GraphML.
        release: The file to write: .csv, .csv.gz, .parquet or .graphml.
        options: What to keep, and how. Default: all shortest routes.
        layout: The original's columns and dialect, where they cannot be detected.
        key: Any secret text. The same key gives the same release. Default: your lasting one.
        progress: It is called with a line of text.

    Raises:
        InputError: The options or the input cannot be used.
        NoSolutionError: No release was found within the range, time or memory.
        ExposureError: The audit's verdict is above `max_exposure`.

    Example:
        >>> anonymize_file("edges.csv", "release.csv", Options(preserve="spanning-tree")).kept
        ('the minimum spanning tree',)
    """
    original = Path(original)
    output = Path(release)
    layout = layout or Layout()
    check_format(output)
    suffix = output.suffix.lower()
    opened = open_settings(
        options, key, progress, reads=[original], writes=[output, record_path(output)], reciprocal=layout.reciprocal
    )
    options, monitor = opened.options, opened.monitor
    objections = []
    seen = stored_bytes(output)
    try:
        earlier = read_record(output)
    except DamagedRecord as error:
        earlier, objections = None, [str(error)]
    if (of_original := _record_if_sound(original)) and of_original.entry:
        swapped = f"{original} is a release that this program wrote. Give the file with the secret weights first."
        refuse_unless_accepted([swapped], options)

    held = pseudonyms_in(output)
    job = TableJob(original, layout, opened, held)
    check_columns(job.edges, options.node_outputs, suffix)
    metadata = InputMetadata(objections=objections)
    if held and not earlier:
        metadata = _over_unrecorded_pseudonyms(metadata, job.edges, held, options, opened.key)
    if options.stable and output.exists() and not (earlier and earlier.entry):
        unknown = f"{record_path(output).name} is missing or does not describe {output.name}"
        metadata = replace(metadata, warnings=[f"{unknown}, so --stable starts afresh."])
    made = job.make(output, earlier, metadata)
    if made.release is None:
        return made.summary

    monitor.start_writing()
    monitor.step("Writing")
    with replacing_with_record(output, made.record, earlier, seen) as draft:
        write_release(made.release, job.edges.node_type, suffix, draft)
    write_data_sheet(made.release, made.summary, options, job.access_to(output))
    return replace(made.summary, written=_describe_written(job.edges, output), seconds=monitor.elapsed)


def verify_file(
    original: File,
    release: File,
    options: Options | None = None,
    layout: Layout | None = None,
    *,
    key: str | bytes | None = None,
    progress: Progress | None = None,
) -> Verification:
    """Check that a release file keeps its answers. A wrong answer is in the result, and no error.

    Args:
        original: The edge list with the secret weights: delimited text, Parquet or GraphML.
        release: The release file.
        options: What they leave unsaid comes from the release's record.
        layout: The original's columns and dialect, where they cannot be detected.
        key: The release's, if it has pseudonyms.
        progress: It is called with a line of text.

    Raises:
        InputError: The options or the input cannot be used.
        VerificationError: The release cannot be compared with the original.

    Example:
        >>> _ = anonymize_file("edges.csv", "release.csv")
        >>> verify_file("edges.csv", "release.csv").verified
        True
    """
    job, record = _job_beside(Path(original), Path(release), options, layout or Layout(), key, progress)
    return job.verify(Path(release), record)


def audit_file(
    original: File,
    release: File,
    options: Options | None = None,
    layout: Layout | None = None,
    *,
    key: str | bytes | None = None,
    progress: Progress | None = None,
) -> Audit:
    """Measure what a release file gives away.

    Args:
        original: The edge list with the secret weights: delimited text, Parquet or GraphML.
        release: The release file.
        options: What they leave unsaid comes from the release's record.
        layout: The original's columns and dialect, where they cannot be detected.
        key: The release's, if it has pseudonyms.
        progress: It is called with a line of text.

    Raises:
        InputError: The options or the input cannot be used.
        VerificationError: The release cannot be compared with the original.

    Example:
        >>> _ = anonymize_file("edges.csv", "release.csv", Options(preserve="nearest", k=1, audit=False))
        >>> audit_file("edges.csv", "release.csv").verdict
        'high'
    """
    job, record = _job_beside(Path(original), Path(release), options, layout or Layout(), key, progress)
    return job.audit(Path(release), record)


def advise_file(
    original: File,
    options: Options | None = None,
    layout: Layout | None = None,
    *,
    key: str | bytes | None = None,
    progress: Progress | None = None,
) -> Advice:
    """Measure what each of several candidate jobs on a file would give away. Nothing is written.

    Args:
        original: The edge list with the secret weights: delimited text, Parquet or GraphML.
        options: The job that you want, and `max_exposure`. With no answers named, the kinds are compared.
        layout: The original's columns and dialect, where they cannot be detected.
        key: Any secret text. The same key gives the same release. Default: your lasting one.
        progress: It is called with a line of text.

    Raises:
        InputError: The options or the input cannot be used.

    Example:
        >>> advise_file("edges.csv", Options(preserve="degree", max_exposure="high")).recommended
        '--preserve degree'
    """
    layout = layout or Layout()
    opened = open_settings(options, key, progress, reads=[Path(original)], reciprocal=layout.reciprocal)
    opened.monitor.time_limit = None  # It is for each candidate.
    return TableJob(Path(original), layout, opened).advise()


def _job_beside(
    original: Path,
    release: Path,
    options: Options | None,
    layout: Layout,
    key: str | bytes | None,
    progress: Progress | None,
) -> tuple[TableJob, TableRecord | None]:
    options = options or Options()
    if record := _record_if_sound(release):
        options = record.options.fill(options, with_sources=True)
        layout = record.fill(layout)
    reads = [original, release, record_path(release)]
    opened = open_settings(options, key, progress, reads=reads, reciprocal=layout.reciprocal)
    return TableJob(original, layout, opened, pseudonyms_in(release) if options.pseudonymize else ()), record


def _record_if_sound(release: Path) -> TableRecord | None:
    try:
        return read_record(release)
    except DamagedRecord:
        return None


def _over_unrecorded_pseudonyms(
    metadata: InputMetadata, edges: EdgeList, held: set[str], options: Options, key: Key
) -> InputMetadata:
    """The file itself must say what its record would. The original's own names may be pseudonyms, and stay."""
    nodes = edges.graph.topology.nodes
    shown = [name for name in nodes if not is_made_up(name)]
    objections = [*metadata.objections]
    if held.isdisjoint(nodes):
        objections.append(OTHER_KEY if options.pseudonymize else NAMES_RETURN)
    elif options.pseudonymize and not held.isdisjoint(pseudonyms(key, shown)):
        objections.append(more_real_names(options.real_names))
    return replace(metadata, objections=objections, continues_pseudonyms=not held.isdisjoint(nodes))


def _describe_written(edges: EdgeList, output: Path) -> Written:
    left_out = [*edges.dropped]
    if edges.lone_nodes and output.suffix.lower() != ".graphml":
        left_out.append(f"nodes with no edge ({len(edges.lone_nodes):,})")
    message = f"{output}, and its record {record_path(output).name}."
    if left_out:
        message += f" Left out: {', '.join(left_out)}."
    return {"file": str(output), "left_out": left_out, "message": message}
