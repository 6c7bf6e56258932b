"""Per-source work on a Dask cluster. Its scheduler and workers see the secret weights."""

import logging
import uuid
from collections.abc import Callable, Sequence
from concurrent.futures import CancelledError
from typing import Any

from neo4j_anonimos.errors import InputError, LimitError
from neo4j_anonimos.support.monitor import Monitor
from neo4j_anonimos.support.workers import Workers

try:
    import distributed
    from distributed.comm import CommClosedError
except ImportError as error:
    raise InputError("--scheduler needs Dask. In a clone of neo4j-anonimos, run: pip install '.[dask]'") from error

CONNECT_SECONDS, WORKER_SECONDS, FEWEST_AHEAD = 5, 60, 64
TLS_SETTINGS = (
    "Set DASK_DISTRIBUTED__COMM__TLS__CA_FILE, DASK_DISTRIBUTED__COMM__TLS__CLIENT__CERT and "
    "DASK_DISTRIBUTED__COMM__TLS__CLIENT__KEY to files that the scheduler accepts."
)


class _Opaque:
    """Dask looks inside tuples, and prints the arguments of a task that fails. This allows neither."""

    def __init__(self, value: Any):
        self.value = value


def _run(task: Callable[..., Any], *arguments: _Opaque) -> _Opaque:
    return _Opaque(task(*(argument.value for argument in arguments)))


def _same(value: Any) -> Any:
    return value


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
        self._ahead = max(FEWEST_AHEAD, 4 * sum(self._client.nthreads().values()))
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
        futures = [self._submit(task, item, *shared) for item in items]
        for done, future in enumerate(futures):
            self._finish(future, stage and f"{stage}: {done / len(items):.0%}")
        return futures

    def _await(self, future: Any, message: str) -> Any:
        self._finish(future, message)
        return future.result().value

    def _submit(self, task: Callable[..., Any], *arguments: Any) -> Any:
        sealed = [each if isinstance(each, distributed.Future) else _Opaque(each) for each in arguments]
        return self._client.submit(_run, task, *sealed, key=f"{task.__name__}-{uuid.uuid4().hex}")

    def _finish(self, future: Any, message: str) -> None:
        while not future.done():
            self.monitor.step(message) if message else self.monitor.check()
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
