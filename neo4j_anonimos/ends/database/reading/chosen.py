"""A job's graph and options, from what was read."""

from typing import NamedTuple

from neo4j_anonimos.answers.secret.reciprocal import refuse_split_halves
from neo4j_anonimos.ends.database.reading.naming import Aliases
from neo4j_anonimos.ends.database.reading.query_options import with_queried_options
from neo4j_anonimos.ends.database.reading.selected_graph import SelectedGraph, select
from neo4j_anonimos.ends.database.reading.source_graph import SourceGraph
from neo4j_anonimos.pipeline.options import Options
from neo4j_anonimos.pipeline.recorded_options import RecordedOptions, with_earlier_sample


class Chosen(NamedTuple):
    selected: SelectedGraph
    options: Options
    """With the nodes that the job's queries named."""
    read: list[str]
    """How it was read, for the summary."""


def choose(source: SourceGraph, options: Options, aliases: Aliases, earlier: RecordedOptions | None = None) -> Chosen:
    """`earlier` are the options of the release that the job replaces."""
    selected = select(source, options, aliases)
    refuse_split_halves(selected.graph, "let the query return each pair once")
    options, notes = with_queried_options(source, selected, options)
    options = with_earlier_sample(options, selected.graph.topology, earlier)
    return Chosen(selected, options, [*selected.description, *notes])
