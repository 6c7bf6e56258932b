"""Anonymizing, verifying and auditing a graph that is in memory."""

from dataclasses import dataclass, field, replace
from typing import Any, Protocol, TypeAlias

import networkx as nx

from neo4j_anonimos.auditing.findings import Audit
from neo4j_anonimos.errors import InputError
from neo4j_anonimos.files.layout import Layout
from neo4j_anonimos.files.steps import TableJob
from neo4j_anonimos.files.table.data_frames import as_polars
from neo4j_anonimos.in_memory.frames import StoredFrame, anonymize_frame
from neo4j_anonimos.in_memory.graphs import StoredGraph, advise_on_graph, anonymize_graph, audit_graph, verify_graph
from neo4j_anonimos.job.opening import Opened, open_settings
from neo4j_anonimos.job.options import Options
from neo4j_anonimos.job.recorded_options import check_withheld_are_named
from neo4j_anonimos.job.results import Advice, Summary, Verification
from neo4j_anonimos.support.monitor import Progress


class DataFrame(Protocol):
    """Of pandas or Polars."""

    @property
    def columns(self) -> Any: ...


Edges: TypeAlias = nx.Graph | DataFrame


@dataclass(frozen=True)
class Anonymized:
    """A release of a NetworkX graph or a DataFrame."""

    graph: Any
    """Of the kind that was given, with the new weights and any kept communities. Empty after a dry run or an export.

    A DataFrame has the columns of a release file: source, target, weight, and any that are copied.
    """
    summary: Summary
    _stored: StoredGraph | StoredFrame | None = field(default=None, repr=False, compare=False)

    def __str__(self) -> str:
        return str(self.summary)


def anonymize(
    graph: Edges,
    options: Options | None = None,
    *,
    weight: str = "weight",
    key: str | bytes | None = None,
    progress: Progress | None = None,
    earlier: Anonymized | None = None,
    force: bool = False,
    layout: Layout | None = None,
) -> Anonymized:
    """Make a verified release of a graph. Its `.graph` is of the kind that was given.

    Args:
        graph: A NetworkX graph of any of its four kinds, or a pandas or Polars DataFrame with a row for each edge.
        options: What to keep, and how. Default: all shortest routes.
        weight: The attribute, or the column, that holds the weights.
        key: Any secret text. The same key gives the same release. Default: your lasting one.
        progress: It is called with a line of text.
        earlier: The result that this one replaces. The audit adds its answers up, and `stable` follows it.
        force: Publish whatever the guard refuses, such as node names that track the weights.
        layout: For a DataFrame: its columns, where their names do not say, and those to copy.

    Raises:
        InputError: The options or the input cannot be used.
        NoSolutionError: No release was found within the range, time or memory.
        ExposureError: The audit's verdict is above `max_exposure`.

    Example:
        >>> import networkx as nx
        >>> graph = nx.les_miserables_graph()
        >>> anonymize(graph, Options(meaning="strength")).graph.number_of_edges()
        254
    """
    layout, opened = _open(graph, options, weight, layout, key, progress)
    stored: Any = getattr(earlier, "_stored", None)
    if earlier is not None and not isinstance(stored, StoredGraph if isinstance(graph, nx.Graph) else StoredFrame):
        raise InputError(
            "earlier= takes the result of an anonymize() that made a release of this kind, and no other graph."
        )
    if isinstance(graph, nx.Graph):
        return Anonymized(*anonymize_graph(graph, weight, opened, stored, force=force))
    return Anonymized(*anonymize_frame(graph, replace(layout, force=force or layout.force), opened, stored))


def verify(
    original: Edges,
    release: Edges | Anonymized,
    options: Options | None = None,
    *,
    weight: str = "weight",
    progress: Progress | None = None,
    layout: Layout | None = None,
    key: str | bytes | None = None,
) -> Verification:
    """Check that a release keeps its answers. A wrong answer is in the result, and no error.

    Args:
        original: A NetworkX graph of any of its four kinds, or a pandas or Polars DataFrame with a row for each edge.
        release: What `anonymize` returned, or just its graph.
        options: Those that the release was made with. The result of `anonymize` remembers them.
        weight: The attribute, or the column, that holds the weights.
        progress: It is called with a line of text.
        layout: For a DataFrame: its columns, where their names do not say, and those to copy.
        key: The release's, if it has pseudonyms.

    Raises:
        InputError: The options or the input cannot be used.
        VerificationError: The release cannot be compared with the original.

    Example:
        >>> import networkx as nx
        >>> graph = nx.les_miserables_graph()
        >>> verify(graph, anonymize(graph).graph).verified
        True
    """
    graph, record, options, layout = _as_recorded(original, release, options, layout)
    layout, opened = _open(original, options, weight, layout, key, progress)
    if isinstance(original, nx.Graph):
        return verify_graph(original, graph, weight, opened)
    return TableJob(as_polars(original), layout, opened).verify(as_polars(graph), record)


