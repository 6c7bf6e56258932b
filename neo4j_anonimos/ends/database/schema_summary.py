"""What a database holds, in counts. No value leaves the server."""

import contextlib
from dataclasses import dataclass

from neo4j_anonimos.ends.database.clone.schema import list_schema
from neo4j_anonimos.ends.database.connection.cypher import BOOKKEEPING_LABELS, NUMBER, RECORD_LABEL, of_types
from neo4j_anonimos.ends.database.connection.database import Database, TooLarge
from neo4j_anonimos.ends.database.records.record import IN_PLACE
from neo4j_anonimos.errors import DatabaseError
from neo4j_anonimos.support.cypher_text import quoted
from neo4j_anonimos.support.monitor import Monitor

LONGEST_KEY = 200
FEWEST_IDS = 20
# Seconds, milliseconds, microseconds or nanoseconds since 1970, from 2000 to 2040; or a date such as 20240131.
IS_TIME = (
    "any(unit IN [1, 1e3, 1e6, 1e9] WHERE 9.4e8 <= number / unit <= 2.2e9) "
    "OR (19000101 <= number <= 21001231 AND number % 100 <= 31 AND number % 10000 <= 1231)"
)
CONTACT_FORM = r"[^@ ]+@[^@ ]+[.][A-Za-z]{2,}|[+][0-9][0-9 ()-]{7,}|[A-Z]{2}[0-9]{2}( ?[A-Z0-9]{4})( ?[0-9]){7,26}"
USUAL_KEYS = ("id", "uuid", "key", "name", "title")


@dataclass(frozen=True)
class NumericProperty:
    name: str
    numbers: int
    """How many relationships hold a finite number in it, as text or not."""
    as_text: int
    not_positive: int
    looks_like: str | None
    """'a time' or 'an id', if its values do."""
    reciprocal: bool
    """Whether every relationship has another half with the same value."""


@dataclass(frozen=True)
class TypeSummary:
    name: str
    count: int
    ends: list[tuple[list[str], list[str]]]
    """The labels at the start and at the end."""
    properties: list[NumericProperty]
    pairs: int
    """How many pairs of a start and an end it joins."""

    def count_without(self, weight: NumericProperty) -> int:
        """How many of them have no finite number above zero in it."""
        return self.count - weight.numbers + weight.not_positive


@dataclass(frozen=True)
class LabelSummary:
    name: str
    count: int
    keys: list[str]
    """The properties that every node has, each with its own value. The likeliest is first."""
    constrained: list[str]
    """Those of them that a constraint keeps unique. Several that are unique together are joined by commas."""
    contact_details: list[str]
    """The properties that seem to hold e-mail addresses, or telephone or bank numbers."""
    groups: list[str]
    """The other properties that every node has, as text or a whole number."""


@dataclass(frozen=True)
class SchemaSummary:
    types: list[TypeSummary]
    """The largest is first."""
    labels: list[LabelSummary]


def summarize_schema(database: Database, monitor: Monitor) -> SchemaSummary:
    ours = {row[0] for row in database.rows(f"MATCH (n:{RECORD_LABEL} {{kind: '{IN_PLACE}'}}) RETURN n.property")}
    types = [_type(database, name, ours, monitor) for (name,) in database.rows("CALL db.relationshipTypes()")]
    names = sorted({name for (name,) in database.rows("CALL db.labels()")} - BOOKKEEPING_LABELS)
    unique = _unique_by_constraint(database)
    labels = [_label(database, name, unique.get(name, []), monitor) for name in names]
    return SchemaSummary(
        sorted((each for each in types if each.count), key=lambda each: (-each.count, each.name)),
        [each for each in labels if each.count],
    )


