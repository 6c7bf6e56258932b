"""Results in words, for people."""

from typing import Any

from neo4j_anonimos.auditing.findings import MEASURE_NAMES, Audit
from neo4j_anonimos.job.results import Advice, Summary, Verification

INDENT = 10
SHORTFALLS = {
    "others_longer_by": "the other routes are typically {:.0%} longer",
    "still_in_top": "{:.0%} of the top nodes are truly in the top",
    "total_off_by": "the tree's true total is {:.1%} from the best",
}


def _table(lines: list[tuple[str, str | None]]) -> str:
    return "\n".join(f"{label:<{INDENT}}" + text.replace("\n", "\n" + " " * INDENT) for label, text in lines if text)


def describe_summary(summary: Summary) -> str:
    model, estimate, changes = summary.model, summary.estimate, summary.changes
    size = f"{'about ' if estimate and not estimate['rows_counted'] else ''}{model['rows']:,} inequalities"
    size += f" on {model['variables']:,} variables"
    if "paper_counts" in model:
        size += f" ({', '.join(f'{name} {count:,}' for name, count in model['paper_counts'].items())})"
    solver = summary.solver + (f", by {model['method']}" if "method" in model else "")
    if model.get("rows_used"):
        solver += f", using {model['rows_used']:,} inequalities"
    ways = "Each goes one way." if summary.directed else "Each goes both ways."
    lines = [
        ("Read", "\n".join(summary.read)),
        ("Graph", f"{summary.nodes:,} nodes, {summary.relationships:,} relationships. {ways}"),
        ("Kept", "\n".join(summary.kept)),
        (
            "Pairs",
            f"{model['pairs']:,}, of which {model['pairs_without_route']:,} have no route"
            if "pairs" in model
            else None,
        ),
        ("Withheld", summary.withheld and _describe_price(summary.withheld)),
        ("Not kept", ", ".join(summary.not_kept)),
        ("Model", size),
        ("Solver", solver),
        (
            "Estimate",
            estimate and f"{estimate['memory_mb']:,} MB, and {estimate['seconds']:,} s on the fast engine",
        ),
        ("Hiding", summary.k_anonymity and _describe_anonymity(summary.k_anonymity)),
        (
            "Verified",
            f"yes, in {summary.seconds:.1f} s overall" if summary.verified else "no: nothing was solved",
        ),
        ("Identity", None if summary.audit else _describe_singled_out(summary.singled_out)),
        ("Blind", None if summary.blind else "NO: route costs are kept"),
        ("Changed", changes and ", ".join(f"{count:,} {what}" for what, count in changes.items())),
        ("Refresh", None if summary.written else summary.turnover and _describe_turnover(summary.turnover)),
        ("Wrote", summary.written["message"] if summary.written else "nothing: this was a dry run."),
    ]
    return _table(lines) + (f"\n\n{describe_audit(summary.audit)}" if summary.audit else "")  # type: ignore[arg-type]


def _describe_price(withheld: dict[str, Any]) -> str:
    lines = [f"{withheld['relationships']:,} relationships. Measured against the true weights:"]
    for answer in withheld["answers"]:
        details = "".join(f", and {words.format(answer[name])}" for name, words in SHORTFALLS.items() if name in answer)
        lines.append(f"{answer['kept']}: {answer['right']:.1%} of the answers are right{details}")
    return "\n".join(lines)


def _describe_turnover(counts: dict[str, dict[str, int]]) -> str:
    return "\n".join(
        f"would add {each['added']:,} {kind}, and remove {each['removed']:,} of {each['before']:,}"
        for kind, each in counts.items()
    )


def _describe_singled_out(shares: dict[str, float] | None) -> str | None:
    if shares is None:
        return None
    return (
        f"Despite the pseudonyms, {shares['degree']:.0%} of nodes are singled out by how many neighbours they have,\n"
        f"and {shares['neighbours']:.0%} by how many their neighbours have."
    )


def _describe_anonymity(counts: dict[str, Any]) -> str:
    text = f"{counts['anonymous']:,} edges are {counts['k']}-anonymous within {counts['mu']:g}."
    if counts["too_few_edges"]:
        text += f"\n{counts['too_few_edges']:,} cannot be: their node has fewer than {counts['k']} edges."
    if counts["blocked_by_range"]:
        text += f"\n{counts['blocked_by_range']:,} are not: at this scale the kept answers need them further apart."
    return text


def describe_verification(result: Verification) -> str:
    verdict = f"yes: {result.checked:,} answers on {result.relationships:,} relationships"
    lines: list[tuple[str, str | None]] = [
        ("Read", "\n".join(result.read)),
        ("Checked", "\n".join(result.kept)),
        ("Verified", verdict if result.verified else f"NO: {result.wrong:,} wrong"),
        ("Hiding", result.k_anonymity and _describe_anonymity(result.k_anonymity)),  # type: ignore[list-item]
        ("Note", "\n".join(result.notes)),
        ("First", "\n".join(result.first_wrong)),
        (
            "Next",
            None if result.verified else "Check that the options are those of the release, or publish again.",
        ),
    ]
    return _table(lines)


