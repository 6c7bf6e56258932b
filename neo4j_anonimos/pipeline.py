"""One job on a graph in memory: observe, solve, verify, audit. Files and databases both come through here."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from neo4j_anonimos.arrays import Floats, Ints
from neo4j_anonimos.errors import ExposureError, InputError, VerificationError
from neo4j_anonimos.estimate import estimated_seconds, footprint, refuse_if_too_large
from neo4j_anonimos.keys import Key
from neo4j_anonimos.model.bounds import bounds, cost_bounds
from neo4j_anonimos.model.facts import Model
from neo4j_anonimos.model.sizes import describe_model
from neo4j_anonimos.options import Options
from neo4j_anonimos.results import Release, Summary, Verification
from neo4j_anonimos.secret.graph import WeightedGraph
from neo4j_anonimos.secret.observe import observe
from neo4j_anonimos.selection import choose_sources, edges_named
from neo4j_anonimos.solve.engine import Engine, choose_solver
from neo4j_anonimos.solve.weights import new_weights
from neo4j_anonimos.verification.anonymity import count_anonymous
from neo4j_anonimos.verification.check import check_release
from neo4j_anonimos.watch import Watch
from neo4j_anonimos.wording import answers_not_kept, kept_answers, warnings_for
from neo4j_anonimos.workers import Workers, open_workers

if TYPE_CHECKING:
    from neo4j_anonimos.auditing.findings import Audit

# A dry run counts rows exactly while that takes no longer than this.
COUNTING_SECONDS = 20


def make_release(graph: WeightedGraph, options: Options, key: Key, watch: Watch) -> Release:
    """New weights that have passed verification, and the audit's gate if there is one."""
    topology = graph.topology
    sources = choose_sources(topology, options)
    _check_job(sources, options, key)
    summary = _describe_job(graph, sources, options)
    with open_workers(options.scheduler, watch) as workers:
        refuse_if_too_large(graph, sources, options, workers)
        if options.dry_run and not options.wants_audit:
            return Release(None, replace(_plan(graph, sources, options, key, workers, summary), seconds=watch.elapsed))
        model = _build_model(graph, sources, options, key, workers)
        engine = Engine(options, key, watch, edges_named(topology, options.coefficients))
        summary = replace(summary, model=describe_model(model, options))
        if options.export_model and not options.dry_run:
            return Release(None, _export(model, engine, summary))
        weights = new_weights(model, engine)
        verification = check_release(graph, weights, sources, options, workers)
        if not verification.verified:
            raise VerificationError(
                f"The result of the solver {engine.solver} failed verification, so nothing was written. "
                f"{verification.first_wrong[0]} Try another --solver."
            )
        solving = {"method": engine.method, "rows_used": engine.rows_used}
        summary = replace(summary, verified=True, solver=engine.solver, model=summary.model | solving)
        summary = _with_notes(summary, graph, weights, options)
        if options.wants_audit:
            from neo4j_anonimos.auditing.run import Case, run_audit

            audit = run_audit(Case(graph, weights, sources, options, model), verification, watch)
            summary = replace(summary, audit=audit)
    summary = replace(summary, seconds=watch.elapsed)
    if summary.audit and summary.audit.exceeds(options.max_exposure):
        raise ExposureError(summary.audit.refusal(options.max_exposure), summary.to_json())
    return Release(None if options.dry_run else weights, summary)


def verify_release(graph: WeightedGraph, release: Floats, options: Options, watch: Watch) -> Verification:
    with open_workers(options.scheduler, watch) as workers:
        return check_release(graph, release, choose_sources(graph.topology, options), options, workers)


def audit_release(graph: WeightedGraph, release: Floats, options: Options, watch: Watch) -> "Audit":
    """Audit a release that exists. The caller decides what an exposure above the limit means."""
    from neo4j_anonimos.auditing.run import Case, run_audit

    sources = choose_sources(graph.topology, options)
    with open_workers(options.scheduler, watch) as workers:
        verification = check_release(graph, release, sources, options, workers)
        if not ((release > 0) & (release < np.inf)).all():
            raise VerificationError(f"{verification.first_wrong[0]} Publish again, then audit.")
        refuse_if_too_large(graph, sources, options, workers)
        # The answers as an attacker reads them: off the release.
        model = _build_model(WeightedGraph(graph.topology, release), sources, options, Key("audit"), workers)
        audit = run_audit(Case(graph, release, sources, options, model), verification, watch)
    if verification.verified and not audit.exceeds(options.max_exposure):
        write_data_sheet(_describe_job(graph, sources, options), options)
    return audit


