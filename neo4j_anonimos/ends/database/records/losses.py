"""Noticing that a release has lost its people or its weights, in a time that does not grow with its size."""

from neo4j_anonimos.ends.database.connection.cypher import EACH_RELATIONSHIP, labelled, of_types
from neo4j_anonimos.ends.database.connection.database import Database
from neo4j_anonimos.ends.database.records.record import ANY_LABEL, Record
from neo4j_anonimos.support.cypher_text import quoted

SAMPLE = 1000


def lost_from_clone(clone: Database, record: Record) -> str | None:
    """The server keeps a count for each type and each label."""
    held = sum(clone.value(f"{of_types([name])} RETURN count(r)") for name in record.all_types)
    if held < record.size:
        return f"It holds only {held:,} of its {record.size:,} relationships."
    if record.labels and ANY_LABEL not in record.labels:
        held = sum(clone.value(f"MATCH (n{labelled([label])}) RETURN count(n)") for label in record.labels)
        if held < record.nodes:
            return f"It holds only {held:,} of its {record.nodes:,} nodes."
    for name in record.types:
        counts = f"RETURN count(r), count(r.{quoted(record.property)})"
        ((seen, weighted),) = clone.rows(f"{of_types([name])} WITH r LIMIT {SAMPLE} {counts}")
        if weighted < seen:
            return f"Some of its relationships have lost their {record.property}."
    return None


def lost_in_place(source: Database, record: Record) -> str | None:
    """The application deletes relationships on any day, and a new one may get an old id. So most must have lost it."""
    weight = f"r.{quoted(record.property)}"
    statement = f"{EACH_RELATIONSHIP} AND type(r) IN $types RETURN count(r), count({weight})"
    ((seen, weighted),) = source.rows(statement, {"ids": record.probes, "types": record.types})
    if 2 * seen > len(record.probes):
        is_lost = 2 * weighted < seen
    else:  # As after the database was loaded anew.
        is_lost = not source.value(f"{of_types(record.types)} WHERE {weight} IS NOT NULL RETURN true LIMIT 1")
    return f"Its relationships are gone, or have lost their {record.property}." if is_lost else None
