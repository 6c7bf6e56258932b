"""An audit's result, and the verdict drawn from it."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, get_args

if TYPE_CHECKING:
    from neo4j_anonimos.manifest import Manifest

Exposure = Literal["low", "moderate", "high"]
Verdict = Literal[Exposure, "unknown"]
LEVELS: tuple[Exposure, ...] = get_args(Exposure)
# Where moderate and high exposure begin. docs/attackers.md gives the reasons.
THRESHOLDS = {
    "people_gain": (0.3, 0.9),
    "people_certain": (0.1, 0.5),
    "rank_correlation": (0.5, 0.9),
    "sense_gain": (0.5, 0.9),
    "insider_gain": (0.5, 0.9),
    "pair_order": (0.75, 0.9),
    "within_10_percent_gain": (0.25, 0.5),
}
FEWEST_EDGES = 20  # In a class, unless it is the whole graph. On fewer, some attacker is right by chance.
FEWEST_PEOPLE = 20
LEAST_GAIN = 0.1  # If the release adds less than this to the structure, a high correlation is not its fault.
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
    lines = [f"Despite the pseudonyms, {groups[0]['neighbours']:.0%} of {_group_name(groups[0])} can be singled out."]
    for group in groups:
        line = f"{_group_name(group, group['nodes'])}: {group['counts_alone']:.0%} by their numbers of relationships"
        if group["adds_most"]:
            line += f", {group['degree']:.0%} with direction and copied values ({group['adds_most']} adds most)"
        elif group["degree"] > group["counts_alone"]:
            line += f", {group['degree']:.0%} with direction and copied values"
        lines.append(f"{line}, and {group['neighbours']:.0%} with the same of their neighbours.")
    return lines


def _group_name(group: Mapping[str, Any], count: int | None = None) -> str:
    label = f":{group['label']} " if group["label"] else ""
    where = " in the context only" if group["context"] else ""
    return f"the {label}nodes{where}" if count is None else f"{count:,} {label}node{'' if count == 1 else 's'}{where}"


SENTENCES = {
    "people_gain": "An outsider names the strongest relationship of {named:.0%} of nodes, where the structure alone "
    "gives {structure_alone:.0%}.",
    "people_certain": "The answers prove which relationship is the strongest for {certain:.0%} of nodes.",
    "sense_gain": "With ordinary sense, an outsider can rank the weights of {edges} with a correlation of "
    "{with_sense[rank_correlation]:.2f}, against {with_sense[structure_alone]:.2f} from the structure alone.",
    "rank_correlation": "An outsider can rank the weights of {edges} with a correlation of {value:.2f}, "
    "where 1 is the true order.",
    "insider_gain": "An insider who knows a few weights can rank those of {edges} with a correlation of "
    "{insider[rank_correlation]:.2f}, far beyond what the structure alone gives.",
    "pair_order": "An outsider puts two of a node's weights in the right order {value:.0%} of the time, among {edges}.",
    "within_10_percent_gain": "An attacker recovers {within_10_percent:.0%} of the weights of {edges} to within 10%.",
}


def _level(measure: str, value: float) -> int:
    return sum(value >= limit for limit in THRESHOLDS[measure])


def _classes(recovery: dict[str, Any]) -> list[str]:
    return [name for name in EDGE_CLASSES if name == "all" or recovery[name]["edges"] >= FEWEST_EDGES]


class Judgement(NamedTuple):
    verdict: Verdict
    reason: str
    decided_by: dict[str, Any] | None


def _measures(recovery: dict[str, Any]) -> Iterator[tuple[str, float | None, str | None, dict[str, Any]]]:
    """Each measure, its value, its class of edges, and what its sentence needs."""
    if (people := recovery.get("people")) and people["nodes"] >= FEWEST_PEOPLE:
        yield from ((f"people_{name}", people[name], None, people) for name in ("gain", "certain"))
    for name in _classes(recovery):
        scores = recovery[name] | {"edges": EDGE_CLASSES[name]}
        sense = scores.get("with_sense") or {"gain": None}
        yield "sense_gain", sense["gain"], name, scores
        yield "insider_gain", scores["insider"]["gain"], name, scores
        if sense["gain"] is None or sense["gain"] >= LEAST_GAIN or sense["structure_alone"] < LEAST_GAIN:
            yield "rank_correlation", scores["outsider"]["rank_correlation"], name, scores
            yield from (
                (measure, scores[measure], name, scores) for measure in ("pair_order", "within_10_percent_gain")
            )


def judge(recovery: dict[str, Any]) -> Judgement:
    """The worst measure on the worst class of edges decides, so that no class can mask another."""
    found = [each for each in _measures(recovery) if each[1] is not None]
    is_measured = any(recovery[name]["outsider"]["rank_correlation"] is not None for name in _classes(recovery))
    measure, value, edges, scores = max(
        found, key=lambda each: severity(each[0], each[1] or 0), default=("", 0, None, {})
    )
    if not found or not (is_measured or _level(measure, value or 0)):
        return Judgement(
            "unknown", "The exposure could not be measured: too few relationships have different weights.", None
        )
    reason = SENTENCES[measure].format_map(scores | {"value": value})
    return Judgement(LEVELS[_level(measure, value or 0)], reason, {"measure": measure, "value": value, "edges": edges})


def severity(measure: str, value: float) -> float:
    """One scale for all measures: moderate begins at 1, and high at 2."""
    limits, level = (0, *THRESHOLDS[measure], 1), _level(measure, value)
    return level + (value - limits[level]) / (limits[level + 1] - limits[level])


def structure_note(recovery: dict[str, Any]) -> str | None:
    """The verdict is about the release, but the steward publishes the structure too."""
    alone = recovery["all"]["with_sense"]["structure_alone"] or 0
    if recovery["all"]["edges"] >= FEWEST_EDGES and _level("rank_correlation", alone):
        return f"The structure alone ranks the weights with a correlation of {alone:.2f}, whichever answers you keep."
    return None


def doubt(recovery: dict[str, Any], verdict: Verdict) -> str | None:
    """A warning where there are too few edges to rule a higher verdict out."""
    counted = [name for measure, _, name, _ in _measures(recovery) if name and measure == "rank_correlation"]
    intervals = [recovery[name]["outsider"]["interval"] for name in counted]
    highest = max((interval[1] for interval in intervals if interval), default=None)
    if highest is None or verdict == "unknown":
        return None
    if (level := _level("rank_correlation", highest)) > LEVELS.index(verdict):
        return f"The outsider's figure is uncertain, and could be as high as {highest:.2f}, which is {LEVELS[level]}."
    return None
