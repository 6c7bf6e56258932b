"""The files that a job may write besides its release."""

from dataclasses import replace
from pathlib import Path

from neo4j_anonimos.job.options import Options
from neo4j_anonimos.job.results import Summary
from neo4j_anonimos.job.summary import describe_model
from neo4j_anonimos.model.model import Model
from neo4j_anonimos.solve.engine import Engine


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


def write_data_sheet(summary: Summary, options: Options, finding: str = "") -> None:
    """Only named public fields reach the template, so the audit cannot."""
    if options.data_sheet:
        from neo4j_anonimos.auditing.pages import write_sheet

        names = ("nodes", "relationships", "directed", "kept", "not_kept", "sources")
        public = {name: getattr(summary, name) for name in names} | {"finding": finding}
        reads_costs = [each.reads_costs for each in options.kept_properties]
        public |= {"costs": any(reads_costs), "stored": not all(reads_costs)}
        write_sheet(public | {"strength": options.meaning == "strength"}, options.data_sheet)
