"""What a database holds, in counts. No value leaves the server."""

from dataclasses import dataclass

from neo4j_anonimos.database.connection.cypher import NUMBER, of_types, quoted
from neo4j_anonimos.database.connection.database import Database, TooLarge
from neo4j_anonimos.database.records import lock, record
from neo4j_anonimos.support.monitor import Monitor

LONGEST_KEY = 200
USUAL_KEYS = ("id", "uuid", "key", "name", "title")


@dataclass(frozen=True)
class NumericProperty:
    name: str
    numbers: int
    """How many relationships hold a finite number in it, as text or not."""
    as_text: int
    not_positive: int


@dataclass(frozen=True)
class TypeSummary:
    name: str
    count: int
    ends: list[tuple[list[str], list[str]]]
    """The labels at the start and at the end."""
    properties: list[NumericProperty]


@dataclass(frozen=True)
class LabelSummary:
    name: str
    count: int
    keys: list[str]
    """The properties that every node has, each with its own value. The likeliest is first."""


@dataclass(frozen=True)
class SchemaSummary:
    types: list[TypeSummary]
    """The largest is first."""
    labels: list[LabelSummary]


def summarize_schema(database: Database, monitor: Monitor) -> SchemaSummary:
    ours = {
        row[0] for row in database.rows(f"MATCH (n:{record.LABEL} {{kind: '{record.IN_PLACE}'}}) RETURN n.property")
    }
    types = [_type(database, name, ours, monitor) for (name,) in database.rows("CALL db.relationshipTypes()")]
    names = sorted({name for (name,) in database.rows("CALL db.labels()")} - {record.LABEL, lock.LABEL})
    labels = [_label(database, name, monitor) for name in names]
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
        "RETURN key, count(*) AS numbers, count(CASE WHEN text THEN 1 END), count(CASE WHEN number <= 0 THEN 1 END) "
        "ORDER BY numbers DESC, key"
    )
    pairs = sorted({(tuple(sorted(start)), tuple(sorted(end))) for start, end, _ in ends})
    properties = [NumericProperty(*row) for row in numeric if row[0] not in ours]
    return TypeSummary(name, sum(row[2] for row in ends), [([*start], [*end]) for start, end in pairs], properties)


def _label(database: Database, name: str, monitor: Monitor) -> LabelSummary:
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
    return LabelSummary(name, count, [key for key, _ in ranked if is_unique(key)])
