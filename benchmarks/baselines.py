"""The bare jobs that ours are compared with. Each runs as its own process, and imports only what it needs."""

import os
import sys
from typing import Any

BATCH = 20_000
READ = (
    "MATCH (a)-[r:TRUSTS]->(b) "
    "RETURN collect(elementId(r)), collect(elementId(a)), collect(elementId(b)), collect(r.trust)"
)
EACH = "UNWIND range(0, size($weights) - 1) AS i"


def file_to_file(path: str) -> None:
    import polars as pl
    from scipy import sparse
    from scipy.sparse.csgraph import dijkstra

    edges = pl.read_csv(path)
    tails, heads, weights = (column.to_numpy() for column in edges)
    count = max(tails.max(), heads.max()) + 1
    dijkstra(sparse.csr_array((weights, (tails, heads)), shape=(count, count)), indices=0)
    edges.write_csv(path + ".copy")


def _driver(prefix: str) -> Any:
    import neo4j

    return neo4j.GraphDatabase.driver(os.environ[f"{prefix}_URI"], auth=("neo4j", os.environ[f"{prefix}_PASSWORD"]))


def read_and_write() -> None:
    """It collects columns, and writes lists in one transaction."""
    write = f"{EACH} MATCH ()-[r]->() WHERE elementId(r) = $ids[i] SET r.bare = $weights[i]"
    with _driver("NEO4J") as driver, driver.session() as session:
        ids, _, _, weights = session.run(READ).single()
        shift = os.getpid()  # New values each time, since Neo4j skips a write that changes nothing.
        with session.begin_transaction() as transaction:
            for first in range(0, len(ids), BATCH):
                part = [weight + shift for weight in weights[first : first + BATCH]]
                transaction.run(write, ids=ids[first : first + BATCH], weights=part).consume()


def copy() -> None:
    create_nodes = "UNWIND $names AS name CREATE (n:Person {name: name}) RETURN collect(elementId(n))"
    create_edges = (
        "UNWIND $ids AS id MATCH (n) WHERE elementId(n) = id WITH collect(n) AS ends "
        f"{EACH} WITH i, ends[$tails[i]] AS a, ends[$heads[i]] AS b CREATE (a)-[:TRUSTS {{trust: $weights[i]}}]->(b)"
    )
    with _driver("NEO4J") as source, source.session() as reader:
        old_ids, names = reader.run("MATCH (n:Person) RETURN collect(elementId(n)), collect(n.name)").single()
        tails, heads, weights = reader.run(READ.replace("collect(elementId(r)), ", "")).single()
    with _driver("ANONIMOS_TARGET") as target, target.session() as writer:
        ids = dict(zip(old_ids, writer.run(create_nodes, names=names).single()[0], strict=True))
        for first in range(0, len(weights), BATCH):
            part = slice(first, first + BATCH)
            places = {end: place for place, end in enumerate({*tails[part], *heads[part]})}
            ends = {"tails": [places[end] for end in tails[part]], "heads": [places[end] for end in heads[part]]}
            writer.run(create_edges, ends, ids=[ids[end] for end in places], weights=weights[part]).consume()


if __name__ == "__main__":
    globals()[sys.argv[1]](*sys.argv[2:])
