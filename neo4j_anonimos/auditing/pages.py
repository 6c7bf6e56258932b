"""The steward's confidential report."""

from pathlib import Path

import jinja2

from neo4j_anonimos.auditing.findings import EDGE_CLASSES, MEASURE_NAMES, THRESHOLDS, Audit
from neo4j_anonimos.support.whole_files import replacing


def write_report(audit: Audit, path: Path) -> None:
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
    values = {"audit": audit, "classes": EDGE_CLASSES, "measures": MEASURE_NAMES, "thresholds": THRESHOLDS}
    with replacing(path, private=True) as draft:
        draft.write_text(environment.get_template("report.html").render(values), encoding="utf-8")
