"""The source's constraints and indexes on what a clone keeps."""

import hashlib
import json
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from neo4j_anonimos.ends.database.clone.draft import CloneDraft
from neo4j_anonimos.ends.database.connection.database import Database, ServerRefusal
from neo4j_anonimos.ends.database.records.record import Owner
from neo4j_anonimos.errors import DatabaseError
from neo4j_anonimos.support.cypher_text import quoted
from neo4j_anonimos.support.monitor import Monitor

CONSTRAINTS = "SHOW CONSTRAINTS YIELD name, type, entityType, labelsOrTypes, properties, propertyType"
INDEXES = (
    "SHOW INDEXES YIELD name, type, entityType, labelsOrTypes, properties, options, owningConstraint "
    "WHERE type <> 'LOOKUP' AND owningConstraint IS NULL"
)
DEMANDS = {"UNIQUENESS": "IS UNIQUE", "KEY": "IS KEY", "EXISTENCE": "IS NOT NULL"}


@dataclass(frozen=True)
class SchemaItem:
    name: str
    word: str
    """CONSTRAINT or INDEX."""
    kind: str
    """What a constraint requires, or an index's type."""
    on_nodes: bool
    owners: tuple[str, ...]
    properties: tuple[str, ...]
    config: dict[str, Any]
    name_in_source: str = field(default="", compare=False)

    def defines_the_same(self, other: "SchemaItem") -> bool:
        """Versions list different settings, so only those that both have count."""
        return replace(self, name="", config={}) == replace(other, name="", config={}) and all(
            other.config.get(name, value) == value for name, value in self.config.items()
        )

    def with_made_up_name(self) -> "SchemaItem":
        """The source's own may hold anything, such as a person's name."""
        definition = json.dumps(
            [self.word, self.kind, self.on_nodes, self.owners, self.properties, self.config], sort_keys=True
        )
        digest = hashlib.sha256(definition.encode()).hexdigest()[:6]
        return replace(
            self, name="_".join(["anonimos", *self.owners, *self.properties, digest]), name_in_source=self.name
        )

    @property
    def statement(self) -> str:
        """Built here, because the server's createStatement does not quote every name safely."""
        entity = "e:" + "|".join(map(quoted, self.owners))
        target = f"{quoted(self.name)} IF NOT EXISTS FOR " + (f"({entity})" if self.on_nodes else f"()-[{entity}]-()")
        first, *rest = listed = [f"e.{quoted(key)}" for key in self.properties]
        if self.word == "CONSTRAINT":
            return f"CREATE CONSTRAINT {target} REQUIRE ({', '.join(listed)}) {self.kind}"
        version = ""
        on = f"EACH [{', '.join(listed)}]" if self.kind == "FULLTEXT" else f"({', '.join(listed)})"
        if self.kind == "VECTOR" and (rest or len(self.owners) > 1):
            version = "CYPHER 25 "
            on = f"({first}) WITH [{', '.join(rest)}]" if rest else f"({first})"
        settings = ", ".join(f"{quoted(name)}: {json.dumps(value)}" for name, value in sorted(self.config.items()))
        options = f" OPTIONS {{indexConfig: {{{settings}}}}}" if settings else ""
        return f"{version}CREATE {self.kind} INDEX {target} ON {on}{options}"


def list_schema(database: Database) -> list[SchemaItem]:
    try:
        constraints, indexes = database.rows(CONSTRAINTS), database.rows(INDEXES)
    except ServerRefusal as error:
        raise DatabaseError(f"{error} A clone needs SHOW CONSTRAINT and SHOW INDEX on both databases.") from None

    def item(row: Any, word: str, kind: str, config: dict[str, Any]) -> SchemaItem:
        owners = tuple(sorted(row["labelsOrTypes"] or ()))
        properties = tuple(row["properties"] or ())
        return SchemaItem(row["name"], word, kind, row["entityType"] == "NODE", owners, properties, config)

    items = []
    for row in constraints:
        demand = DEMANDS.get(row["type"].rpartition("_")[2], f"IS :: {row['propertyType']}")
        items.append(item(row, "CONSTRAINT", demand, {}))
    for row in indexes:
        options = row["options"] or {}
        items.append(item(row, "INDEX", row["type"], options.get("indexConfig") or {}))
    return items


def copied_schema(schema: Sequence[SchemaItem], draft: CloneDraft) -> tuple[list[SchemaItem], list[str]]:
    """What the clone can have, and the names of the others on its labels and types."""
    copied, left_out = [], []
    record = draft.record
    for item in schema:
        owner: Owner = "node" if item.on_nodes else "relationship"
        kinds = [kind for kind in draft.copied.kinds if kind.owner == owner and {*kind.labels} & {*item.owners}]
        owners = tuple(each for each in item.owners if any(each in kind.labels for kind in kinds))
        names = record.copied[owner].names_for(owners)
        names -= {*record.coarsened}  # What held for the exact values need not hold for these.
        if item.kind in (DEMANDS["KEY"], DEMANDS["EXISTENCE"]):
            names -= {*record.rare_values}
        if owners and item.properties and {*item.properties} <= names.union(*(kind.key for kind in kinds)):
            copied.append(replace(item, owners=owners).with_made_up_name())
        elif owners:
            left_out.append(item.name)
    return copied, left_out


class TargetSchema:
    """Items are compared by definition. The analysts' own are never dropped, and one of them may do for ours."""

    def __init__(
        self, target: Database, wanted: Sequence[SchemaItem], earlier: Collection[str], shared: Collection[str]
    ):
        """`earlier` are the names of this release's items, and `shared` those of the clone's other releases."""
        self._target = target
        existing = list_schema(target)
        self._earlier = [item for item in existing if item.name in earlier]
        theirs = [item for item in existing if item.name not in earlier]
        self._shared = [item for item in theirs if item.name in shared]
        taken = {item.name for item in theirs}

        def named(item: SchemaItem) -> SchemaItem:
            """One that we made earlier keeps its name, which analysts' queries may use."""
            name = next((old.name for old in self._earlier if item.defines_the_same(old)), item.name)
            return replace(item, name=f"{name}_anonimos" if name in taken else name)

        self._wanted = {item.name: named(item) for item in wanted if not any(map(item.defines_the_same, theirs))}
        self.ours = sorted(item.name for item in self._wanted.values())

    def in_the_way(self, *, all_constraints: bool) -> list[SchemaItem]:
        def is_wanted(old: SchemaItem) -> bool:
            return any(item.name == old.name and item.defines_the_same(old) for item in self._wanted.values())

        items = [old for old in self._earlier if not is_wanted(old) or (all_constraints and old.word == "CONSTRAINT")]
        return items + [item for item in self._shared if all_constraints and item.word == "CONSTRAINT"]

    def drop(self, items: Sequence[SchemaItem]) -> None:
        for item in items:
            if item in self._shared:  # Another release needs it back afterwards.
                self._wanted[item.name] = item
            self._target.rows(f"DROP {item.word} {quoted(item.name)} IF EXISTS", write=True)

    def create_missing(self, monitor: Monitor) -> list[str]:
        """Returns the names of those that the target's edition, version or own schema does not allow."""
        if not (missing := self._missing()):
            return []
        monitor.step("Creating constraints and indexes")
        for item in missing.values():
            try:
                self._target.rows(item.statement, write=True)
            except ServerRefusal:
                continue
        return [item.name_in_source or item.name for item in self._missing().values()]

    def _missing(self) -> dict[str, SchemaItem]:
        existing = list_schema(self._target) if self._wanted else []
        return {name: item for name, item in self._wanted.items() if not any(map(item.defines_the_same, existing))}
