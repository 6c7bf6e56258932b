"""An audit's result, in figures and in words."""

import html
from dataclasses import asdict, dataclass, field, replace
from typing import Any

from neo4j_anonimos.privacy.auditing.figures import PaperMeasures, Recovery, Usefulness
from neo4j_anonimos.privacy.auditing.measures import LEVELS, Exposure, Verdict
from neo4j_anonimos.privacy.auditing.pages import render_report
from neo4j_anonimos.privacy.auditing.wording import (
    describe_price,
    describe_rare,
    describe_recovery,
    describe_singled_out,
    describe_usefulness,
)
from neo4j_anonimos.release.figures import DecidedBy, Price, SinceReleaseFigures, SingledOut, WorstSingledOut
from neo4j_anonimos.release.manifest import Manifest
from neo4j_anonimos.support.words import text_table


@dataclass(frozen=True, kw_only=True)
class Audit:
    """What a release gives away, and what it is still good for. Keep it confidential."""

    verdict: Verdict
    """It is unknown if the graph is too small to measure."""
    reason: str
    decided_by: DecidedBy | None = None
    """The `measure` that gave the verdict, its `value`, and the class of `edges`. None if no figure did."""
    advice: str
    verified: bool
    relationships: int
    kept: tuple[str, ...]
    recovery: Recovery
    """What the attackers achieved on the 'used' edges, the 'free' ones and 'all'."""
    paper: PaperMeasures
    usefulness: Usefulness
    sampled: tuple[str, ...]
    """A sentence for each measure that was taken on a sample."""
    together_with: tuple[str, ...] = ()
    """The answers of other releases of these weights, which were judged with this one's."""
    singled_out: WorstSingledOut | None = None
    singled_out_by_label: tuple[SingledOut, ...] = ()
    """Both as in `Summary`."""
    let_through: tuple[str, ...] = ()
    """What the guard found in the release, and --allow or --force let through."""
    rare_values: dict[str, int] = field(default_factory=dict)
    """As in `Summary`."""
    price: Price | None = None
    near_line: str | None = None
    """A sentence, if chance could move the verdict."""
    read: tuple[str, ...] = ()
    """For a file audited after its release: how the original was read."""
    since_release: SinceReleaseFigures | None = None
    """For a database audited after its release: as in `Verification`."""
    plot: tuple[tuple[float, float, bool], ...] = field(default=(), repr=False)
    """For the report only: true and recovered percentiles, and whether the edge is used."""
    exposed: tuple[str, ...] = field(default=(), repr=False)
    """For --exposed-file only: the nodes whose strongest relationship is given away, the certain ones first."""
    nameless: tuple[tuple[str, ...], tuple[str, ...]] = field(default=((), ()), repr=False)
    """For the report only: `kept` and `together_with`, with no node's name."""
    manifest: Manifest | None = field(default=None, repr=False, compare=False)
    """For the report only: what the release holds."""

    @property
    def headline(self) -> float | None:
        """The outsider's rank correlation, on the class of edges where it is highest."""
        classes = self.recovery["used"], self.recovery["free"], self.recovery["all"]
        found = (each["outsider"]["rank_correlation"] for each in classes)
        return max(filter(None, found), default=None)

    @property
    def people(self) -> str:
        found = self.recovery["people"]
        alone = ""
        if found["one_neighbour"]:
            alone = f" For {found['one_neighbour']:,} more that have a single neighbour, the structure gives it away."
        if not found["nodes"]:
            return f"No node has three neighbours of whom one is the strongest, so none could be named.{alone}"
        return (
            f"An outsider names the strongest relationship of {found['named']:.0%} of nodes, against "
            f"{found['structure_alone']:.0%} from the structure alone. For {found['certain']:.0%} it follows with "
            f"certainty. That is among {found['nodes']:,} nodes with three neighbours or more, and no tie for the "
            f"strongest.{alone}"
        )

    @property
    def picture(self) -> str:
        picks = self.recovery["strongest_ties"]
        return (
            f"An outsider picked the {picks['picked']:,} relationships most likely to be strong, and "
            f"{picks['right']:,} are among the strongest 10%. Chance gives "
            f"{picks['chance'] * picks['picked']:,.0f}, and the structure alone {picks['structure_alone']:,}."
        )

    def exceeds(self, limit: Exposure | None) -> bool:
        verdict = "high" if self.verdict == "unknown" else self.verdict
        return limit is not None and LEVELS.index(verdict) > LEVELS.index(limit)

    def refusal(self, limit: Exposure | None) -> str:
        above = "so it may be above" if self.verdict == "unknown" else "above"
        return (
            f"Exposure is {self.verdict}, {above} --max-exposure "
            f"{limit}. {self.reason} {self.advice} To find the nearest job that passes, give the same flags to: "
            "neo4j-anonimos advise"
        )

    def __str__(self) -> str:
        """From plain to technical. The report and the JSON have the rest, such as the paper's measures."""
        moved = self.usefulness
        wrong = moved["answers_wrong"]
        answers = f"{wrong:,} WRONG" if wrong else f"{moved['answers_checked']:,} verified"
        if wrong and self.since_release and self.since_release["intact"]:
            answers = f"{wrong:,} do not hold on the source as it is now. The published weights are intact."
        lines: list[tuple[str, str | None]] = [
            ("People", self.people),
            ("Exposure", f"{self.verdict.upper()}. {self.reason}"),
            ("Advice", self.advice),
            ("Unsteady", self.near_line),
            ("Added to", "\n".join(f"another release's answers: {each}" for each in self.together_with)),
            ("Identity", "\n".join(describe_singled_out(self.singled_out_by_label))),
            ("Rare", describe_rare(self.rare_values)),
            ("Let out", "\n".join(self.let_through)),
            ("Strongest", self.picture),
            ("Answers", answers),
            ("Price", describe_price(self.price)),
            ("Ranking", describe_recovery(self.recovery)),
            ("Useful", describe_usefulness(moved)),
            ("Sampled", "\n".join(self.sampled)),
            ("Read", "\n".join(self.read)),
        ]
        return text_table(lines)

    def _repr_html_(self) -> str:
        """For a notebook. The frame keeps the report's styles to itself."""
        page = html.escape(render_report(self))
        return f'<iframe sandbox srcdoc="{page}" style="width: 100%; height: 45rem; border: 0"></iframe>'

    def to_json(self) -> dict[str, Any]:
        found = asdict(replace(self, plot=(), exposed=(), manifest=None))
        del found["plot"], found["exposed"], found["manifest"], found["nameless"]
        return found
