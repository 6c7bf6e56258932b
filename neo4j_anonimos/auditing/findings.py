"""An audit's result, in figures and in words."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from typing import TYPE_CHECKING, Any, Literal, NotRequired, TypedDict, get_args

if TYPE_CHECKING:
    from neo4j_anonimos.manifest import Manifest

Exposure = Literal["low", "moderate", "high"]
Verdict = Literal[Exposure, "unknown"]
LEVELS: tuple[Exposure, ...] = get_args(Exposure)
EDGE_CLASSES = {
    "used": "the relationships that the answers depend on",
    "free": "the relationships that no answer depends on",
    "all": "all relationships",
}

MEASURE_NAMES = {
    "path_costs_rank_correlation": "Path costs",
    "betweenness_rank_correlation": "Betweenness",
    "weighted_degree_rank_correlation": "Weighted degree",
    "pagerank_rank_correlation": "PageRank",
    "communities_adjusted_rand": "Louvain communities",
}


SHORTFALLS = {
    "longer_by": "routes are {:.0%} longer than the best on average",
    "others_longer_by": "the wrong ones typically {:.0%}",
    "still_in_top": "{:.0%} of the top nodes are truly in the top",
    "total_off_by": "the tree's true total is {:.1%} from the best",
}


class AnswerPrice(TypedDict):
    kept: str
    right: float
    """The share of its answers that are right on the true weights."""
    longer_by: NotRequired[float]
    """Of all routes, on average."""
    others_longer_by: NotRequired[float]
    """Of the wrong routes, as a median."""
    still_in_top: NotRequired[float]
    total_off_by: NotRequired[float]


class Price(TypedDict):
    """What stand-ins cost the answers."""

    relationships: int
    """How many are withheld."""
    hide_strongest: int | None
    changed: int
    """How many weights differ from their stand-ins."""
    answers: list[AnswerPrice]


def describe_price(price: Price | None) -> list[str]:
    """A line for each kept answer."""
    lines = []
    answer: Any
    for answer in price["answers"] if price else ():
        details = "".join(f", and {words.format(answer[name])}" for name, words in SHORTFALLS.items() if name in answer)
        lines.append(f"{answer['kept']}: {answer['right']:.1%} of the answers are right{details}")
    return lines


@dataclass(frozen=True, kw_only=True)
class Audit:
    """What a release gives away, and what it is still good for. Keep it confidential."""

    verdict: Verdict
    """It is unknown if the graph is too small to measure."""
    reason: str
    decided_by: dict[str, Any] | None = None
    """The `measure` that gave the verdict, its `value`, and the class of `edges`. None if no figure did."""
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
    together_with: tuple[str, ...] = ()
    """The answers of other releases of these weights, which were judged with this one's."""
    singled_out: dict[str, float] | None = None
    singled_out_by_label: tuple[dict[str, Any], ...] = ()
    """Both as in `Summary`."""
    let_through: tuple[str, ...] = ()
    """What the guard found in the release, and --allow or --force let through."""
    price: Price | None = None
    near_line: str | None = None
    """A sentence, if chance could move the verdict."""
    read: tuple[str, ...] = ()
    """For a file audited after its release: how the original was read."""
    since_release: dict[str, Any] | None = None
    """For a database audited after its release: as in `Verification`."""
    plot: tuple[tuple[float, float, bool], ...] = field(default=(), repr=False)
    """For the report only: true and recovered percentiles, and whether the edge is used."""
    exposed: dict[str, Any] = field(default_factory=dict, repr=False)
    """For the report only: the names of the most exposed relationships and nodes."""
    manifest: "Manifest | None" = field(default=None, repr=False, compare=False)
    """For the report only: what the release holds."""

    @property
    def headline(self) -> float | None:
        """The outsider's rank correlation, on the class of edges where it is highest."""
        found = (self.recovery[name]["outsider"]["rank_correlation"] for name in EDGE_CLASSES)
        return max(filter(None, found), default=None)

    @property
    def people(self) -> str:
        found = self.recovery["people"]
        if not found["nodes"]:
            return "No node has three neighbours of whom one is the strongest, so none could be named."
        return (
            f"An outsider names the strongest relationship of {found['named']:.0%} of nodes, against "
            f"{found['structure_alone']:.0%} from the structure alone. For {found['certain']:.0%} it follows with "
            f"certainty. That is among {found['nodes']:,} nodes with three neighbours or more."
        )

    @property
    def picture(self) -> str:
        picks = self.recovery["strongest_ties"]
        blind = "" if picks["structure_alone"] is None else f", and the structure alone {picks['structure_alone']:,}"
        return (
            f"An outsider picked the {picks['picked']:,} relationships most likely to be strong, and "
            f"{picks['right']:,} are among the strongest 10%. Chance gives "
            f"{picks['chance'] * picks['picked']:,.0f}{blind}."
        )

    @property
    def identity(self) -> list[str]:
        return describe_singled_out(self.singled_out_by_label)

    def exceeds(self, limit: Exposure | None) -> bool:
        verdict = "high" if self.verdict == "unknown" else self.verdict
        return limit is not None and LEVELS.index(verdict) > LEVELS.index(limit)

    def refusal(self, limit: Exposure | None) -> str:
        return (
            f"Exposure is {self.verdict}, {'so it may be ' * (self.verdict == 'unknown')}above --max-exposure "
            f"{limit}. {self.reason} {self.advice} To find the nearest job that passes, give the same flags to: "
            "neo4j-anonimos advise"
        )

    def to_json(self) -> dict[str, Any]:
        found = asdict(replace(self, plot=(), manifest=None))
        del found["plot"], found["exposed"], found["manifest"]
        return found


def describe_singled_out(groups: Sequence[Mapping[str, Any]]) -> list[str]:
    """A sentence on the worst, and then one for each label."""
    if not groups:
        return []
    lines = [f"Despite the pseudonyms, {groups[0]['neighbours']:.0%} of {group_name(groups[0])} can be singled out."]
    for group in groups:
        line = f"{group_name(group, group['nodes'])}: {group['counts_alone']:.0%} by their numbers of relationships"
        if group["adds_most"]:
            line += f", {group['degree']:.0%} with direction and copied values ({group['adds_most']} adds most)"
        elif group["degree"] > group["counts_alone"]:
            line += f", {group['degree']:.0%} with direction and copied values"
        lines.append(f"{line}, and {group['neighbours']:.0%} with the same of their neighbours.")
    return lines


def group_name(group: Mapping[str, Any], count: int | None = None) -> str:
    label = f":{group['label']} " if group["label"] else ""
    where = " in the context only" if group["context"] else ""
    return f"the {label}nodes{where}" if count is None else f"{count:,} {label}node{'' if count == 1 else 's'}{where}"
