"""The steward's confidential report."""

from datetime import UTC, datetime

import jinja2

from neo4j_anonimos.auditing.findings import EDGE_CLASSES, MEASURE_NAMES, Audit
from neo4j_anonimos.auditing.verdict import THRESHOLDS
from neo4j_anonimos.auditing.wording import describe_singled_out, group_name, price_lines

STAGES = {
    "dry run": "This was a dry run. Nothing went out.",
    "refused": "The exposure is above the job's limit, so nothing went out.",
    "to be written": "This page was made just before the release was written.",
    "stored": "This page describes a release that was written earlier.",
}


def render_report(audit: Audit, stage: str | None = None) -> str:
    """`stage` is one of STAGES."""
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("neo4j_anonimos.auditing"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters |= {
        "percent": lambda value: "–" if value is None else f"{value:.0%}",
        "decimal": lambda value: "–" if value is None else f"{value:z.2f}",
        "count": "{:,}".format,
    }
    values: dict[str, object] = {
        "audit": audit,
        "classes": EDGE_CLASSES,
        "measures": MEASURE_NAMES,
        "thresholds": THRESHOLDS,
        "group_name": group_name,
        "price": price_lines(audit.price),
        "identity": describe_singled_out(audit.singled_out_by_label),
    }
    now = datetime.now(UTC).strftime("%Y-%m-%d, %H:%M UTC")
    return environment.get_template("report.html").render(values, now=now, stage=STAGES.get(stage or ""))
