"""What a reader knows besides the graph and the release."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from neo4j_anonimos.data_sheet.access import Access
from neo4j_anonimos.graph.published import EarlierRelease
from neo4j_anonimos.job.recorded_options import RecordedOptions
from neo4j_anonimos.manifest import Manifest
from neo4j_anonimos.result_parts import Turnover
from neo4j_anonimos.support.arrays import Flags


class Replaced(NamedTuple):
    """What the record says of the release that a job replaces, even if that is unfinished or was edited."""

    options: RecordedOptions
    lacked: Collection[str] = ()
    """The copied values and context that it did not have, and the new release has."""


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
    warnings: Sequence[str] = ()
    writing: float = 0.3
    """How long writing takes, in times the read."""
    held_bytes: int = 0
    """For each edge, what the reader and the writer hold beyond what a file's do."""
    is_first: bool = True
    """Whether the destination has no release yet."""
    replaced: Replaced | None = None
    earlier: EarlierRelease | None = None
    related: Sequence[OtherRelease] = ()
    """The other jobs that publish the same weights."""
    manifest: Manifest | None = None
    """Only the report and the ledger need it."""
    turnover: Turnover | None = None
