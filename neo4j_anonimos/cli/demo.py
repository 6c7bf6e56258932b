"""The demo: Knuth's Les Misérables network, where a weight counts the chapters that two characters share."""

import itertools
from concurrent.futures import ThreadPoolExecutor

import networkx as nx

from neo4j_anonimos.api.database import publish
from neo4j_anonimos.api.in_memory import anonymize
from neo4j_anonimos.cli.terminal import log, progress_display, say
from neo4j_anonimos.ends.database.connection.drivers import open_driver
from neo4j_anonimos.ends.database.settings import Selection
from neo4j_anonimos.errors import VerificationError
from neo4j_anonimos.pipeline.options import Options
from neo4j_anonimos.pipeline.results import Summary
from neo4j_anonimos.support.monitor import Progress
from neo4j_anonimos.support.sandbox.server import Unavailable
from neo4j_anonimos.support.sandbox.throwaway import throwaway_server

TOP = 5
OPTIONS = Options(preserve=("paths", "pagerank"), top=TOP, meaning="strength", undirected=True)
QUERY = "MATCH ()-[r:MEETS]->() RETURN r"
KEY = "demo"  # Public, so that the output repeats. A real key is secret.
START, END = "Napoleon", "Gavroche"


def run_demo(in_memory: bool) -> None:
    original = nx.les_miserables_graph()
    outcome = None
    with progress_display() as progress:
        if not in_memory:
            try:
                outcome = _on_neo4j(original, progress)
            except Unavailable as reason:
                log(f"Neo4j cannot start here, so the same job runs in memory. {reason}")
        if outcome is None:
            made = anonymize(original, OPTIONS, key=KEY, progress=progress)
            outcome = made.graph, made.summary
    release, summary = outcome
    say(str(summary))
    routes = [
        nx.shortest_path(graph, START, END, lambda _, __, edge: 1 / edge["weight"]) for graph in (original, release)
    ]
    say(f"\n{'Relationship':<26}{'secret':>7}{'published':>11}")
    for one, other in [*itertools.pairwise(routes[0]), ("Valjean", "Cosette"), ("Valjean", "Javert")]:
        say(f"{f'{one} - {other}':<26}{original[one][other]['weight']:>7}{release[one][other]['weight']:>11.2f}")
    say(f"\nStrongest route on the secret weights:    {' > '.join(routes[0])}")
    say(f"Strongest route on the published weights: {' > '.join(routes[1])}")
    scores = [nx.pagerank(graph, tol=1e-12, max_iter=500) for graph in (original, release)]
    leaders = [sorted(each, key=each.__getitem__, reverse=True)[:TOP] for each in scores]
    say(f"\nTop PageRank on the secret weights:       {', '.join(leaders[0])}")
    say(f"Top PageRank on the published weights:    {', '.join(leaders[1])}")
    if routes[0] != routes[1] or leaders[0] != leaders[1]:
        raise VerificationError("The answers differ. This is a fault in neo4j-anonimos; please report it.")


def _on_neo4j(original: nx.Graph, progress: Progress) -> tuple[nx.Graph, Summary]:
    log("Starting a throwaway Neo4j. The first run also downloads it.")
    progress("Starting Neo4j")
    # A first job has to compile numerical code, which it can do while the server starts.
    compiling = ThreadPoolExecutor(1).submit(anonymize, original, OPTIONS, key=KEY)
    with throwaway_server() as server, open_driver(server.uri, (server.username, server.password)) as driver:
        driver.execute_query(
            "UNWIND $edges AS edge MERGE (a:Character {name: edge[0]}) MERGE (b:Character {name: edge[1]}) "
            "CREATE (a)-[:MEETS {chapters: edge[2]}]->(b)",
            edges=[list(edge) for edge in original.edges(data="weight")],
        )
        selection = Selection(query=QUERY, property="chapters", node_key="name")
        compiling.result()
        summary = publish(driver, selection, OPTIONS, key=KEY, progress=progress)
        rows = driver.execute_query("MATCH (a)-[r:MEETS]->(b) RETURN a.name, b.name, r.chapters_anon").records
    return nx.Graph((one, other, {"weight": weight}) for one, other, weight in rows), summary
