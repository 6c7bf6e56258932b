"""An audit's result, and the verdict drawn from it."""

from dataclasses import asdict, dataclass, field, replace
from typing import Any, Literal, get_args

Exposure = Literal["low", "moderate", "high"]
Verdict = Literal[Exposure, "unknown"]
LEVELS: tuple[Exposure, ...] = get_args(Exposure)
# Where moderate and high exposure begin. docs/audit.md gives the reasons.
THRESHOLDS = {
    "rank_correlation": (0.5, 0.9),
    "insider_gain": (0.5, 0.9),
    "pair_order": (0.75, 0.9),
    "within_10_percent_gain": (0.25, 0.5),
}
FEWEST_EDGES = 20  # In a class, unless it is the whole graph. On fewer, some attacker is right by chance.
EDGE_CLASSES = {"used": "edges that the answers use", "free": "free edges", "all": "all edges together"}

MEASURE_NAMES = {
    "path_costs_rank_correlation": "Path costs",
    "betweenness_rank_correlation": "Betweenness",
    "weighted_degree_rank_correlation": "Weighted degree",
    "pagerank_rank_correlation": "PageRank",
    "communities_adjusted_rand": "Louvain communities",
}


@dataclass(frozen=True, kw_only=True)
class Audit:
    """What a release gives away, and what it is still good for. Keep it confidential."""

    verdict: Verdict
    """It is unknown if the graph is too small to measure."""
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
    read: tuple[str, ...] = ()
    """For a file audited after its release: how the original was read."""
    plot: tuple[tuple[float, float, bool], ...] = field(default=(), repr=False)
    """For the report only: true and recovered percentiles, and whether the edge is used."""
    exposed: dict[str, Any] = field(default_factory=dict, repr=False)
    """For the report only: the names of the most exposed relationships and nodes."""

    @property
    def headline(self) -> float | None:
        """The outsider's rank correlation, on the class of edges where it is highest."""
        found = (self.recovery[name]["outsider"]["rank_correlation"] for name in EDGE_CLASSES)
        return max(filter(None, found), default=None)

    @property
    def picture(self) -> str:
        picks = self.recovery["strongest_ties"]
        blind = "" if picks["structure_alone"] is None else f", and the structure alone {picks['structure_alone']:,}"
        return (
            f"An outsider picked the {picks['picked']:,} relationships most likely to be strong, and "
            f"{picks['right']:,} are among the strongest 10%. Chance gives "
            f"{picks['chance'] * picks['picked']:,.0f}{blind}."
        )

    def exceeds(self, limit: Exposure | None) -> bool:
        verdict = "high" if self.verdict == "unknown" else self.verdict
        return limit is not None and LEVELS.index(verdict) > LEVELS.index(limit)

    def refusal(self, limit: Exposure | None) -> str:
        return (
            f"Exposure is {self.verdict}, {'so it may be ' * (self.verdict == 'unknown')}above --max-exposure "
            f"{limit}. {self.reason} {self.advice} To compare what other jobs give away, run: neo4j-anonimos advise"
        )

    def to_json(self) -> dict[str, Any]:
        found = asdict(replace(self, plot=()))
        del found["plot"], found["exposed"]
        return found


SENTENCES = {
    "rank_correlation": "An outsider can rank the weights of {edges} with a correlation of {value:.2f} to the truth.",
    "insider_gain": "An insider who knows a few weights can rank those of {edges} with a correlation of "
    "{insider[rank_correlation]:.2f}, far beyond what the structure alone gives.",
    "pair_order": "An outsider puts two of a node's edges in the right order {value:.0%} of the time, among {edges}.",
    "within_10_percent_gain": "An attacker recovers {within_10_percent:.0%} of the weights of {edges} to within 10%.",
}


def _level(measure: str, value: float) -> int:
    return sum(value >= limit for limit in THRESHOLDS[measure])


def _classes(recovery: dict[str, Any]) -> list[str]:
    return [name for name in EDGE_CLASSES if name == "all" or recovery[name]["edges"] >= FEWEST_EDGES]


def judge(recovery: dict[str, Any]) -> tuple[Verdict, str]:
    """The worst measure on the worst class of edges decides, so that no class can mask another."""
    worst = (-1, 0.0, "")
    for name in _classes(recovery):
        scores = recovery[name]
        values = scores | {
            "rank_correlation": scores["outsider"]["rank_correlation"],
            "insider_gain": scores["insider"]["gain"],
        }
        for measure, sentence in SENTENCES.items():
            if (value := values[measure]) is not None:
                said = sentence.format_map(scores | {"edges": EDGE_CLASSES[name], "value": value})
                # Among equal levels, rank correlation is the easiest to read.
                worst = max(worst, (_level(measure, value), 2 * (measure == "rank_correlation") + value, said))
    if worst[0] < 1 and all(recovery[name]["outsider"]["rank_correlation"] is None for name in _classes(recovery)):
        return "unknown", "The exposure could not be measured: too few relationships have different weights."
    return LEVELS[worst[0]], worst[2]


def doubt(recovery: dict[str, Any], verdict: Verdict) -> str | None:
    """A warning where there are too few edges to rule a higher verdict out."""
    intervals = [recovery[name]["outsider"]["interval"] for name in _classes(recovery)]
    highest = max((interval[1] for interval in intervals if interval), default=None)
    if highest is None or verdict == "unknown":
        return None
    if (level := _level("rank_correlation", highest)) > LEVELS.index(verdict):
        return f"The outsider's figure is uncertain, and could be as high as {highest:.2f}, which is {LEVELS[level]}."
    return None
