"""Results in words, for people."""

from collections.abc import Mapping
from typing import Any

from neo4j_anonimos.auditing.wording import describe_price, describe_singled_out, price_lines
from neo4j_anonimos.job.results import Advice, Erasure, JobStatus, Lookup, Summary, Verification
from neo4j_anonimos.support.text_table import printable, text_table
from neo4j_anonimos.support.words import counted

WHAT_REMAINS = """\
Neo4j's transaction logs, store files, query logs and backups may still hold what was erased, until they are pruned or
rewritten. To be rid of it now, publish to a new, empty server and destroy the old one.
Copies that analysts took, an earlier data sheet, and copied values of other nodes are not changed.
Answers that ran through these nodes no longer hold, and `verify` fails until the next refresh."""


def describe_summary(summary: Summary) -> str:
    """What was written, what is kept, what that gives away, and what to do next."""
    model, audit = summary.model, summary.audit
    ways = "one way" if summary.directed else "both ways"
    size = f"{summary.nodes:,} nodes, {summary.relationships:,} relationships. Each goes {ways}."
    estimate = report = sheet = pairs = None
    if summary.estimate:
        estimate = f"about {summary.estimate['seconds']:,} s, and {summary.estimate['memory_mb']:,} MB of memory"
    if summary.report and audit:
        report = f"{summary.report}. It is confidential: do not give it to analysts."
    if summary.data_sheet and summary.verified and summary.written:
        sheet = f"{summary.data_sheet}. Give it to the analysts."
    if "pairs" in model:
        pairs = f"{model['pairs']:,}, of which {model['pairs_without_route']:,} have no route"
    lines: list[tuple[str, str | None]] = [
        ("Verified", f"yes, in {summary.seconds:.1f} s overall" if summary.verified else "no: nothing was solved"),
        ("Wrote", _describe_written(summary)),
        ("Estimate", estimate),
        ("Graph", size),
        ("Read", "\n".join(summary.read)),
        ("Kept", "\n".join(summary.kept)),
        ("Routes", summary.route_cost),
        ("Pairs", pairs),
        ("Price", describe_price(summary.price)),
        ("New", ", ".join(summary.new)),
        ("Changed", _describe_changes(summary.changes) if summary.changes else None),
        ("Refresh", _describe_turnover(summary.turnover) if summary.turnover and not summary.written else None),
        ("Exposure", _describe_exposure(summary)),
        ("People", audit.people if audit else None),
        ("Unsteady", audit.near_line if audit and summary.max_exposure else None),
        (
            "Added to",
            "\n".join(f"another release's answers: {each}" for each in audit.together_with) if audit else None,
        ),
        ("Blind", None if summary.blind else "NO: --keep-costs reveals the weights on the kept routes"),
        ("Hiding", _describe_anonymity(summary.k_anonymity)),
        ("Identity", "\n".join(describe_singled_out(summary.singled_out_by_label)[:1])),
        ("Let out", "\n".join(summary.let_through)),
        ("Note", "\n".join(summary.notes)),
        ("Report", report),
        ("Sheet", sheet),
        ("Solver", _describe_solver(summary) if summary.estimate or model.get("name") else None),
    ]
    return text_table(lines)


def _describe_exposure(summary: Summary) -> str | None:
    if not (audit := summary.audit):
        return "not measured, because of --no-audit." if summary.verified else None
    if not summary.max_exposure:
        return (
            f"{audit.verdict.upper()}, but the graph is too small to judge, so the job was not stopped. {audit.reason}"
        )
    return f"{audit.verdict.upper()}. {audit.reason}"


def _describe_written(summary: Summary) -> str | None:
    if summary.written:
        return summary.written["message"]
    return "nothing: this was a dry run." if summary.estimate else None


def _describe_solver(summary: Summary) -> str:
    model = summary.model
    about = "about " if summary.estimate and not summary.estimate["rows_counted"] else ""
    text = summary.solver + (f", by {model['method']}" if "method" in model else "")
    text += f". The answers make {about}{model['rows']:,} inequalities on {model['variables']:,} weights"
    if "paper_counts" in model:
        text += f" ({', '.join(f'{name} {count:,}' for name, count in model['paper_counts'].items())})"
    return f"{text}."


def _describe_changes(counts: Mapping[str, Any]) -> str:
    return (
        f"Since the previous release: {counts['added']:,} relationships added, {counts['removed']:,} removed, and "
        f"{counts['moved']:,} given another weight."
    )


