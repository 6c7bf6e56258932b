"""The bare jobs that ours are compared with. Each runs as its own process, and imports only what it needs."""

import os
import sys

BATCH = 10_000
READ = "MATCH (a)-[r:TRUSTS]->(b) RETURN elementId(r), elementId(a), elementId(b), r.trust"


def file_to_file(path: str) -> None:
    import polars as pl
    from scipy import sparse
    from scipy.sparse.csgraph import dijkstra

    edges = pl.read_csv(path)
    tails, heads, weights = (column.to_numpy() for column in edges)
    count = max(tails.max(), heads.max()) + 1
    dijkstra(sparse.csr_array((weights, (tails, heads)), shape=(count, count)), indices=0)
    edges.write_csv(path + ".copy")


def read_and_write() -> None:
    import neo4j

    # New values each time, since Neo4j skips a write that changes nothing.
    write = "UNWIND $rows AS row MATCH ()-[r]->() WHERE elementId(r) = row[0] SET r.bare = row[1]"
    driver = neo4j.GraphDatabase.driver(os.environ["NEO4J_URI"], auth=("neo4j", os.environ["NEO4J_PASSWORD"]))
    with driver, driver.session(fetch_size=20_000) as session:
        shift = os.getpid()
        rows = [[row[0], row[3] + shift] for row in session.run(READ)]
        for first in range(0, len(rows), BATCH):
            session.run(write, rows=rows[first : first + BATCH]).consume()


def copy() -> None:
    import neo4j

    source, target = (
        neo4j.GraphDatabase.driver(os.environ[f"{prefix}_URI"], auth=("neo4j", os.environ[f"{prefix}_PASSWORD"]))
        for prefix in ("NEO4J", "ANONIMOS_TARGET")
    )
    create_nodes = "UNWIND $rows AS row CREATE (n:Person {name: row[1]}) RETURN row[0], elementId(n)"
    create_edges = (
        "UNWIND $rows AS row MATCH (a) WHERE elementId(a) = row[0] MATCH (b) WHERE elementId(b) = row[1] "
        "CREATE (a)-[:TRUSTS {trust: row[2]}]->(b)"
    )
    with source, target, source.session(fetch_size=20_000) as reader, target.session(fetch_size=20_000) as writer:
        nodes, ids = reader.run("MATCH (n:Person) RETURN elementId(n), n.name").values(), {}
        for first in range(0, len(nodes), BATCH):
            ids.update(writer.run(create_nodes, rows=nodes[first : first + BATCH]).values())
        rows = [[ids[row[1]], ids[row[2]], row[3]] for row in reader.run(READ)]
        for first in range(0, len(rows), BATCH):
            writer.run(create_edges, rows=rows[first : first + BATCH]).consume()


if __name__ == "__main__":
    globals()[sys.argv[1]](*sys.argv[2:])