def _type(database: Database, name: str, ours: set[str], monitor: Monitor) -> TypeSummary:
    monitor.step(f"Counting: {name}")
    ends = database.rows(f"{of_types([name])} RETURN labels(startNode(r)), labels(endNode(r)), count(*)")
    numeric = database.rows(
        f"{of_types([name])} UNWIND keys(r) AS key WITH key, r[key] IS :: STRING AS text, "
        f"CASE WHEN r[key] IS :: {NUMBER} | STRING NOT NULL THEN toFloatOrNull(r[key]) END AS number "
        "WHERE abs(number) < Inf "
        "RETURN key, count(*) AS numbers, count(CASE WHEN text THEN 1 END), count(CASE WHEN number <= 0 THEN 1 END), "
        f"CASE WHEN count(CASE WHEN {IS_TIME} THEN 1 END) >= 0.9 * count(*) THEN 'a time' "
        f"WHEN count(*) >= {FEWEST_IDS} AND count(CASE WHEN number % 1 <> 0 THEN 1 END) = 0 "
        "AND max(number) - min(number) + 1 = count(*) AND sum(number) = count(*) * (max(number) + min(number)) / 2 "
        "THEN 'an id' END "
        "ORDER BY numbers DESC, key"
    )
    pairs = sorted({(tuple(sorted(start)), tuple(sorted(end))) for start, end, _ in ends})
    properties = [
        NumericProperty(key, numbers, as_text, not_positive, looks_like, _is_reciprocal(database, name, key))
        for key, numbers, as_text, not_positive, looks_like in numeric
        if key not in ours
    ]
    joined = database.value(f"MATCH (a) RETURN sum(COUNT {{ MATCH (a)-[:{quoted(name)}]->(b) RETURN DISTINCT b }})")
    labels = [([*start], [*end]) for start, end in pairs]
    return TypeSummary(name, sum(row[2] for row in ends), labels, properties, joined)


def _is_reciprocal(database: Database, kind: str, name: str) -> bool:
    """It stops at the first relationship that has no other half."""
    match = f"MATCH (a)-[r:{quoted(kind)}]->(b) WHERE a <> b AND r.{quoted(name)} IS NOT NULL"
    value = quoted(name)
    half = f"EXISTS {{ (b)-[back:{quoted(kind)}]->(a) WHERE back.{value} = r.{value} }}"
    if not database.rows(f"{match} RETURN 1 LIMIT 1"):
        return False
    return not database.rows(f"{match} AND NOT {half} RETURN 1 LIMIT 1")


def _unique_by_constraint(database: Database) -> dict[str, list[tuple[str, ...]]]:
    found: dict[str, list[tuple[str, ...]]] = {}
    with contextlib.suppress(DatabaseError):  # This user may not be allowed to list them.
        for item in list_schema(database):
            if item.on_nodes and item.kind in ("IS UNIQUE", "IS KEY"):
                found.setdefault(item.owners[0], []).append(item.properties)
    return found


def _label(database: Database, name: str, unique: list[tuple[str, ...]], monitor: Monitor) -> LabelSummary:
    monitor.step(f"Counting: {name}")
    match = f"MATCH (n:{quoted(name)})"
    count = database.value(f"{match} RETURN count(n)")
    complete = database.rows(
        f"{match} UNWIND keys(n) AS key WITH key, n[key] IS :: STRING AS text, n[key] AS value "
        f"WHERE CASE WHEN text THEN size(value) <= {LONGEST_KEY} ELSE value IS :: INTEGER END "
        "WITH key, count(*) AS holders, min(text) AS text WHERE holders = $count RETURN key, text",
        {"count": count},
    )

    def is_unique(key: str) -> bool:
        try:
            return database.value(f"{match} RETURN count(DISTINCT toString(n.{quoted(key)}))") == count
        except TooLarge:
            return key.lower() in USUAL_KEYS  # A guess, which every job checks on the nodes that it selects.

    ranked = sorted(complete, key=lambda row: (row[0].lower() not in USUAL_KEYS, not row[1], row[0]))
    usable = {key for key, _ in complete}
    constrained = [",".join(each) for each in sorted(unique, key=lambda each: (len(each), each)) if {*each} <= usable]
    others = [key for key, _ in ranked if key not in constrained and is_unique(key)]
    contacts = _contact_details(database, match)
    personal = contacts | {"name"} if contacts else contacts
    keys = sorted(constrained + others, key=lambda key: not personal.isdisjoint(key.split(",")))
    return LabelSummary(name, count, keys, constrained, sorted(contacts), sorted(usable - {*keys, *contacts}))


def _contact_details(database: Database, match: str) -> set[str]:
    """A guess from their forms, so that `init` proposes none as a node key."""
    rows = database.rows(
        f"{match} UNWIND keys(n) AS key WITH key, n[key] AS value "
        "RETURN key, max(CASE WHEN value IS :: STRING THEN value =~ $form ELSE false END)",
        {"form": CONTACT_FORM},
    )
    return {key for key, has_form in rows if has_form}
