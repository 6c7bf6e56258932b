"""The parts of an audit's findings, in words."""

from collections.abc import Mapping, Sequence
from typing import Any

from neo4j_anonimos.privacy.auditing.measures import MEASURE_NAMES
from neo4j_anonimos.release.figures import Price
from neo4j_anonimos.support.words import counted

CLASS_LABELS = {"used": "answers depend on them", "free": "the others", "all": "all"}
SHORTFALLS = {
    "longer_by": "routes are {:.0%} longer than the best on average",
    "others_longer_by": "the wrong ones typically {:.0%}",
    "still_in_top": "{:.0%} of the top nodes are truly in the top",
    "total_off_by": "the tree's true total is {:.1%} from the best",
}


def price_lines(price: Price | None) -> list[str]:
    """A line for each kept answer."""
    if not price:
        return []
    return [f"{answer['kept']}: {_how_right(answer)}" for answer in price["answers"]]


def _how_right(answer: Mapping[str, Any]) -> str:
    if "modularity" in answer:
        return (
            f"their modularity is {answer['modularity']:.2f}, where Louvain reaches {answer['modularity_afresh']:.2f}"
        )
    details = "".join(f", and {words.format(answer[name])}" for name, words in SHORTFALLS.items() if name in answer)
    return f"{answer['right']:.1%} of the answers are right{details}"


def describe_price(price: Price | None) -> str | None:
    if not price:
        return None
    causes = []
    if price["hide_strongest"]:
        causes.append(f"Each node's {price['hide_strongest']} strongest weights are hidden.")
    if price["relationships"] or not causes:
        causes.append(f"Withheld {counted(price['relationships'], 'relationships')}.")
    return "\n".join([f"{' '.join(causes)} Measured against the true weights:", *price_lines(price)])


def describe_rare(counts: Mapping[str, int]) -> str | None:
    listed = ", ".join(f"{count:,} of {name}" for name, count in counts.items())
    return f"Left out values that fewer than five people share: {listed}." if counts else None


def describe_singled_out(groups: Sequence[Mapping[str, Any]]) -> list[str]:
    """A sentence on the worst label whose weights are published, and then one for each label."""
    if not groups:
        return []
    groups = sorted(groups, key=lambda group: group["context"])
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
    nodes = f"{label}nodes"
    return f"the {nodes}{where}" if count is None else f"{counted(count, nodes)}{where}"


def _shown(value: float | None, form: str = "z.2f") -> str:
    return "-" if value is None else format(value, form)


def describe_recovery(recovery: Mapping[str, Any]) -> str:
    def beside_structure(attack: Mapping[str, Any]) -> str:
        return f"{_shown(attack['rank_correlation'])} ({_shown(attack['structure_alone'])})"

    rows = [
        "How well attackers put the secret weights in order: 1 is the true order, and 0 is chance.",
        f"The outsider knows no secret weight, and the insider knows {recovery['insider_knows']:,}.",
        "In brackets: what the same attacker gets from the structure alone.",
        f"{'Relationships':<22}{'Count':>8}{'Outsider':>14}{'Insider':>14}{'Within 10%':>12}",
    ]
    for name, label in CLASS_LABELS.items():
        score = recovery[name]
        if not score["edges"]:
            continue
        rows += [
            f"{label:<22}{score['edges']:>8,}{beside_structure(score['outsider']):>14}"
            f"{beside_structure(score['insider']):>14}{_shown(score['within_10_percent'], '.0%'):>12}"
        ]
    guessable = _shown(recovery["all"]["within_10_percent_without_release"], ".0%")
    sense = max((recovery[name]["with_sense"] for name in ("used", "all")), key=lambda each: each["gain"] or 0)
    rows += [
        f"With no release, guessing a common weight comes within 10% of {guessable} of the weights.",
        f"With ordinary sense, such as counting common neighbours, the outsider reaches {beside_structure(sense)}.",
    ]
    return "\n".join(rows)


def describe_usefulness(moved: Mapping[str, Any]) -> str:
    rows = ["How well other results agree with the original's: 1 is unchanged, and 0 is unrelated."]
    rows.append(f"{'':<22}{'Release':>8}{'No weights':>14}")
    for measure, name in MEASURE_NAMES.items():
        rows.append(f"{name:<22}{_shown(moved[measure]):>8}{_shown(moved['without_weights'][measure]):>14}")
    return "\n".join(rows)
