"""The release record: one node that says what was kept, when, and whether the release is complete.

Analysts may read it, so it holds nothing secret: no weight, no key, and not the query either.
"""

import json
import uuid
from dataclasses import asdict, dataclass, field, fields
from datetime import UTC, datetime
from typing import Any

import neo4j

from neo4j_anonimos.database.access import Database
from neo4j_anonimos.errors import DatabaseError, VerificationError
from neo4j_anonimos.job.options import Options
from neo4j_anonimos.job.remembered import recalled, remembered
from neo4j_anonimos.job.results import Summary

FORMAT = 1
LABEL = "AnonimosRelease"
IN_PLACE, CLONE = "in place", "clone"


@dataclass(frozen=True, kw_only=True)
class Record:
    kind: str
    property: str
    """The property that holds the new weights."""
    complete: bool = False
    format: int = FORMAT
    run: str = field(default_factory=lambda: uuid.uuid4().hex)
    published_at: str = field(default_factory=lambda: datetime.now(UTC).isoformat(timespec="seconds"))
    kept: list[str]
    blind: bool
    options: str
    """As JSON, what `verify` and `audit` need in order to ask the same questions."""
    nodes: int
    relationships: int
    types: list[str]
    """The relationship types that may hold weights of ours."""
    node_key: str | None = None
    labels: list[str] | None = None
    schema: list[str] | None = None
    """In a clone, the constraints and indexes that we created."""
    digest: str | None = None
    """In a clone, a hash of all that it holds."""
    node_order: bytes | None = None
    """In a clone with no node key, its own node ids in canonical order, compressed."""

    def properties(self) -> dict[str, Any]:
        return {name: value for name, value in asdict(self).items() if value is not None}

    def describes_same_answers(self, other: "Record") -> bool:
        return (self.kept, self.options, self.node_key) == (other.kept, other.options, other.node_key)

    def check_complete(self) -> None:
        if not self.complete:
            raise VerificationError(
                f"The release in {self.property!r} is unfinished: a run that began at {self.published_at} "
                "is still writing, or was stopped. Run publish again to repair it."
            )

    def filling(self, options: Options, *, recall_sources: bool) -> Options:
        """`options`, with what they leave unsaid taken from this release."""
        return recalled(options, json.loads(self.options), with_sources=recall_sources)


def new_record(kind: str, name: str, summary: Summary, options: Options, **details: Any) -> Record:
    return Record(
        kind=kind,
        property=name,
        kept=list(summary.kept),
        blind=summary.blind,
        options=json.dumps(remembered(options, summary)),
        nodes=summary.nodes,
        relationships=summary.relationships,
        **details,
    )


def read_record(database: Database, kind: str, name: str | None = None) -> Record | None:
    """A database has one clone record at most, and one in-place record for each property."""
    stored = database.value(
        f"MATCH (n:{LABEL} {{kind: $kind}}) WHERE $name IS NULL OR n.property = $name RETURN properties(n)",
        {"kind": kind, "name": name},
    )
    if stored is None:
        return None
    if stored.get("format") != FORMAT:
        raise DatabaseError(
            f"The release record has format {stored.get('format')}, and this version reads format {FORMAT}. "
            "Upgrade neo4j-anonimos."
        )
    try:
        return Record(**{each.name: stored[each.name] for each in fields(Record) if each.name in stored})
    except TypeError:
        raise DatabaseError(f"The release record is damaged. Delete the :{LABEL} node, and publish afresh.") from None


def save_record(transaction: neo4j.Transaction, record: Record) -> None:
    pattern = "kind: $record.kind" + (", property: $record.property" if record.kind == IN_PLACE else "")
    transaction.run(f"MERGE (n:{LABEL} {{{pattern}}}) SET n = $record", record=record.properties()).consume()


def check_still_ours(transaction: neo4j.Transaction, record: Record) -> None:
    """Locks the record, so that a run which lost the release lock cannot write beside its successor."""
    statement = f"MATCH (n:{LABEL} {{run: $run}}) SET n.format = n.format WITH n WHERE n.run = $run RETURN count(n)"
    if not transaction.run(statement, run=record.run).value()[0]:
        raise DatabaseError("Another run has taken over this release, so this one stopped. Let that run finish.")
