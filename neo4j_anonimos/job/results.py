"""What a job returns. Only an audit holds anything derived from the secret weights."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, replace
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from neo4j_anonimos.auditing.findings import Audit
    from neo4j_anonimos.support.arrays import Floats, Ints


@dataclass(frozen=True, kw_only=True)
class Verification:
    """The outcome of checking a release against the original."""

    relationships: int
    kept: tuple[str, ...]
    checked: int
    wrong: int
    first_wrong: tuple[str, ...]
    read: tuple[str, ...] = ()
    """For a file: how the original was read."""

    @property
    def verified(self) -> bool:
        return self.wrong == 0

    def to_json(self) -> dict[str, Any]:
        return {"verified": self.verified, **asdict(self)}


@dataclass(frozen=True, kw_only=True)
class Summary:
    """One run of `anonymize` or `publish`."""

    verified: bool
    nodes: int
    relationships: int
    directed: bool
    kept: tuple[str, ...]
    not_kept: tuple[str, ...]
    blind: bool
    solver: str
    model: dict[str, Any]
    sources: tuple[str, ...] | None
    """The sources' names, or None when every node is one."""
    seconds: float
    warnings: tuple[str, ...] = ()
    estimate: dict[str, Any] | None = None
    k_anonymity: dict[str, Any] | None = None
    audit: "Audit | None" = None
    read: tuple[str, ...] = ()
    """How the input was read."""
    changes: dict[str, int] | None = None
    """Relationships added, removed and moved since the release that this one replaces, if there is one."""
    written: dict[str, Any] | None = None
    """Where the release went, or None if nothing was written. Its 'message' is a sentence for people."""

    def to_json(self) -> dict[str, Any]:
        found = asdict(replace(self, audit=None))
        return found | {"audit": self.audit and self.audit.to_json()}


@dataclass(frozen=True, eq=False)
class Release:
    """Verified new weights in the topology's edge order, as integers if asked; None after a dry run or an export."""

    weights: "Floats | Ints | None" = field(repr=False)
    summary: Summary
    node_values: "Mapping[str, Ints]" = field(default_factory=dict)
    """Answers for the release to carry on its nodes, by name, in the topology's node order."""


@dataclass(frozen=True, kw_only=True)
class Advice:
    """Candidate jobs on one graph, and what each would give away. Keep it confidential."""

    candidates: tuple[dict[str, Any], ...]
    max_exposure: str | None
    recommended: str | None
    """The flags of the candidate that keeps the most answers within `max_exposure`, if one does."""
    warnings: tuple[str, ...] = ()

    def to_json(self) -> dict[str, Any]:
        return asdict(self)
