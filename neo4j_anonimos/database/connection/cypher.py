"""Pieces of Cypher, and putting names into it as text."""

from collections.abc import Iterable

# Directed and untyped, so that the planner seeks by id and does not scan (neo4j/neo4j#13036).
EACH_RELATIONSHIP = "UNWIND range(0, size($ids) - 1) AS i MATCH (a)-[r]->(b) WHERE elementId(r) = $ids[i]"
EACH_NODE = "UNWIND range(0, size($ids) - 1) AS i MATCH (n) WHERE elementId(n) = $ids[i]"
NUMBER = "INTEGER NOT NULL | FLOAT NOT NULL"


def quoted(name: str) -> str:
    r"""Cypher decodes \uXXXX before it looks for backticks, so a backslash is itself written that way."""
    return "`" + name.replace("\\", "\\u005C").replace("`", "``") + "`"


def readable(name: str) -> str:
    """For Cypher that people read: in backticks only where it must be."""
    return name if name.isascii() and name.isidentifier() else quoted(name)


def labelled(labels: Iterable[str]) -> str:
    return "".join(f":{quoted(label)}" for label in labels)


def of_types(types: Iterable[str]) -> str:
    return f"MATCH ()-[r:{'|'.join(map(quoted, types))}]->()"
