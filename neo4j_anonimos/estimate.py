"""What a job will take, from a small trial; and refusing one that cannot fit."""

import contextlib
import time
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import psutil

from neo4j_anonimos.arrays import Ints
from neo4j_anonimos.errors import LimitError
from neo4j_anonimos.keys import Key
from neo4j_anonimos.options import Options
from neo4j_anonimos.secret.costs import keyed_costs
from neo4j_anonimos.secret.graph import WeightedGraph
from neo4j_anonimos.secret.observe import observe_trees, route_kinds
from neo4j_anonimos.topology import Topology
from neo4j_anonimos.workers import Workers, core_count

# Fitted to the runs in docs/benchmarks.md.
BASE_BYTES, BYTES_PER_EDGE, BYTES_PER_VARIABLE = 300e6, 130, 14_000
SECONDS_PER_VARIABLE, SECONDS_PER_EDGE = 1.2e-4, 3e-7
PASSES_OVER_TREES, RANKING_FACTOR = 4, 8
TRIAL_SOURCES = 16


@dataclass(frozen=True)
class Footprint:
    """Upper estimates from the topology alone."""

    variables: int
    rows: int
    tree_bytes: float
    solver_bytes: float


def footprint(topology: Topology, source_count: int, options: Options) -> Footprint:
    nodes, edges = topology.node_count, topology.edge_count
    kinds = route_kinds(topology, options)
    routes = sum(source_count * kind.size for kind in kinds)
    passing = any(kind.passing for kind in kinds)
    # However many routes there are, they share a few cheap edges at each node.
    variables = edges if passing else min(edges, routes + nodes * (not kinds), int(nodes * min(source_count**0.3, 8)))
    rows = routes * max(variables * (1 if topology.directed else 2) - nodes, 0) // nodes
    tree_bytes = routes * (12 if options.keep_costs else 4) + passing * source_count * edges / 4
    direct = (source_count == 1 or not kinds) and len(options.properties) == 1 and not passing
    solver_bytes = BASE_BYTES + BYTES_PER_EDGE * edges + (not direct) * BYTES_PER_VARIABLE * variables
    if options.export_model:
        solver_bytes += 250 * rows
    return Footprint(0 if direct else variables, rows, tree_bytes, solver_bytes)


def estimated_seconds(graph: WeightedGraph, sources: Ints, options: Options) -> float:
    """For the fast engine on this machine, scaled up from the time to observe a few sources."""
    topology = graph.topology
    costs, trial = (
        keyed_costs(graph, options.meaning, Key()),
        sources[:: -(-len(sources) // TRIAL_SOURCES)].copy(),
    )
    seconds = SECONDS_PER_VARIABLE * footprint(topology, len(sources), options).variables
    for kind in route_kinds(topology, options):
        observe_trees(trial[:0], topology.arcs, costs, kind)  # Compiles, which is not the job's time.
        started = time.perf_counter()
        observe_trees(trial, topology.arcs, costs, kind)
        once = (time.perf_counter() - started) * len(sources) / len(trial) / min(core_count(), len(sources))
        seconds += once * PASSES_OVER_TREES * (RANKING_FACTOR if kind.ranked and len(sources) > 1 else 1)
    return 1 + seconds + SECONDS_PER_EDGE * topology.edge_count


def refuse_if_too_large(graph: WeightedGraph, sources: Ints, options: Options, workers: Workers) -> None:
    topology, count = graph.topology, len(sources)
    here, elsewhere = _available_memory() + psutil.Process().memory_info().rss, workers.remote_memory()

    def fits(source_count: int) -> bool:
        need = footprint(topology, source_count, options)
        if elsewhere is None:
            return need.tree_bytes + need.solver_bytes <= here
        return need.tree_bytes <= elsewhere and need.solver_bytes <= here

    if not fits(count):
        need = footprint(topology, count, options)
        problem = (
            f"about {(need.tree_bytes + need.solver_bytes) / 1e9:,.1f} GB of memory, with {here / 1e9:,.1f} GB free"
        )
        raise _refusal(problem, next((n for n in _round_numbers(count) if fits(2 * n)), 1), options)
    remaining = workers.watch.remaining
    if remaining is not None and elsewhere is None and count > 10 * TRIAL_SOURCES:
        seconds = estimated_seconds(graph, sources, options)
        if seconds > 5 * remaining + 5:  # The estimate is rough, so a near miss gets its chance.
            problem = f"about {seconds:,.0f} s, and --time-limit is {workers.watch.time_limit:g}"
            raise _refusal(problem, next(_round_numbers(int(count * max(remaining, 0) / seconds / 2) + 2)), options)


def _refusal(problem: str, source_count: int, options: Options) -> LimitError:
    nearest = "" if options.k else ", or --preserve nearest --k 10"
    return LimitError(f"This job needs {problem}. What would fit: --sample-sources {source_count}{nearest}.")


def _round_numbers(under: int) -> Iterator[int]:
    return (step * 10**power for power in range(9, -1, -1) for step in (5, 2, 1) if step * 10**power < under)


def _available_memory() -> float:
    available = float(psutil.virtual_memory().available)
    for limit in ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"):
        with contextlib.suppress(OSError, ValueError):  # Absent outside a container, and "max" if unlimited.
            available = min(available, int(Path(limit).read_text()) - psutil.Process().memory_info().rss)
    return available
