"""Pieces of Cypher."""

from collections.abc import Iterable

from neo4j_anonimos.support.cypher_text import quoted

# Directed and untyped, so that the planner seeks by id and does not scan (neo4j/neo4j#13036).
EACH_RELATIONSHIP = "UNWIND range(0, size($ids) - 1) AS i MATCH (a)-[r]->(b) WHERE elementId(r) = $ids[i]"
EACH_NODE = "UNWIND range(0, size($ids) - 1) AS i MATCH (n) WHERE elementId(n) = $ids[i]"
RECORD_LABEL, PART_LABEL, LOCK_LABEL = "AnonimosRelease", "AnonimosPart", "AnonimosLock"
ERASURE_LABEL = "AnonimosErasure"
IN_PLACE_LABELS = frozenset({RECORD_LABEL, PART_LABEL, LOCK_LABEL})
BOOKKEEPING_LABELS = IN_PLACE_LABELS | {ERASURE_LABEL}
NUMBER = "INTEGER NOT NULL | FLOAT NOT NULL"


def labelled(labels: Iterable[str]) -> str:
    return "".join(f":{quoted(label)}" for label in labels)


def of_types(types: Iterable[str]) -> str:
    return f"MATCH ()-[r:{'|'.join(map(quoted, types))}]->()"


DATA_NODES = "MATCH (n) WHERE " + " AND ".join(f"NOT n:{label}" for label in sorted(BOOKKEEPING_LABELS))
