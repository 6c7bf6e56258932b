"""Timing whole processes, and printing tables."""

import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

# A child's peak memory starts at its parent's, so a small go-between starts and measures each process.
GO_BETWEEN = """
import resource, subprocess, sys, time
started = time.perf_counter()
code = subprocess.call(sys.argv[2:])
peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss
open(sys.argv[1], "w").write(f"{time.perf_counter() - started} {peak / (1e6 if sys.platform == 'darwin' else 1e3)}")
sys.exit(code)
"""


class Run(NamedTuple):
    seconds: float
    megabytes: float
    output: Any


def python(*arguments: object, environment: Mapping[str, str] | None = None, repeats: int = 1) -> Run:
    """The quickest of `repeats` runs of a new interpreter."""
    runs = []
    for _ in range(repeats):
        with tempfile.NamedTemporaryFile("r") as figures:
            command = [sys.executable, "-c", GO_BETWEEN, figures.name, sys.executable, *map(str, arguments)]
            ran = subprocess.run(command, capture_output=True, text=True, env=environment)
            if ran.returncode:
                raise SystemExit(f"{arguments} failed: {ran.stderr[-2000:]}")
            seconds, megabytes = map(float, figures.read().split())
        runs.append(Run(seconds, megabytes, json.loads(ran.stdout or "null")))
    return min(runs, key=lambda run: run.seconds)


def new_release(folder: Path) -> Path:
    """A place with no earlier release, which a job would be compared with and audited beside."""
    for path in folder.glob("release.csv*"):
        path.unlink()
    return folder / "release.csv"


def anonymize(edges: Path, *flags: object, environment: Mapping[str, str] | None = None, repeats: int = 1) -> Run:
    """With no audit, unless the flags ask for one."""
    gate = "--max-exposure=high" if "--audit" in flags else "--no-audit"
    command = "-m", "neo4j_anonimos", "anonymize", edges
    runs = [
        python(*command, new_release(edges.parent), "--json", gate, *flags, environment=environment)
        for _ in range(repeats)
    ]
    assert runs[0].output["verified"] or "--dry-run" in flags
    return min(runs, key=lambda run: run.seconds)


def timed(work: Callable[[], object], repeats: int = 1) -> float:
    times = []
    for _ in range(repeats):
        started = time.perf_counter()
        work()
        times.append(time.perf_counter() - started)
    return min(times)


def heading(title: str, *columns: str) -> None:
    print(f"\n### {title}\n")
    row(columns)
    row(["---"] * len(columns))


def row(cells: Sequence[object]) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)
