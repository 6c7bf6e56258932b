"""Progress, errors and exit codes. Results go to stdout; everything else to stderr."""

import contextlib
import json
import re
import signal
import sys
import time
from collections.abc import Callable, Iterator
from datetime import datetime
from typing import Any

from neo4j_anonimos.errors import AnonimosError, LimitError, ReportedError
from neo4j_anonimos.support.memory import address_limit
from neo4j_anonimos.support.monitor import WARNING, Progress
from neo4j_anonimos.support.words import printable

INTERRUPTED = 130
OUT_OF_MEMORY = (
    "Memory ran out. Allow the job more, or publish a part of the graph. If it keeps routes, keep fewer: "
    "--sample-sources N, or --preserve nearest --k K."
)
# With few addresses left, a library cannot load and a thread cannot start. Each says so in its own way.
NO_ADDRESSES = re.compile(r"failed to map|allocate|start new thread|spawn|temporarily unavailable|shared object", re.I)
QUIET_SECONDS, LOG_EVERY_SECONDS = 1.0, 30.0


def say(text: str) -> None:
    print(printable(text), flush=True)


def log(text: str) -> None:
    print(printable(text), file=sys.stderr, flush=True)


def say_json(value: Any) -> None:
    print(json.dumps(value, indent=2), flush=True)


@contextlib.contextmanager
def progress_display(job: str | None = None) -> Iterator[Progress]:
    from neo4j_anonimos.support.arrays import on_first_compile

    if job is not None:
        now = datetime.now().astimezone().isoformat(timespec="seconds")  # Nightly runs share one log.
        log(f"Running {job}, at {now}")
    notice = "Compiling the numerical code that this job needs. That takes up to half a minute, and is done once."
    with _steps_display() as progress, on_first_compile(lambda: log(notice)):
        yield lambda message: log(message) if message.startswith(WARNING) else progress(message)


@contextlib.contextmanager
def _steps_display() -> Iterator[Progress]:
    """A spinner on a terminal. Elsewhere, plain lines, and none for a job that ends at once."""
    if sys.stderr.isatty():
        from rich.console import Console
        from rich.text import Text

        with Console(stderr=True).status("Starting") as status:
            yield lambda message: status.update(Text(printable(message)))
        return
    yield stage_log()


def stage_log(clock: Callable[[], float] = time.monotonic) -> Progress:
    """One line when a stage first begins, and then its progress every half minute."""
    started = logged = clock()
    seen = set[str]()

    def report(message: str) -> None:
        nonlocal logged
        now = clock()
        stage = message.partition(": ")[0]
        if now - started > QUIET_SECONDS and (stage not in seen or now - logged >= LOG_EVERY_SECONDS):
            log(f"[{now - started:6.1f} s] {message if stage in seen else stage}")
            logged = now
            seen.add(stage)

    return report


def failure(error: AnonimosError | MemoryError) -> dict[str, Any]:
    """Log the error, and return it as JSON."""
    if isinstance(error, MemoryError):
        error = LimitError(OUT_OF_MEMORY)
    log(f"Error: {error}")
    known = error.summary if isinstance(error, ReportedError) else {"verified": False}
    return known | {"error": str(error), "exit_code": error.exit_code}


@contextlib.contextmanager
def exit_codes(as_json: bool) -> Iterator[None]:
    # A scheduler's SIGTERM gets the same tidy stop as Ctrl-C.
    previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        yield
    except (AnonimosError, MemoryError) as error:
        outcome = failure(error)
    except (KeyboardInterrupt, SystemError) as error:
        # Inside compiled code, an interrupt surfaces as the cause of a SystemError.
        while isinstance(error, SystemError) and error.__cause__:
            error = error.__cause__  # type: ignore[assignment]
        if not isinstance(error, KeyboardInterrupt):
            raise
        log("Stopped. No release was completed.")
        outcome = {"verified": False, "error": "Interrupted.", "exit_code": INTERRUPTED}
    except BaseException as error:
        if not (address_limit() and NO_ADDRESSES.search(str(error))):
            raise
        outcome = failure(MemoryError())
    else:
        return
    finally:
        signal.signal(signal.SIGTERM, previous)
    if as_json:
        say_json(outcome)
    raise SystemExit(outcome["exit_code"])
