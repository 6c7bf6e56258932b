"""The options that a job takes from the database: its sources and pairs, whom to withhold, and its communities."""

from dataclasses import replace
from typing import Any

from neo4j.graph import Node, Relationship

from neo4j_anonimos.database.reading.nodes import read_nodes
from neo4j_anonimos.database.reading.selected_graph import SelectedGraph, naming_of
from neo4j_anonimos.database.reading.user_query import UserQuery, leaves
from neo4j_anonimos.errors import InputError
from neo4j_anonimos.job.options import Options, check_setting_is_read
from neo4j_anonimos.support.monitor import Monitor


def with_queried_options(selected: SelectedGraph, options: Options, monitor: Monitor) -> tuple[Options, list[str]]:
    """Also returns warnings."""
    options, warnings = _with_sources(selected, _with_communities(selected, options, monitor))
    return _with_pairs(selected, _with_withheld(selected, options), warnings), warnings


def _names(selected: SelectedGraph) -> dict[Any, Any]:
    """Each node's published name, by anything that a query may call it."""
    return {each: node.name for node in selected.nodes for each in (node.name, node.real_name, node.stored.id)}


def _reference(item: Any) -> Any:
    return item.element_id if isinstance(item, Node) else item if isinstance(item, str | int | float) else None


def _with_pairs(selected: SelectedGraph, options: Options, warnings: list[str]) -> Options:
    if not (text := selected.selection.pairs_query):
        return options
    query, names = UserQuery(selected.database, text, selected.selection.parameters, "--pairs-query"), _names(selected)
    asked = {(_reference(row[0]), _reference(row[1])) for row in query.stream() if len(row) > 1}
    if not (found := [(names[start], names[end]) for start, end in asked if start in names and end in names]):
        raise InputError(
            "--pairs-query returned no pair of selected nodes. Return two columns: nodes, or their --node-key."
        )
    if idle := len(asked) - len(found):
        warnings.append(f"{idle:,} of the queried pairs have an end that is on no selected relationship.")
    return replace(options, pairs=(*options.pairs, *found))


def _with_withheld(selected: SelectedGraph, options: Options) -> Options:
    """The query may find nobody, as on a night when no one has opted out."""
    if not (text := selected.selection.withhold_query):
        return options
    query, names = (
        UserQuery(selected.database, text, selected.selection.parameters, "--withhold-query"),
        _names(selected),
    )
    items = [item for row in query.stream() for value in row for item in leaves(value)]
    ids = {item.element_id for item in items if isinstance(item, Relationship)}
    if ids and selected.query.derived:
        raise InputError("The selected relationships are derived, so --withhold-query must return nodes.")
    values = [item for item in items if not isinstance(item, Node | Relationship)]
    if values and not any(_reference(item) in names for item in values):
        raise InputError("--withhold-query returned values that name no selected node. Return nodes, or relationships.")
    nodes = [names[each] for each in map(_reference, items) if each in names]
    edges = selected.edges[[each in ids for each in selected.relationships.ids]]
    return replace(options, withhold=(*options.withhold, *nodes), withheld_edges=(*edges.tolist(),))


def _with_communities(selected: SelectedGraph, options: Options, monitor: Monitor) -> Options:
    if not (name := selected.selection.community_property):
        return options
    check_setting_is_read(options, "communities", "--community-property needs")
    if options.communities or options.communities_file:
        raise InputError("--community-property gives the partition, and so does another option. Leave one out.")
    stored = read_nodes(selected.database, [node.stored.id for node in selected.nodes], [name], monitor)
    labels = [each.values.get(name) if each else None for each in stored]
    if None in labels:
        raise InputError(
            f"{labels.count(None):,} selected nodes have no text or number in {name!r} "
            f"(first: {selected.nodes[labels.index(None)].real_name}). Give every node a community."
        )
    return replace(options, communities=dict(zip((node.real_name for node in selected.nodes), labels, strict=True)))


def _with_sources(selected: SelectedGraph, options: Options) -> tuple[Options, list[str]]:
    selection = selected.selection
    if not (options.sources or selection.sources_query):
        return options, []
    names = _names(selected)
    if not naming_of(selection).key_properties and (unknown := [name for name in options.sources if name not in names]):
        raise InputError(
            f"The source {unknown[0]!r} is not a selected node's element id. "
            "Give --node-key, the property that holds it."
        )
    if not selection.sources_query:
        return options, []
    query = UserQuery(selected.database, selection.sources_query, selection.parameters, "--sources-query")
    items = (item for row in query.stream() for item in leaves(row[0]))
    asked = {*map(_reference, items)} - {None}
    if not (found := {names[each] for each in asked if each in names}):
        raise InputError(
            "--sources-query returned no node of the selected relationships. Return nodes, or their --node-key."
        )
    idle = len(asked - names.keys())
    warnings = [f"{idle:,} of the queried sources are on no selected relationship."] if idle else []
    return replace(options, sources=(*options.sources, *found)), warnings
