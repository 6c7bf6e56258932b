"""The report, for those who decide on a release. It names nobody."""

from datetime import UTC, datetime
from typing import Any

from neo4j_anonimos.privacy.auditing.measures import EDGE_CLASSES, FEWEST_TO_JUDGE, MEASURE_NAMES, THRESHOLDS
from neo4j_anonimos.privacy.auditing.wording import describe_singled_out, group_name, price_lines

STAGES = {
    "dry run": "This was a dry run. Nothing went out.",
    "refused": "The exposure is above the job's limit, so nothing went out.",
    "to be written": "This page was made just before the release was written.",
    "stored": "This page describes a release that was written earlier.",
}


def render_report(audit: Any, stage: str | None = None) -> str:
    """Of an `Audit`. `stage` is one of STAGES."""
    import jinja2  # Slow to import, and every result imports this module.

    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("neo4j_anonimos.privacy.auditing"),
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
        "fewest_to_judge": FEWEST_TO_JUDGE,
        "group_name": group_name,
        "price": price_lines(audit.price),
        "identity": describe_singled_out(audit.singled_out_by_label),
    }
    now = datetime.now(UTC).strftime("%Y-%m-%d, %H:%M UTC")
    return environment.get_template("report.html").render(values, now=now, stage=STAGES.get(stage or ""))
