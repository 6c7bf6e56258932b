"""One job through each interface that users call, on a small input and on one ten times as large."""

import secrets
import shutil
from collections.abc import Iterator
from pathlib import Path

import polars as pl

from benchmarks import graphs
from benchmarks.database import variables_of
from benchmarks.large_clone import modest_server, source_of
from benchmarks.measure import heading, new_release, python, row, timed
from neo4j_anonimos import Options, anonymize

SIZES = (20_000, 200_000)
FLAGS = ("--preserve=pagerank", "--meaning=strength", "--no-audit")
OPTIONS = Options(preserve="pagerank", meaning="strength", audit=False)
JOB_FILE = """version = 2
query = "MATCH ()-[r:PAYS]->() RETURN r"
property = "amount"
node-key = "name"
preserve = ["pagerank"]
meaning = "strength"
audit = false
"""
DESTINATIONS = {
    "in place": "",
    "to import files": 'pseudonymize = true\nto-files = "import"',
    "to a clone": 'pseudonymize = true\nto-uri = "{uri}"',
}


def _without_a_server(size: int, folder: Path) -> Iterator[tuple[str, float]]:
    sample = graphs.payments(size, seed=secrets.randbelow(10**6))
    sample.edges.write_csv(path := folder / "edges.csv")
    release = new_release(folder)
    for verb, flags in (("anonymize", FLAGS), ("verify", ())):
        yield f"`{verb}` on a file", python("-m", "neo4j_anonimos", verb, path, release, "--json", *flags).seconds
    for name, edges in (("a DataFrame", sample.edges), ("NetworkX", sample.as_networkx())):
        anonymize(sample.edges.head(500).with_columns(pl.col("weight") + 1), OPTIONS, key="k")  # Loads the kernels.
        yield f"`anonymize` on {name}, in process", timed(lambda edges=edges: anonymize(edges, OPTIONS, key="k"))


def _on_neo4j(size: int, folder: Path) -> Iterator[tuple[str, float]]:
    shutil.rmtree(folder := folder / "job", ignore_errors=True)
    folder.mkdir()
    with source_of(size, folder) as source, modest_server() as target:
        variables = variables_of(NEO4J=source) | {"ANONIMOS_KEY": secrets.token_hex()}
        variables["ANONIMOS_TARGET_PASSWORD"] = target.password
        job = folder / "job.toml"

        def seconds(*command: object) -> float:
            return python("-m", "neo4j_anonimos", *command, "--json", environment=variables).seconds

        for name, settings in DESTINATIONS.items():
            job.write_text(JOB_FILE + settings.format(uri=target.uri))
            yield f"`run` {name}", seconds("run", job)
        for command in (["verify"], ["status"], ["lookup", "person-7"], ["forget", "person-7"]):
            yield f"`{command[0]}` on the clone", seconds(*command, "--job-file", job)


def interfaces(folder: Path) -> None:
    small, large = (dict([*_without_a_server(size, folder), *_on_neo4j(size, folder)]) for size in SIZES)
    heading("The top 20 by PageRank, through each interface", "Command", *map("{:,} edges".format, SIZES), "Growth")
    for name in small:
        row([name, f"{small[name]:.2f} s", f"{large[name]:.2f} s", f"{large[name] / small[name]:.1f}×"])