def audit(
    original: Edges,
    release: Edges | Anonymized,
    options: Options | None = None,
    *,
    weight: str = "weight",
    progress: Progress | None = None,
    layout: Layout | None = None,
    key: str | bytes | None = None,
) -> Audit:
    """Measure what a release gives away. In a notebook, the result shows its report.

    Args:
        original: A NetworkX graph of any of its four kinds, or a pandas or Polars DataFrame with a row for each edge.
        release: What `anonymize` returned, or just its graph.
        options: Those that the release was made with. The result of `anonymize` remembers them.
        weight: The attribute, or the column, that holds the weights.
        progress: It is called with a line of text.
        layout: For a DataFrame: its columns, where their names do not say, and those to copy.
        key: The release's, if it has pseudonyms.

    Raises:
        InputError: The options or the input cannot be used.
        VerificationError: The release cannot be compared with the original.

    Example:
        >>> import networkx as nx
        >>> graph = nx.les_miserables_graph()
        >>> nearest = Options(preserve="nearest", k=1, meaning="strength", audit=False)
        >>> audit(graph, anonymize(graph, nearest)).verdict
        'high'
    """
    graph, record, options, layout = _as_recorded(original, release, options, layout)
    layout, opened = _open(original, options, weight, layout, key, progress)
    if isinstance(original, nx.Graph):
        return audit_graph(original, graph, weight, opened, record)
    return TableJob(as_polars(original), layout, opened).audit(as_polars(graph), record)


def advise(
    graph: Edges,
    options: Options | None = None,
    *,
    weight: str = "weight",
    key: str | bytes | None = None,
    progress: Progress | None = None,
    layout: Layout | None = None,
) -> Advice:
    """Measure what each of several candidate jobs would give away.

    Args:
        graph: A NetworkX graph of any of its four kinds, or a pandas or Polars DataFrame with a row for each edge.
        options: The job that you want, and `max_exposure`. With no answers named, the kinds are compared.
        weight: The attribute, or the column, that holds the weights.
        key: Any secret text. The same key gives the same release. Default: your lasting one.
        progress: It is called with a line of text.
        layout: For a DataFrame: its columns, where their names do not say, and those to copy.

    Raises:
        InputError: The options or the input cannot be used.

    Example:
        >>> import networkx as nx
        >>> graph = nx.les_miserables_graph()
        >>> advise(graph, Options(preserve="degree", max_exposure="high")).recommended
        '--preserve degree'
    """
    layout, opened = _open(graph, options, weight, layout, key, progress)
    opened.monitor.time_limit = None  # It is for each candidate.
    if isinstance(graph, nx.Graph):
        return advise_on_graph(graph, weight, opened)
    return TableJob(as_polars(graph), layout, opened).advise()


def _open(
    graph: Edges,
    options: Options | None,
    weight: str,
    layout: Layout | None,
    key: str | bytes | None,
    progress: Progress | None,
) -> tuple[Layout, Opened]:
    if layout and isinstance(graph, nx.Graph):
        raise InputError("layout= is for a DataFrame. For a NetworkX graph, leave it out.")
    layout = layout or Layout()
    if weight != "weight":
        layout = replace(layout, weight_column=layout.weight_column or str(weight))
    return layout, open_settings(options, key, progress, reciprocal=layout.reciprocal)


def _as_recorded(
    original: Edges, release: Edges | Anonymized, options: Options | None, layout: Layout | None
) -> tuple[Any, Any, Options, Layout | None]:
    """The release's graph and record; and the settings, with what they leave unsaid taken from that."""
    graph, stored = (release.graph, release._stored) if isinstance(release, Anonymized) else (release, None)
    if isinstance(original, nx.Graph) != isinstance(graph, nx.Graph):
        raise InputError("Give two NetworkX graphs, or two DataFrames.")
    options = options or Options()
    if not stored:
        return graph, None, options, layout
    check_withheld_are_named(stored.record.options, options)
    if isinstance(stored, StoredFrame):
        layout = stored.record.fill(layout or Layout())
    return graph, stored.record, stored.record.options.fill(options, with_sources=True), layout
