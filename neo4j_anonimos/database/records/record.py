"""The release record: one node that says what was kept, when, and whether the release is complete.

Analysts may read it, so it holds nothing secret: no weight, no key, and not the query either.
"""

import json
import uuid
from dataclasses import asdict, dataclass, field, fields, replace
from datetime import UTC, datetime
from typing import Any

import neo4j

from neo4j_anonimos.database.connection.database import Database
from neo4j_anonimos.database.reading.nodes import NodeNaming
from neo4j_anonimos.database.settings import Selection
from neo4j_anonimos.errors import DatabaseError, VerificationError
from neo4j_anonimos.job.options import Options
from neo4j_anonimos.job.recorded_options import recorded_options, with_recorded_options
from neo4j_anonimos.job.results import Release

FORMAT = 2
LABEL = "AnonimosRelease"
IN_PLACE, CLONE = "in place", "clone"
ANY_LABEL = "*"
CLAIMS = ("types", "node_outputs", "labels", "context_types", "node_properties", "relationship_properties", "schema")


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
    label_keys: str = "{}"
    """As JSON."""
    reciprocal: bool = False
    community_property: str | None = None
    node_outputs: list[str] = field(default_factory=list)
    seal: str | None = None
    """See `records.seal`."""

    # The rest is for a clone. It says what is ours there, so that a refresh can leave everything else alone.
    labels: list[str] = field(default_factory=list)
    """With ANY_LABEL if some node has none."""
    context_types: list[str] = field(default_factory=list)
    node_properties: list[str] = field(default_factory=list)
    relationship_properties: list[str] = field(default_factory=list)
    schema: list[str] = field(default_factory=list)
    roster: str | None = None
    """The hashes of our nodes' names, in base 64."""
    size: int | None = None
    """How many relationships it has, with both halves of a pair, and the context."""
    node_order: bytes | None = None
    """Only in format 1, with no node key: the clone's own node ids in canonical order, compressed."""

    def properties(self) -> dict[str, Any]:
        return {name: value for name, value in asdict(self).items() if value is not None}

    def option(self, name: str) -> Any:
        return json.loads(self.options).get(name)

    def naming(self) -> NodeNaming:
        return NodeNaming(self.node_key, json.loads(self.label_keys))

    def same_release(self, earlier: "Record | None") -> bool:
        return earlier is not None and earlier == replace(
            self, complete=True, run=earlier.run, published_at=earlier.published_at
        )

    def same_weight_format(self, earlier: "Record | None") -> bool:
        """Whether a weight of the earlier release may stay if it is equal. 5 and 5.0 are equal, but not alike."""
        return (
            earlier is not None
            and earlier.complete
            and (earlier.property, earlier.option("integers")) == (self.property, self.option("integers"))
        )

    def merged_with(self, earlier: "Record | None") -> "Record":
        """This record, claiming also what the earlier one does. It describes a write that is half done."""
        if earlier is None:
            return self
        both: dict[str, Any] = {name: {*getattr(self, name), *getattr(earlier, name)} for name in CLAIMS}
        both["relationship_properties"] = {*both["relationship_properties"], earlier.property} - {self.property}
        return replace(self, **{name: sorted(claimed) for name, claimed in both.items()})  # type: ignore[arg-type]

    def check_complete(self) -> None:
        if not self.complete:
            raise VerificationError(
                f"The release in {self.property!r} is unfinished: a run that began at {self.published_at} "
                "is still writing, or was stopped. Run publish again to repair it."
            )

    def fill_options(self, options: Options, *, recall_sources: bool) -> Options:
        """`options`, with what they leave unsaid taken from this release."""
        return with_recorded_options(options, json.loads(self.options), with_sources=recall_sources)


def new_record(
    kind: str, name: str, release: Release, options: Options, selection: Selection, **details: Any
) -> Record:
    summary = release.summary
    return Record(
        kind=kind,
        property=name,
        kept=list(summary.kept),
        blind=summary.blind,
        options=json.dumps(recorded_options(options, summary)),
        nodes=summary.nodes,
        relationships=summary.relationships,
        node_key=selection.node_key,
        label_keys=json.dumps(dict(selection.label_keys), sort_keys=True),
        reciprocal=selection.reciprocal,
        community_property=selection.community_property,
        node_outputs=sorted(release.node_values),
        **details,
    )


def read_record(database: Database, kind: str, name: str | None = None) -> Record | None:
    """A database has one clone record at most, and one in-place record for each property."""
    stored = database.value(
        f"MATCH (n:{LABEL} {{kind: $kind}}) WHERE $name IS NULL OR n.property = $name RETURN properties(n)",
        {"kind": kind, "name": name},
    )
    return None if stored is None else parse_record(stored)


def parse_record(stored: dict[str, Any]) -> Record:
    """Format 1 lacks some fields, and their defaults fit it."""
    if stored.get("format") not in range(1, FORMAT + 1):
        raise DatabaseError(
            f"The release record has format {stored.get('format')}, and this version reads up to {FORMAT}. "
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
