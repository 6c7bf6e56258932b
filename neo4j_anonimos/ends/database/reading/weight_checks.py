"""Refusing selected weights, with the change to the query that would work."""

import numpy as np

from neo4j_anonimos.answers.secret.graph import WeightedGraph, check_weights, refuse_edges
from neo4j_anonimos.ends.database.connection.cypher import EACH_RELATIONSHIP, NUMBER
from neo4j_anonimos.ends.database.reading.query_result import NO_VALUE
from neo4j_anonimos.ends.database.reading.source_graph import SourceGraph
from neo4j_anonimos.errors import InputError
from neo4j_anonimos.graph.topology import Topology
from neo4j_anonimos.support.cypher_text import readable


def check_selected_weights(source: SourceGraph, topology: Topology, rule: str) -> None:
    """`topology` has an edge for each row."""
    query = source.query
    found = source.selected
    name = source.selection.property
    if found.disputed.any():
        raise InputError(
            f"--query returns one relationship with several values of {name}. "
            f"Make them one, as in RETURN r, sum(…) AS {name}."
        )
    column = readable(name)
    stored = f"r.{readable(name)}"
    leave_out = f"Add WHERE {stored} {{condition}} to the query."
    if query.computed:
        leave_out = f"Keep only the rows WHERE {column} {{condition}}, with a WITH before the RETURN."
    if len(missing := np.flatnonzero(found.has_weight_type(NO_VALUE))):
        everywhere = len(missing) == len(found.relationships) and not query.computed
        advice = "Check --property." if everywhere else leave_out.replace("{condition}", "IS NOT NULL")
        if not (query.computed or query.derived):
            advice += _other_numbers(source, missing[0], everywhere=everywhere)
        refuse_edges(topology, missing, f"no {name}", advice)
    if len(odd := np.flatnonzero(found.weight_types)):
        kind = found.weight_type_names[found.weight_types[odd[0]]].replace(" NOT NULL", "")
        ways = {"STRING": f"toFloat({stored})", "BOOLEAN": f"1 + toInteger({stored})", "DURATION": f"{stored}.seconds"}
        way = f"toFloat({stored}[0])" if kind.upper().startswith("LIST") else ways.get(kind.upper())
        advice = f"Its type is {kind}. Return a number under that name"
        advice += f", as in RETURN r, {way} AS {column}." if way and not query.computed else "."
        refuse_edges(topology, odd, f"a {name} that is not a number", advice)
    check_weights(WeightedGraph(topology, found.weights), rule, name=name, remedy=leave_out)


def _other_numbers(source: SourceGraph, row: int, *, everywhere: bool) -> str:
    database = source.database
    example = source.selected.relationships.only([row])
    name = source.selection.property
    statement = f"{EACH_RELATIONSHIP} RETURN [key IN keys(r) WHERE r[key] IS :: {NUMBER}]"
    others = sorted(database.value(statement, {"ids": database.relationship_ids.texts(example.ids)}) or ())
    if not others:
        return ""
    said = f" That :{readable(example.used_types[0])} has numbers in {', '.join(others)}"
    column = f"coalesce(r.{readable(name)}, r.{readable(others[0])}) AS {readable(name)}"
    return f"{said}." if everywhere else f"{said}; to use one, RETURN r, {column}."
