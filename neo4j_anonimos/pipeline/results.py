"""What publishing, verifying and advising return, in figures and in words.

Only an audit and the price of stand-ins hold anything derived from the secret weights.
"""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, replace
from typing import Any

from neo4j_anonimos.privacy.auditing.findings import Audit
from neo4j_anonimos.privacy.auditing.wording import describe_price, describe_rare, describe_singled_out, price_lines
from neo4j_anonimos.release.figures import (
    Anonymity,
    Candidate,
    Changes,
    Estimate,
    ModelSize,
    Price,
    SinceReleaseFigures,
    SingledOut,
    Sizes,
    Turnover,
    WorstSingledOut,
    Written,
)
from neo4j_anonimos.support.words import text_table


@dataclass(kw_only=True)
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
    rare_values: dict[str, int] = field(default_factory=dict)
    """For each copied property or column, how many values are left out because fewer than five people share them."""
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

    def __str__(self) -> str:
        """What was written, what is kept, what that gives away, and what to do next."""
        model, audit = self.model, self.audit
        ways = "one way" if self.directed else "both ways"
        size = f"{self.nodes:,} nodes, {self.relationships:,} relationships. Each goes {ways}."
        estimate = report = sheet = pairs = None
        if self.estimate:
            estimate = f"about {self.estimate['seconds']:,} s, and {self.estimate['memory_mb']:,} MB of memory"
        if self.report and audit:
            report = f"{self.report}. It is for those who sign, and not for analysts."
        if self.data_sheet and self.verified and self.written:
            sheet = f"{self.data_sheet}. Give it to the analysts."
        if "pairs" in model:
            pairs = f"{model['pairs']:,}, of which {model['pairs_without_route']:,} have no route"
        lines: list[tuple[str, str | None]] = [
            ("Verified", f"yes, in {self.seconds:.1f} s overall" if self.verified else "no: nothing was solved"),
            ("Wrote", _describe_written(self)),
            ("Estimate", estimate),
            ("Graph", size),
            ("Read", "\n".join(self.read)),
            ("Kept", "\n".join(self.kept)),
            ("Routes", self.route_cost),
            ("Pairs", pairs),
            ("Price", describe_price(self.price)),
            ("New", ", ".join(self.new)),
            ("Changed", _describe_changes(self.changes) if self.changes else None),
            ("Refresh", _describe_turnover(self.turnover) if self.turnover and not self.written else None),
            ("Exposure", _describe_exposure(self)),
            ("People", audit.people if audit else None),
            ("Unsteady", audit.near_line if audit and self.max_exposure else None),
            (
                "Added to",
                "\n".join(f"another release's answers: {each}" for each in audit.together_with) if audit else None,
            ),
            ("Blind", None if self.blind else "NO: --keep-costs reveals the weights on the kept routes"),
            ("Hiding", _describe_anonymity(self.k_anonymity)),
            ("Identity", "\n".join(describe_singled_out(self.singled_out_by_label)[:1])),
            ("Rare", describe_rare(self.rare_values)),
            ("Let out", "\n".join(self.let_through)),
            ("Note", "\n".join(self.notes)),
            ("Report", report),
            ("Sheet", sheet),
            ("Next", _describe_next(self)),
            ("Solver", _describe_solver(self) if self.estimate or model.get("name") else None),
        ]
        return text_table(lines)

    def to_json(self) -> dict[str, Any]:
        found = asdict(replace(self, audit=None))
        return found | {"audit": self.audit and self.audit.to_json()}


def _describe_exposure(summary: Summary) -> str | None:
    if not (audit := summary.audit):
        return "not measured, because of --no-audit." if summary.verified else None
    if not summary.max_exposure:
        return (
            f"{audit.verdict.upper()}, but the graph is too small to judge, so the job was not stopped. {audit.reason}"
        )
    is_said_below = audit.decided_by and audit.decided_by["measure"].startswith("people") and not audit.together_with
    return f"{audit.verdict.upper()}." + ("" if is_said_below else f" {audit.reason}")


