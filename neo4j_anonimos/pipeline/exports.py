"""The files that a job may write besides its release."""

import csv
import re
from pathlib import Path
from typing import Literal

from neo4j_anonimos.answers.model.model import Model
from neo4j_anonimos.graph.keys import Key
from neo4j_anonimos.pipeline.data_sheet.access import Access
from neo4j_anonimos.pipeline.job import Job
from neo4j_anonimos.pipeline.options import Options
from neo4j_anonimos.pipeline.results import Summary
from neo4j_anonimos.privacy.auditing.findings import Audit
from neo4j_anonimos.privacy.auditing.pages import render_report
from neo4j_anonimos.release.contents import Release
from neo4j_anonimos.release.figures import Written
from neo4j_anonimos.support.whole_files import replacing, write_text

FORMULA = re.compile(r"[-=+@](?!\d+$)")  # A spreadsheet would run it.

Stage = Literal["dry run", "refused", "to be written", "stored"]


def write_model(model: Model, job: Job, key: Key, path: Path) -> Written:
    from neo4j_anonimos.answers.solve.model_files import export_model

    job.monitor.step("Writing the model")
    count = export_model(model, job.engine(key), path)
    message = f"{count:,} inequalities to {path}. Solve it, then run again with --solution FILE and the same key."
    return Written(model=str(path), message=message)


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
