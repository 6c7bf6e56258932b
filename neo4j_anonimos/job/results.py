"""What a job returns. Only an audit and the price of stand-ins hold anything derived from the secret weights."""

from dataclasses import asdict, dataclass, replace
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from neo4j_anonimos.auditing.findings import Audit, Price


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
    since_release: dict[str, Any] | None = None
    """For a database: when it was `published_at`; whether the published weights are `intact`; how many relationships
    the source has `added` and `removed` since; and a `message` for people if the release fails."""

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
    """With pseudonyms, for the worst label: the share of nodes that their own `degree` and copied values identify, and
    the share with their `neighbours`' too."""
    singled_out_by_label: tuple[dict[str, Any], ...] = ()
    """The same for each `label`, with the worst first."""
    let_through: tuple[str, ...] = ()
    """What the guard found, and --allow or --force let through."""
    pairs: tuple[tuple[str, str], ...] | None = None
    """The named pairs whose routes are kept, if there are any."""
    price: "Price | None" = None
    """With stand-ins: how right the answers are on the true weights. Confidential."""
    withheld: "Price | None" = None
    """The same, if the job withholds any."""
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
    """The flags of a job within `max_exposure`, if there is one: the nearest to the one that was named, or else the one
    with the most answers."""
    job_file_lines: tuple[str, ...] = ()
    """The same as settings of a job file."""
    lines_to_add: tuple[str, ...] = ()
    settings_to_remove: tuple[str, ...] = ()
    """How it differs from the job that was named."""
    lost: tuple[str, ...] = ()
    """The named job's answers that it does not keep in full."""
    instead: tuple[str, ...] = ()
    """What it keeps in their place."""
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
    context_nodes: int = 0
    """Those of the nodes that were context, and that only the erased people held."""

    def to_json(self) -> dict[str, Any]:
        return asdict(self)
