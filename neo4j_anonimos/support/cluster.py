"""Per-source work on a Dask cluster. Its scheduler and workers see the secret weights."""

import itertools
import logging
import uuid
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import CancelledError
from functools import partial, reduce
from typing import Any, NamedTuple

from neo4j_anonimos.errors import InputError, LimitError
from neo4j_anonimos.support.monitor import Monitor
from neo4j_anonimos.support.workers import Workers

try:
    import distributed
    from distributed.comm import CommClosedError
except ImportError as error:
    raise InputError("--scheduler needs Dask. In a clone of neo4j-anonimos, run: pip install '.[dask]'") from error

CONNECT_SECONDS = 5
WORKER_SECONDS = 60
FEWEST_AHEAD = 8
# A task costs Dask some milliseconds, so it takes several items. Each thread still gets enough tasks to stay busy.
LARGEST_BUNDLE, TASKS_PER_THREAD = 32, 4
TLS_SETTINGS = (
    "Set DASK_DISTRIBUTED__COMM__TLS__CA_FILE, DASK_DISTRIBUTED__COMM__TLS__CLIENT__CERT and "
    "DASK_DISTRIBUTED__COMM__TLS__CLIENT__KEY to files that the scheduler accepts."
)
Gather = Callable[[Iterator[Any]], Any]
"""Makes one result of those of a bundle's items."""


class _Opaque:
    """Dask looks inside tuples, and prints the arguments of a task that fails. This allows neither."""

    def __init__(self, value: Any):
        self.value = value


class _Kept(NamedTuple):
    """A handle on one of a task's results."""

    future: distributed.Future
    place: int


def _run(task: Callable[..., Any], *arguments: _Opaque) -> _Opaque:
    return _Opaque(task(*(argument.value for argument in arguments)))


def _same(value: Any) -> Any:
    return value


def _on_each(
    gather: Gather, task: Callable[..., Any], items: Sequence[Any], places: Iterable[int], *shared: Any
) -> Any:
    return gather(task(items[place], *shared) for place in places)


class ClusterWorkers(Workers):
    """Handles are futures. Each is the result of a task, so Dask can make it again if its worker dies."""

    def __init__(self, address: str, monitor: Monitor):
        self.monitor = monitor
        self._log_level = logging.getLogger("distributed.client").level
        try:
            self._client = distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError, TypeError, RuntimeError) as error:  # The last two are about TLS settings.
            if address.startswith("tls://"):
                raise InputError(f"No TLS connection to a Dask scheduler at {address}. {TLS_SETTINGS}") from error
            raise InputError(
                f"No Dask scheduler answers at {address}. Start one, or check --scheduler. It may need tls://."
            ) from error
        self._worker_seen = monitor.elapsed
        self._thread_count = max(sum(self._client.nthreads().values()), 1)
        self._ahead = max(FEWEST_AHEAD, 2 * self._thread_count)
        # It logs tracebacks for what we put in words.
        logging.getLogger("distributed.client").setLevel(logging.CRITICAL)

    def __exit__(self, *ending: object) -> None:
        lost = self._client.status != "running"
        self._client.close()
        logging.getLogger("distributed.client").setLevel(self._log_level)
        error = ending[1]
        # Dask reports this in many ways, from whichever call comes next.
        if isinstance(error, CancelledError | CommClosedError) or (lost and isinstance(error, Exception)):
            raise LimitError("The job lost its Dask scheduler. Start it, and run again.") from None

    def remote_memory(self) -> float:
        workers = self._client.scheduler_info(n_workers=-1)["workers"].values()
        return sum(worker["memory_limit"] or float("inf") for worker in workers) or float("inf")

    def share(self, value: Any) -> Any:
        return self._submit(_same, value)

    def keep(self, task: Callable[..., Any], items: Sequence[Any], *shared: Any, stage: str) -> list[Any]:
        bundles = self._bundles(items)
        futures = [self._submit_bundle(list, task, bundle, *shared) for bundle in bundles]
        for done, future in enumerate(futures):
            self._finish(future, stage and f"{stage}: {done / len(futures):.0%}")
        return [
            _Kept(future, place) for future, each in zip(futures, bundles, strict=True) for place in range(len(each))
        ]

    def map(self, task: Callable[..., Any], items: Sequence[Any], *shared: Any, stage: str = "") -> Iterator[Any]:
        results = self._in_order(
            lambda bundle: self._submit_bundle(list, task, bundle, *shared), self._bundles(items), stage
        )
        return itertools.chain.from_iterable(results)

    def fold(
        self, task: Callable[..., Any], join: Callable[[Any, Any], Any], items: Sequence[Any], *shared: Any
    ) -> Any:
        """Each worker joins its own, since all that it returns passes through the scheduler."""
        gather = partial(reduce, join)
        results = self._in_order(
            lambda bundle: self._submit_bundle(gather, task, bundle, *shared), self._bundles(items), ""
        )
        return gather(results)

    def _bundles(self, items: Sequence[Any]) -> list[Sequence[Any]]:
        """Items that one task made stay together, so that none has to move to another worker."""
        if len(items) and isinstance(items[0], _Kept):
            return [[*bundle] for _, bundle in itertools.groupby(items, key=lambda each: each.future.key)]
        size = min(len(items) // (TASKS_PER_THREAD * self._thread_count) + 1, LARGEST_BUNDLE)
        return [items[first : first + size] for first in range(0, len(items), size)]

    def _submit_bundle(self, gather: Gather, task: Callable[..., Any], bundle: Sequence[Any], *shared: Any) -> Any:
        if isinstance(bundle[0], _Kept):
            return self._submit(_on_each, gather, task, bundle[0].future, [each.place for each in bundle], *shared)
        return self._submit(_on_each, gather, task, bundle, range(len(bundle)), *shared)

    def _await(self, future: Any, message: str) -> Any:
        self._finish(future, message)
        return future.result().value

    def _submit(self, task: Callable[..., Any], *arguments: Any) -> Any:
        sealed = [each if isinstance(each, distributed.Future) else _Opaque(each) for each in arguments]
        return self._client.submit(_run, task, *sealed, key=f"{task.__name__}-{uuid.uuid4().hex}")

    def _finish(self, future: Any, message: str) -> None:
        while not future.done():
            self.monitor.step(message)
            try:
                future.exception(timeout=0.5)  # Waits, with no default client and without fetching the result.
            except TimeoutError:
                if self._client.nthreads():
                    self._worker_seen = self.monitor.elapsed
                elif self.monitor.elapsed - self._worker_seen > WORKER_SECONDS:
                    raise LimitError("The Dask cluster has no workers. Start some, and run again.") from None
        if future.cancelled():
            raise CancelledError
        if future.status == "error":
            raise LimitError(
                f"A task on the Dask cluster failed ({type(future.exception()).__name__}). "
                "Check that the workers have enough memory, and this version of neo4j-anonimos."
            )
