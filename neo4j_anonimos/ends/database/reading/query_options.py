"""The options that a job takes from the database: its sources and pairs, whom to withhold, and its partitions."""

from dataclasses import replace
from typing import Any

import numpy as np

from neo4j_anonimos.answers.secret.reciprocal import refuse_split_halves
from neo4j_anonimos.ends.database.reading.naming import Aliases, NamedNodes, naming_of
from neo4j_anonimos.ends.database.reading.selected_graph import SelectedGraph, select
from neo4j_anonimos.ends.database.reading.side_queries import Reference, Withheld
from neo4j_anonimos.ends.database.reading.source_graph import SourceGraph
from neo4j_anonimos.errors import InputError
from neo4j_anonimos.graph.name_index import NameIndex
from neo4j_anonimos.graph.topology import UNSELECTED
from neo4j_anonimos.pipeline.named_nodes import NO_SOURCE_LEFT
from neo4j_anonimos.pipeline.options import Options, check_setting_is_read
from neo4j_anonimos.pipeline.record import RecordedOptions, with_earlier_sample


def choose(
    source: SourceGraph, options: Options, aliases: Aliases, earlier: RecordedOptions | None = None
) -> SelectedGraph:
    """The graph to publish. `earlier` are the options of the release that the job replaces."""
    selected = select(source, options, aliases)
    refuse_split_halves(selected.graph, "let the query return each pair once")
    selected = with_queried_options(source, selected)
    return replace(selected, options=with_earlier_sample(selected.options, selected.graph.topology, earlier))


def with_queried_options(source: SourceGraph, selected: SelectedGraph) -> SelectedGraph:
    """Its description gets a note on whatever the queries named in vain."""
    options = _with_partitions(selected)
    index = NameIndex(selected.graph.topology)
    has_keys = bool(naming_of(source.selection).key_properties)
    if not has_keys and (unknown := [name for name in options.sources if not index.knows(name)]):
        raise InputError(
            f"The source {unknown[0]!r} is not a selected node's element id. "
            "Give --node-key, the property that holds it."
        )
    names = _published_names(source, selected, index)
    notes = [*selected.description]
    if source.selection.sources_query:
        asked = {each for each in source.sources if not index.is_erased(each)}
        options = _with_sources(options, asked, names, notes, were_erased=bool(source.sources and not asked))
    if source.selection.withhold_query:
        options = _with_withheld(options, source.withheld, selected, names, notes)
    if source.selection.pairs_query:
        options = _with_pairs(options, source.pairs, names, notes)
    return replace(selected, options=options, description=notes)


def _published_names(source: SourceGraph, selected: SelectedGraph, index: NameIndex) -> dict[Reference, Any]:
    """Of each element id or key that a query returned, and that means a selected node."""
    asked = source.sources.union(source.withheld.nodes, source.withheld.values, *source.pairs) - {None}
    by_id: dict[Any, int] = selected.places_by_id() if asked else {}
    nodes = {each: by_id[each] if each in by_id else index.find(each) for each in asked}
    return {each: selected.nodes.names[node] for each, node in nodes.items() if node is not None and node != UNSELECTED}


def _with_partitions(selected: SelectedGraph) -> Options:
    options = selected.options
    if name := selected.selection.community_property:
        check_setting_is_read(options, "communities", "--community-property needs")
        if options.communities or options.communities_file:
            raise InputError("--community-property gives the partition, and so does another option. Leave one out.")
        options = replace(options, communities=_partition(selected.nodes, name, "community"))
    if options.groups or options.groups_file:
        raise InputError(
            "In a database, analysts add up by a node property. Give --group-property in place of a list of groups."
        )
    if name := selected.selection.group_property:
        check_setting_is_read(options, "groups", "--group-property needs")
        options = replace(options, groups=_partition(selected.nodes, name, "group"))
    return options


def _partition(nodes: NamedNodes, name: str, noun: str) -> dict[Any, Any]:
    labels = nodes.stored.values[name].tolist()
    if None in labels:
        raise InputError(
            f"{labels.count(None):,} selected nodes have no text or number in {name!r} "
            f"(first: {nodes.real_names[labels.index(None)]}). Give every node a {noun}."
        )
    return dict(zip(nodes.real_names, labels, strict=True))


def _with_sources(
    options: Options, asked: set[Reference], names: dict[Reference, Any], notes: list[str], *, were_erased: bool
) -> Options:
    if were_erased and options.names_sources and not options.sample_sources:
        return options
    if were_erased:
        raise InputError(NO_SOURCE_LEFT)
    if not (found := {names[each] for each in asked if each in names}):
        raise InputError(
            "--sources-query returned no node of the selected relationships. Return nodes, or their --node-key."
        )
    if idle := len(asked - names.keys()):
        notes.append(f"{idle:,} of the queried sources are on no selected relationship.")
    return replace(options, sources=(*options.sources, *found))


def _with_withheld(
    options: Options, withheld: Withheld, selected: SelectedGraph, names: dict[Reference, Any], notes: list[str]
) -> Options:
    """The query may find nobody, as on a night when no one has opted out."""
    if len(withheld.relationships) and selected.query.derived:
        raise InputError("The selected relationships are derived, so --withhold-query must return nodes.")
    if withheld.has_no_key and withheld.values.isdisjoint(names):
        raise InputError("--withhold-query returned values that name no selected node. Return nodes, or relationships.")
    if withheld.unknown_words:
        raise InputError(
            f"--withhold-query names {' and '.join(withheld.unknown_words)}, which the database does not know, so "
            "it would miss those people. Mend the query. If nobody has it yet, make it known: "
            "CALL db.createProperty('NAME'), or db.createLabel or db.createRelationshipType."
        )
    if not (withheld.nodes or withheld.values or len(withheld.relationships)):
        notes.append(f"--withhold-query returned nobody. {withheld.advice}".strip())
    if absent := len(withheld.nodes - names.keys()):
        notes.append(f"Of the nodes that --withhold-query returned, {absent:,} had no selected relationship.")
    if absent := len(withheld.values - names.keys()):
        notes.append(f"{absent:,} of the values that --withhold-query returned name no selected node.")
    nodes = [names[each] for each in withheld.nodes | withheld.values if each in names]
    edges = selected.edges[np.isin(selected.relationships.ids, withheld.relationships)]
    return replace(options, withhold=(*options.withhold, *nodes), withheld_edges=(*edges.tolist(),))


def _with_pairs(
    options: Options, asked: set[tuple[Reference, Reference]], names: dict[Reference, Any], notes: list[str]
) -> Options:
    if not (found := [(names[start], names[end]) for start, end in asked if start in names and end in names]):
        raise InputError(
            "--pairs-query returned no pair of selected nodes. Return two columns: nodes, or their --node-key."
        )
    if idle := len(asked) - len(found):
        notes.append(f"{idle:,} of the queried pairs have an end that is on no selected relationship.")
    return replace(options, pairs=(*options.pairs, *found))
