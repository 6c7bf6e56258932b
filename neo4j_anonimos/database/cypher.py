"""Putting names into Cypher as text."""

from collections.abc import Iterable

# Directed and untyped, so that the planner seeks by id and does not scan (neo4j/neo4j#13036).
EACH_RELATIONSHIP = "UNWIND range(0, size($ids) - 1) AS i MATCH (a)-[r]->(b) WHERE elementId(r) = $ids[i]"
EACH_NODE = "UNWIND range(0, size($ids) - 1) AS i MATCH (n) WHERE elementId(n) = $ids[i]"


def quoted(name: str) -> str:
    r"""Cypher decodes \uXXXX before it looks for backticks, so a backslash is itself written that way."""
    return "`" + name.replace("\\", "\\u005C").replace("`", "``") + "`"


def labelled(labels: Iterable[str]) -> str:
    return "".join(f":{quoted(label)}" for label in labels)
