"""From the attackers' scores to a verdict."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

from neo4j_anonimos.auditing.findings import EDGE_CLASSES, LEVELS, Audit, Verdict

# Where moderate and high exposure begin. docs/attackers.md gives the reasons.
THRESHOLDS = {
    "people_gain": (0.3, 0.9),
    "people_certain": (0.1, 0.5),
    "rank_correlation": (0.5, 0.9),
    "sense_gain": (0.5, 0.9),
    "insider_gain": (0.5, 0.9),
    "pair_order": (0.75, 0.9),
    "within_10_percent_gain": (0.25, 0.5),
    "picks_gain": (0.5,),  # It is about 1% of the relationships, so it is never high.
}
# How far a measure may move by chance: with another key, or a few edits. docs/benchmarks.md has the trials.
WOBBLE = dict.fromkeys(THRESHOLDS, 0.05) | {"rank_correlation": 0.02, "pair_order": 0.02, "picks_gain": 0.2}
FEWEST_TO_GAIN = 10  # Picks. Where the structure misses fewer, getting those right may be luck.
FEWEST_EDGES = 20  # In a class, unless it is the whole graph. On fewer, some attacker is right by chance.
FEWEST_PEOPLE = 20
LEAST_GAIN = 0.1  # If the release adds less than this to the structure, a high correlation is not its fault.
SENTENCES = {
    "people_gain": "An outsider names the strongest relationship of {named:.0%} of nodes, where the structure alone "
    "gives {structure_alone:.0%}.",
    "people_certain": "The answers prove which relationship is the strongest for {certain:.0%} of nodes.",
    "picks_gain": "Of the {picked:,} relationships that an outsider is surest are strong, {right:,} are, where "
    "{baseline:,.0f} could be picked with no release.",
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
    if picks := recovery.get("strongest_ties"):
        baseline = max(picks["structure_alone"] or 0, picks["chance"] * picks["picked"])
        gain = max(picks["right"] - baseline, 0) / max(picks["picked"] - baseline, FEWEST_TO_GAIN)
        yield "picks_gain", gain, None, picks | {"baseline": baseline}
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
    if len(THRESHOLDS[measure]) == 1:  # So it decides only if no other measure is moderate.
        return min(value / THRESHOLDS[measure][0], 1)
    limits, level = (0, *THRESHOLDS[measure], 1), _level(measure, value)
    return level + min((value - limits[level]) / (limits[level + 1] - limits[level]), 0.999)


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


def _level_within_chance(recovery: dict[str, Any], sign: int) -> int:
    """The verdict's level if every measure moved as far up, or down, as chance can take it."""
    values = ((measure, value) for measure, value, _, _ in _measures(recovery) if value is not None)
    return max((_level(measure, value + sign * WOBBLE[measure]) for measure, value in values), default=0)


def near_line(recovery: dict[str, Any], judgement: Judgement) -> str | None:
    if not judgement.decided_by:
        return None
    lowest, highest = (LEVELS[_level_within_chance(recovery, sign)] for sign in (-1, 1))
    if lowest == highest:
        return None
    return (
        f"This job is near the line between {lowest} and {highest}, so another key or a small edit could change its "
        "verdict. With --ledger, a verdict that has risen stays until the figures fall clearly."
    )


def held_at(audit: Audit, earlier: str) -> Audit:
    """The job's earlier verdict, if that was higher and tonight's figures are within chance of it."""
    if not (audit.decided_by and earlier in LEVELS and audit.verdict in LEVELS):
        return audit
    level = min(LEVELS.index(earlier), _level_within_chance(audit.recovery, 1))
    if level <= LEVELS.index(audit.verdict):
        return audit
    reason = f"The last run was {earlier}, and these figures are within chance of {LEVELS[level]}. {audit.reason}"
    advice = audit.advice if audit.verdict != "low" else "Keep less, so that the job is clearly below the line."
    return replace(audit, verdict=LEVELS[level], reason=reason, advice=advice)


def worse_of(own: Audit, other: Audit) -> Audit:
    """The `own` audit, with the attacks on the `other` release if they did better."""
    if badness(other) <= badness(own):
        return own
    attacks = {
        name: getattr(other, name) for name in ("verdict", "decided_by", "recovery", "plot", "exposed", "near_line")
    }
    reason = f"Another release of these weights hid less. {other.reason}"
    return replace(own, **attacks, reason=reason, advice="Hiding more now protects only what changes from here on.")


def badness(audit: Audit) -> float:
    """As `severity`. A verdict that no figure gave is at the top of its level."""
    if audit.decided_by:
        level = LEVELS.index(audit.verdict) if audit.verdict in LEVELS else 0
        return max(severity(audit.decided_by["measure"], audit.decided_by["value"]), level)
    return 0 if audit.verdict == "low" else len(LEVELS)
