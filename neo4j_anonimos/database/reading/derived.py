"""Relationships that exist only in a query's result, as the columns source, target and the weight."""

from collections.abc import Iterator
from dataclasses import replace

from neo4j_anonimos.database.reading.nodes import element_ids
from neo4j_anonimos.database.reading.query_result import QueryResult, ResultGroup
from neo4j_anonimos.database.reading.user_query import Collector, UserQuery, number_or_type
from neo4j_anonimos.errors import InputError
from neo4j_anonimos.support.cypher_text import quoted
from neo4j_anonimos.support.pairing import positions_in

ENDS, TYPE, DEFAULT_TYPE = ("source", "target"), "type", "RELATED"


def read_derived(query: UserQuery, collector: Collector, weight: str) -> QueryResult:
    """With element ids for the ends, and without the rows that lack an end."""
    found = QueryResult.of(_groups(query, collector, weight))
    given = [each for each in found.node_ids if each != ""]
    # A node key that is a small number is also some other node's id, so only the plan tells them apart.
    by_id = all(map(query.plan.returns_id, ENDS))
    known = element_ids(query.database, [each for each in given if by_id or isinstance(each, str)])
    if len(known) < len(given):
        raise InputError(
            "The columns source and target must hold stored nodes, or their id() or elementId(). "
            "Return the nodes themselves, as in RETURN a AS source, b AS target."
        )
    node_ids = list(dict.fromkeys(known.values()))
    relationships = found.relationships.between(positions_in(map(known.get, found.node_ids), node_ids))
    return replace(found, node_ids=node_ids, relationships=relationships).only(
        (relationships.tails >= 0) & (relationships.heads >= 0)
    )


def _groups(query: UserQuery, collector: Collector, weight: str) -> Iterator[ResultGroup]:
    kinds = TYPE if TYPE in query.columns and weight != TYPE else repr(DEFAULT_TYPE)
    ends = [
        f"CASE WHEN {end} IS NULL THEN '' WHEN {end} IS :: NODE THEN elementId({end}) "
        f"WHEN {end} IS :: INTEGER | STRING THEN {end} ELSE '?' END"
        for end in ("ends[0]", "ends[1]")
    ]
    clauses = f"WITH [source, target, 0, ''] AS ends, [{quoted(weight)}, 0][0] AS weight, {kinds} AS kind"
    if (rows := collector.rows(clauses, ["kind"], [*ends, number_or_type("weight")])) is None:
        raise InputError(f"A column of {query.flag} has no name. Give each one with AS.")
    for kind, tails, heads, weights in rows:
        if not (kind and isinstance(kind, str)):
            raise InputError(f"The column {TYPE} must be text in every row, as in 'ACTED_WITH' AS {TYPE}.")
        yield ResultGroup(ENDS[0], kind, [None] * len(tails), tails, heads, weights)
