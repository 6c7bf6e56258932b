"""Our releases beside noise: whose strongest relationship is named, and how much longer the routes are."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import polars as pl
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from benchmarks import graphs
from benchmarks.measure import heading, new_release, row
from neo4j_anonimos import Audit, Options, anonymize_file, audit_file

PLOT = Path(__file__).parents[1] / "docs" / "tradeoff.png"
OURS, FAILURE_CHANCE = "neo4j-anonimos", 0.05


class Point(NamedTuple):
    method: str
    label: str
    named: float
    longer: float
    right: float
    correlation: float


def _noisy(sample: graphs.Sample) -> Iterator[tuple[str, str, np.ndarray]]:
    """What users would do instead."""
    random, weights = np.random.default_rng(0), sample.edges["weight"].to_numpy()
    costs, count = sample.costs.to_numpy(), len(weights)
    for sigma in (0.25, 0.5, 1, 2):
        yield "Log-normal noise", f"σ = {sigma}", weights * random.lognormal(0, sigma, count)
    scale = np.median(costs)  # At ε = 1, taking a change of one median cost as the thing to hide.
    noisy = np.maximum(costs + random.laplace(0, scale, count) + scale * np.log(count / FAILURE_CHANCE), scale / 100)
    yield "Laplace noise", "ε = 1", 1 / noisy if sample.meaning == "strength" else noisy
    # The jitter stands for an analyst's arbitrary choice among routes with equally few steps.
    yield "No weights", "", 1 + random.random(count) * 1e-4


def _route_ratios(sample: graphs.Sample, *files: Path) -> np.ndarray:
    """The true cost of each published route over the best, from 400 random sources, by SciPy."""
    names = np.unique(sample.edges.select("source", "target").to_numpy())
    matrices = []
    for file in files:
        edges = pl.read_csv(file, schema_overrides={"weight": pl.Float64})
        ends = tuple(np.searchsorted(names, edges[end].to_numpy()) for end in ("source", "target"))
        matrix = sparse.csr_array((replace(sample, edges=edges).costs.to_numpy(), ends), shape=(len(names),) * 2)
        matrices.append(matrix if sample.directed else matrix.maximum(matrix.T))
    sources = np.random.default_rng(0).permutation(len(names))[:400]
    best = dijkstra(matrices[0], indices=sources)
    distances, parents = dijkstra(matrices[1], indices=sources, return_predecessors=True)
    taken, rows, true = np.zeros_like(best), np.arange(len(sources)), matrices[0].toarray()
    for nodes in np.argsort(distances, axis=1).T[1:]:
        before = parents[rows, nodes].clip(0)
        taken[rows, nodes] = taken[rows, before] + true[before, nodes]
    routes = np.isfinite(best) & (best > 0)
    return taken[routes] / best[routes]


def _points(sample: graphs.Sample, folder: Path) -> Iterator[Point]:
    original, release = folder / "edges.csv", folder / "release.csv"
    sample.edges.write_csv(original)
    options = Options(meaning=sample.meaning, undirected=not sample.directed, max_exposure="high")

    def point(method: str, label: str, audit: Audit | None) -> Point:
        assert audit
        ratios, named = _route_ratios(sample, original, release), audit.recovery["people"]["named"]
        correlation = audit.recovery["all"]["outsider"]["rank_correlation"] or 0
        return Point(method, label, named, ratios.mean() - 1, (ratios <= 1 + 1e-9).mean(), correlation)

    for k in (None, 2, 3, 5):
        summary = anonymize_file(original, new_release(folder), replace(options, hide_strongest=k), key="k")
        yield point(OURS, f"K = {k}" if k else "exact", summary.audit)
    for method, label, weights in _noisy(sample):
        sample.edges.with_columns(pl.Series("weight", weights)).write_csv(new_release(folder))
        yield point(method, label, audit_file(original, release, options))


def tradeoff(folder: Path) -> None:
    samples = graphs.each("uci_messages", "bitcoin_otc", "congress", "got")
    if not (found := {name: [*_points(sample, folder)] for name, sample in samples}):
        return
    heading("Strongest named / routes longer by / routes still right / outsider on all edges", "Method", *found)
    for points in zip(*found.values(), strict=True):
        cells = (f"{each.named:.0%} / {each.longer:.1%} / {each.right:.0%} / {each.correlation:.2f}" for each in points)
        row([f"{points[0].method} {points[0].label}".strip(), *cells])
    _plot(found)


def _plot(found: dict[str, list[Point]]) -> None:
    from matplotlib.figure import Figure

    styles = {OURS: "C0o-", "Log-normal noise": "C1s-", "Laplace noise": "C2^", "No weights": "C7D"}
    figure = Figure(figsize=(10, 7), layout="constrained")
    for axes, (name, points) in zip(figure.subplots(2, 2, sharex=True).flat, found.items(), strict=True):
        top = 125 * points[-1].longer  # Noise that is worse than no weights runs off the chart.
        for method, style in styles.items():
            own = [point for point in points if point.method == method]
            places = [(100 * point.named, 100 * point.longer) for point in own]
            axes.plot(*zip(*places, strict=True), style, label=method, ms=6, lw=1.5)
            for point, place in zip(own, places, strict=True):
                shift = (-36, -9) if method == OURS else (6, 3)
                axes.annotate(point.label, place, shift, textcoords="offset points", size=9, color=style[:2])
        axes.set(title=name, xlim=(0, 100), ylim=(-0.08 * top, top))
        axes.grid(alpha=0.25)
    figure.supxlabel("People whose strongest relationship an outsider names, % (left is better)")
    figure.supylabel("Routes longer than the best, % (lower is better)")
    figure.legend(*axes.get_legend_handles_labels(), loc="outside upper center", ncols=4)
    figure.savefig(PLOT, dpi=90)
