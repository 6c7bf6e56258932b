"""Jobs on a NetworkX graph of any of its four kinds, or on a pandas or Polars DataFrame with a row for each edge."""

import copy
from dataclasses import dataclass, field, replace
from typing import Any, Protocol, TypeAlias

import networkx as nx

from neo4j_anonimos.ends.files.frame_destination import FrameDestination
from neo4j_anonimos.ends.files.graphs import GraphDestination, GraphSource, empty_like
from neo4j_anonimos.ends.files.layout import Layout
from neo4j_anonimos.ends.files.source import TableSource
from neo4j_anonimos.ends.files.table.data_frames import as_polars, like
from neo4j_anonimos.errors import InputError
from neo4j_anonimos.pipeline import verbs
from neo4j_anonimos.pipeline.ends import Source
from neo4j_anonimos.pipeline.options import Options
from neo4j_anonimos.pipeline.results import Advice, Summary, Verification
from neo4j_anonimos.privacy.auditing.findings import Audit
from neo4j_anonimos.support.monitor import Progress


class DataFrame(Protocol):
    """Of pandas or Polars."""

    @property
    def columns(self) -> Any: ...


Edges: TypeAlias = nx.Graph | DataFrame
InMemory: TypeAlias = GraphDestination | FrameDestination


@dataclass(frozen=True)
class Anonymized:
    """A release of a NetworkX graph or a DataFrame."""

    graph: Any
    """Of the kind that was given, with the new weights and any kept communities. Empty after a dry run or an export.

    A DataFrame has the columns of a release file: source, target, weight, and any that are copied.
    """
    summary: Summary
    _stored: InMemory | None = field(default=None, repr=False, compare=False)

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
    """Make a verified release of a graph or a DataFrame. Its `.graph` is of the kind that was given.

    `weight` names the attribute or column with the weights. `earlier` is the result that this one replaces: the audit
    adds its answers up, and `stable` follows it. `force` publishes whatever the guard refuses. `help(neo4j_anonimos)`
    has the arguments and errors that all jobs share.

    >>> import networkx as nx
    >>> anonymize(nx.les_miserables_graph(), Options(preserve="pagerank")).graph.number_of_edges()
    254
    """
    destination = _destination_for(graph)
    if earlier is not None:
        if not isinstance(stored := getattr(earlier, "_stored", None), type(destination)):
            raise InputError(
                "earlier= takes the result of an anonymize() that made a release of this kind, and no other graph."
            )
        empty, destination = destination.result, copy.copy(stored)  # The earlier result stays as it is.
        destination.result = empty
    summary = verbs.publish(_source(graph, weight, layout, force), destination, options, key, progress)
    released = destination.result if isinstance(graph, nx.Graph) else like(graph, destination.result)
    return Anonymized(released, summary, destination if summary.verified and not summary.estimate else None)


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

    The `release` is what `anonymize` returned, which remembers its options; or just its graph, with those options.

    >>> import networkx as nx
    >>> graph = nx.les_miserables_graph()
    >>> verify(graph, anonymize(graph, Options(preserve="degree"))).verified
    True
    """
    return verbs.verify(_source(original, weight, layout), _holding(release, original, weight), options, key, progress)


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

    >>> import networkx as nx
    >>> graph = nx.les_miserables_graph()
    >>> audit(graph, anonymize(graph, Options(preserve="nearest", k=1, meaning="strength", audit=False))).verdict
    'high'
    """
    return verbs.audit(_source(original, weight, layout), _holding(release, original, weight), options, key, progress)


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

    >>> import networkx as nx
    >>> advise(nx.les_miserables_graph(), Options(preserve="degree", max_exposure="high")).recommended
    '--preserve degree'
    """
    # A graph's audit then reports a leak in its names, as no flag here could accept it.
    is_graph = isinstance(graph, nx.Graph)
    return verbs.advise(_source(graph, weight, layout, is_graph), _destination_for(graph), options, key, progress)


def _source(graph: Edges, weight: str, layout: Layout | None, force: bool = False) -> Source[Any]:
    if isinstance(graph, nx.Graph):
        if layout:
            raise InputError("layout= is for a DataFrame. For a NetworkX graph, leave it out.")
        return GraphSource(graph, weight, force=force)
    layout = layout or Layout()
    if weight != "weight":
        layout = replace(layout, weight_column=layout.weight_column or str(weight))
    return TableSource(as_polars(graph), replace(layout, force=force or layout.force))


def _destination_for(graph: Edges) -> InMemory:
    return GraphDestination(empty_like(graph), "weight") if isinstance(graph, nx.Graph) else FrameDestination()


def _holding(release: Edges | Anonymized, original: Edges, weight: str) -> InMemory:
    graph, stored = (release.graph, release._stored) if isinstance(release, Anonymized) else (release, None)
    if isinstance(original, nx.Graph) != isinstance(graph, nx.Graph):
        raise InputError("Give two NetworkX graphs, or two DataFrames.")
    record = stored.earlier if stored else None
    if isinstance(graph, nx.Graph):
        return GraphDestination(graph, weight, record)
    return FrameDestination(as_polars(graph), record)
