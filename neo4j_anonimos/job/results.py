"""What a job returns. Only an audit and the price of stand-ins hold anything derived from the secret weights."""

from dataclasses import asdict, dataclass, field, replace
from types import ModuleType
from typing import Any, Literal

from neo4j_anonimos.auditing.findings import Audit
from neo4j_anonimos.result_parts import (
    Anonymity,
    Candidate,
    Changes,
    Estimate,
    Found,
    ModelSize,
    Price,
    SinceReleaseFigures,
    SingledOut,
    Sizes,
    Turnover,
    WorstSingledOut,
    Written,
)


def _wording() -> ModuleType:
    """It imports this module."""
    from neo4j_anonimos.job import wording

    return wording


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
    k_anonymity: Anonymity | None = None
    since_release: SinceReleaseFigures | None = None
    """For a database: when it was `published_at`; whether the published weights are `intact`; how many relationships
    the source has `added` and `removed` since; and a `message` for people if the release fails."""

    @property
    def verified(self) -> bool:
        return self.wrong == 0

    def __str__(self) -> str:
        return _wording().describe_verification(self)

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
    model: ModelSize
    sources: tuple[str, ...] | None
    """The sources' names, or None when every node is one."""
    seconds: float
    warnings: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    """What else the steward should know. Unlike a warning, it never stops a job."""
    new: tuple[str, ...] = ()
    """What it keeps or copies, and the release that it replaces did not."""
    route_cost: str | None = None
    """If routes are kept: a sentence on what they minimise."""
    max_exposure: str | None = None
    """The limit that the audit was held to. None with no audit, or if the graph is too small to judge."""
    estimate: Estimate | None = None
    k_anonymity: Anonymity | None = None
    audit: Audit | None = None
    read: tuple[str, ...] = ()
    """How the input was read."""
    changes: Changes | None = None
    """Relationships added, removed and moved since the release that this one replaces, if there is one."""
    turnover: Turnover | None = None
    """Of the release that it replaces: how many nodes and relationships it had before, and how many are added and
    removed."""
    singled_out: WorstSingledOut | None = None
    """With pseudonyms, for the worst label: the share of nodes that their own `degree` and copied values identify, and
    the share with their `neighbours`' too."""
    singled_out_by_label: tuple[SingledOut, ...] = ()
    """The same for each `label`, with the worst first."""
    let_through: tuple[str, ...] = ()
    """What the guard found, and --allow or --force let through."""
    pairs: tuple[tuple[str, str], ...] | None = None
    """The named pairs whose routes are kept, if there are any."""
    among: tuple[str, ...] | None = None
    """What the rankings count, if not every node: labels in a database, and elsewhere the nodes' names."""
    price: Price | None = None
    """With stand-ins: how right the answers are on the true weights. Confidential."""
    written: Written | None = None
    """Where the release went, or None if nothing was written. Its 'message' is a sentence for people."""
    erased: Sizes | None = None
    """For a database: how much of the selection and its context was left out because of `forget`."""
    report: str | None = field(default=None, compare=False)
    data_sheet: str | None = field(default=None, compare=False)
    """The paths that the job was given for those."""

    def with_notes(self, *notes: str) -> "Summary":
        return replace(self, notes=(*self.notes, *notes))

    def __str__(self) -> str:
        return _wording().describe_summary(self)

    def to_json(self) -> dict[str, Any]:
        found = asdict(replace(self, audit=None))
        return found | {"audit": self.audit and self.audit.to_json()}


@dataclass(frozen=True, kw_only=True)
class Advice:
    """Candidate jobs on one graph, and what each would give away. Keep it confidential."""

    candidates: tuple[Candidate, ...]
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

    def __str__(self) -> str:
        return _wording().describe_advice(self)

    def to_json(self) -> dict[str, Any]:
        return asdict(self)


@dataclass(frozen=True, kw_only=True)
class Erasure:
    """What `forget` removed from a clone."""

    erased: tuple[str, ...]
    not_found: tuple[str, ...]
    """Both hold the names as they were given."""
    already_erased: tuple[str, ...] = ()
    nodes: int
    relationships: int
    context_nodes: int = 0
    """Those of the nodes that were context, and that only the erased people held."""
    listed: tuple[str, ...] = ()
    """The names that are on the job file's list of erasures, even if no clone held them."""
    not_lasting: tuple[str, ...] = ()
    """The names that the next run will bring back."""
    notes: tuple[str, ...] = ()
    problems: tuple[str, ...] = ()
    """What the command reports as errors, such as import files that it could not change."""

    def __str__(self) -> str:
        return _wording().describe_erasure(self)

    def to_json(self) -> dict[str, Any]:
        return asdict(self) | {"message": str(self)}


@dataclass(frozen=True, kw_only=True)
class Run:
    """The jobs of a file, all of which went well."""

    jobs: dict[str, Summary]

    def __str__(self) -> str:
        return "\n".join(map(str, self.jobs.values()))

    def to_json(self) -> dict[str, Any]:
        jobs = [{"name": name, **summary.to_json(), "exit_code": 0} for name, summary in self.jobs.items()]
        return {"verified": all(each.verified for each in self.jobs.values()), "exit_code": 0, "jobs": jobs}


@dataclass(frozen=True, kw_only=True)
class JobStatus:
    """What one job's destination holds."""

    name: str
    state: Literal["complete", "unfinished", "damaged", "missing", "unknown"]
    """It is unknown if the destination cannot be read."""
    destination: str | None = None
    published_at: str | None = None
    confirmed_at: str | None = None
    """When a run last wrote it, or found nothing to change."""
    age_seconds: int | None = None
    nodes: int | None = None
    relationships: int | None = None
    kept: tuple[str, ...] = ()
    erasure_awaits_refresh: bool | None = None
    """Whether someone was erased, or an erasure undone, since that run."""
    problem: str | None = None
    exit_code: int

    def __str__(self) -> str:
        return _wording().describe_status(self)


@dataclass(frozen=True, kw_only=True)
class Status:
    """What the destinations of a job file hold."""

    jobs: tuple[JobStatus, ...]

    @property
    def ok(self) -> bool:
        return not self.exit_code

    @property
    def exit_code(self) -> int:
        """That of the first job with a problem."""
        return next((job.exit_code for job in self.jobs if job.exit_code), 0)

    def __str__(self) -> str:
        return "\n\n".join(map(str, self.jobs))

    def to_json(self) -> dict[str, Any]:
        return {"ok": self.ok, "exit_code": self.exit_code, **asdict(self)}


@dataclass(frozen=True, kw_only=True)
class Lookup:
    """Names and their pseudonyms."""

    nodes: tuple[Found, ...]
    checked: bool
    """False if there was no graph in which to look for the names."""

    def __str__(self) -> str:
        return _wording().describe_lookup(self)

    def to_json(self) -> dict[str, Any]:
        return {"nodes": [*self.nodes]}
