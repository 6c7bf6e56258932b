"""Values that the steward's Cypher expressions make from a node or a relationship, as the source is read."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from neo4j_anonimos.ends.database.connection.reading import Reading
from neo4j_anonimos.ends.database.reading.entities import NODES, RELATIONSHIPS, Entities
from neo4j_anonimos.ends.database.reading.property_values import ANY_OWNER, PACKED, Wanted
from neo4j_anonimos.ends.database.reading.user_query import UserQuery
from neo4j_anonimos.errors import InputError
from neo4j_anonimos.privacy.guard.coarseness import check_coarser
from neo4j_anonimos.release.contents import Values
from neo4j_anonimos.support.arrays import Flags, Ints
from neo4j_anonimos.support.cypher_text import quoted

IDS = "anonimos_ids"  # Our parameter, beside the steward's.
SAMPLES = (1_000, 50_000)  # How many members show whether an expression merges values. Few do, as a rule.


class Coarsening(NamedTuple):
    entities: Entities
    holder: str
    """A label, a type or ANY_OWNER."""
    name: str
    expression: str
    reads: frozenset[str]
    """The properties that the expression reads."""

    @property
    def flag(self) -> str:
        return f"--coarsen {self.name}"

    def is_for(self, labels: Iterable[str]) -> bool:
        return self.holder == ANY_OWNER or self.holder in labels


def plan_coarsenings(reading: Reading, asked: Mapping[str, str], parameters: Mapping[str, Any]) -> list[Coarsening]:
    """An expression of n is for nodes, and one of r for relationships."""
    found = []
    for scoped, expression in sorted(asked.items()):
        holder, _, name = scoped.rpartition(".")
        if not (name and isinstance(expression, str) and expression.strip()):
            raise InputError("Give --coarsen a name and an expression, as in 'Person.decade=n.born.year / 10 * 10'.")
        faults = []
        for entities in (NODES, RELATIONSHIPS):
            pattern = "(n)" if entities is NODES else "()-[r]->()"
            statement = f"MATCH {pattern} RETURN (\n{expression}\n) AS value"
            try:
                query = UserQuery(reading, statement, parameters, f"--coarsen {name}")
            except InputError as error:
                faults.append(str(error))
                continue
            if not (reads := query.plan.own_properties(entities.variable)):
                raise InputError(
                    f"--coarsen {name} must read named properties of its own node or relationship, as n.born or r.at "
                    "does, and nothing else."
                )
            found.append(Coarsening(entities, holder or ANY_OWNER, name, expression, reads))
            break
        else:
            raise InputError(f"{faults[0].rstrip('.')}. An expression calls its node n, or its relationship r.")
    return found


class CoarseValues:
    """The coarsened values of some nodes or relationships."""

    def __init__(
        self,
        reading: Reading,
        wanted: Wanted,
        coarsenings: Sequence[Coarsening],
        holders: Sequence[Sequence[str]],
        kinds: Ints,
        parameters: Mapping[str, Any],
    ):
        """Each member's labels, or its type, are those of the `holders` at its place in `kinds`."""
        self._reading = reading
        self._wanted = wanted
        self._parameters = parameters
        self._members: list[tuple[Coarsening, Flags]] = []
        for each in coarsenings:
            if each.entities is wanted.entities:
                is_for_kind = np.array([*map(each.is_for, holders)], dtype=np.bool_)
                self._members.append((each, is_for_kind[kinds]))

    @property
    def names(self) -> set[str]:
        return {each.name for each, _ in self._members}

    def added_to(self, chunks: Iterable[list[Values]]) -> Iterator[list[Values]]:
        """`chunks` hold the members' stored values, in order."""
        for each, is_member in self._members:
            self._check_merges(each, self._wanted.ids[is_member])
        first = 0
        filled = set[Coarsening]()
        for rows in chunks:
            for each, is_member in self._members:
                places = np.flatnonzero(is_member[first : first + len(rows)])
                for place, value in self._computed(each, self._wanted.ids[first + places]):
                    if each.name in rows[places[place]]:
                        raise InputError(f"{each.name!r} would get two values. Give {each.flag} another name.")
                    rows[places[place]][each.name] = value
                    filled.add(each)
            first += len(rows)
            yield rows
        for each, _ in self._members:
            if each not in filled:
                which = each.entities.noun if each.holder == ANY_OWNER else f":{each.holder} {each.entities.noun}"
                raise InputError(f"{each.flag} gives no selected {which} a value. Check the names in it.")

    def _check_merges(self, coarsening: Coarsening, ids: Ints) -> None:
        """The server counts, so that no exact value leaves it."""
        read = ", ".join(f"{coarsening.entities.variable}.{quoted(name)}" for name in sorted(coarsening.reads))
        counting = (
            f"WITH DISTINCT [{read}] AS input, v WHERE any(each IN input WHERE each IS NOT NULL) "
            "RETURN count(*), count(DISTINCT [v])"
        )
        for size in SAMPLES:
            inputs, results = self._ask(coarsening, ids[:size], counting)
            if results < inputs:
                return
        check_coarser(coarsening.name, inputs, results)

    def _ask(self, coarsening: Coarsening, ids: Ints, clauses: str) -> Any:
        """The one row that the clauses make of each member's place i and value v."""
        entities, reading = coarsening.entities, self._reading
        statement = (
            f"{entities.each.replace('$ids', f'${IDS}')} WITH i, {entities.variable} "
            f"WITH *, [(\n{coarsening.expression}\n), 0, ''][0] AS v {clauses}"
        )
        parameters = {**self._parameters, IDS: entities.texts(reading.database, ids)}
        (row,) = UserQuery(reading, statement, parameters, coarsening.flag).stream()
        return row

    def _computed(self, coarsening: Coarsening, ids: Ints) -> Iterator[tuple[int, Any]]:
        """The place of each that has a value, and the value."""
        if not len(ids):
            return
        collecting = f"WHERE v IS NOT NULL RETURN collect([i, CASE WHEN v IS :: PROPERTY VALUE THEN {PACKED} END])"
        (found,) = self._ask(coarsening, ids, collecting)
        for place, value in found:
            if value is None:
                raise InputError(
                    f"{coarsening.flag} gives what no property can hold. Make it text, a number or a date."
                )
            yield place, value
