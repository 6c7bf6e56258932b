"""More nodes, and relationships with no weight, for a clone."""

from dataclasses import replace

import numpy as np

from neo4j_anonimos.database.reading.graph_query import GraphQuery
from neo4j_anonimos.database.reading.nodes import NamedNode, sorted_by_name
from neo4j_anonimos.database.reading.query_result import Relationships, positions_in
from neo4j_anonimos.database.reading.query_text import words_in
from neo4j_anonimos.database.reading.selected_graph import SelectedGraph, name_nodes
from neo4j_anonimos.database.reading.user_query import UserQuery
from neo4j_anonimos.database.records import lock, record
from neo4j_anonimos.errors import InputError
from neo4j_anonimos.support.monitor import Monitor

COUNTING = {"count", "size", "length", "sum"}


def query_context(selected: SelectedGraph, text: str) -> GraphQuery:
    query = UserQuery(selected.database, text, selected.selection.parameters, "--context-query")
    context = GraphQuery(query, None, names=True)
    if context.derived or not context.first.node_ids:
        raise InputError("--context-query must return stored nodes, relationships or paths. Check what it matches.")
    return context


def with_context(
    selected: SelectedGraph, context: GraphQuery, monitor: Monitor
) -> tuple[list[NamedNode], Relationships]:
    """The selected graph's nodes and relationships, followed by those that only the context has."""
    found, weighted = context.first, selected.relationships
    known = {node.stored.id for node in selected.nodes}
    ids = [node for node in found.node_ids if node not in known]
    more = name_nodes(context, ids, selected.selection, selected.read_options, monitor)
    nodes = selected.nodes + [node for node in more if not {record.LABEL, lock.LABEL} & {*node.stored.labels}]
    sorted_by_name(nodes)
    relationships = found.relationships.between(positions_in(found.node_ids, (node.stored.id for node in nodes)))
    relationships = relationships.only(
        (positions_in(relationships.ids, weighted.ids) < 0) & (relationships.tails >= 0) & (relationships.heads >= 0)
    )
    if both := {*relationships.used_types} & {*weighted.type_names}:
        raise InputError(
            f"--context-query returns relationships of :{min(both)} that --query does not. With no weight, they "
            "would spoil the analysts' routes. Select them too, or leave them out."
        )
    names = [*weighted.type_names, *relationships.used_types]
    relationships = replace(relationships, types=relationships.types_among(names))
    columns = (np.append(getattr(weighted, c), getattr(relationships, c)) for c in ("ids", "tails", "heads", "types"))
    return nodes, Relationships(*columns, names)  # type: ignore[call-arg, arg-type]


def refuse_counted_types(selected: SelectedGraph, types: list[str]) -> None:
    """A weight that counts relationships can be counted again by anyone who has them."""
    counts = selected.query.derived or COUNTING & {word.lower() for word in selected.weight_inputs}
    if counts and (read := {*types} & words_in(selected.query.query.text)):
        raise InputError(
            f"--context-query copies :{min(read)}, from which --query computes the secret weight, so analysts could "
            "compute it too. Leave those out, or give --force if they cannot."
        )
