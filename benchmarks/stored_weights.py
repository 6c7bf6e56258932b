"""PageRank, degree, communities and spread: with all routes, on a million edges, and as a fresh Louvain sees them."""

import tempfile
import time
from pathlib import Path

import networkx as nx
import polars as pl

from benchmarks import graphs
from benchmarks.measure import anonymize, heading, row
from neo4j_anonimos import Options, Summary, anonymize_file

ORDERS = Options(preserve=("pagerank", "degree"), top=20, meaning="strength", stable=True, audit=False)


def with_routes(folder: Path) -> None:
    for name, sample in graphs.each("bitcoin_otc"):
        heading(f"With all routes, on {name}", "Also kept", "Time", "Times the routes alone", "Memory")
        sample.edges.write_csv(path := folder / "edges.csv")
        alone = 0.0
        for kept in ("paths", "pagerank", "communities"):
            run = anonymize(path, *sample.flags, *dict.fromkeys(["--preserve=paths", f"--preserve={kept}"]))
            alone = alone or run.seconds
            row(
                [
                    kept.replace("paths", "nothing"),
                    f"{run.seconds:.1f} s",
                    f"{run.seconds / alone:.1f}×",
                    f"{run.megabytes:.0f} MB",
                ]
            )


def million_edges(folder: Path) -> None:
    heading("100,000 nodes and a million edges", "Kept", "Time", "Memory")
    graphs.heavy_tailed(100_000, 1_000_000).edges.write_csv(path := folder / "edges.csv")
    for flags in ("pagerank", "degree", "communities", "spread --threshold 0.2 --sample-sources 2000"):
        run = anonymize(path, "--preserve", *flags.split())
        row([f"`{flags}`", f"{run.seconds:.1f} s", f"{run.megabytes:.0f} MB"])


def _orders(edges: pl.DataFrame, folder: Path) -> tuple[float, int, Summary]:
    """The seconds from observing to verifying, and the rounds, of a release that follows any in `folder`."""
    edges.write_parquet(path := folder / "edges.parquet")
    steps = list[tuple[float, str]]()
    summary = anonymize_file(
        path,
        folder / "orders.parquet",
        ORDERS,
        key="bench",
        progress=lambda step: steps.append((time.monotonic(), step)),
    )
    started, ended = (next(at for at, step in steps if step.startswith(stage)) for stage in ("Finding", "Verifying"))
    return ended - started, sum(step.startswith("Solving") for _, step in steps), summary


def growth_of_orders(_: Path) -> None:
    columns = "Edges", "Night", "Whole job", "Observing and solving", "Rounds", "Weights moved"
    heading("The top 20 by PageRank and degree, with `--stable`", *columns)
    for count in (1_000_000, 10_000_000):
        first = graphs.payments(count)
        with tempfile.TemporaryDirectory() as folder:
            for night, sample in (("first", first), ("5% drawn anew", first.redrawn(count // 20))):
                seconds, rounds, summary = _orders(sample.edges, Path(folder))
                moved = f"{summary.changes['moved']:,}" if summary.changes else ""
                row([f"{count:,}", night, f"{summary.seconds:.1f} s", f"{seconds:.1f} s", rounds, moved])


def _undirected(path: Path) -> nx.Graph:
    graph = nx.Graph()
    for one, other, weight in sorted(pl.read_csv(path).select("source", "target", "weight").rows()):
        graph.add_edge(one, other, weight=weight + graph.edges.get((one, other), {}).get("weight", 0))
    return graph


def fresh_louvain(folder: Path) -> None:
    for name, sample in graphs.each("uci_messages"):
        heading(f"A fresh Louvain run on {name}", "Kept", "Modularity on the original, as a share of its own")
        sample.edges.write_csv(path := folder / "edges.csv")
        original = _undirected(path)

        def reached(graph: nx.Graph, original: nx.Graph = original) -> float:
            found = (nx.community.louvain_communities(graph, seed=seed) for seed in range(3))
            return sum(nx.community.modularity(original, each) for each in found)

        own = reached(original)
        for kept in (["communities"], ["communities", "paths"], ["paths"]):
            anonymize(path, *sample.flags, *(f"--preserve={each}" for each in kept))
            row([" and ".join(kept), f"{reached(_undirected(folder / 'release.csv')) / own:.0%}"])


def recommendations(folder: Path) -> None:
    heading("Personalized PageRank, top 10", "Graph", "Sources", "Time", "Memory")
    for (name, sample), count in zip(graphs.each("uci_messages", "bitcoin_otc"), (100, 1_000), strict=False):
        sample.edges.write_csv(path := folder / "edges.csv")
        run = anonymize(path, "--preserve=personalized-pagerank", f"--sample-sources={count}")
        row([name, f"{count:,}", f"{run.seconds:.1f} s", f"{run.megabytes:.0f} MB"])
