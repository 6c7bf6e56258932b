"""Per-source work on a Dask cluster. Its scheduler and workers see the secret weights."""

import uuid
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from typing import Any

from neo4j_anonimos.errors import InputError, LimitError
from neo4j_anonimos.support.watch import Watch
from neo4j_anonimos.support.workers import Workers

try:
    import distributed
except ImportError as error:
    raise InputError("--scheduler needs Dask. In a clone of neo4j-anonimos, run: pip install '.[dask]'") from error

CONNECT_SECONDS, WORKER_SECONDS = 5, 60


class _Sealed:
    """Dask looks inside tuples, and prints the arguments of a task that fails. This allows neither."""

    def __init__(self, value: Any):
        self.value = value


def _run(task: Callable[..., Any], *arguments: _Sealed) -> _Sealed:
    return _Sealed(task(*(argument.value for argument in arguments)))


def _same(value: Any) -> Any:
    return value


class ClusterWorkers(Workers):
    """Handles are futures. Each is the result of a task, so Dask can make it again if its worker dies."""

    def __init__(self, address: str, watch: Watch):
        self.watch = watch
        try:
            self._client = distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(f"No Dask scheduler answers at {address}. Start one, or check --scheduler.") from error
        self._worker_seen = watch.elapsed

    def __exit__(self, *_: object) -> None:
        self._client.close()

    def remote_memory(self) -> float:
        workers = self._client.scheduler_info(n_workers=-1)["workers"].values()
        return sum(worker["memory_limit"] or float("inf") for worker in workers) or float("inf")

    def share(self, value: Any) -> Any:
        return self._submit(_same, value)

    def keep(self, task: Callable[..., Any], items: Sequence[Any], *shared: Any, stage: str) -> list[Any]:
        futures = [self._submit(task, item, *shared) for item in items]
        for done, future in enumerate(futures):
            self._finish(future, stage and f"{stage}: {done / len(items):.0%}")
        return futures

    def map(self, task: Callable[..., Any], items: Sequence[Any], *shared: Any, stage: str = "") -> Iterator[Any]:
        for future in self.keep(task, items, *shared, stage=stage):
            self._finish(future, "")
            yield future.result().value

    def _submit(self, task: Callable[..., Any], *arguments: Any) -> Any:
        sealed = [each if isinstance(each, distributed.Future) else _Sealed(each) for each in arguments]
        return self._client.submit(_run, task, *sealed, key=f"{task.__name__}-{uuid.uuid4().hex}")

    def _finish(self, future: Any, message: str) -> None:
        while not future.done():
            self.watch.step(message) if message else self.watch.check()
            try:
                distributed.wait([future], timeout=0.5)
            except TimeoutError:
                if self._client.nthreads():
                    self._worker_seen = self.watch.elapsed
                elif self.watch.elapsed - self._worker_seen > WORKER_SECONDS:
                    raise LimitError("The Dask cluster has no workers. Start some, and run again.") from None
            except (OSError, CancelledError):
                break
        if future.status != "finished":
            cause = "lost its scheduler" if future.cancelled() else f"failed ({type(future.exception()).__name__})"
            raise LimitError(
                f"A task on the Dask cluster {cause}. Check that the workers have enough memory "
                "and this version of neo4j-anonimos, and run again."
            )
