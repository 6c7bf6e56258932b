"""The files that a job may write besides its release."""

from dataclasses import replace
from pathlib import Path

from neo4j_anonimos.job.options import Options
from neo4j_anonimos.job.results import Summary
from neo4j_anonimos.job.summary import describe_model
from neo4j_anonimos.model.model import Model
from neo4j_anonimos.solve.engine import Engine


def write_model(model: Model, engine: Engine, path: Path, job: Summary, options: Options) -> Summary:
    from neo4j_anonimos.solve.exchange import export_model

    engine.watch.step("Writing the model")
    rows = export_model(model, engine, path)
    message = f"{rows:,} rows to {path}. Solve it, then run again with --solution FILE and the same key."
    written = {"model": str(path), "message": message}
    return replace(
        job, solver="external", model=describe_model(model, options), written=written, seconds=engine.watch.elapsed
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
