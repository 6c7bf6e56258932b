"""All routes, some sources, nearest nodes, and one source, on files."""

import os
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import networkx as nx
import numpy as np

import neo4j_anonimos
from benchmarks import graphs
from benchmarks.measure import anonymize, heading, python, row, timed
from neo4j_anonimos import Options

FLICKR_USER = 55_803, 6_662_377
BESIDE_NETWORKIT = ("Nodes", "Edges", "NetworKit", "Ours", "Ratio", "Memory")
ROUTED = ("uci_messages", "got", "chicago_sketch", "us_airports", "bitcoin_otc")


def _for_networkit(sample: graphs.Sample) -> Any:
    import networkit

    edges = sample.edges.with_columns(sample.costs).group_by("source", "target").min()
    nodes, ends = np.unique(np.concatenate([edges["source"], edges["target"]]), return_inverse=True)
    graph = networkit.Graph(len(nodes), weighted=True, directed=sample.directed)
    for edge in zip(*(each.tolist() for each in np.split(ends, 2)), edges["weight"], strict=True):
        graph.addEdge(*edge)
    return graph


def _all_pairs(graph: Any) -> None:
    import networkit

    networkit.distance.APSP(graph).run()


def _beside_networkit(folder: Path, *names: str) -> None:
    heading("All routes", "Graph", *BESIDE_NETWORKIT)
    for name, sample in graphs.each(*names):
        sample.edges.write_csv(path := folder / "edges.csv")
        graph = _for_networkit(sample)
        # In turns, since a shared machine's speed drifts.
        runs = [
            (timed(partial(_all_pairs, graph)), anonymize(path, *sample.flags))
            for _ in range(1 if graph.numberOfNodes() > 9_000 else 3)
        ]
        bare, ours = min(bare for bare, _ in runs), min((ours for _, ours in runs), key=lambda run: run.seconds)
        size = f"{ours.output['nodes']:,}", f"{len(sample.edges):,}"
        times = f"{bare:.2f} s", f"{ours.seconds:.1f} s", f"{ours.seconds / bare:.1f}×"
        row([name, *size, *times, f"{ours.megabytes:.0f} MB"])


def all_routes(folder: Path) -> None:
    _beside_networkit(folder, *graphs.COMMUNITIES, *ROUTED)


def large_routes(folder: Path) -> None:
    _beside_networkit(folder, "grid", "social", "one_way", "ratings", "astro_ph")


def _from_sources(folder: Path, nodes: int, repeats: int) -> float:
    """Prints a row, and returns our time over NetworKit's."""
    from networkit.distance import SPSP

    sample = graphs.heavy_tailed(nodes, 5 * nodes)
    sample.edges.write_csv(path := folder / "edges.csv")
    graph, names = _for_networkit(sample), np.unique(np.concatenate([sample.edges["source"], sample.edges["target"]]))
    runs = []
    for _ in range(repeats):
        ours = anonymize(path, "--sample-sources", 100)
        sources = np.searchsorted(names, [*map(int, ours.output["sources"])]).tolist()
        runs.append((timed(SPSP(graph, sources).run), ours))
    bare, ours = min(bare for bare, _ in runs), min((ours for _, ours in runs), key=lambda run: run.seconds)
    times = f"{bare:.1f} s", f"{ours.seconds:.1f} s", f"{ours.seconds / bare:.1f}×"
    row([f"{ours.output['nodes']:,}", f"{len(sample.edges):,}", *times, f"{ours.megabytes:,.0f} MB"])
    return ours.seconds / bare


def hundred_sources(folder: Path) -> None:
    heading("Routes from 100 sources", *BESIDE_NETWORKIT)
    _from_sources(folder, 250_000, repeats=2)


def growth_of_routes(folder: Path) -> None:
    heading("Routes from 100 sources, at ten times the size", *BESIDE_NETWORKIT)
    small, large = _from_sources(folder, 100_000, repeats=2), _from_sources(folder, 1_000_000, repeats=1)
    print(f"\nThe ratio grows {large / small:.2f} times.")


def first_run(folder: Path) -> None:
    heading("The first run after an install", "Job on youtube_comm", "First", "Later", "Compiling")
    graphs.clustered(*graphs.COMMUNITIES["youtube_comm"]).edges.write_csv(path := folder / "edges.csv")
    for number, flags in enumerate(["--preserve paths", "--source 0", "--preserve nearest --k 10"]):
        fresh = os.environ | {"NUMBA_CACHE_DIR": str(folder / f"kernels-{number}")}
        first, later = (anonymize(path, *flags.split(), environment=fresh).seconds for _ in range(2))
        row([f"`{flags}`", f"{first:.1f} s", f"{later:.1f} s", f"{first - later:.1f} s"])


def astro_ph(folder: Path) -> None:
    for _, sample in graphs.each("astro_ph"):
        heading("astro_ph: 16,046 nodes, 121,251 edges, many ties", "Kept", "Time", "Memory")
        sample.edges.write_csv(path := folder / "edges.csv")
        jobs = [f"--sample-sources {count}" for count in (20, 100)]
        for flags in [*jobs, "--preserve nearest --k 10", "--preserve spanning-tree"]:
            ours = anonymize(path, *sample.flags, *flags.split())
            row([f"`{flags}`", f"{ours.seconds:.1f} s", f"{ours.megabytes:.0f} MB"])


def one_source(folder: Path) -> None:
    heading(
        "One source, file to file", "Nodes", "Edges", "Polars and SciPy", "Ours", "Ratio", "Memory", "With `--audit`"
    )
    for share in (100, 10, 1):
        nodes, edges = (size // share for size in FLICKR_USER)
        graphs.heavy_tailed(nodes, edges).edges.write_csv(path := folder / "edges.csv")
        bare = python("-m", "benchmarks.baselines", "file_to_file", path, repeats=2)
        ours, audited = anonymize(path, "--source", 0, repeats=2), anonymize(path, "--source", 0, "--audit")
        times = f"{bare.seconds:.2f} s", f"{ours.seconds:.2f} s", f"{ours.seconds / bare.seconds:.1f}×"
        row(
            [
                f"{nodes:,}",
                f"{ours.output['relationships']:,}",
                *times,
                f"{ours.megabytes:.0f} MB",
                f"{audited.seconds:.2f} s",
            ]
        )


def engines(_: Path) -> None:
    heading("100 nodes and 2,400 edges, in process", "Job", "Time", "Times the first")
    graph = nx.DiGraph()
    graph.add_weighted_edges_from(graphs.clustered(100, 2_400).edges.rows())
    jobs = {
        "All routes, fast": Options(solver="fast"),
        "All routes, HiGHS": Options(solver="highs"),
        "All routes, GLPK": Options(solver="glpk"),
        "Optimized, fast": Options(model="optimized", solver="fast"),
        "Optimized, GLPK": Options(model="optimized", solver="glpk"),
    }
    first = 0.0
    for name, options in jobs.items():
        seconds = timed(
            partial(neo4j_anonimos.anonymize, graph, replace(options, audit=False), key="k"),
            5 if options.solver == "fast" else 1,
        )
        first = first or seconds
        row([name, f"{seconds:.3f} s", f"{seconds / first:.0f}×"])
