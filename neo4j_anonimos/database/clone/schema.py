"""The source's constraints and indexes on what a clone keeps."""

import json
from typing import Any, NamedTuple

from neo4j_anonimos.database.access import Database
from neo4j_anonimos.database.clone.contents import Contents
from neo4j_anonimos.database.cypher import quoted

CONSTRAINTS = "SHOW CONSTRAINTS YIELD name, type, entityType, labelsOrTypes, properties, propertyType"
INDEXES = (
    "SHOW INDEXES YIELD name, type, entityType, labelsOrTypes, properties, options, owningConstraint "
    "WHERE type <> 'LOOKUP' AND owningConstraint IS NULL"
)


class SchemaItem(NamedTuple):
    name: str
    statement: str


def schema_names(database: Database) -> dict[str, str]:
    """Each constraint and index, with the word that drops it."""
    kinds = {"INDEX": INDEXES, "CONSTRAINT": CONSTRAINTS}
    return {row["name"]: kind for kind, statement in kinds.items() for row in database.rows(statement)}


def kept_schema(contents: Contents) -> list[SchemaItem]:
    """Statements are built here, because the server's createStatement does not quote every name safely."""
    database, items = contents.snapshot.database, []
    for listing, statement in ((CONSTRAINTS, _constraint), (INDEXES, _index)):
        for row in database.rows(listing):
            on_nodes = row["entityType"] == "NODE"
            owners = contents.labels if on_nodes else contents.snapshot.type_names
            keys = contents.node_keys if on_nodes else contents.relationship_keys
            labels = [label for label in row["labelsOrTypes"] if label in owners]
            if labels and row["properties"] and set(row["properties"]) <= set(keys):
                entity = "e:" + "|".join(map(quoted, labels))
                target = f"{quoted(row['name'])} IF NOT EXISTS FOR " + (
                    f"({entity})" if on_nodes else f"()-[{entity}]-()"
                )
                properties = ", ".join(f"e.{quoted(key)}" for key in row["properties"])
                items.append(SchemaItem(row["name"], statement(row, target, properties)))
    return items


def _constraint(row: Any, target: str, properties: str) -> str:
    demands = {"UNIQUENESS": "IS UNIQUE", "KEY": "IS KEY", "EXISTENCE": "IS NOT NULL"}
    demand = demands.get(row["type"].rpartition("_")[2], f"IS :: {row['propertyType']}")
    return f"CREATE CONSTRAINT {target} REQUIRE ({properties}) {demand}"


def _index(row: Any, target: str, properties: str) -> str:
    on = f"EACH [{properties}]" if row["type"] == "FULLTEXT" else f"({properties})"
    config = (row["options"] or {}).get("indexConfig") or {}
    settings = ", ".join(f"{quoted(name)}: {json.dumps(value)}" for name, value in sorted(config.items()))
    return f"CREATE {row['type']} INDEX {target} ON {on}" + (
        f" OPTIONS {{indexConfig: {{{settings}}}}}" if config else ""
    )
