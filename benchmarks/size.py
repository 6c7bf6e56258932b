"""The largest jobs, how near --dry-run comes, and what a second Dask worker gains."""

import os
from pathlib import Path

from benchmarks import graphs
from benchmarks.measure import anonymize, heading, row

COLUMNS = ("Nodes", "Edges", "Kept", "Time", "Estimate", "Memory", "Estimate")
SAME_KEY = os.environ | {"ANONIMOS_KEY": "bench"}  # So that runs which are compared do the same work.


def _beside_estimates(folder: Path, sample: graphs.Sample, *jobs: str) -> None:
    sample.edges.write_csv(path := folder / "edges.csv")
    for job in jobs:
        flags = *sample.flags, *job.split()
        estimate, ours = anonymize(path, *flags, "--dry-run").output["estimate"], anonymize(path, *flags)
        size = f"{ours.output['nodes']:,}", f"{len(sample.edges):,}", f"`{job}`"
        memory = f"{ours.megabytes:,.0f} MB", f"{estimate['memory_mb']:,} MB"
        row([*size, f"{ours.seconds:,.0f} s", f"{estimate['seconds']:,.0f} s", *memory])


def _sparse(folder: Path, nodes: int) -> None:
    sample = graphs.heavy_tailed(nodes, 5 * nodes)
    _beside_estimates(folder, sample, "--sample-sources 100", "--preserve nearest --k 10")


def tenth_size(folder: Path) -> None:
    heading("A tenth of the largest jobs", *COLUMNS)
    _beside_estimates(folder, graphs.clustered(16_128, 79_056), "--preserve paths")
    _sparse(folder, 100_000)


def every_route_of_50_000(folder: Path) -> None:
    heading("All routes on 50,000 nodes", *COLUMNS)
    _beside_estimates(folder, graphs.clustered(51_000, 250_000), "--preserve paths")


def million_nodes(folder: Path) -> None:
    heading("A million nodes", *COLUMNS)
    _sparse(folder, 1_000_000)


def growth_of_nearest(folder: Path) -> None:
    heading("The 10 nearest, at ten times the size", "Nodes", "Edges", "Time", "Times the first", "Memory")
    first = 0.0
    for nodes, repeats in ((100_000, 3), (1_000_000, 1)):
        graphs.heavy_tailed(nodes, 5 * nodes).edges.write_csv(path := folder / "edges.csv")
        run = anonymize(path, "--preserve=nearest", "--k=10", repeats=repeats)
        first = first or run.seconds
        times = f"{run.seconds:.1f} s", f"{run.seconds / first:.1f}×"
        row([f"{run.output['nodes']:,}", f"{5 * nodes:,}", *times, f"{run.megabytes:,.0f} MB"])


def dask(folder: Path) -> None:
    heading("Dask on this machine: all routes", "Nodes", "One worker", "Two", "Times as fast", "Two threads, no Dask")
    for nodes in (4_000, 10_000):
        _on_clusters(folder, nodes)


def _on_clusters(folder: Path, nodes: int) -> None:
    from distributed import LocalCluster

    graphs.clustered(nodes, 10 * nodes).edges.write_csv(path := folder / "edges.csv")
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "worker_dashboard_address": "127.0.0.1:0"}
    times = {}
    for count in (1, 2):
        with LocalCluster(n_workers=count, threads_per_worker=1, **loopback) as cluster:
            # A worker's first job loads the kernels, so it is never the quickest.
            address = cluster.scheduler_address
            times[count] = anonymize(path, "--scheduler", address, environment=SAME_KEY, repeats=3).seconds
    threads = anonymize(path, environment=SAME_KEY, repeats=3).seconds
    row([f"{nodes:,}", f"{times[1]:.1f} s", f"{times[2]:.1f} s", f"{times[1] / times[2]:.2f}×", f"{threads:.1f} s"])


def pairs_on_a_million_nodes(folder: Path) -> None:
    heading("1,000 pairs on a million nodes and five million edges", "Time", "Memory", "Edges on their routes")
    edges = graphs.heavy_tailed(1_000_000, 5_000_000).edges
    edges.write_csv(path := folder / "edges.csv")
    ends = [edges[end].unique().sort().sample(1_000, seed=seed) for seed, end in enumerate(("source", "target"))]
    ends[0].to_frame().with_columns(ends[1]).write_csv(pairs := folder / "pairs.csv")
    run = anonymize(path, "--pairs-file", pairs)
    row([f"{run.seconds:.0f} s", f"{run.megabytes:,.0f} MB", f"{run.output['model']['variables']:,}"])
