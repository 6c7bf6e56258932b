"""The nightly clone that most stewards run, at a million relationships and at ten million."""

import contextlib
import secrets
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import polars as pl

from benchmarks import graphs
from benchmarks.database import driver_of, variables_of
from benchmarks.measure import Run, heading, python, row
from neo4j_anonimos.support.sandbox.maven import MavenServer

SIZES = (1_000_000, 10_000_000)
NIGHTS = ("A first run", "A night with no change", "A night when one in 500 changed")
SETTINGS = {"server.memory.pagecache.size": "1500m", "db.transaction.timeout": "60s"}
SELECTION = ("--query", "MATCH ()-[r:PAYS]->() RETURN r", "--property", "amount", "--node-key", "name")
JOB = (
    *SELECTION,
    *("--pseudonymize", "--keep-node-property", "town", "--meaning", "strength"),
    *("--preserve", "pagerank", "--preserve", "degree", "--stable", "--replace", "--max-exposure", "high"),
)
# Of every 1,500 relationships, one gets another weight, one is deleted, and one is added.
CHANGES = (
    "WHERE r.row % 1500 = 0 CALL (r) { SET r.amount = r.amount * 2 }",
    "WHERE r.row % 1500 = 1 CALL (r) { DELETE r }",
    "WHERE r.row % 1500 = 2 CALL (a, b) { CREATE (b)-[:PAYS {amount: 2.5, row: -1}]->(a) }",
)


def modest_server() -> MavenServer:
    return MavenServer(settings=SETTINGS, long_lived=True, heap="2g")


@contextlib.contextmanager
def source_of(size: int, folder: Path) -> Iterator[MavenServer]:
    edges, nodes = graphs.payments(size).edges, np.arange(size // 20)
    towns = np.random.default_rng(0).integers(200, size=len(nodes))
    people = pl.DataFrame({":ID": nodes, "name": nodes, "town": towns})
    people = people.with_columns(
        pl.format("person-{}", "name").alias("name"), pl.format("town {}", "town").alias("town")
    )
    people.write_csv(folder / "people.csv")
    names = {"source": ":START_ID", "target": ":END_ID", "weight": "amount:double"}
    edges.rename(names).with_row_index("row:long").write_csv(folder / "pays.csv")
    server = modest_server()
    files = ("--nodes=Person=people.csv", "--relationships=PAYS=pays.csv")
    server.admin("database", "import", "full", "--id-type=integer", *files, "--", "neo4j", folder=folder)
    with server:
        yield server


def change(source: MavenServer) -> None:
    with driver_of(source) as driver, driver.session() as session:
        for clauses in CHANGES:
            session.run(f"MATCH (a)-[r:PAYS]->(b) {clauses} IN TRANSACTIONS").consume()


def _nights(size: int, folder: Path) -> list[Run]:
    """After a dry run."""
    with source_of(size, folder) as source, modest_server() as target:
        variables = variables_of(NEO4J=source, ANONIMOS_TARGET=target) | {"ANONIMOS_KEY": secrets.token_hex()}
        command = ("-m", "neo4j_anonimos", "publish", *JOB, "--json")
        dry = python(*command, "--dry-run", environment=variables)
        first, quiet = (python(*command, environment=variables) for _ in range(2))
        assert quiet.output["written"]["unchanged"]
        change(source)
        return [dry, first, quiet, python(*command, environment=variables)]


def large_clone(folder: Path) -> None:
    small, large = (_nights(size, folder) for size in SIZES)
    heading("A nightly clone", "Night", "A million", "Ten million", "Ratio", "Memory at a million", "At ten million")
    for night, one, ten in zip(NIGHTS, small[1:], large[1:], strict=True):
        times = f"{one.seconds:.0f} s", f"{ten.seconds:.0f} s", f"{ten.seconds / one.seconds:.1f}×"
        row([night, *times, f"{one.megabytes:,.0f} MB", f"{ten.megabytes:,.0f} MB"])
    estimates = [runs[0].output["estimate"] for runs in (small, large)]
    seconds = [f"{each['seconds']:.0f} s" for each in estimates]
    memory = [f"{each['memory_mb']:,} MB" for each in estimates]
    row(["What `--dry-run` foresaw for the first", *seconds, "", *memory])
