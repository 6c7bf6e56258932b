"""The options that a job takes from the database: its sources, and the steward's own communities."""

from dataclasses import replace

from neo4j.graph import Node

from neo4j_anonimos.database.reading.nodes import read_nodes
from neo4j_anonimos.database.reading.selected_graph import SelectedGraph, naming_of
from neo4j_anonimos.database.reading.user_query import UserQuery, leaves
from neo4j_anonimos.errors import InputError
from neo4j_anonimos.job.options import Options, check_setting_is_read
from neo4j_anonimos.support.monitor import Monitor


def with_queried_options(selected: SelectedGraph, options: Options, monitor: Monitor) -> tuple[Options, list[str]]:
    """Also returns warnings."""
    return _with_sources(selected, _with_communities(selected, options, monitor))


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
    names = {each: node.name for node in selected.nodes for each in (node.name, node.real_name, node.stored.id)}
    if not naming_of(selection).key_properties and (unknown := [name for name in options.sources if name not in names]):
        raise InputError(
            f"The source {unknown[0]!r} is not a selected node's element id. "
            "Give --node-key, the property that holds it."
        )
    if not selection.sources_query:
        return options, []
    query = UserQuery(selected.database, selection.sources_query, selection.parameters, "--sources-query")
    items = (item for row in query.stream() for item in leaves(row[0]))
    asked = {
        each.element_id if isinstance(each, Node) else each
        for each in items
        if isinstance(each, Node | str | int | float)
    }
    if not (found := {names[each] for each in asked if each in names}):
        raise InputError(
            "--sources-query returned no node of the selected relationships. Return nodes, or their --node-key."
        )
    idle = len(asked - names.keys())
    warnings = [f"{idle:,} of the queried sources are on no selected relationship."] if idle else []
    return replace(options, sources=(*options.sources, *found)), warnings
