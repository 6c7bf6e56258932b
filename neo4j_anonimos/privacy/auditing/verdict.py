"""From the attackers' scores to a verdict."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

from neo4j_anonimos.privacy.auditing.findings import Audit
from neo4j_anonimos.privacy.auditing.measures import EDGE_CLASSES, LEVELS, THRESHOLDS, Verdict
from neo4j_anonimos.release.figures import DecidedBy

Scores = Mapping[str, Any]
LEAST_WOBBLE = 0.01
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
    "{insider[rank_correlation]:.2f}, against {insider_alone:.2f} from the structure alone.",
    "pair_order": "An outsider puts two of a node's weights in the right order {value:.0%} of the time, among {edges}.",
    "within_10_percent_gain": "An attacker recovers {within_10_percent:.0%} of the weights of {edges} to within 10%.",
}


def _level(measure: str, value: float) -> int:
    return sum(value >= limit for limit in THRESHOLDS[measure])


def _classes(recovery: Scores) -> list[str]:
    return [name for name in EDGE_CLASSES if name == "all" or recovery[name]["edges"] >= FEWEST_EDGES]


class Judgement(NamedTuple):
    verdict: Verdict
    reason: str
    decided_by: DecidedBy | None


class Figure(NamedTuple):
    measure: str
    value: float
    edges: str | None
    """Its class of edges."""
    size: int
    """The number of edges, people or picks that it was measured on."""
    details: dict[str, Any]
    """What its sentence needs."""


def _wobble(value: float, size: int) -> float:
    """How far another key or a few edits may move a figure: two standard errors of a share."""
    share = min(max(value, 0), 1)
    return max(2 * math.sqrt(share * (1 - share) / max(size, 1)), LEAST_WOBBLE)


def _only_repeats_structure(scores: Scores, luck: int = 0) -> bool:
    """Whether the outsider does hardly better on a class than with no release. A `luck` of 1 or -1 moves its figure
    as far as chance can."""
    sense = scores.get("with_sense")
    if not sense or sense["gain"] is None or sense["structure_alone"] < LEAST_GAIN:
        return False
    # The gain is a share of what the structure leaves, so it swings widely where that is little.
    left = max(1 - sense["structure_alone"], LEAST_WOBBLE)
    swing = _wobble(sense["rank_correlation"], scores["edges"]) / left
    return bool(sense["gain"] + luck * swing < LEAST_GAIN)


def _figures_of_the_strongest(recovery: Scores) -> Iterator[Figure]:
    if (people := recovery.get("people")) and people["nodes"] >= FEWEST_PEOPLE:
        for name in ("gain", "certain"):
            yield Figure(f"people_{name}", people[name], None, people["nodes"], people)
    if picks := recovery.get("strongest_ties"):
        baseline = max(picks["structure_alone"] or 0, picks["chance"] * picks["picked"])
        gain = max(picks["right"] - baseline, 0) / max(picks["picked"] - baseline, FEWEST_TO_GAIN)
        yield Figure("picks_gain", gain, None, picks["picked"], picks | {"baseline": baseline})


def worst_severity(recovery: Scores) -> float:
    """Of the figures that depend on which end is strong."""
    return max((severity(each.measure, each.value) for each in _figures_of_the_strongest(recovery)), default=0)


def _figures(recovery: Scores, luck: int = 0) -> Iterator[Figure]:
    """Those that count, and could be measured."""
    yield from _figures_of_the_strongest(recovery)
    for name in _classes(recovery):
        scores = recovery[name]
        sense = scores.get("with_sense") or {"gain": None}
        values = {"sense_gain": sense["gain"], "insider_gain": scores["insider"]["gain"]}
        if not _only_repeats_structure(scores, luck):
            values["rank_correlation"] = scores["outsider"]["rank_correlation"]
            values |= {measure: scores[measure] for measure in ("pair_order", "within_10_percent_gain")}
        details = scores | {"edges": EDGE_CLASSES[name], "insider_alone": scores["insider"].get("structure_alone") or 0}
        for measure, value in values.items():
            if value is not None:
                yield Figure(measure, value, name, scores["edges"], details)


def judge(recovery: Scores) -> Judgement:
    """The worst measure on the worst class of edges decides, so that no class can mask another."""
    worst = max(_figures(recovery), key=lambda each: severity(each.measure, each.value), default=None)
    level = _level(worst.measure, worst.value) if worst else 0
    is_measured = any(recovery[name]["outsider"]["rank_correlation"] is not None for name in _classes(recovery))
    if not worst or not (is_measured or level):
        reason = "The exposure could not be measured: too few relationships have different weights."
        return Judgement("unknown", reason, None)
    reason = SENTENCES[worst.measure].format_map(worst.details | {"value": worst.value})
    return Judgement(LEVELS[level], reason, DecidedBy(measure=worst.measure, value=worst.value, edges=worst.edges))


def severity(measure: str, value: float) -> float:
    """One scale for all measures: moderate begins at 1, and high at 2."""
    if len(THRESHOLDS[measure]) == 1:  # So it decides only if no other measure is moderate.
        return min(value / THRESHOLDS[measure][0], 1)
    limits = (0, *THRESHOLDS[measure], 1)
    level = _level(measure, value)
    return level + min((value - limits[level]) / (limits[level + 1] - limits[level]), 0.999)


def structure_note(recovery: Scores) -> str | None:
    """The verdict is about the release, but the steward publishes the structure too."""
    alone = recovery["all"]["with_sense"]["structure_alone"] or 0
    if recovery["all"]["edges"] >= FEWEST_EDGES and _level("rank_correlation", alone):
        return (
            f"The structure alone ranks the weights with a correlation of {alone:.2f}, for someone with ordinary "
            "sense, whichever answers you keep."
        )
    return None


def uncounted_notes(recovery: Scores, verdict: Verdict) -> Iterator[str]:
    """Why a correlation that the steward sees in the table has not raised the verdict."""
    if verdict == "unknown":
        return
    for name in _classes(recovery):
        scores = recovery[name]
        reached = scores["outsider"]["rank_correlation"] or 0
        if _only_repeats_structure(scores) and _level("rank_correlation", reached) > LEVELS.index(verdict):
            yield (
                f"The outsider's {reached:.2f} on {EDGE_CLASSES[name]} does not count, since ordinary sense reaches "
                f"{scores['with_sense']['structure_alone']:.2f} there with no release."
            )


def doubt(recovery: Scores, verdict: Verdict) -> str | None:
    """A warning where there are too few edges to rule a higher verdict out."""
    counted = [each.edges for each in _figures(recovery) if each.edges and each.measure == "rank_correlation"]
    intervals = [recovery[name]["outsider"]["interval"] for name in counted]
    highest = max((interval[1] for interval in intervals if interval), default=None)
    if highest is None or verdict == "unknown":
        return None
    if (level := _level("rank_correlation", highest)) > LEVELS.index(verdict):
        return f"The outsider's figure is uncertain, and could be as high as {highest:.2f}, which is {LEVELS[level]}."
    return None


def _level_within_chance(recovery: Scores, sign: int) -> int:
    """The verdict's level if every measure moved as far up, or down, as chance can take it."""
    moved = (
        _level(each.measure, each.value + sign * _wobble(each.value, each.size)) for each in _figures(recovery, sign)
    )
    return max(moved, default=0)


def near_line(recovery: Scores) -> str | None:
    lowest, highest = (LEVELS[_level_within_chance(recovery, sign)] for sign in (-1, 1))
    if lowest == highest:
        return None
    return (
        f"This job is near the line between {lowest} and {highest}, so another key or a small edit could change its "
        "verdict. A --ledger holds a verdict that has risen until the figures fall clearly."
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