def _describe_turnover(counts: Mapping[str, Any]) -> str:
    return "\n".join(
        f"would add {each['added']:,} {kind}, and remove {each['removed']:,} of {each['before']:,}"
        for kind, each in counts.items()
    )


def _describe_anonymity(counts: Mapping[str, Any] | None) -> str | None:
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
    return text_table(lines)


def describe_advice(advice: Advice) -> str:
    lines = [f"{'Exposure':<10}{'A run':>7}  Flags, and the figure that decided"]
    for job in advice.candidates:
        seconds = "-" if job["seconds"] is None else f"{job['seconds']:,.0f} s"
        lines += [
            f"{job['exposure'] or 'not run':<10}{seconds:>7}  {job['flags']}",
            f"{'':<19}{job['problem'] or job['reason']}",
            *(f"{'':<19}The price, for {line}." for line in price_lines(job["price"])),
        ]
    if not advice.recommended:
        if advice.max_exposure:
            lines.append(f"\nNone of these is within --max-exposure {advice.max_exposure}.")
        return "\n".join(lines)
    proposal: list[tuple[str, str | None]] = [
        ("Flags", advice.recommended),
        ("Job file", _describe_edits(advice)),
        ("Lost", "\n".join(advice.lost)),
        ("Instead", "\n".join(advice.instead)),
    ]
    return "\n".join([*lines, f"\nThis job is within --max-exposure {advice.max_exposure}:", text_table(proposal)])


def _describe_edits(advice: Advice) -> str:
    edits = [f"remove the line that sets {name}" for name in advice.settings_to_remove]
    edits += [f"add {line}" for line in advice.lines_to_add]
    return "\n".join(edits) or "needs no change"


def describe_lookup(found: Lookup) -> str:
    lines = []
    for node in (each for each in found.nodes if each["pseudonym"]):
        line = f"{node['pseudonym']}  {node['name']}"
        if "labels" in node:
            labels = "".join(f":{label}" for label in node["labels"])
            line += f"  (the element id of a node{f' of {labels}' if labels else ''} with no key)"
        if "in_clone" in node:
            line += "  (in the clone)" if node["in_clone"] else "  (not in the clone)"
        lines.append(line)
    return printable("\n".join(lines))


def describe_erasure(erasure: Erasure) -> str:
    lines = [f"Erased {name}" for name in erasure.erased]
    lines += [f"{name} is already erased" for name in erasure.already_erased]
    reported = {*erasure.erased, *erasure.already_erased}
    lines += [f"Listed {name} as erased" for name in erasure.listed if name not in reported]
    if erasure.erased:
        lines.append(
            f"That removed {counted(erasure.nodes, 'nodes')} and {counted(erasure.relationships, 'relationships')}."
        )
    if erasure.context_nodes:
        lines.append(f"Among them: {counted(erasure.context_nodes, 'nodes')} of the context that only they held.")
    lines += erasure.notes
    if erasure.not_lasting:
        lines.append(
            f"This will not last for {', '.join(erasure.not_lasting)}: the next run brings them back, unless you "
            "remove them from the source. To last, an erasure needs the release's key, or --job-file."
        )
    if erasure.erased:
        lines.append(WHAT_REMAINS)
    return printable("\n".join(lines))


def describe_status(job: JobStatus) -> str:
    has_record = job.confirmed_at is not None
    awaiting = {True: "One awaits the next run.", None: "Unknown: this user cannot read the list.", False: None}
    lines = [
        ("Job", job.name),
        ("Release", f"{job.state}, in {job.destination}" if job.destination else job.state),
        ("Problem", job.problem),
        ("Confirmed", f"{_duration(job.age_seconds or 0)} ago, at {job.confirmed_at}" if has_record else None),
        ("Size", f"{job.nodes:,} nodes, {job.relationships:,} relationships" if has_record else None),
        ("Kept", "\n".join(job.kept)),
        ("Erasure", awaiting[job.erasure_awaits_refresh] if has_record else None),
    ]
    return text_table(lines)


def _duration(seconds: int) -> str:
    for unit, length in (("days", 86_400), ("hours", 3_600), ("minutes", 60)):
        if seconds >= 2 * length:
            return counted(seconds // length, unit)
    return counted(max(seconds, 0), "seconds")
