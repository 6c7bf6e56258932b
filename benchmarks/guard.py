"""How often the guard refuses an innocent column."""

import json
import random
import uuid
from collections.abc import Callable
from datetime import date, timedelta
from pathlib import Path
from typing import Any

import polars as pl

from benchmarks import graphs
from benchmarks.measure import heading, row
from neo4j_anonimos import InputError, Layout, Options, anonymize_file

KEY, DRAWS = "9f86d081884c7d659a2feaa0c55ad015a3bf4f1b2b0b822c", 2
TOWNS = ["Oslo", "Bonn", "Lyon", "Cork", "Gent", "Pisa"]
WORDS = ["paid", "late", "for", "lunch", "the", "rent", "and", "thanks", "again", "gift", "see", "you"]
INNOCENT: dict[str, Callable[[random.Random], Any]] = {
    "year": lambda draw: draw.randint(1990, 2025),
    "rating": lambda draw: draw.randint(1, 5),
    "age": lambda draw: draw.randint(18, 90),
    "price": lambda draw: round(draw.lognormvariate(3, 1), 2),
    "day": lambda draw: str(date(2020, 1, 1) + timedelta(draw.randrange(2000))),
    "time": lambda draw: 1_700_000_000_000 + draw.randrange(10**10),
    "uuid": lambda draw: str(uuid.UUID(int=draw.getrandbits(128))),
    "town": lambda draw: draw.choice(TOWNS),
    "note": lambda draw: " ".join(draw.choices(WORDS, k=5)),
    "flag": lambda draw: draw.random() < 0.3,
    "embedding": lambda draw: json.dumps([round(draw.gauss(0, 1), 6) for _ in range(4)]),
    "reference": lambda draw: draw.randrange(10**15, 10**16),
    "hash": lambda draw: f"{draw.getrandbits(160):040x}",
}
OF_A_NODE = ("town", "year", "age", "flag", "embedding")


def _by_source(graph: graphs.Sample, make: Callable[[random.Random], Any], draw: random.Random) -> list[Any]:
    values = {node: make(draw) for node in graph.edges["source"].unique().sort()}
    return [values[node] for node in graph.edges["source"]]


def _is_refused(file: Path, column: str, options: Options) -> bool:
    try:
        anonymize_file(file, file.with_name("release.csv"), options, Layout(keep_columns=[column]), key=KEY)
    except InputError as error:
        if repr(column) not in str(error):
            raise
        return True
    return False


def false_alarms(work: Path) -> None:
    heading("The guard", "Graph", "Innocent columns", "Refused")
    for name, graph in graphs.each("got", "chicago_sketch", "uci_messages", "us_airports", "bitcoin_otc"):
        draw, count = random.Random(0), len(graph.edges)
        columns = {
            f"{kind}_{n}": [make(draw) for _ in range(count)] for kind, make in INNOCENT.items() for n in range(DRAWS)
        }
        columns |= {f"own_{kind}": _by_source(graph, INNOCENT[kind], draw) for kind in OF_A_NODE}
        graph.edges.hstack(pl.DataFrame(columns)).write_parquet(file := work / "columns.parquet")
        refused = [column for column in columns if _is_refused(file, column, Options(preserve="degree", dry_run=True))]
        row([name, len(columns), ", ".join(refused) or "none"])
