"""The sources that a query adds to a job's options."""

from dataclasses import replace

from neo4j.graph import Node

from neo4j_anonimos.database.reading import Snapshot, naming_of
from neo4j_anonimos.database.user_query import UserQuery, leaves
from neo4j_anonimos.errors import InputError
from neo4j_anonimos.job.options import Options


def with_queried_sources(snapshot: Snapshot, options: Options) -> tuple[Options, list[str]]:
    """Also returns warnings."""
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
