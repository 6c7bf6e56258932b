"""The other jobs of a job file that publish the same weights."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

from neo4j_anonimos.database.reading.query_options import with_queried_options
from neo4j_anonimos.database.reading.selected_graph import (
    ReadOptions,
    SelectedGraph,
    read_selection,
    run_query,
    with_naming_resolved,
)
from neo4j_anonimos.database.settings import Selection
from neo4j_anonimos.errors import InputError
from neo4j_anonimos.graph.keys import Key
from neo4j_anonimos.graph.names import choose_pairs, choose_sources, pairs_in
from neo4j_anonimos.job.options import Options
from neo4j_anonimos.job.recorded_options import RecordedOptions
from neo4j_anonimos.support.monitor import Monitor


def sibling_options(
    selected: SelectedGraph,
    siblings: Iterable[tuple[Selection, Options]],
    key: Key,
    monitor: Monitor,
    warnings: list[str],
) -> Iterator[RecordedOptions]:
    """As a record would hold them, with sources named as in `selected`. The weights are the same if a type is."""
    names, types = {node.stored.id: str(node.name) for node in selected.nodes}, {*selected.relationships.type_names}
    for selection, options in siblings:
        options = replace(options, undirected=options.undirected or selection.reciprocal)
        try:
            selection = with_naming_resolved(selection, selected.database)
            query = run_query(selected.database, selection, monitor)
            if types.isdisjoint(query.first.relationships.type_names):
                continue
            naming = ReadOptions(pseudonyms=key if options.pseudonymize else None)
            other = read_selection(query, selection, options, naming, monitor)
            options, _ = with_queried_options(other, options, monitor)
            sources = choose_sources(
                other.graph.topology, options.sources, options.sources_file, options.sample_sources
            )
            listed = pairs_in(other.graph.topology, options.pairs_file) if options.pairs_file else ()
            pairs = choose_pairs(other.graph.topology, [*options.pairs, *listed], None)
        except InputError as error:
            warnings.append(f"Another job of the file cannot be read, so the audit did not add its answers up. {error}")
            continue
        named = tuple(names.get(other.nodes[node].stored.id, "") for node in sources) if options.names_sources else None
        ours = tuple(
            (names.get(other.nodes[a].stored.id, ""), names.get(other.nodes[b].stored.id, "")) for a, b in pairs
        )
        yield RecordedOptions.of(options, named, ours)
