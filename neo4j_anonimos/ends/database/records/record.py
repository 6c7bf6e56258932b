"""The release record: one node that says what was kept, when, and whether the release is complete.

Analysts may read it, so it holds nothing secret: no weight, no key, and not the query either.
"""

import base64
import builtins
import json
import uuid
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Literal

import numpy as np

from neo4j_anonimos.ends.database.connection.cypher import RECORD_LABEL
from neo4j_anonimos.ends.database.connection.database import Database
from neo4j_anonimos.ends.database.reading.naming import (
    ID_PROPERTY,
    KEYED_IDS,
    LOCAL_IDS,
    NO_IDS,
    UNKEYED_IDS,
    NodeNaming,
    naming_of,
)
from neo4j_anonimos.ends.database.reading.nodes import StoredNode
from neo4j_anonimos.ends.database.reading.property_values import ANY_OWNER, PropertyScopes
from neo4j_anonimos.ends.database.reading.selected_graph import SelectedGraph
from neo4j_anonimos.ends.database.records.seal import Seal, seal, weight_entries
from neo4j_anonimos.errors import DatabaseError, VerificationError
from neo4j_anonimos.graph.pseudonyms import is_made_up
from neo4j_anonimos.graph.relationships import Relationships
from neo4j_anonimos.pipeline.ends import Made
from neo4j_anonimos.pipeline.record import JobRecord, RecordedOptions
from neo4j_anonimos.release import old_formats
from neo4j_anonimos.release.contents import Release
from neo4j_anonimos.support.arrays import Flags, Floats
from neo4j_anonimos.support.documents import as_plain, as_typed
from neo4j_anonimos.support.monitor import time_now
from neo4j_anonimos.support.words import counted

FORMAT = 5
IN_PLACE, CLONE = "in place", "clone"
ANY_LABEL = "*"
DAMAGED = f"The release record is damaged. Delete the :{RECORD_LABEL} node, and publish afresh."
Owner = Literal["node", "relationship"]
OWNERS: tuple[Owner, ...] = ("node", "relationship")
CLAIMS = ("types", "node_outputs", "labels", "context_types", "schema")
AS_JSON = ("options", "history", "label_keys", "copied", "rare_values")  # No property can hold a map.


def _none_copied() -> dict[Owner, PropertyScopes]:
    return dict.fromkeys(OWNERS, PropertyScopes())


