"""Publishing and cloning, beside a tuned driver."""

import os
from pathlib import Path

import neo4j

from benchmarks import graphs
from benchmarks.measure import Run, heading, python, row
from neo4j_anonimos.sandbox.maven import MavenServer

QUERY = "MATCH ()-[r:TRUSTS]->() RETURN r"
PUBLISH = (
    "-m",
    "neo4j_anonimos",
    "publish",
    "--query",
    QUERY,
    "--property",
    "trust",
    "--node-key",
    "name",
    "--source",
    0,
)


def _driver(server: MavenServer) -> neo4j.Driver:
    return neo4j.GraphDatabase.driver(server.uri, auth=(server.username, server.password))


def _load(server: MavenServer, nodes: int, edges: int) -> None:
    with _driver(server) as driver:
        create = "UNWIND range(0, $count - 1) AS name CREATE (n:Person {name: name}) RETURN collect(elementId(n))"
        ids = driver.execute_query(create, count=nodes).records[0][0]
        for batch in graphs.heavy_tailed(nodes, edges).edges.iter_slices(20_000):
            driver.execute_query(
                "UNWIND $rows AS row MATCH (a) WHERE elementId(a) = row[0] MATCH (b) WHERE elementId(b) = row[1] "
                "CREATE (a)-[:TRUSTS {trust: row[2]}]->(b)",
                rows=[[ids[tail], ids[head], weight] for tail, head, weight in batch.rows()],
            )


def _variables(**servers: MavenServer) -> dict[str, str]:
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


def _into_empty(target: MavenServer, *command: object, environment: dict[str, str]) -> Run:
    with _driver(target) as driver, driver.session() as session:
        for match in ("()-[n]->()", "(n)"):
            session.run(f"MATCH {match} CALL (n) {{ DELETE n }} IN TRANSACTIONS OF 50000 ROWS").consume()
    return python(*command, environment=environment)


def database(_: Path) -> None:
    heading("One source, 385,000 relationships, on Neo4j 5.26", "Job", "Tuned driver", "Ours", "Ratio", "Memory")
    settings = {"server.memory.pagecache.size": "1g"}
    with MavenServer(settings=settings, long_lived=True) as source:
        _load(source, 15_508, 385_000)
        variables = _variables(NEO4J=source)
        bare = python("-m", "benchmarks.baselines", "read_and_write", environment=variables, repeats=3)
        _report("In place, every weight new", bare, python(*PUBLISH, "--json", environment=variables, repeats=3))
        again = python(*PUBLISH, "--json", environment=variables | {"ANONIMOS_KEY": "k"}, repeats=3)
        assert again.output["written"]["unchanged"]
        _report("In place, nothing to change", bare, again)
        with MavenServer(settings=settings, long_lived=True) as target:
            variables = _variables(NEO4J=source, ANONIMOS_TARGET=target) | {"ANONIMOS_KEY": "k"}
            commands = [("-m", "benchmarks.baselines", "copy"), (*PUBLISH, "--json")]
            # In turns, so that neither has the cold server to itself.
            runs = [_into_empty(target, *command, environment=variables) for command in commands * 2]
            bare, ours = (min(runs[side::2], key=lambda run: run.seconds) for side in (0, 1))
            _report("A first clone", bare, ours)
            _report(
                "The clone, nothing to change",
                bare,
                python(*PUBLISH, "--json", "--replace", environment=variables),
            )
