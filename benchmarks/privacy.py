"""What our releases give away, and how steady the verdict is."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import accumulate, pairwise
from pathlib import Path
from statistics import mode
from typing import Any

import numpy as np
import polars as pl

from benchmarks import graphs
from benchmarks.measure import anonymize, heading, new_release, row
from neo4j_anonimos import Options, anonymize_file
from neo4j_anonimos.privacy.auditing.verdict import held_at

RUNS = 10
KEYS = ("k", "second key", "third key")


def _real() -> Iterator[tuple[str, graphs.Sample]]:
    """Parallel edges are summed: a file pairs them by rank, which would flatter every attacker."""
    for name, sample in graphs.each("got", "us_airports", "uci_messages", "chicago_sketch"):
        yield name, replace(sample, edges=sample.edges.group_by("source", "target", maintain_order=True).sum())


def _span(values: list[float], form: str = ".2f") -> str:
    return " to ".join(dict.fromkeys(format(each, form) for each in (min(values), max(values))))


def attackers(folder: Path) -> None:
    columns = ("Graph", "Kept", "Strongest named", "From the structure", "Proved", "Used edges", "Outsider")
    heading("What the attackers recover", *columns, "Ordinary sense alone", "Insider", "Within 10%", "Verdict")
    others = {
        "routes from 10": {"sample_sources": 10},
        "routes between 10": {"sample_sources": 10, "between_sources": True},
        **{name: {"preserve": name} for name in ("spanning-tree", "pagerank", "degree", "communities")},
        "spread": {"preserve": "spread", "threshold": 0.25, "sample_sources": 100},
    }
    for name, sample in _real():
        sample.edges.write_csv(path := folder / "edges.csv")
        for kept, job in ({"all routes": {}} | (others if name == "uci_messages" else {})).items():
            options = Options(**job, meaning=sample.meaning, undirected=not sample.directed, max_exposure="high")
            audits = [anonymize_file(path, new_release(folder), options, key=key).audit for key in KEYS]
            people, used = ([audit.recovery[part] for audit in audits if audit] for part in ("people", "used"))
            shares = [_span([each[part] for each in people], ".0%") for part in ("named", "structure_alone", "certain")]
            parts = ("outsider", "rank_correlation"), ("with_sense", "structure_alone"), ("insider", "rank_correlation")
            figures = [_span([each[who][what] or 0 for each in used]) for who, what in parts]
            verdicts = " or ".join(sorted({audit.verdict for audit in audits if audit}, reverse=True))
            close = _span([each["within_10_percent"] for each in used], ".0%")
            row([name, kept, *shares, f"{used[0]['edges']:,}", *figures, close, verdicts])


def steadiness(folder: Path) -> None:
    columns = ("Graph", "Kept", "Deciding figure", "Over all runs", "Said to be near the line", "Verdict changed")
    heading(f"The verdict over {RUNS} keys, and {RUNS} nights of small edits", *columns, "With a ledger")
    for name, sample, job in _unsteady_jobs():
        options = Options(**job, meaning=sample.meaning, undirected=not sample.directed, max_exposure="high")
        random, edges, audits = np.random.default_rng(0), sample.edges, []
        for run in range(2 * RUNS):
            if run >= RUNS:  # Three relationships get another's weight.
                weights = edges["weight"].to_numpy().copy()
                weights[random.choice(len(weights), 3)] = random.choice(weights, 3)
                edges = edges.with_columns(pl.Series("weight", weights))
            edges.write_csv(path := folder / "edges.csv")
            audit = anonymize_file(path, new_release(folder), options, key=f"key {min(run, RUNS)}").audit
            assert audit and audit.decided_by
            audits.append(audit)
        held = [*accumulate(audits, lambda before, audit: held_at(audit, before.verdict))]
        changes = [sum(one.verdict != other.verdict for one, other in pairwise(each)) for each in (audits, held)]
        figures = [audit.decided_by for audit in audits if audit.decided_by]
        measure = mode(each["measure"] for each in figures)
        span = _span([each["value"] for each in figures if each["measure"] == measure])
        row([name, job, measure, span, sum(bool(audit.near_line) for audit in audits), *changes])


def _unsteady_jobs() -> Iterator[tuple[str, graphs.Sample, dict[str, Any]]]:
    """Small graphs, on which chance counts most."""
    routes: list[dict[str, Any]] = [{}, {"sample_sources": 1}, {"hide_strongest": 3}]
    others = [{"preserve": "spanning-tree"}, {"preserve": "degree"}, {"preserve": "degree", "top": 1}]
    for nodes, edges in ((60, 170), (150, 600)):
        for job in (*routes, *others):
            yield f"made, {nodes} nodes", graphs.clustered(nodes, edges), job
    for name, sample in graphs.each("got"):
        yield name, sample, {}


def audit_time(folder: Path) -> None:
    heading("What an audit adds to a job with all routes", "Graph", "The job", "Audited", "Ratio")
    for name, sample in graphs.each("got", "us_airports", "uci_messages", "lj_comm", "youtube_comm", "bitcoin_otc"):
        sample.edges.write_csv(path := folder / "edges.csv")
        plain, audited = (anonymize(path, *sample.flags, *more, repeats=2).seconds for more in ([], ["--audit"]))
        row([name, f"{plain:.1f} s", f"{audited:.1f} s", f"{audited / plain:.1f}×"])


def paper_measures(folder: Path) -> None:
    columns = (
        "Graph",
        "Sources",
        "Nodes with ρ within 0.3",
        "Shuffled",
        "5-anonymous",
        "Original",
        "Outsider, used edges",
    )
    heading("The paper's measures", *columns, "Verdict")
    for name, sample in graphs.each(*graphs.COMMUNITIES):
        sample.edges.write_csv(path := folder / "edges.csv")
        for count in (1, 100):
            audit = anonymize_file(
                path, new_release(folder), Options(sample_sources=count, max_exposure="high"), key="k"
            ).audit
            assert audit
            rho, crowd = audit.paper["spearman"], next(each for each in audit.paper["k_anonymity"] if each["k"] == 5)
            shares = rho["release"]["within_0_3"], rho["shuffled"]["within_0_3"], crowd["release"], crowd["original"]
            recovered = f"{audit.recovery['used']['outsider']['rank_correlation']:.2f}"
            row([name, count, *(f"{share:.0%}" for share in shares), recovered, audit.verdict])