@dataclass(frozen=True, kw_only=True)
class Record(JobRecord):
    kind: str
    property: str
    """The property that holds the new weights."""
    complete: bool = False
    run: str = field(default_factory=lambda: uuid.uuid4().hex)
    published_at: str = field(default_factory=time_now)
    confirmed_at: str | None = field(default=None, compare=False)
    """When a later run last found nothing to change."""
    erasures: str | None = None
    """The version of the erasures that its latest run honoured."""
    erasure_ids: list[str] = field(default_factory=list)
    """Those that every later run must account for."""
    kept: list[str] = field(default_factory=list)
    blind: bool = True
    nodes: int
    relationships: int
    size: int
    """How many relationships it has, with both halves of a pair, and the context."""
    types: list[str]
    """The relationship types that may hold weights of ours."""
    node_key: str | list[str] | None = None
    label_keys: dict[str, str | list[str]] = field(default_factory=dict)
    reciprocal: bool = False
    community_property: str | None = None
    group_property: str | None = None
    node_outputs: list[str] = field(default_factory=list)
    seal: str | None = None
    """See `records.seal`."""
    members: str | None = None
    """In place: a seal of what it covers, by element ids."""
    probes: list[str] = field(default_factory=list)
    """In place: the element ids of a few of its relationships, by which `status` finds it."""

    # The rest is for a clone. It says what is ours there, so that a refresh can leave everything else alone.
    job: str | None = None
    """The name that tells it from the clone's other releases."""
    labels: list[str] = field(default_factory=list)
    """With ANY_LABEL if some node has none."""
    context_types: list[str] = field(default_factory=list)
    copied: dict[Owner, PropertyScopes] = field(default_factory=_none_copied)
    copied_is_guessed: bool | None = None
    """Then analysts may have written some of them."""
    coarsened: list[str] = field(default_factory=list)
    """Those of the copied properties that an expression made."""
    rare_values: dict[str, int] = field(default_factory=dict)
    """How many values each of them lost because too few people share them."""
    made_up_ids: str = UNKEYED_IDS
    forgotten: int | None = None
    """How many nodes were erased since the release was verified. Answers that ran through them no longer hold."""
    schema: list[str] = field(default_factory=list)
    roster: str | None = None
    """The hashes of our nodes' names, in base 64."""
    published_digest: str | None = None
    """Of the published weights and answers. Formats 1 and 2 had a `digest` of other things, which is not read."""
    node_order: bytes | None = None
    """Only where nodes have no names, and go by the clone's own ids. It has those in the source's order."""

    def properties(self) -> dict[str, Any]:
        stored = {"format": FORMAT} | as_plain(self) | self.answers_to_json() | {"node_order": self.node_order}
        stored |= {name: json.dumps(stored[name]) if stored[name] else None for name in AS_JSON}
        return {name: value for name, value in stored.items() if value is not None}

    @builtins.property
    def lock_name(self) -> str:
        """Releases in one clone share a lock."""
        return f"{IN_PLACE}:{self.property}" if self.kind == IN_PLACE else CLONE

    @builtins.property
    def has_keyed_ids(self) -> bool:
        return self.made_up_ids in (LOCAL_IDS, KEYED_IDS)

    @builtins.property
    def all_types(self) -> list[str]:
        return sorted({*self.types, *self.context_types})

    @builtins.property
    def has_sure_seal(self) -> bool:
        return bool(self.seal and not Seal(self.seal).is_crowded)

    @builtins.property
    def intact_by_seal(self) -> bool | None:
        """For a release whose weights are all in its seal. That does not cover the answers on its nodes."""
        return True if self.has_sure_seal and not self.node_outputs else None

    @cached_property
    def naming(self) -> NodeNaming:
        return NodeNaming.of(self.node_key, self.label_keys)

    def name_in_clone(self, node: StoredNode) -> str | None:
        if self.node_order is not None:
            return str(node.id)
        properties, name = self.naming.key_of(node)
        if not properties:
            name = node.values.get(ID_PROPERTY)
        elif self.options.pseudonymize and is_made_up(first := node.values[properties[0]]):
            name = first  # A pseudonym stands with no label.
        return None if name is None else str(name)

    def name_hashes(self) -> np.ndarray:
        return np.frombuffer(base64.b64decode(self.roster or ""), dtype="<u8")

    def sealed(self, name_hashes: np.ndarray, relationships: Relationships, weights: Floats) -> Flags | None:
        """For each relationship, whether it is as we published it. None if there is no seal."""
        return Seal(self.seal).holds(weight_entries(name_hashes, relationships, weights)) if self.seal else None

    def describe(self) -> str:
        types = ", ".join(f":{name}" for name in self.types)
        return f"the job {self.job!r} ({types})" if self.job else f"the release of {types}"

    def emptied(self) -> "Record":
        """What stands for the earlier release of a job that has none in the clone."""
        nothing: dict[str, Any] = {name: [] for name in CLAIMS}
        nothing |= {"roster": "", "seal": None, "published_digest": None, "nodes": 0, "relationships": 0, "size": 0}
        return replace(self, **nothing, copied=_none_copied(), complete=False)

    def finished(self, made: Made, name_hashes: np.ndarray) -> "Record":
        """This draft, for the job that has been solved."""
        release, summary, record = made
        entries = weight_entries(name_hashes, release.relationships, release.relationship_weights())
        return replace(self, **record.job_fields(), kept=[*summary.kept], blind=summary.blind, seal=seal(entries))

    def same_release(self, earlier: "Record | None") -> bool:
        return earlier is not None and earlier == replace(
            self, complete=True, run=earlier.run, published_at=earlier.published_at
        )

    def same_weight_format(self, earlier: "Record | None") -> bool:
        """Whether a weight of the earlier release may stay if it is equal. 5 and 5.0 are equal, but not alike."""
        return (
            earlier is not None
            and earlier.complete
            and (earlier.property, earlier.options.integers) == (self.property, self.options.integers)
        )

    def merged_with(self, earlier: "Record | None") -> "Record":
        """This record, claiming also what the earlier one does. It describes a write that is half done."""
        if earlier is None:
            return self
        both: dict[str, Any] = {name: sorted({*getattr(self, name), *getattr(earlier, name)}) for name in CLAIMS}
        on_nodes, on_relationships = (self.copied[owner].pairs + earlier.copied[owner].pairs for owner in OWNERS)
        with_old_weight = PropertyScopes.of([*on_relationships, (ANY_OWNER, earlier.property)])
        both["copied"] = {"node": PropertyScopes.of(on_nodes), "relationship": with_old_weight.without([self.property])}
        return replace(self, **both)

    def check_complete(self) -> None:
        if not self.complete:
            raise VerificationError(
                f"The release in {self.property!r} is unfinished: a run that began at {self.published_at} "
                "is still writing, or was stopped. Run publish again to repair it."
            )
        if self.forgotten:
            raise VerificationError(
                f"The clone has lost {counted(self.forgotten, 'nodes')} to `forget` since it was verified, so answers "
                "that ran through them no longer hold. Publish again."
            )


def draft_record(kind: str, name: str, release: Release, selected: SelectedGraph) -> Record:
    """All that is known before the weights are."""
    selection = selected.selection
    return Record(
        kind=kind,
        property=name,
        options=RecordedOptions.of(selected.options),
        nodes=release.topology.node_count,
        relationships=release.topology.edge_count,
        types=release.weighted_types,
        **naming_of(selection).as_settings(),
        reciprocal=selection.reciprocal,
        community_property=selection.community_property,
        group_property=selection.group_property,
        node_outputs=sorted(selected.options.node_outputs),
        size=len(release.relationships),
        made_up_ids=NO_IDS,
        erasures=selected.erased.version,
        erasure_ids=sorted(selected.erased.ids),
    )


def names_held(records: Iterable[Record]) -> np.ndarray:
    """The hashes of the names in these releases."""
    return np.concatenate([np.empty(0, np.uint64), *(each.name_hashes() for each in records)])


def without(records: Iterable[Record], record: Record | None) -> list[Record]:
    return [each for each in records if each is not record]


def parse_record(stored: dict[str, Any], database: Database | None = None) -> Record:
    if stored.get("format") not in range(1, FORMAT + 1):
        raise DatabaseError(
            f"The release record has format {stored.get('format')}, and this version reads up to {FORMAT}. "
            "Upgrade neo4j-anonimos."
        )
    try:
        maps = {name: json.loads(stored[name]) for name in AS_JSON if name in stored}
        return as_typed(old_formats.database_record(stored | maps, database), Record)
    except (TypeError, ValueError, LookupError, AttributeError):
        raise DatabaseError(DAMAGED) from None
