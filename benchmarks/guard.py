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
IDENTIFYING: dict[str, Callable[[random.Random], str]] = {
    "e-mail": lambda draw: f"{draw.choice(WORDS)}{draw.randrange(999)}@example.org",
    "international": lambda draw: f"+44 20 7946 0{draw.randint(100, 999)}",
    "national": lambda draw: f"({draw.randint(201, 989)}) 555-0{draw.randint(100, 199)}",
    "iban": lambda _: "DE89 3704 0044 0532 0130 00",
    "card": lambda _: "4111111111111111",
}


def _by_source(graph: graphs.Sample, make: Callable[[random.Random], Any], draw: random.Random) -> list[Any]:
    values = {node: make(draw) for node in graph.edges["source"].unique().sort()}
    return [values[node] for node in graph.edges["source"]]


def _identifying(graph: graphs.Sample, draw: random.Random) -> dict[str, list[str]]:
    """Notes of which three hold a contact detail; and the name of each row's source."""
    columns = {"payer": _by_source(graph, lambda draw: " ".join(draw.choices(WORDS, k=6)).title(), draw)}
    for number, make in enumerate(IDENTIFYING.values()):
        notes = columns[f"memo_{number}"] = [INNOCENT["note"](draw) for _ in range(len(graph.edges))]
        for place in draw.sample(range(len(notes)), 3):
            notes[place] += f" {make(draw)} thanks"
    return columns


def _is_refused(file: Path, column: str, options: Options) -> bool:
    try:
        anonymize_file(file, file.with_name("release.csv"), options, Layout(keep_columns=[column]), key=KEY)
    except InputError as error:
        if repr(column) not in str(error):
            raise
        return True
    return False


def false_alarms(work: Path) -> None:
    heading("The guard", "Graph", "Innocent columns", "Refused", "Refused with pseudonyms", "Identifying, and missed")
    for name, graph in graphs.each("got", "chicago_sketch", "uci_messages", "us_airports", "bitcoin_otc"):
        draw, count = random.Random(0), len(graph.edges)
        columns = {
            f"{kind}_{n}": [make(draw) for _ in range(count)] for kind, make in INNOCENT.items() for n in range(DRAWS)
        }
        columns |= {f"own_{kind}": _by_source(graph, INNOCENT[kind], draw) for kind in OF_A_NODE}
        identifying = _identifying(graph, draw)
        graph.edges.hstack(pl.DataFrame(columns | identifying)).write_parquet(file := work / "columns.parquet")
        jobs = [Options(preserve="degree", dry_run=True, pseudonymize=hidden) for hidden in (False, True)]
        refused = [[column for column in columns if _is_refused(file, column, options)] for options in jobs]
        missed = [column for column in identifying if not _is_refused(file, column, jobs[1])]
        row([name, len(columns), *(", ".join(each) or "none" for each in (*refused, missed))])
