"""More nodes, and relationships with no weight, for a clone."""

from dataclasses import replace

import numpy as np

from neo4j_anonimos.database import lock, record
from neo4j_anonimos.database.graph_query import GraphQuery
from neo4j_anonimos.database.nodes import Named, in_order
from neo4j_anonimos.database.query_text import words_in
from neo4j_anonimos.database.reading import Snapshot, name_nodes
from neo4j_anonimos.database.returned import Links, places_of
from neo4j_anonimos.database.user_query import UserQuery
from neo4j_anonimos.errors import InputError
from neo4j_anonimos.support.watch import Watch

COUNTING = {"count", "size", "length", "sum"}


def query_context(snapshot: Snapshot, text: str) -> GraphQuery:
    query = UserQuery(snapshot.database, text, snapshot.selection.parameters, "--context-query")
    context = GraphQuery(query, None, names=True)
    if context.derived or not context.first.node_ids:
        raise InputError("--context-query must return stored nodes, relationships or paths. Check what it matches.")
    return context


def with_context(snapshot: Snapshot, context: GraphQuery, watch: Watch) -> tuple[list[Named], Links]:
    """The snapshot's nodes and links, followed by those that only the context has."""
    found, selected = context.first, snapshot.links
    known = {node.seen.id for node in snapshot.nodes}
    ids = [node for node in found.node_ids if node not in known]
    more = name_nodes(context, ids, snapshot.selection, snapshot.purpose, watch)
    nodes = snapshot.nodes + [node for node in more if not {record.LABEL, lock.LABEL} & {*node.seen.labels}]
    in_order(nodes)
    links = found.links.between(places_of(found.node_ids, (node.seen.id for node in nodes)))
    links = links.only((places_of(links.ids, selected.ids) < 0) & (links.tails >= 0) & (links.heads >= 0))
    if both := {*links.used_types} & {*selected.type_names}:
        raise InputError(
            f"--context-query returns relationships of :{min(both)} that --query does not. With no weight, they "
            "would spoil the analysts' routes. Select them too, or leave them out."
        )
    names = [*selected.type_names, *links.used_types]
    links = replace(links, types=links.types_among(names))
    columns = (np.append(getattr(selected, c), getattr(links, c)) for c in ("ids", "tails", "heads", "types"))
    return nodes, Links(*columns, names)  # type: ignore[call-arg, arg-type]


def refuse_counted_types(snapshot: Snapshot, types: list[str]) -> None:
    """A weight that counts relationships can be counted again by anyone who has them."""
    counts = snapshot.query.derived or COUNTING & {word.lower() for word in snapshot.ingredients}
    if counts and (read := {*types} & words_in(snapshot.query.query.text)):
        raise InputError(
            f"--context-query copies :{min(read)}, from which --query computes the secret weight, so analysts could "
            "compute it too. Leave those out, or give --force if they cannot."
        )
