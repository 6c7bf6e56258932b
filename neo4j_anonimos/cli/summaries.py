"""Results in words, for people."""

import shutil
import sys
import textwrap
from collections.abc import Sequence
from typing import Any

from neo4j_anonimos.auditing.findings import MEASURE_NAMES, Audit, Price, describe_price, describe_singled_out
from neo4j_anonimos.job.results import Advice, Summary, Verification
from neo4j_anonimos.support.words import counted

INDENT = 10
CLASS_LABELS = {"used": "answers depend on them", "free": "the others", "all": "all"}


def _table(lines: Sequence[tuple[str, str | None]]) -> str:
    return "\n".join(f"{label:<{INDENT}}" + _indented(text) for label, text in lines if text)


def _indented(text: str) -> str:
    """Wrapped on a terminal. In a log, each line stays whole for those who search it."""
    lines = text.split("\n")
    if sys.stdout.isatty():
        width = max(shutil.get_terminal_size().columns - INDENT, 70)
        wrapper = textwrap.TextWrapper(width, break_long_words=False, break_on_hyphens=False)
        lines = [part for line in lines for part in wrapper.wrap(line)]
    return ("\n" + " " * INDENT).join(lines)


def describe_summary(summary: Summary, report: object = None, data_sheet: object = None) -> str:
    """What came of the job, then what analysts get, and last how it was done."""
    model, estimate, audit = summary.model, summary.estimate, summary.audit
    ways = "Each goes one way." if summary.directed else "Each goes both ways."
    unmeasured = "not measured. --audit measures what this release gives away." if summary.verified else None
    lines: list[tuple[str, str | None]] = [
        ("Verified", f"yes, in {summary.seconds:.1f} s overall" if summary.verified else "no: nothing was solved"),
        ("Wrote", summary.written["message"] if summary.written else "nothing: this was a dry run."),
        (
            "Estimate",
            f"about {estimate['seconds']:,} s, and {estimate['memory_mb']:,} MB of memory" if estimate else None,
        ),
        ("Exposure", f"{audit.verdict.upper()}. The audit's findings are below." if audit else unmeasured),
        ("Report", f"{report}. It is confidential: do not give it to analysts." if report and audit else None),
        (
            "Sheet",
            f"{data_sheet}. Give it to the analysts." if data_sheet and summary.verified and summary.written else None,
        ),
        ("Blind", None if summary.blind else "NO: --keep-costs reveals the weights on the kept routes"),
        ("Kept", "\n".join(summary.kept)),
        (
            "Pairs",
            f"{model['pairs']:,}, of which {model['pairs_without_route']:,} have no route"
            if "pairs" in model
            else None,
        ),
        ("Price", _describe_price(summary.price)),
        ("Not kept", ", ".join(summary.not_kept)),
        ("Hiding", _describe_anonymity(summary.k_anonymity)),
        ("Identity", None if audit else "\n".join(describe_singled_out(summary.singled_out_by_label))),
        ("Let out", None if audit else "\n".join(summary.let_through)),
        ("Changed", _describe_changes(summary.changes) if summary.changes else None),
        ("Refresh", _describe_turnover(summary.turnover) if summary.turnover and not summary.written else None),
        ("Graph", f"{summary.nodes:,} nodes, {summary.relationships:,} relationships. {ways}"),
        ("Read", "\n".join(summary.read)),
        ("Solver", _describe_solver(summary)),
    ]
    return _table(lines) + (f"\n\n{describe_audit(audit, with_price=False)}" if audit else "")


def _describe_solver(summary: Summary) -> str:
    model, about = summary.model, "about " * bool(summary.estimate and not summary.estimate["rows_counted"])
    text = summary.solver + (f", by {model['method']}" if "method" in model else "")
    text += f". The answers make {about}{model['rows']:,} inequalities on {model['variables']:,} weights"
    if "paper_counts" in model:
        text += f" ({', '.join(f'{name} {count:,}' for name, count in model['paper_counts'].items())})"
    return f"{text}."


def _describe_changes(counts: dict[str, int]) -> str:
    return (
        f"Since the previous release: {counts['added']:,} relationships added, {counts['removed']:,} removed, and "
        f"{counts['moved']:,} given another weight."
    )


def _describe_price(price: Price | None) -> str | None:
    if not price:
        return None
    causes = []
    if price["hide_strongest"]:
        causes.append(f"Each node's {price['hide_strongest']} strongest weights are hidden.")
    if price["relationships"] or not causes:
        causes.append(f"Withheld {counted(price['relationships'], 'relationships')}.")
    return "\n".join([f"{' '.join(causes)} Measured against the true weights:", *describe_price(price)])


def _describe_turnover(counts: dict[str, dict[str, int]]) -> str:
    return "\n".join(
        f"would add {each['added']:,} {kind}, and remove {each['removed']:,} of {each['before']:,}"
        for kind, each in counts.items()
    )


def _describe_anonymity(counts: dict[str, Any] | None) -> str | None:
    if not counts:
        return None
    text = f"{counts['anonymous']:,} edges are {counts['k']}-anonymous within {counts['mu']:g}."
    if counts["too_few_edges"]:
        text += f"\n{counts['too_few_edges']:,} cannot be: their node has fewer than {counts['k']} edges."
    if counts["blocked_by_range"]:
        text += f"\n{counts['blocked_by_range']:,} are not: at this scale the kept answers need them further apart."
    return text


