"""The steward's confidential report, and the analysts' data sheet."""

import re
from collections.abc import Mapping
from pathlib import Path

import jinja2

from neo4j_anonimos.auditing.findings import EDGE_CLASSES, MEASURE_NAMES, THRESHOLDS, Audit
from neo4j_anonimos.support.whole_files import replacing


def _render(template: str, **values: object) -> str:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("neo4j_anonimos.auditing"),
        autoescape=jinja2.select_autoescape(["html"]),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters |= {
        "percent": lambda value: "–" if value is None else f"{value:.0%}",
        "decimal": lambda value: "–" if value is None else f"{value:z.2f}",
        "count": "{:,}".format,
        "plain": lambda text: re.sub(r"([\\`*_\[\]<>&!|~@])", r"\\\1", " ".join(text.split())),
    }
    return environment.get_template(template).render(values)


def write_report(audit: Audit, path: Path) -> None:
    page = _render("report.html", audit=audit, classes=EDGE_CLASSES, measures=MEASURE_NAMES, thresholds=THRESHOLDS)
    with replacing(path, private=True) as draft:
        draft.write_text(page, encoding="utf-8")


def write_sheet(public: Mapping[str, object], path: Path) -> None:
    page = _render("data_sheet.md", **public)
    with replacing(path) as draft:
        draft.write_text(page, encoding="utf-8")
