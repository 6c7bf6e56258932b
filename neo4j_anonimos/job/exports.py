"""The files that a job may write besides its release."""

from dataclasses import replace
from pathlib import Path
from typing import Literal

from neo4j_anonimos.auditing.findings import Audit
from neo4j_anonimos.data_sheet.access import Access
from neo4j_anonimos.job.options import Options
from neo4j_anonimos.job.results import Summary
from neo4j_anonimos.job.summary import describe_model
from neo4j_anonimos.model.model import Model
from neo4j_anonimos.release import Release
from neo4j_anonimos.solve.engine import Engine
from neo4j_anonimos.support.whole_files import replacing


def write_model(model: Model, engine: Engine, path: Path, summary: Summary, options: Options) -> Summary:
    from neo4j_anonimos.solve.model_files import export_model

    engine.monitor.step("Writing the model")
    inequalities = export_model(model, engine, path)
    message = (
        f"{inequalities:,} inequalities to {path}. Solve it, then run again with --solution FILE and the same key."
    )
    written = {"model": str(path), "message": message}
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
        from neo4j_anonimos.data_sheet.writing import Answers, write_sheet

        answers = Answers(
            options,
            options.kept_properties,
            summary.kept,
            summary.not_kept,
            summary.sources,
            summary.pairs,
            options.withholds,
        )
        write_sheet(release, answers, access, options.data_sheet)


def write_report(audit: Audit, options: Options, stage: Literal["dry run", "to be written", "stored"]) -> None:
    if options.report:
        from neo4j_anonimos.auditing.pages import render_report

        page = render_report(audit, "refused" if stage != "stored" and audit.exceeds(options.max_exposure) else stage)
        with replacing(options.report, private=True) as draft:
            draft.write_text(page, encoding="utf-8")
