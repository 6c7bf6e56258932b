"""Values that the steward's Cypher expressions make from a node or a relationship, as the source is read."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from neo4j_anonimos.ends.database.connection.reading import Reading
from neo4j_anonimos.ends.database.reading.entities import NODES, RELATIONSHIPS, Entities
from neo4j_anonimos.ends.database.reading.plan import QueryPlan
from neo4j_anonimos.ends.database.reading.property_values import ANY_OWNER, PACKED, Wanted, stream_values
from neo4j_anonimos.ends.database.reading.spool import SpooledValues
from neo4j_anonimos.ends.database.reading.user_query import UserQuery
from neo4j_anonimos.errors import InputError
from neo4j_anonimos.privacy.guard.coarseness import check_coarser
from neo4j_anonimos.release.contents import Values
from neo4j_anonimos.support.arrays import Ints
from neo4j_anonimos.support.cypher_text import quoted

IDS = "anonimos_ids"  # Our parameter, beside the steward's.
SAMPLES = (1_000, 50_000)  # How many members show whether an expression merges values. Few do, as a rule.


@dataclass(frozen=True, eq=False)
class Coarsening:
    entities: Entities
    holder: str
    """A label, a type or ANY_OWNER."""
    name: str
    expression: str
    parameters: Mapping[str, Any]
    reads: frozenset[str]
    """The properties that the expression reads."""

    @property
    def flag(self) -> str:
        return f"--coarsen {self.name}"

    def check_merges(self, reading: Reading, ids: Ints) -> None:
        """The server counts, so that no exact value leaves it."""
        read = ", ".join(f"{self.entities.variable}.{quoted(name)}" for name in sorted(self.reads))
        counting = (
            f"WITH DISTINCT [{read}] AS input, v WHERE any(each IN input WHERE each IS NOT NULL) "
            "RETURN count(*), count(DISTINCT [v])"
        )
        for size in SAMPLES:
            inputs, results = self._ask(reading, ids[:size], counting)
            if results < inputs:
                return
        check_coarser(self.name, inputs, results)

    def add_values(self, reading: Reading, ids: Ints, rows: Sequence[Values]) -> int:
        """To the row of each of these members that gets one. Returns how many did."""
        collecting = f"WHERE v IS NOT NULL RETURN collect([i, CASE WHEN v IS :: PROPERTY VALUE THEN {PACKED} END])"
        found = self._ask(reading, ids, collecting)[0] if rows else []
        for place, value in found:
            if value is None:
                raise InputError(f"{self.flag} gives what no property can hold. Make it text, a number or a date.")
            if self.name in rows[place]:
                raise InputError(f"{self.name!r} would get two values. Give {self.flag} another name.")
            rows[place][self.name] = value
        return len(found)

    def _ask(self, reading: Reading, ids: Ints, clauses: str) -> Any:
        """The one row that the clauses make of each member's place i and value v."""
        statement = (
            f"{self.entities.each.replace('$ids', f'${IDS}')} WITH i, {self.entities.variable} "
            f"WITH *, [(\n{self.expression}\n), 0, ''][0] AS v {clauses}"
        )
        parameters = {**self.parameters, IDS: self.entities.texts(reading.database, ids)}
        (row,) = UserQuery(reading, statement, parameters, self.flag).stream()
        return row


def plan_coarsenings(
    reading: Reading, asked: Mapping[str, str], parameters: Mapping[str, Any], secret: str | None
) -> list[Coarsening]:
    """`secret` is the property that holds the weight, if one does."""
    found = []
    for scoped, expression in sorted(asked.items()):
        holder, _, name = scoped.rpartition(".")
        if not (name and isinstance(expression, str) and expression.strip()):
            raise InputError("Give --coarsen a name and an expression, as in 'Person.decade=n.born.year / 10 * 10'.")
        entities, plan = _planned(reading, name, expression, parameters)
        if not (reads := plan.own_properties(entities.variable)):
            raise InputError(
                f"--coarsen {name} must read named properties of its own node or relationship, as n.born or r.at "
                "does, and nothing else."
            )
        if secret in reads:
            raise InputError(
                f"--coarsen {name} reads the secret weight, which is never published in any form. Leave it out."
            )
        found.append(Coarsening(entities, holder or ANY_OWNER, name, expression, parameters, reads))
    return found


def _planned(reading: Reading, name: str, expression: str, parameters: Mapping[str, Any]) -> tuple[Entities, QueryPlan]:
    """An expression of n is for nodes, and one of r for relationships."""
    faults = []
    for entities, pattern in ((NODES, "(n)"), (RELATIONSHIPS, "()-[r]->()")):
        statement = f"MATCH {pattern} RETURN (\n{expression}\n) AS value"
        try:
            return entities, UserQuery(reading, statement, parameters, f"--coarsen {name}").plan
        except InputError as error:
            faults.append(str(error))
    raise InputError(f"{faults[0].rstrip('.')}. An expression calls its node n, or its relationship r.")


def read_copied(
    reading: Reading, wanted: Wanted, coarsenings: Sequence[Coarsening], holders: Sequence[Sequence[str]], kinds: Ints
) -> SpooledValues:
    """Stored values and coarsened ones. A member's labels, or its type, are the `holders` at its place in `kinds`."""
    members = {
        each: np.array([each.holder in (ANY_OWNER, *labels) for labels in holders], dtype=np.bool_)[kinds]
        for each in coarsenings
        if each.entities is wanted.entities
    }
    for each, is_member in members.items():
        each.check_merges(reading, wanted.ids[is_member])
    counts = dict.fromkeys(members, 0)

    def chunks() -> Iterator[list[Values]]:
        first = 0
        for rows in stream_values(reading, wanted, "Reading the copied values"):
            for each, is_member in members.items():
                places = np.flatnonzero(is_member[first : first + len(rows)])
                counts[each] += each.add_values(reading, wanted.ids[first + places], [rows[place] for place in places])
            first += len(rows)
            yield rows

    names = {*wanted.names, *(each.name for each in members)}
    values = SpooledValues.of(names, f"{wanted.entities.noun} property", len(wanted.ids), chunks())
    for each, count in counts.items():
        if not count:
            which = each.entities.noun if each.holder == ANY_OWNER else f":{each.holder} {each.entities.noun}"
            raise InputError(f"{each.flag} gives no selected {which} a value. Check the names in it.")
    return values
