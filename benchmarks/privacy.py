"""The paper's privacy measures on our releases, and our releases beside noise."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import polars as pl
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from benchmarks import graphs
from benchmarks.measure import anonymize, heading, row
from neo4j_anonimos import Options, anonymize_file, audit_file

PLOT = Path(__file__).parents[1] / "docs" / "tradeoff.png"
SIGMAS, EPSILONS = (0.05, 0.2, 0.5, 1), (10, 1, 0.1)
FAILURE_CHANCE = 0.05
KEYS = ("k", "second key", "third key")
Point = tuple[str, str, float, float, float, float]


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
            options = Options(**job, meaning=sample.meaning, undirected=not sample.directed, audit=True)
            audits = [anonymize_file(path, folder / "release.csv", options, key=key).audit for key in KEYS]
            people, used = ([audit.recovery[part] for audit in audits if audit] for part in ("people", "used"))
            shares = [_span([each[part] for each in people], ".0%") for part in ("named", "structure_alone", "certain")]
            parts = ("outsider", "rank_correlation"), ("with_sense", "structure_alone"), ("insider", "rank_correlation")
            figures = [_span([each[who][what] or 0 for each in used]) for who, what in parts]
            verdicts = " or ".join(sorted({audit.verdict for audit in audits if audit}, reverse=True))
            close = _span([each["within_10_percent"] for each in used], ".0%")
            row([name, kept, *shares, f"{used[0]['edges']:,}", *figures, close, verdicts])


def audit_time(folder: Path) -> None:
    heading("What an audit adds to a job with all routes", "Graph", "The job", "Added")
    for name, sample in _real():
        sample.edges.write_csv(path := folder / "edges.csv")
        plain, audited = (anonymize(path, *sample.flags, *more).seconds for more in ([], ["--audit"]))
        row([name, f"{plain:.1f} s", f"{audited - plain:.1f} s"])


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
                path, folder / "release.csv", Options(sample_sources=count, audit=True), key="k"
            ).audit
            assert audit
            rho, crowd = audit.paper["spearman"], next(each for each in audit.paper["k_anonymity"] if each["k"] == 5)
            shares = rho["release"]["within_0_3"], rho["shuffled"]["within_0_3"], crowd["release"], crowd["original"]
            recovered = f"{audit.recovery['used']['outsider']['rank_correlation']:.2f}"
            row([name, count, *(f"{share:.0%}" for share in shares), recovered, audit.verdict])


def _noisy(sample: graphs.Sample) -> dict[tuple[str, str], np.ndarray]:
    """What users would do instead."""
    random, weights = np.random.default_rng(0), sample.edges["weight"].to_numpy()
    costs, count = sample.costs.to_numpy(), len(weights)
    found = {
        ("Gaussian", f"σ = {sigma}"): weights * np.maximum(1 + random.normal(0, sigma, count), 0.01) for sigma in SIGMAS
    }
    for epsilon in EPSILONS:  # On costs, taking a change of one median cost as the thing to hide.
        scale = np.median(costs) / epsilon
        noisy = np.maximum(
            costs + random.laplace(0, scale, count) + scale * np.log(count / FAILURE_CHANCE), scale / 100
        )
        found["Laplace", f"ε = {epsilon}"] = 1 / noisy if sample.meaning == "strength" else noisy
    # The jitter stands for an analyst's arbitrary choice among routes with equally few steps.
    return found | {("No weights", ""): 1 + random.random(count) * 1e-4}


def _share_still_shortest(sample: graphs.Sample, *files: Path) -> float:
    """Of the routes from 200 random sources, by SciPy."""
    names = np.unique(sample.edges.select("source", "target").to_numpy())
    matrices = []
    for file in files:
        edges = pl.read_csv(file, schema_overrides={"weight": pl.Float64})
        ends = tuple(np.searchsorted(names, edges[end].to_numpy()) for end in ("source", "target"))
        matrix = sparse.csr_array((replace(sample, edges=edges).costs.to_numpy(), ends), shape=(len(names),) * 2)
        matrices.append(matrix if sample.directed else matrix.maximum(matrix.T))
    sources = np.random.default_rng(0).permutation(len(names))[:200]
    best, (distances, parents) = (
        dijkstra(matrices[0], indices=sources),
        dijkstra(matrices[1], indices=sources, return_predecessors=True),
    )
    taken, rows, true = np.zeros_like(best), np.arange(len(sources)), matrices[0].toarray()
    for nodes in np.argsort(distances, axis=1).T[1:]:
        taken[rows, nodes] = taken[rows, (before := parents[rows, nodes].clip(0))] + true[before, nodes]
    routes = np.isfinite(best) & (best > 0)
    return float((taken[routes] <= best[routes] * (1 + 1e-9)).mean())


def _points(sample: graphs.Sample, folder: Path) -> list[Point]:
    original, release = folder / "edges.csv", folder / "release.csv"
    sample.edges.write_csv(original)
    shared = {"meaning": sample.meaning, "undirected": not sample.directed}

    def point(method: str, label: str) -> Point:
        audit = audit_file(original, release, Options(**shared))
        right = _share_still_shortest(sample, original, release)
        every, used = audit.recovery["all"], audit.recovery["used"]
        found = [each["rank_correlation"] or 0 for each in (every["outsider"], used["outsider"], every["insider"])]
        return method, label, right, found[0], found[1], found[2]

    points = []
    for count, label in ((None, "all routes"), (10, "10 sources")):
        anonymize_file(original, release, Options(**shared, sample_sources=count), key="k")
        points.append(point("neo4j-anonimos", label))
    for (method, label), weights in _noisy(sample).items():
        sample.edges.with_columns(pl.Series("weight", weights)).write_csv(release)
        points.append(point(method, label))
    return points


def tradeoff(folder: Path) -> None:
    # us_airports is left out: a file's parallel rows are paired by rank, which would flatter every attacker.
    found = {
        name: _points(sample, folder)
        for name, sample in graphs.each("got", "uci_messages", "chicago_sketch", "bitcoin_otc")
    }
    if not found:
        return
    heading("Routes still right / outsider on all edges / on used edges / insider on all edges", "Method", *found)
    for points in zip(*found.values(), strict=True):
        row(
            [
                " ".join(points[0][:2]),
                *(
                    f"{right:.0%} / {every:.2f} / {used:.2f} / {insider:.2f}"
                    for *_, right, every, used, insider in points
                ),
            ]
        )
    _plot(found)


def _plot(found: dict[str, list[Point]]) -> None:
    from matplotlib.figure import Figure

    styles = {"neo4j-anonimos": "C0*-", "Gaussian": "C1o-", "Laplace": "C2s-", "No weights": "C7D"}
    figure = Figure(figsize=(10, 8), layout="constrained")
    for axes, (name, points) in zip(figure.subplots(2, 2, sharex=True, sharey=True).flat, found.items(), strict=True):
        for method, style in styles.items():
            own = [point for point in points if point[0] == method]
            axes.plot(
                [p[3] for p in own], [100 * p[2] for p in own], style, label=method, ms=13 if "*" in style else 5, lw=1
            )
            for _, label, right, recovered, *_ in own:
                shift = (6, -11) if method != "Laplace" else (-34, 5)
                axes.annotate(
                    label, (recovered, 100 * right), shift, textcoords="offset points", size=8, color=style[:2]
                )
        axes.set(title=name, xlim=(-0.12, 1.18), ylim=(-4, 106), xticks=np.linspace(0, 1, 6))
        axes.grid(alpha=0.25)
    figure.supxlabel("Recovery: the outsider's rank correlation, over all edges (left is better)")
    figure.supylabel("All-pairs routes still shortest, % (higher is better)")
    figure.legend(*axes.get_legend_handles_labels(), loc="outside upper center", ncols=4)
    figure.savefig(PLOT, dpi=90)
