"""Relationships that exist only in a query's result, as the columns source, target and the weight."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from neo4j_anonimos.ends.database.connection.cypher import EACH_NODE
from neo4j_anonimos.ends.database.reading.chunks import Layout, read_chunks
from neo4j_anonimos.ends.database.reading.property_values import PACKED, PropertyScopes
from neo4j_anonimos.ends.database.reading.query_result import Chunk, QueryResult, gathered
from neo4j_anonimos.ends.database.reading.spool import Spool, SpooledValues
from neo4j_anonimos.ends.database.reading.user_query import UserQuery, number_or_type
from neo4j_anonimos.errors import InputError
from neo4j_anonimos.graph.relationships import NO_ID
from neo4j_anonimos.release.contents import Values
from neo4j_anonimos.support.cypher_text import quoted

ENDS = ("source", "target")
TYPE = "type"
DEFAULT_TYPE = "RELATED"
NOT_STORED_NODES = (
    "The ends of derived relationships must be stored nodes, and not their keys or virtual nodes. Return the nodes "
    "themselves, as in RETURN a AS source, b AS target, or their id() or elementId()."
)


def read_derived(query: UserQuery, weight: str, asked: PropertyScopes) -> QueryResult:
    """Without the rows that lack an end. The further columns that are `asked` for go into a spool."""
    names = [name for name in query.columns if name in asked.owners and name not in (*ENDS, weight)]
    spool = Spool() if names else None
    found = gathered(_chunks(query, weight, asked, names, spool), query.reading.database)
    if spool:
        columns = SpooledValues(sorted(names), "column", spool, np.arange(len(found.relationships), dtype=np.int32))
        found = replace(found, columns=columns, used_columns={*found.used_columns, *names})
    # A node key that is a small number is also some other node's id, so only the plan tells them apart.
    if all(map(query.plan.returns_id, ENDS)):
        return _with_element_ids(query, found)
    return found


def _chunks(
    query: UserQuery, weight: str, asked: PropertyScopes, names: list[str], spool: Spool | None
) -> Iterator[Chunk]:
    kind = TYPE if TYPE in query.columns and weight != TYPE else repr(DEFAULT_TYPE)
    # The constants keep the planner from inferring a type that one of the cases would reject.
    holding = (
        f"WITH [source, 0, ''][0] AS tail, [target, 0, ''][0] AS head, [{quoted(weight)}, 0][0] AS given, "
        f"{kind} AS group, [{''.join(f'{quoted(name)}, ' for name in names)}0, ''][..{len(names)}] AS more "
        f"WHERE tail IS NOT NULL AND head IS NOT NULL WITH group, tail, head, more, {number_or_type('given')} AS weight"
    )
    held = ["tail", "head", "weight", "more"] if names else ["tail", "head", "weight"]
    # A map that is no temporal value stands for what cannot be stored.
    values = f"[v IN more | CASE WHEN v IS :: PROPERTY VALUE THEN {PACKED} ELSE {{}} END]" if names else None
    ends = [
        f"CASE WHEN {end} IS :: NODE THEN elementId({end}) WHEN {end} IS :: INTEGER | STRING THEN toString({end}) "
        "ELSE '?' END"
        for end in ("tail", "head")
    ]
    rows = read_chunks(query, Layout(holding, held, "", [], [*ends, "weight", values]))
    if rows is None:
        raise InputError(f"A column of {query.flag} has no name. Give each one with AS.")
    for name, tails, heads, weights, more in rows:
        if not (name and isinstance(name, str)):
            raise InputError(f"The column {TYPE} must be text in every row, as in 'ACTED_WITH' AS {TYPE}.")
        copied = asked.names_for([name]).intersection(names)
        if spool:
            spool.add([_values(names, row, copied) for row in more])
        yield Chunk(ENDS[0], name, (), tails, heads, weights, [[*copied]])


def _values(names: list[str], row: list[Any], copied: frozenset[str]) -> Values:
    values = {name: value for name, value in zip(names, row, strict=True) if value is not None and name in copied}
    for name, value in values.items():
        if value == {}:
            raise InputError(f"The column {name!r} holds what no property can. Make it text, a number or a date.")
    return values


def _with_element_ids(query: UserQuery, found: QueryResult) -> QueryResult:
    """In place of the ends' values of id(). Relationships whose ends have gone are left out."""
    reading = query.reading
    codes = query.reading.database.node_ids
    statement = f"{EACH_NODE.replace('elementId', 'id')} RETURN collect(i), collect(elementId(n))"
    node_ids = np.full(len(found.node_ids), NO_ID)
    for batch in reading.batches(len(node_ids), query.stage):
        ids = [int(text) if text.isdecimal() else -1 for text in codes.texts(found.node_ids[batch])]
        ((places, texts),) = reading.rows(statement, {"ids": ids})
        node_ids[batch[places]] = codes.numbers(texts)
    is_there = node_ids != NO_ID
    if not (is_there.all() or reading.may_have_changed()):
        raise InputError(NOT_STORED_NODES)
    found = found.leaving_out(~found.relationships.joining(is_there))
    return replace(found, node_ids=node_ids[is_there], relationships=found.relationships.between(is_there.cumsum() - 1))