def _describe_next(summary: Summary) -> str | None:
    if not summary.written or "model" in summary.written:
        return None
    steps = []
    if not summary.report:
        steps.append("--report FILE writes a page to sign")
    if not summary.data_sheet:
        steps.append("--data-sheet FILE tells analysts what they may rely on")
    return f"{', and '.join(steps)}." if steps else None


def _describe_written(summary: Summary) -> str | None:
    if summary.written:
        return summary.written["message"]
    return "nothing: this was a dry run." if summary.estimate else None


def _describe_solver(summary: Summary) -> str:
    model = summary.model
    about = "about " if summary.estimate and not summary.estimate["rows_counted"] else ""
    text = summary.solver + (f", by {model['method']}" if "method" in model else "")
    text += f". The answers make {about}{model['rows']:,} inequalities on {model['variables']:,} weights"
    if "paper_counts" in model:
        text += f" ({', '.join(f'{name} {count:,}' for name, count in model['paper_counts'].items())})"
    return f"{text}."


def _describe_changes(counts: Mapping[str, Any]) -> str:
    return (
        f"Since the previous release: {counts['added']:,} relationships added, {counts['removed']:,} removed, and "
        f"{counts['moved']:,} given another weight."
    )


def _describe_turnover(counts: Mapping[str, Any]) -> str:
    return "\n".join(
        f"would add {each['added']:,} {kind}, and remove {each['removed']:,} of {each['before']:,}"
        for kind, each in counts.items()
    )


def _describe_anonymity(counts: Mapping[str, Any] | None) -> str | None:
    if not counts:
        return None
    text = f"{counts['anonymous']:,} edges are {counts['k']}-anonymous within {counts['mu']:g}."
    if counts["too_few_edges"]:
        text += f"\n{counts['too_few_edges']:,} cannot be: their node has fewer than {counts['k']} edges."
    if counts["blocked_by_range"]:
        text += f"\n{counts['blocked_by_range']:,} are not: at this scale the kept answers need them further apart."
    return text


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
        advice = "Check that the options are those of the release, or publish again."
        if self.since_release:
            advice = self.since_release["message"]
        verdict = f"yes: {self.checked:,} answers are right, on {self.relationships:,} relationships"
        lines: list[tuple[str, str | None]] = [
            ("Verified", verdict if self.verified else f"NO: {self.wrong:,} wrong"),
            ("Wrong", "\n".join(self.first_wrong)),
            ("Next", None if self.verified else advice),
            ("Checked", "\n".join(self.kept)),
            ("Hiding", _describe_anonymity(self.k_anonymity)),
            ("Note", "\n".join(self.notes)),
            ("Read", "\n".join(self.read)),
        ]
        return text_table(lines)

    def to_json(self) -> dict[str, Any]:
        return {"verified": self.verified, **asdict(self)}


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
        lines = [f"{'Exposure':<10}{'Solve':>7}  Flags, and the figure that decided"]
        for job in self.candidates:
            seconds = "-" if job["seconds"] is None else f"{job['seconds']:,.0f} s"
            lines += [
                f"{job['exposure'] or 'not run':<10}{seconds:>7}  {job['flags']}",
                f"{'':<19}{job['problem'] or job['reason']}",
                *(f"{'':<19}The price, for {line}." for line in price_lines(job["price"])),
            ]
        if not self.recommended:
            if self.max_exposure:
                lines.append(f"\nNone of these is within --max-exposure {self.max_exposure}.")
                lines.append("Try other kinds of answer, such as totals. With no --preserve, advise compares them.")
            return "\n".join(lines)
        proposal: list[tuple[str, str | None]] = [
            ("Flags", self.recommended),
            ("Job file", _describe_edits(self)),
            ("Lost", "\n".join(self.lost)),
            ("Instead", "\n".join(self.instead)),
        ]
        return "\n".join([*lines, f"\nThis job is within --max-exposure {self.max_exposure}:", text_table(proposal)])

    def to_json(self) -> dict[str, Any]:
        return asdict(self)


def _describe_edits(advice: Advice) -> str:
    edits = [f"remove the line that sets {name}" for name in advice.settings_to_remove]
    edits += [f"add {line}" for line in advice.lines_to_add]
    return "\n".join(edits) or "needs no change"
