"""Thirty nights of a changing graph, and what an attacker gains by keeping every release."""

import random
import time
from collections.abc import Callable
from pathlib import Path

import networkx as nx
import numpy as np

from benchmarks import graphs
from benchmarks.measure import heading, row
from neo4j_anonimos import Anonymized, Options, anonymize, in_memory
from neo4j_anonimos.auditing.attackers import OUTSIDER
from neo4j_anonimos.auditing.run import run_attacks
from neo4j_anonimos.graph.keys import Key
from neo4j_anonimos.job.auditing import Audited, audit_input
from neo4j_anonimos.job.job import open_job
from neo4j_anonimos.job.observing import observe
from neo4j_anonimos.support.monitor import Monitor
from neo4j_anonimos.support.ranks import rank_correlation

NIGHTS, CHANGED, JOINING, LEAVING = 30, 20, 3, 2
STABLE = Options(meaning="strength", stable=True)


def _next_night(graph: nx.DiGraph, night: int, draw: random.Random) -> tuple[nx.DiGraph, list]:
    graph, weights = graph.copy(), [weight for *_, weight in graph.edges(data="weight")]
    graph.remove_nodes_from(draw.sample(list(graph), LEAVING))
    graph.remove_nodes_from(list(nx.isolates(graph)))
    for edge in (changed := draw.sample(list(graph.edges), CHANGED)):
        graph.edges[edge]["weight"] += draw.choice(
            [step for step in (-2, -1, 1, 2, 3) if step > -graph.edges[edge]["weight"]]
        )
    for newcomer in range(JOINING):
        for friend in draw.sample(list(graph), 2):
            name = f"{night}.{newcomer}"
            graph.add_weighted_edges_from([(name, friend, draw.choice(weights)), (friend, name, draw.choice(weights))])
    return graph, changed


def _solved(make: Callable[..., Anonymized]) -> tuple[Anonymized, float]:
    """The release, and the time from the last routes found to the start of verifying."""
    marks = {}

    def note(step: str) -> None:
        if step.startswith("Finding"):
            marks["from"] = time.perf_counter()
        elif step.startswith("Verifying"):
            marks.setdefault("to", time.perf_counter())

    return make(progress=note), marks["to"] - marks["from"]


def _guesses(graph: nx.DiGraph, release: nx.DiGraph) -> dict[tuple, tuple[float, bool]]:
    """For each edge: the outsider's guess, and whether routes use it."""
    (secret, edges), published = (in_memory._read(each, STABLE, "weight") for each in (graph, release))
    with open_job(secret.topology, STABLE, Monitor()) as job:
        model = observe(published[0], job, Key("audit"))
        inspection = in_memory._inspect_draft(graph, secret, edges)
        case = audit_input(Audited(secret, published[0].weights, model, job, None, inspection), [], [])
        found = run_attacks(case, np.arange(len(edges)), job.monitor)
    columns = found.guesses[OUTSIDER], model.constrained_edges
    return dict(zip(edges, zip(*columns, strict=True), strict=True))


def nightly(_: Path) -> None:
    for _name, sample in graphs.each("uci_messages"):
        graph, draw = nx.DiGraph(), random.Random(1)
        graph.add_weighted_edges_from(sample.edges.rows())
        made = anonymize(graph, STABLE, key="k")
        history, moved, ranges, ratios, betrayed = [_guesses(graph, made.graph)], [], [], [], []
        for night in range(NIGHTS):
            weights, before = [weight for *_, weight in made.graph.edges(data="weight")], made.graph
            ranges.append(max(weights) / min(weights))
            graph, changed = _next_night(graph, night, draw)
            made, seconds = _solved(lambda **more: anonymize(graph, STABLE, key="k", earlier=made, **more))  # noqa: B023
            assert made.summary.verified and made.summary.changes
            moved.append(made.summary.changes["moved"] / len(graph.edges))
            betrayed += [made.graph.edges[edge] != before.edges[edge] for edge in changed]
            if night % 5 == 4:
                ratios.append(_solved(lambda **more: anonymize(graph, STABLE, key="k", **more))[1] / seconds)  # noqa: B023
            history.append(_guesses(graph, made.graph))
        leafy = graph.copy()
        leafy.add_edge("leaf", next(iter(graph)), weight=1)
        leaf = anonymize(leafy, STABLE, key="k", earlier=made).summary.changes or {}
        heading(f"{NIGHTS} nights of uci_messages with all routes and `--stable`", "Measure", "Result")
        row(["Weights moved in a night: median, most", f"{np.median(moved):.1%}, {max(moved):.1%}"])
        row(["Moved, of those whose secret weight changed", f"{np.mean(betrayed):.0%}"])
        row(["Moved by a night that only adds a leaf", leaf["moved"]])
        row(
            [
                "Largest over smallest weight: first, last, most",
                f"{ranges[0]:,.0f}, {ranges[-1]:,.0f}, {max(ranges):,.0f}",
            ]
        )
        row(["Solving afresh over following, median of six nights", f"{np.median(ratios):.1f}×"])
        _pooled(graph, history[1:])


def _pooled(graph: nx.DiGraph, history: list[dict]) -> None:
    """An attacker with every release takes the mean of each night's guesses."""
    edges = [edge for edge in graph.edges if all(edge in night for night in history)]
    truth = np.array([graph.edges[edge]["weight"] for edge in edges])
    nights = np.array([[night[edge] for edge in edges] for night in history], dtype=float)
    for label, chosen in (("used edges", nights[-1, :, 1] > 0), ("all edges", slice(None))):
        one, every = (
            rank_correlation(truth[chosen], guess[chosen]) for guess in (nights[-1, :, 0], nights[..., 0].mean(0))
        )
        row([f"The outsider on {label}: the last release, all {NIGHTS}", f"{one:.2f}, {every:.2f}"])
