"""What a reader knows besides the graph and the release."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from neo4j_anonimos.graph.published import EarlierRelease
from neo4j_anonimos.pipeline.data_sheet.access import Access
from neo4j_anonimos.pipeline.record import JobRecord
from neo4j_anonimos.pipeline.recorded_options import RecordedOptions
from neo4j_anonimos.release.figures import Sizes, Turnover
from neo4j_anonimos.release.manifest import Manifest
from neo4j_anonimos.support.arrays import Flags


class Replaced(NamedTuple):
    """The release that a job replaces, even if that is unfinished or was edited."""

    record: JobRecord
    lacked: Collection[str] = ()
    """The copied values and context that it did not have, and the new release has."""
    turnover: Turnover | None = None
    """None if it cannot be read."""
    erased: Sizes = Sizes(nodes=0, relationships=0)
    """How much of it may go because of an erasure."""
    names_need_key: bool = False
    """Whether it and the new release both make names from a key."""
    losses: Sequence[str] = ()
    """What else the write would destroy, each with its remedy."""


class Weights(NamedTuple):
    """Which of a database's weights a job reads. None means that it may be any."""

    properties: list[str] | None = None
    types: list[str] | None = None

    def may_be(self, other: "Weights") -> bool:
        return all(
            mine is None or theirs is None or {*mine} & {*theirs} for mine, theirs in zip(self, other, strict=True)
        )


class OtherRelease(NamedTuple):
    """Another release of the same weights, which an attacker may hold too."""

    options: RecordedOptions
    withheld: Flags | None = None
    """Which of today's edges it withheld. None if it withheld none, or nothing says which."""


@dataclass(frozen=True, eq=False, kw_only=True)
class InputMetadata:
    read: Sequence[str] = ()
    """How the input was read, for the summary."""
    access: Access = field(default_factory=Access)
    notes: Sequence[str] = ()
    warnings: Sequence[str] = ()
    objections: Sequence[str] = ()
    """What stops the job, unless --overwrite accepts it."""
    erased: Sizes | None = None
    weights: Weights = field(default_factory=Weights)
    writing: float = 0.3
    """How long writing takes, in times the read."""
    held_bytes: int = 0
    """For each edge, what the reader and the writer hold beyond what a file's do."""
    replaced: Replaced | None = None
    continues_pseudonyms: bool = False
    """Whether the destination is a file with no record, and holds pseudonyms of this key."""
    earlier: EarlierRelease | None = None
    related: Sequence[OtherRelease] = ()
    """The other jobs that publish the same weights."""
    manifest: Manifest | None = None
    """Only the report and the ledger need it."""
