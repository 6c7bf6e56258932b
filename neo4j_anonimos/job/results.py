"""What a job returns. Only an audit holds anything derived from the secret weights."""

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
