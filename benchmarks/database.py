"""Publishing and cloning, beside a tuned driver."""

import contextlib
import itertools
import os
import threading
import time
from pathlib import Path

import neo4j
from neo4j.exceptions import TransientError

from benchmarks import graphs
from benchmarks.measure import Run, heading, python, row
from neo4j_anonimos.support.sandbox.maven import MavenServer

QUERY = "MATCH ()-[r:TRUSTS]->() RETURN r"
JOB = ("--query", QUERY, "--property=trust", "--node-key=name", "--source=0", "--no-audit")
PUBLISH = ("-m", "neo4j_anonimos", "publish", *JOB)


def driver_of(server: MavenServer) -> neo4j.Driver:
    return neo4j.GraphDatabase.driver(server.uri, auth=(server.username, server.password))


def _load(server: MavenServer, nodes: int, edges: int) -> None:
    with driver_of(server) as driver:
        create = "UNWIND range(0, $count - 1) AS name CREATE (n:Person {name: name}) RETURN collect(elementId(n))"
        ids = driver.execute_query(create, count=nodes).records[0][0]
        for batch in graphs.heavy_tailed(nodes, edges).edges.iter_slices(20_000):
            driver.execute_query(
                "UNWIND $rows AS row MATCH (a) WHERE elementId(a) = row[0] MATCH (b) WHERE elementId(b) = row[1] "
                "CREATE (a)-[:TRUSTS {trust: row[2]}]->(b)",
                rows=[[ids[tail], ids[head], weight] for tail, head, weight in batch.rows()],
            )


def variables_of(**servers: MavenServer) -> dict[str, str]:
    """Nothing of the user's, so that a benchmark cannot reach their servers."""
    found = {name: value for name, value in os.environ.items() if not name.startswith(("NEO4J_", "ANONIMOS_"))}
    for prefix, server in servers.items():
        found |= {f"{prefix}_URI": server.uri, f"{prefix}_PASSWORD": server.password}
    return found


def _report(job: str, bare: Run, ours: Run) -> None:
    row(
        [
            job,
            f"{bare.seconds:.1f} s",
            f"{ours.seconds:.1f} s",
            f"{ours.seconds / bare.seconds:.2f}×",
            f"{ours.megabytes:.0f} MB",
        ]
    )


def _empty(server: MavenServer) -> None:
    with driver_of(server) as driver, driver.session() as session:
        for match in ("()-[n]->()", "(n)"):
            session.run(f"MATCH {match} CALL (n) {{ DELETE n }} IN TRANSACTIONS OF 50000 ROWS").consume()


def _into_empty(target: MavenServer, *command: object, environment: dict[str, str]) -> Run:
    _empty(target)
    return python(*command, environment=environment)


def database(_: Path) -> None:
    heading("One source, 385,000 relationships, on Neo4j 5.26", "Job", "Tuned driver", "Ours", "Ratio", "Memory")
    settings = {"server.memory.pagecache.size": "1g"}
    with MavenServer(settings=settings, long_lived=True) as source:
        _load(source, 15_508, 385_000)
        variables = variables_of(NEO4J=source)
        bare = python("-m", "benchmarks.baselines", "read_and_write", environment=variables, repeats=3)
        by_key = [python(*PUBLISH, "--json", environment=variables | {"ANONIMOS_KEY": key}) for key in "ijk"]
        _report("In place, every weight new", bare, min(by_key, key=lambda run: run.seconds))
        again = python(*PUBLISH, "--json", environment=variables | {"ANONIMOS_KEY": "k"}, repeats=3)
        assert again.output["written"]["unchanged"]
        _report("In place, nothing to change", bare, again)
        with MavenServer(settings=settings, long_lived=True) as target:
            variables = variables_of(NEO4J=source, ANONIMOS_TARGET=target) | {"ANONIMOS_KEY": "k"}
            commands = [("-m", "benchmarks.baselines", "copy"), (*PUBLISH, "--json")]
            # In turns, so that neither has the cold server to itself.
            runs = [_into_empty(target, *command, environment=variables) for command in commands * 3]
            bare, ours = (min(runs[side::2], key=lambda run: run.seconds) for side in (0, 1))
            _report("A first clone", bare, ours)
            _report(
                "The clone, nothing to change",
                bare,
                python(*PUBLISH, "--json", "--replace", environment=variables, repeats=3),
            )


def lock_waits(_: Path) -> None:
    """An application keeps editing the relationships that the job is about to write, so that it meets every lock."""
    heading("The application's writes, during a release in place", "Relationships", "Writes", "Median", "Longest")
    with MavenServer(settings={"server.memory.pagecache.size": "1g"}, long_lived=True, heap="2g") as source:
        for size in (10_000, 100_000, 1_000_000):
            _empty(source)
            _load(source, size // 25, size)
            waits = sorted(_waits_during_a_release(source))
            row([f"{size:,}", f"{len(waits):,}", f"{waits[len(waits) // 2]:.3f} s", f"{waits[-1]:.2f} s"])


def _waits_during_a_release(source: MavenServer) -> list[float]:
    """Each write touches one relationship in 500, and so one of nearly every batch of ours."""
    edit = "UNWIND $ids AS id MATCH ()-[r]->() WHERE elementId(r) = id SET r.seen = $turn"
    waits, is_done = list[float](), threading.Event()
    with driver_of(source) as driver:
        ids = driver.execute_query("MATCH ()-[r]->() WHERE rand() < 0.002 RETURN collect(elementId(r))").records[0][0]
        for turn in range(20):  # Warms the server up.
            driver.execute_query(edit, ids=ids, turn=turn)

        def write() -> None:
            for turn in itertools.takewhile(lambda _: not is_done.wait(0.02), itertools.count()):
                with (
                    driver.session() as session,
                    contextlib.suppress(TransientError),
                ):  # Timed without the retry's pause.
                    started = time.perf_counter()
                    try:
                        session.run(edit, ids=ids, turn=turn).consume()
                    finally:
                        waits.append(time.perf_counter() - started)

        application = threading.Thread(target=write)
        application.start()
        try:
            python(*PUBLISH, "--json", environment=variables_of(NEO4J=source))
        finally:
            is_done.set()
            application.join()
    return waits