def write_data_sheet(summary: Summary, options: Options) -> None:
    if options.data_sheet:
        from neo4j_anonimos.auditing.pages import write_sheet

        write_sheet(summary, options, options.data_sheet)


def _check_job(sources: Ints, options: Options, key: Key) -> None:
    if options.model in ("linear", "reduced") and len(sources) != 1:
        several = "quadratic" if options.model == "linear" else "optimized"
        raise InputError(
            f"--model {options.model} keeps one source's tree. Give one --source, or use --model {several}."
        )
    if (options.export_model or options.solution) and not key.fixed:
        raise InputError(
            "--export-model and --solution need the same key, because it breaks ties. "
            "Give --key-file, or set ANONIMOS_KEY."
        )
    if options.solver not in ("auto", "fast"):
        from neo4j_anonimos.solve.linear_program import open_solver

        open_solver(options.solver)


def _describe_job(graph: WeightedGraph, sources: Ints, options: Options) -> Summary:
    topology = graph.topology
    everyone = len(sources) == topology.node_count
    return Summary(
        verified=False,
        nodes=topology.node_count,
        relationships=topology.edge_count,
        directed=topology.directed,
        kept=kept_answers(topology, sources, options),
        not_kept=answers_not_kept(topology, sources, options),
        blind=not options.keep_costs,
        solver="fast" if options.solver == "auto" else options.solver,
        model={},
        sources=None if everyone else tuple(str(topology.nodes[source]) for source in sources),
        seconds=0.0,
        warnings=tuple(warnings_for(sources, options)),
    )


def _build_model(graph: WeightedGraph, sources: Ints, options: Options, key: Key, workers: Workers) -> Model:
    topology, facts = graph.topology, observe(graph, sources, options, key, workers)
    if limits := edges_named(topology, options.bounds):
        lowest = np.array([low or 0.0 for low, _ in limits.values()], dtype=float)
        highest = np.array([high or np.inf for _, high in limits.values()], dtype=float)
        facts.append(bounds(np.array(list(limits)), *cost_bounds(lowest, highest, options), topology.edge_count))
    return Model(topology, facts)


def _plan(graph: WeightedGraph, sources: Ints, options: Options, key: Key, workers: Workers, job: Summary) -> Summary:
    need, seconds = (
        footprint(graph.topology, len(sources), options),
        estimated_seconds(graph, sources, options),
    )
    size: dict[str, Any] = {"rows": need.rows, "variables": need.variables}
    counted = bool(options.model) or seconds < 4 * COUNTING_SECONDS
    if counted:
        model = _build_model(graph, sources, options, key, workers)
        job, size = replace(job, solver=choose_solver(model, options)), describe_model(model, options)
    memory = round((need.tree_bytes + need.solver_bytes) / 1e6)
    return replace(
        job, model=size, estimate={"memory_mb": memory, "seconds": round(seconds, 1), "rows_counted": counted}
    )


def _export(model: Model, engine: Engine, summary: Summary) -> Summary:
    from neo4j_anonimos.solve.exchange import export_model

    path = engine.options.export_model
    assert path is not None
    engine.watch.step("Writing the model")
    rows = export_model(model, engine, path)
    message = f"{rows:,} rows to {path}. Solve it, then run again with --solution FILE and the same key."
    written = {"model": str(path), "message": message}
    return replace(summary, solver="external", written=written, seconds=engine.watch.elapsed)


def _with_notes(summary: Summary, graph: WeightedGraph, weights: Floats, options: Options) -> Summary:
    warnings, counts = list(summary.warnings), None
    if options.solution and summary.solver != "external":
        warnings.append("The given solution did not fit the range or the groups, so the model was solved again.")
    if options.k_anonymity and options.mu:
        counts = count_anonymous(graph.topology, weights, options.k_anonymity, options.mu)
        if not options.fixes_scale:
            warnings.append(
                "With no --min, k-anonymity may be met by scaling weights down, which hides nothing more. "
                "Give --min to make mu a real limit."
            )
    return replace(summary, warnings=tuple(warnings), k_anonymity=counts)
