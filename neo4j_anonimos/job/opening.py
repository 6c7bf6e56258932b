"""What every job sets up before it reads its graph, wherever that is."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from neo4j_anonimos.graph.keys import Key
from neo4j_anonimos.job.options import Options
from neo4j_anonimos.support.monitor import Monitor, Progress
from neo4j_anonimos.support.whole_files import check_outputs


class Opened(NamedTuple):
    options: Options
    key: Key
    monitor: Monitor


def open_settings(
    options: Options | None,
    key: str | bytes | Key | None,
    progress: Progress | None,
    *,
    reads: Iterable[Path | None] = (),
    writes: Iterable[Path | None] = (),
    reciprocal: bool = False,
) -> Opened:
    """It starts the clock, and refuses a file that could not be written. The options name further files."""
    options = with_direction(options or Options(), reciprocal=reciprocal)
    monitor = Monitor(options.time_limit, progress)
    check_outputs([*writes, *options.outputs], [*reads, *options.inputs])
    return Opened(options, Key.of(key), monitor)


def with_direction(options: Options, *, reciprocal: bool) -> Options:
    """A reciprocal pair is one undirected edge."""
    return replace(options, undirected=True) if reciprocal else options
