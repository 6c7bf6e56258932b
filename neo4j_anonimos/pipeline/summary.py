"""A job in words and figures."""

from typing import Any

import numpy as np

from neo4j_anonimos.answers.properties.registry import PROPERTIES
from neo4j_anonimos.answers.solve.stable import count_moved
from neo4j_anonimos.answers.verification.k_anonymity import count_anonymous
from neo4j_anonimos.errors import InputError
from neo4j_anonimos.graph.published import EarlierRelease
from neo4j_anonimos.pipeline.ends import Remarks
from neo4j_anonimos.pipeline.job import Job
from neo4j_anonimos.pipeline.observing import describe_model
from neo4j_anonimos.pipeline.options import Options
from neo4j_anonimos.pipeline.results import Summary
from neo4j_anonimos.pipeline.solving import Solved
from neo4j_anonimos.privacy.guard.leaks import Inspection
from neo4j_anonimos.privacy.guard.reidentification import is_minor, singled_out
from neo4j_anonimos.release.figures import Changes, ModelSize

SCALED_DOWN = (
    "Without --min, the job may meet --mu simply by scaling all weights down, which hides nothing more. Give --min to "
    "make --mu a real limit."
)


def describe_job(job: Job, remarks: Remarks) -> Summary:
    """What is known before anything is observed."""
    topology, options, sources = job.topology, job.options, job.sources
    expected = [item for kind in PROPERTIES for item in kind(options).not_kept(topology, sources).items()]
    return Summary(
        verified=False,
        nodes=topology.node_count,
        relationships=topology.edge_count,
        directed=topology.directed,
        kept=job.kept,
        not_kept=tuple(dict.fromkeys(name for name, is_lost in expected if is_lost)),
        blind=options.is_blind,
        solver="fast" if options.solver == "auto" else options.solver,
        model={},
        sources=None if len(sources) == topology.node_count else tuple(str(topology.nodes[node]) for node in sources),
        pairs=tuple((str(start), str(end)) for start, end in options.pairs) or None,
        among=tuple(map(str, options.among)) or None,
        seconds=0.0,
        warnings=(*remarks.warnings, *job.warnings),
        notes=tuple(remarks.notes),
        erased=remarks.erased,
        route_cost=_route_cost(options),
        read=(*remarks.read, *job.notes),
        report=str(options.report) if options.report else None,
        data_sheet=str(options.data_sheet) if options.data_sheet else None,
    )


def _route_cost(options: Options) -> str | None:
    if not options.keeps_routes:
        return None
    if options.meaning == "strength":
        return "A route minimises the sum of 1 / weight, so it prefers large weights."
    remedy = "" if options.meaning else " If a larger weight means closer, give --meaning strength."
    return f"A route minimises the sum of the weights, so it prefers small ones.{remedy}"


def describe_inspected(inspection: Inspection, options: Options) -> dict[str, Any]:
    """The fields that a summary and an audit take from the guard."""
    groups = singled_out(inspection, shows_direction=options.shows_direction)
    worst = None
    if options.pseudonymize:
        major = [group for group in groups if not is_minor(group)]
        worst = {
            "degree": max((group["degree"] for group in major), default=0.0),
            "neighbours": max((group["neighbours"] for group in major), default=0.0),
        }
    findings = dict.fromkeys(leak.finding for leak in inspection.leaks)
    return {
        "singled_out": worst,
        "singled_out_by_label": tuple(groups),
        "let_through": tuple(findings),
        "rare_values": dict(inspection.release.rare_values),
    }


def announce_warnings(summary: Summary, job: Job) -> None:
    if job.options.strict and summary.warnings:
        listed = "".join(f"\n- {warning}" for warning in summary.warnings)
        raise InputError(
            f"--strict allows no warning, so nothing was written. Fix these, or leave --strict out:{listed}"
        )
    for warning in summary.warnings:
        job.monitor.warn(warning)


def describe_solved(summary: Summary, solved: Solved, options: Options, earlier: EarlierRelease | None) -> None:
    model, engine, weights = solved
    summary.solver = engine.solver
    summary.model = describe_model(model, options) | ModelSize(method=engine.method, rows_used=engine.inequalities_used)
    if options.solution and engine.solver != "external":
        summary.warnings += ("The given solution did not fit the range or the groups, so the model was solved again.",)
    if options.k_anonymity and options.mu:
        summary.k_anonymity = count_anonymous(model.topology, weights, options.k_anonymity, options.mu)
        if not options.fixes_scale:
            summary.warnings += (SCALED_DOWN,)
    if earlier:
        added = int(np.isnan(earlier.weights).sum())
        summary.changes = Changes(added=added, removed=earlier.removed, moved=count_moved(earlier.weights, weights))