def _shown(value: float | None, form: str = "z.2f") -> str:
    return "-" if value is None else format(value, form)


def _describe_recovery(recovery: dict[str, Any]) -> str:
    def beside_structure(attack: dict[str, Any]) -> str:
        return f"{_shown(attack['rank_correlation'])} ({_shown(attack['structure_alone'])})"

    rows = [f"{'':<6}{'edges':>8}{'outsider':>14}{'95% interval':>16}{'insider':>14}{'within 10%':>12}{'in order':>10}"]
    for name in ("used", "free", "all"):
        score = recovery[name]
        interval = " to ".join(map(_shown, score["outsider"]["interval"] or [None]))
        rows += [
            f"{name:<6}{score['edges']:>8,}{beside_structure(score['outsider']):>14}{interval:>16}"
            f"{beside_structure(score['insider']):>14}{_shown(score['within_10_percent'], '.0%'):>12}"
            f"{_shown(score['pair_order'], '.0%'):>10}"
        ] * bool(score["edges"])
    guessable = _shown(recovery["all"]["within_10_percent_without_release"], ".0%")
    rows.append("Rank correlations with the truth. In brackets: the same attacker on the structure alone.")
    sense = max((recovery[name]["with_sense"] for name in ("used", "all")), key=lambda each: each["gain"] or 0)
    rows.append(
        f"With ordinary sense, such as counting common neighbours, the outsider reaches {beside_structure(sense)}."
    )
    rows.append(
        f"The insider knows {recovery['insider_knows']:,} weights. With no release, {guessable} are within 10%."
    )
    return "\n".join(rows)


def _describe_usefulness(moved: dict[str, Any]) -> str:
    rows = [f"{'agreement with the original':<28}{'release':>8}{'no weights':>12}"]
    for measure, name in MEASURE_NAMES.items():
        rows.append(f"{name:<28}{_shown(moved[measure]):>8}{_shown(moved['without_weights'][measure]):>12}")
    return "\n".join(rows)


def describe_audit(audit: Audit) -> str:
    rho, moved = audit.paper["spearman"], audit.usefulness
    hidden = next(row for row in audit.paper["k_anonymity"] if row["k"] == 5)
    paper = (
        f"|ρ| ≤ 0.3 at {rho['release']['within_0_3']:.0%} of nodes (shuffled: {rho['shuffled']['within_0_3']:.0%})\n"
        f"{hidden['release']:.0%} of edges are 5-anonymous at μ = 1% of the range "
        f"(original: {hidden['original']:.0%}, shuffled: {hidden['shuffled']:.0%})"
    )
    answers = f"{moved['answers_checked']:,} verified" if audit.verified else f"{moved['answers_wrong']:,} WRONG"
    lines: list[tuple[str, str | None]] = [
        ("Read", "\n".join(audit.read)),
        ("People", audit.people),
        ("Exposure", f"{audit.verdict.upper()}. {audit.reason}\n{audit.advice}"),
        ("Added to", "\n".join(f"another release's answers: {each}" for each in audit.together_with)),
        ("Identity", _describe_singled_out(audit.singled_out)),
        ("Recovery", _describe_recovery(audit.recovery)),
        ("Strongest", audit.picture),
        ("Paper", paper),
        ("Answers", answers),
        ("Useful", _describe_usefulness(moved)),
        ("Sampled", "\n".join(audit.sampled)),
    ]
    return _table(lines)


def describe_advice(advice: Advice) -> str:
    lines = [f"{'Exposure':<10}{'Time':>7}  Flags, and the figure that decided"]
    for job in advice.candidates:
        seconds = "-" if job["seconds"] is None else f"{job['seconds']:,.0f} s"
        lines += [
            f"{job['exposure'] or 'not run':<10}{seconds:>7}  {job['flags']}",
            f"{'':<19}{job['problem'] or job['reason']}",
        ]
    if not advice.recommended:
        failed = [f"\nNone of these is within --max-exposure {advice.max_exposure}."] * bool(advice.max_exposure)
        return "\n".join(lines + failed)
    proposal: list[tuple[str, str | None]] = [
        ("Flags", advice.recommended),
        ("Job file", "\n".join(advice.job_file_lines)),
        ("Lost", "\n".join(advice.lost)),
        ("Instead", "\n".join(advice.instead)),
    ]
    return "\n".join([*lines, f"\nThis job is within --max-exposure {advice.max_exposure}:", _table(proposal)])
