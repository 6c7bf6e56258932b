"""What a job returns. Only an audit holds anything derived from the secret weights."""

from dataclasses import asdict, dataclass, replace
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from neo4j_anonimos.auditing.findings import Audit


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
    notes: tuple[str, ...] = ()
    """What was asked for and is not promised in full, with how far it holds."""
    k_anonymity: dict[str, Any] | None = None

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
    turnover: dict[str, dict[str, int]] | None = None
    """For the refresh of a clone: how many nodes and relationships it had before, and how many are added and
    removed."""
    singled_out: dict[str, float] | None = None
    """With pseudonyms: the share of nodes that their `degree` identifies, and their `neighbours`' degrees."""
    written: dict[str, Any] | None = None
    """Where the release went, or None if nothing was written. Its 'message' is a sentence for people."""

    def to_json(self) -> dict[str, Any]:
        found = asdict(replace(self, audit=None))
        return found | {"audit": self.audit and self.audit.to_json()}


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


@dataclass(frozen=True, kw_only=True)
class Erasure:
    """What `forget` removed from a clone."""

    erased: tuple[str, ...]
    not_found: tuple[str, ...]
    """Both hold the names as they were given."""
    nodes: int
    relationships: int

    def to_json(self) -> dict[str, Any]:
        return asdict(self)
