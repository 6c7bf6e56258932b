"""Where per-source work runs: on this machine's cores, or on a Dask cluster."""

import os
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from functools import reduce
from typing import Any, TypeVar

from neo4j_anonimos.support.monitor import Monitor

Item = TypeVar("Item")
Result = TypeVar("Result")


def core_count() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def on_all_cores(task: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
    if len(items) < 2:
        return [*map(task, items)]
    with ThreadPoolExecutor(core_count()) as threads:
        return [*threads.map(task, items)]


class Workers:
    """Threads. A handle stands for a value that may live elsewhere; here it is the value itself."""

    def __init__(self, monitor: Monitor):
        self.monitor = monitor
        self._threads = ThreadPoolExecutor(core_count())
        self._ahead = 3 * core_count()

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
        return self._in_order(lambda item: self._submit(task, item, *shared), items, stage)

    def fold(
        self, task: Callable[..., Any], join: Callable[[Any, Any], Any], items: Sequence[Any], *shared: Any
    ) -> Any:
        """The results of `map`, joined into one. A cluster groups them as it likes, so `join` must not round."""
        return reduce(join, self.map(task, items, *shared))

    def _in_order(self, submit: Callable[[Any], Any], items: Sequence[Any], stage: str) -> Iterator[Any]:
        running: deque[Future[Any]] = deque()
        waiting = deque(items)
        for done in range(len(items)):
            while waiting and len(running) < self._ahead:
                running.append(submit(waiting.popleft()))
            yield self._await(running.popleft(), stage and f"{stage}: {done / len(items):.0%}")

    def _submit(self, task: Callable[..., Any], *arguments: Any) -> Any:
        return self._threads.submit(task, *arguments)

    def _await(self, future: Any, message: str) -> Any:
        while True:
            self.monitor.step(message)
            try:
                return future.result(timeout=0.2)
            except TimeoutError:
                continue
