"""Where per-source work runs: on this machine's cores, or on a Dask cluster."""

import os
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

from neo4j_anonimos.arrays import Ints
from neo4j_anonimos.topology import Topology
from neo4j_anonimos.watch import Watch

# Blocks follow the graph and never the machine, so a release does not depend on where it was made.
ARC_VISITS_PER_BLOCK = 4_000_000


def source_blocks(sources: Ints, topology: Topology, tree_size: int) -> list[Ints]:
    visits = (topology.edge_count + topology.node_count) * (tree_size + 1) // topology.node_count
    # A block costs something to set up, but a job that is worth it should fill several cores.
    worth = min(max(visits * len(sources) // 8, ARC_VISITS_PER_BLOCK // 40), ARC_VISITS_PER_BLOCK)
    size = max(1, worth // visits)
    return [sources[first : first + size] for first in range(0, len(sources), size)]


def core_count() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Workers:
    """Threads. A handle stands for a value that may live elsewhere; here it is the value itself."""

    def __init__(self, watch: Watch):
        self.watch = watch
        self._threads = ThreadPoolExecutor(core_count())

    def __enter__(self) -> "Workers":
        return self

    def __exit__(self, *_: object) -> None:
        self._threads.shutdown(wait=False, cancel_futures=True)

    def remote_memory(self) -> float | None:
        """The bytes that other machines have for trees, or None if they stay here."""
        return None

    def share(self, value: Any) -> Any:
        """A handle on a value that many tasks will read."""
        return value

    def keep(self, task: Callable[..., Any], items: Sequence[Any], *shared: Any, stage: str) -> list[Any]:
        """Handles on `task(item, *shared)` for each item. The results stay where they were made."""
        return list(self.map(task, items, *shared, stage=stage))

    def map(self, task: Callable[..., Any], items: Sequence[Any], *shared: Any, stage: str = "") -> Iterator[Any]:
        """`task(item, *shared)` for each item, in order. Few run ahead, so results do not pile up."""
        running: deque[Future[Any]] = deque()
        waiting = deque(items)
        for done in range(len(items)):
            while waiting and len(running) < 3 * core_count():
                running.append(self._threads.submit(task, waiting.popleft(), *shared))
            yield self._await(running.popleft(), stage and f"{stage}: {done / len(items):.0%}")

    def _await(self, future: Any, message: str) -> Any:
        while True:
            self.watch.step(message) if message else self.watch.check()
            try:
                return future.result(timeout=0.2)
            except TimeoutError:
                continue


def open_workers(scheduler: str | None, watch: Watch) -> Workers:
    if scheduler is None:
        return Workers(watch)
    from neo4j_anonimos.cluster import ClusterWorkers

    return ClusterWorkers(scheduler, watch)