def describe_verification(result: Verification) -> str:
    advice = "Check that the options are those of the release, or publish again."
    if result.since_release:
        advice = result.since_release["message"]
    verdict = f"yes: {result.checked:,} answers are right, on {result.relationships:,} relationships"
    lines: list[tuple[str, str | None]] = [
        ("Verified", verdict if result.verified else f"NO: {result.wrong:,} wrong"),
        ("Wrong", "\n".join(result.first_wrong)),
        ("Next", None if result.verified else advice),
        ("Checked", "\n".join(result.kept)),
        ("Hiding", _describe_anonymity(result.k_anonymity)),
        ("Note", "\n".join(result.notes)),
        ("Read", "\n".join(result.read)),
    ]
    return _table(lines)


def _shown(value: float | None, form: str = "z.2f") -> str:
    return "-" if value is None else format(value, form)


def _describe_recovery(recovery: dict[str, Any]) -> str:
    def beside_structure(attack: dict[str, Any]) -> str:
        return f"{_shown(attack['rank_correlation'])} ({_shown(attack['structure_alone'])})"

    rows = [
        "How well attackers put the secret weights in order: 1 is the true order, and 0 is chance.",
        f"The outsider knows no secret weight, and the insider knows {recovery['insider_knows']:,}.",
        "In brackets: what the same attacker gets from the structure alone.",
        f"{'Relationships':<22}{'Count':>8}{'Outsider':>14}{'Insider':>14}{'Within 10%':>12}",
    ]
    for name, label in CLASS_LABELS.items():
        score = recovery[name]
        rows += [
            f"{label:<22}{score['edges']:>8,}{beside_structure(score['outsider']):>14}"
            f"{beside_structure(score['insider']):>14}{_shown(score['within_10_percent'], '.0%'):>12}"
        ] * bool(score["edges"])
    guessable = _shown(recovery["all"]["within_10_percent_without_release"], ".0%")
    sense = max((recovery[name]["with_sense"] for name in ("used", "all")), key=lambda each: each["gain"] or 0)
    rows += [
        f"With no release, guessing a common weight comes within 10% of {guessable} of the weights.",
        f"With ordinary sense, such as counting common neighbours, the outsider reaches {beside_structure(sense)}.",
    ]
    return "\n".join(rows)


def _describe_usefulness(moved: dict[str, Any]) -> str:
    rows = ["How well other results agree with the original's: 1 is unchanged, and 0 is unrelated."]
    rows.append(f"{'':<22}{'Release':>8}{'No weights':>14}")
    for measure, name in MEASURE_NAMES.items():
        rows.append(f"{name:<22}{_shown(moved[measure]):>8}{_shown(moved['without_weights'][measure]):>14}")
    return "\n".join(rows)


def describe_audit(audit: Audit, *, with_price: bool = True) -> str:
    """From plain to technical. The report and the JSON have the rest, such as the paper's measures."""
    moved = audit.usefulness
    answers = (
        f"{moved['answers_checked']:,} verified" if not moved["answers_wrong"] else f"{moved['answers_wrong']:,} WRONG"
    )
    lines: list[tuple[str, str | None]] = [
        ("People", audit.people),
        ("Exposure", f"{audit.verdict.upper()}. {audit.reason}"),
        ("Advice", audit.advice),
        ("Unsteady", audit.near_line),
        ("Added to", "\n".join(f"another release's answers: {each}" for each in audit.together_with)),
        ("Identity", "\n".join(audit.identity)),
        ("Let out", "\n".join(audit.let_through)),
        ("Strongest", audit.picture),
        ("Answers", answers),
        ("Price", _describe_price(audit.price) if with_price else None),
        ("Ranking", _describe_recovery(audit.recovery)),
        ("Useful", _describe_usefulness(moved)),
        ("Sampled", "\n".join(audit.sampled)),
        ("Read", "\n".join(audit.read)),
    ]
    return _table(lines)


def describe_advice(advice: Advice) -> str:
    lines = [f"{'Exposure':<10}{'Time':>7}  Flags, and the figure that decided"]
    for job in advice.candidates:
        seconds = "-" if job["seconds"] is None else f"{job['seconds']:,.0f} s"
        lines += [
            f"{job['exposure'] or 'not run':<10}{seconds:>7}  {job['flags']}",
            f"{'':<19}{job['problem'] or job['reason']}",
            *(f"{'':<19}The price, for {line}." for line in describe_price(job["price"])),
        ]
    if not advice.recommended:
        failed = [f"\nNone of these is within --max-exposure {advice.max_exposure}."] * bool(advice.max_exposure)
        return "\n".join(lines + failed)
    proposal: list[tuple[str, str | None]] = [
        ("Flags", advice.recommended),
        ("Job file", _describe_edits(advice)),
        ("Lost", "\n".join(advice.lost)),
        ("Instead", "\n".join(advice.instead)),
    ]
    return "\n".join([*lines, f"\nThis job is within --max-exposure {advice.max_exposure}:", _table(proposal)])


def _describe_edits(advice: Advice) -> str:
    edits = [f"remove the line that sets {name}" for name in advice.settings_to_remove]
    edits += [f"add {line}" for line in advice.lines_to_add]
    return "\n".join(edits) or "needs no change"


def describe_found(answer: dict[str, Any]) -> str:
    """A line of `lookup`."""
    line = f"{answer['pseudonym']}  {answer['name']}"
    if "labels" in answer:
        labels = "".join(f":{label}" for label in answer["labels"])
        line += f"  (the element id of a node{f' of {labels}' if labels else ''} with no key)"
    if "in_clone" in answer:
        line += "  (in the clone)" if answer["in_clone"] else "  (not in the clone)"
    return line
