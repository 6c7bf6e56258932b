"""An audit's result, and the verdict drawn from it."""

from dataclasses import asdict, dataclass, field, replace
from typing import Any, Literal, get_args

Exposure = Literal["low", "moderate", "high"]
LEVELS: tuple[Exposure, ...] = get_args(Exposure)
# Where moderate and high exposure begin. docs/audit.md gives the reasons.
THRESHOLDS = {"rank_correlation": (0.5, 0.9), "pair_order": (0.75, 0.9), "within_10_percent_gain": (0.25, 0.5)}
EDGE_CLASSES = {"used": "edges that the answers use", "free": "free edges", "all": "all edges together"}


@dataclass(frozen=True, kw_only=True)
class Audit:
    """What a release gives away, and what it is still good for. Keep it confidential."""

    verdict: Exposure
    reason: str
    advice: str
    verified: bool
    relationships: int
    kept: tuple[str, ...]
    recovery: dict[str, Any]
    """The strongest attack on the used edges, and the same measures under 'used', 'free' and 'all'."""
    paper: dict[str, Any]
    usefulness: dict[str, Any]
    sampled: tuple[str, ...]
    """A sentence for each measure that was taken on a sample."""
    plot: tuple[tuple[float, float, bool], ...] = field(default=(), repr=False)
    """For the report only: true and recovered percentiles, and whether the edge is used."""

    @property
    def headline(self) -> float | None:
        """The strongest rank correlation on any class of edges."""
        return max(filter(None, (self.recovery[name]["rank_correlation"] for name in EDGE_CLASSES)), default=None)

    def exceeds(self, limit: Exposure | None) -> bool:
        return limit is not None and LEVELS.index(self.verdict) > LEVELS.index(limit)

    def refusal(self, limit: Exposure | None) -> str:
        return (
            f"Exposure is {self.verdict}, above --max-exposure {limit}. {self.reason} {self.advice} "
            "To compare what other jobs give away, run: neo4j-anonimos advise"
        )

    def to_json(self) -> dict[str, Any]:
        found = asdict(replace(self, plot=()))
        del found["plot"]
        return found


def judge(recovery: dict[str, Any]) -> tuple[Exposure, str]:
    """The worst measure on the worst class of edges decides, so that no class can mask another."""
    worst = (-1, 0.0, "No measure could be taken: the graph is too small, or its weights are all equal.")
    for name, edges in EDGE_CLASSES.items():
        scores = recovery[name]
        sentences = {
            "rank_correlation": "can rank the weights of {edges} with a correlation of {value:.2f} to the truth",
            "pair_order": "puts two of a node's edges in the right order {value:.0%} of the time, among {edges}",
            "within_10_percent_gain": "recovers {share:.0%} of the weights of {edges} to within 10%",
        }
        for measure, limits in THRESHOLDS.items():
            if (value := scores[measure]) is not None:
                level = sum(value >= limit for limit in limits)
                deed = sentences[measure].format(edges=edges, value=value, share=scores["within_10_percent"])
                # Among equal levels, rank correlation is the easiest to read.
                worst = max(worst, (level, (measure == "rank_correlation") + value, f"An attacker {deed}."))
    return LEVELS[max(worst[0], 0)], worst[2]
