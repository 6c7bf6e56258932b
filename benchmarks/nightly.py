"""Thirty nights of a changing graph, and what an attacker gains by keeping every release."""

import itertools
import random
import time
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import networkx as nx
import numpy as np
from scipy.sparse.csgraph import dijkstra

from benchmarks import graphs
from benchmarks.measure import heading, row
from neo4j_anonimos import Anonymized, Options, anonymize

NIGHTS, CHANGED, JOINING, LEAVING = 30, 20, 3, 2
COVERS = 60
STABLE = Options(meaning="strength", stable=True, audit=False)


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


def nightly(_: Path) -> None:
    for _name, sample in graphs.each("uci_messages"):
        graph, draw = nx.DiGraph(), random.Random(1)
        graph.add_weighted_edges_from(sample.edges.rows())
        made = anonymize(graph, STABLE, key="k")
        moved, ranges, ratios, betrayed = [], [], [], []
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


def _switches(before: nx.DiGraph, after: nx.DiGraph) -> list[frozenset]:
    """For each route that switched, its possible causes: an edge of the new one rose, or one of the old one fell."""
    parents = [
        dijkstra(nx.to_scipy_sparse_array(each, sorted(before)).power(-1.0), return_predecessors=True)[1]
        for each in (before, after)
    ]

    def route(side: int, source: int, node: int) -> set[tuple[int, int]]:
        steps = set()
        while node != source:
            steps.add((int(parents[side][source, node]), int(node)))
            node = parents[side][source, node]
        return steps

    found = set()
    for source, node in np.argwhere(parents[0] != parents[1]).tolist():
        old, new = route(0, source, node), route(1, source, node)
        found.add(frozenset({(*edge, -1) for edge in old - new} | {(*edge, 1) for edge in new - old}))
    return sorted(found, key=sorted)


def _likely_causes(switches: list[frozenset], draw: random.Random) -> set[tuple]:
    """Those in over nine tenths of many greedy ways to explain every switch."""
    votes: Counter[tuple] = Counter()
    for _ in range(COVERS):
        left = switches
        while left:
            counts = Counter(cause for causes in left for cause in causes)
            best = max(sorted(counts), key=lambda cause: counts[cause] * draw.uniform(0.8, 1))
            left = [causes for causes in left if best not in causes]
            votes[best] += 1
    return {cause for cause, count in votes.items() if count > 0.9 * COVERS}


def naming_changes(_: Path) -> None:
    heading("Naming the changed weights from two releases", "Releases", "Changed", "Named rightly", "Named wrongly")
    for (_name, sample), stable in itertools.product(graphs.each("uci_messages"), (True, False)):
        graph, draw, counts = nx.DiGraph(), random.Random(1), np.zeros(3, int)
        graph.add_weighted_edges_from(sample.edges.rows())
        options, names = Options(meaning="strength", stable=stable, audit=False), sorted(graph)
        made = anonymize(graph, options, key="k")
        for _night in range(3):
            changes = set()
            for edge in draw.sample(list(graph.edges), CHANGED):
                step = draw.choice([each for each in (-2, -1, 1, 2, 3) if each > -graph.edges[edge]["weight"]])
                graph.edges[edge]["weight"] += step
                changes.add((*edge, np.sign(step)))
            before, made = made.graph, anonymize(graph, options, key="k", earlier=made)
            named = {(names[u], names[v], sign) for u, v, sign in _likely_causes(_switches(before, made.graph), draw)}
            counts += len(changes), len(named & changes), len(named - changes)
        row(["With `--stable`" if stable else "Solved afresh", *counts])


def ratings(_: Path) -> None:
    heading("Ratings from 1 to 10, after 20 are drawn anew", "Graph", "Edges", "Weights moved, in three trials")
    made = graphs.clustered(2_000, 22_000)
    made = replace(made, edges=made.edges.with_columns(weight=np.random.default_rng(5).integers(1, 11, 22_000) * 1.0))
    samples = {"made, as costs": made, "made, as strengths": replace(made, meaning="strength")}
    for name, sample in (samples | dict(graphs.each("bitcoin_otc"))).items():
        options, shares = Options(meaning=sample.meaning, stable=True, audit=False), []
        earlier = anonymize(sample.as_networkx(), options, key="k")
        for seed in range(3):
            weights, random = sample.edges["weight"].to_numpy().copy(), np.random.default_rng(seed)
            changed = random.choice(len(weights), 20, replace=False)
            weights[changed] = random.integers(1, 11, 20)
            graph = replace(sample, edges=sample.edges.with_columns(weight=weights)).as_networkx()
            shares.append(anonymize(graph, options, key="k", earlier=earlier).summary.changes["moved"] / len(weights))
        row([name, f"{len(sample.edges):,}", ", ".join(f"{share:.1%}" for share in shares)])
