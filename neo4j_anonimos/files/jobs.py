"""Anonymizing, verifying and auditing files."""

from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

from neo4j_anonimos.files.layout import Layout
from neo4j_anonimos.files.reading import EdgeList, read_edge_list
from neo4j_anonimos.files.writing import check_format, write_release
from neo4j_anonimos.graph.keys import Key
from neo4j_anonimos.graph.published import Published
from neo4j_anonimos.job.advising import advise_on
from neo4j_anonimos.job.background import Background
from neo4j_anonimos.job.exports import write_data_sheet
from neo4j_anonimos.job.options import Options
from neo4j_anonimos.job.pipeline import audit_release, make_release, verify_release
from neo4j_anonimos.job.results import Advice, Summary, Verification
from neo4j_anonimos.secret.graph import check_weights
from neo4j_anonimos.secret.tracking import Likeness, refuse_tracking_names
from neo4j_anonimos.support.watch import Progress, Watch
from neo4j_anonimos.support.whole_files import check_outputs
from neo4j_anonimos.verification.structure import matched_weights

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
    watch = Watch(options.time_limit, progress)
    check_format(output)
    check_outputs([output, *options.outputs], [Path(original), *options.inputs])
    edges = _read_original(original, options, layout, watch)
    made = make_release(edges.graph, options, Key(key), watch, _background(edges, guarded=not layout.force))
    summary = made.summary
    if made.weights is None:
        return summary
    watch.start_writing()
    watch.step("Writing")
    write_release(edges, made.weights, output)
    write_data_sheet(summary, options)
    message = f"{output}." + (f" Left out: {', '.join(edges.dropped)}." if edges.dropped else "")
    written = {"file": str(output), "left_out": edges.dropped, "message": message}
    return replace(summary, written=written, seconds=watch.elapsed)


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
    edges, published, options, watch = _read_both(original, release, options, layout, progress)
    return verify_release(edges.graph, published, options, watch)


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
    edges, published, options, watch = _read_both(original, release, options, layout, progress)
    return audit_release(edges.graph, published, options, watch, _background(edges, guarded=False))


def advise_file(
    original: File,
    options: Options | None = None,
    layout: Layout | None = None,
    *,
    key: str | bytes | None = None,
    progress: Progress | None = None,
) -> Advice:
    """Measure what each of several candidate jobs on a file would give away. Nothing is written."""
    options, layout, watch = options or Options(), layout or Layout(), Watch(None, progress)
    edges = _read_original(original, options, layout, watch)
    return advise_on(edges.graph, options, Key(key), watch, _background(edges, guarded=not layout.force))


def _background(edges: EdgeList, *, guarded: bool) -> Background:
    graph, clues = edges.graph, []
    for column in edges.kept.get_columns():
        likeness = Likeness.of(column.to_list())
        if guarded:
            likeness.refuse_if_tracking(f"The column {column.name!r}", graph.weights, graph.topology)
        clues += likeness.clues()
    if guarded:
        remedy = "Check which columns hold the nodes. Give --pseudonymize to hide the names, or --force to keep them."
        refuse_tracking_names("A number in the nodes' names", graph.topology.nodes, graph, remedy)
    return Background(warnings=edges.warnings, edge_clues=clues)


def _read_original(path: File, options: Options, layout: Layout, watch: Watch) -> EdgeList:
    watch.step("Reading")
    edges = read_edge_list(Path(path), layout, undirected=options.undirected, meaning=options.meaning)
    check_weights(
        edges.graph, options.weight_rule, name="a weight", remedy="Keep only the rows with a weight {condition}."
    )
    return edges


def _read_both(
    original: File, release: File, options: Options | None, layout: Layout | None, progress: Progress | None
) -> tuple[EdgeList, Published, Options, Watch]:
    options, layout = options or Options(), layout or Layout()
    watch = Watch(options.time_limit, progress)
    check_outputs(options.outputs, [Path(original), Path(release), *options.inputs])
    edges = _read_original(original, options, layout, watch)
    graph = edges.graph
    ours = Layout(keep_columns=layout.keep_columns, spaces="keep")
    released = read_edge_list(Path(release), ours, undirected=not graph.topology.directed, meaning=options.meaning)
    return edges, Published(matched_weights(graph.topology, released.graph)), options, watch
