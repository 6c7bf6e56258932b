"""The options that a job takes from the database: its sources, and the steward's own communities."""

from dataclasses import replace

from neo4j.graph import Node

from neo4j_anonimos.database.nodes import see_nodes
from neo4j_anonimos.database.reading import Snapshot, naming_of
from neo4j_anonimos.database.user_query import UserQuery, leaves
from neo4j_anonimos.errors import InputError
from neo4j_anonimos.job.options import Options
from neo4j_anonimos.support.watch import Watch


def with_queried(snapshot: Snapshot, options: Options, watch: Watch) -> tuple[Options, list[str]]:
    """Also returns warnings."""
    return _with_sources(snapshot, _with_communities(snapshot, options, watch))


def _with_communities(snapshot: Snapshot, options: Options, watch: Watch) -> Options:
    if not (name := snapshot.selection.community_property):
        return options
    if "communities" not in options.properties or options.communities or options.communities_file:
        raise InputError("--community-property needs --preserve communities, and no other partition.")
    seen = see_nodes(snapshot.database, [node.seen.id for node in snapshot.nodes], [name], watch)
    labels = [each.values.get(name) if each else None for each in seen]
    if None in labels:
        raise InputError(
            f"{labels.count(None):,} selected nodes have no text or number in {name!r} "
            f"(first: {snapshot.nodes[labels.index(None)].real_name}). Give every node a community."
        )
    return replace(options, communities=dict(zip((node.real_name for node in snapshot.nodes), labels, strict=True)))


def _with_sources(snapshot: Snapshot, options: Options) -> tuple[Options, list[str]]:
    selection = snapshot.selection
    if not (options.sources or selection.sources_query):
        return options, []
    names = {each: node.name for node in snapshot.nodes for each in (node.name, node.real_name, node.seen.id)}
    if not naming_of(selection).keys and (unknown := [name for name in options.sources if name not in names]):
        raise InputError(
            f"The source {unknown[0]!r} is not a selected node's element id. "
            "Give --node-key, the property that holds it."
        )
    if not selection.sources_query:
        return options, []
    query = UserQuery(snapshot.database, selection.sources_query, selection.parameters, "--sources-query")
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
