"""The files that a job may write besides its release."""

import csv
import re
from dataclasses import replace
from pathlib import Path
from typing import Literal

from neo4j_anonimos.answers.model.model import Model
from neo4j_anonimos.answers.solve.engine import Engine
from neo4j_anonimos.pipeline.data_sheet.access import Access
from neo4j_anonimos.pipeline.options import Options
from neo4j_anonimos.pipeline.results import Summary
from neo4j_anonimos.pipeline.summary import describe_model
from neo4j_anonimos.privacy.auditing.findings import Audit
from neo4j_anonimos.privacy.auditing.pages import render_report
from neo4j_anonimos.release.contents import Release
from neo4j_anonimos.release.figures import Written
from neo4j_anonimos.support.whole_files import replacing, write_text

FORMULA = re.compile(r"[-=+@](?!\d+$)")  # A spreadsheet would run it.

Stage = Literal["dry run", "refused", "to be written", "stored"]


def write_model(model: Model, engine: Engine, path: Path, summary: Summary, options: Options) -> Summary:
    from neo4j_anonimos.answers.solve.model_files import export_model

    engine.monitor.step("Writing the model")
    inequalities = export_model(model, engine, path)
    message = (
        f"{inequalities:,} inequalities to {path}. Solve it, then run again with --solution FILE and the same key."
    )
    written: Written = {"model": str(path), "message": message}
    return replace(
        summary,
        solver="external",
        model=describe_model(model, options),
        written=written,
        seconds=engine.monitor.elapsed,
    )


def write_data_sheet(release: Release, summary: Summary, options: Options, access: Access) -> None:
    """Only named public fields are passed on, so the audit cannot reach it."""
    if options.data_sheet:
        from neo4j_anonimos.pipeline.data_sheet.writing import Answers, write_sheet

        answers = Answers(
            options,
            options.kept_properties,
            summary.kept,
            summary.not_kept,
            summary.sources,
            summary.pairs,
            summary.among,
            options.withholds,
            options.hide_strongest,
        )
        write_sheet(release, answers, access, options.data_sheet)


def write_findings(audit: Audit, options: Options, stage: Stage) -> None:
    """The audit's confidential files."""
    if options.report:
        write_text(options.report, render_report(audit, stage), private=True)
    if options.exposed_file:
        with (
            replacing(options.exposed_file, private=True) as draft,
            draft.open("w", encoding="utf-8", newline="") as file,
        ):
            cells = (f"'{name}" if FORMULA.match(name) else name for name in audit.exposed)
            csv.writer(file, quoting=csv.QUOTE_ALL, lineterminator="\n").writerows([cell] for cell in ("node", *cells))
