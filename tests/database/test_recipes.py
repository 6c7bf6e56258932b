"""The recipes in cypher/, with the real plugins."""

import random
from pathlib import Path

import networkx as nx
import pytest

from neo4j_anonimos import InputError, Options, Selection, publish
from neo4j_anonimos.sandbox.maven import MavenServer, fetch_jars
from neo4j_anonimos.sandbox.server import Unavailable
from tests.graphs import social, weighted
from tests.judge import assert_routes_kept

GDS = [
    f"org.neo4j.gds:{name}:2.13.9"
    for name in ("proc", "opengds-extension", "open-model-catalog", "open-write-services")
]
APOC = [f"org.neo4j.procedure:apoc-{name}:5.26.19" for name in ("core", "common")]
ROADS = social(25, 2, directed=False)


def recipe(name):
    return (Path(__file__).parents[2] / "cypher" / f"{name}.cypher").read_text()


@pytest.fixture(scope="module")
def analysts(start, servers):
    server = MavenServer("5.26", {"dbms.security.procedures.unrestricted": "gds.*,apoc.*"})
    try:
        server.extra_jars = [*fetch_jars("gds-2.13.9", *GDS).iterdir(), *fetch_jars("apoc-5.26.19", *APOC).iterdir()]
    except Unavailable as reason:
        pytest.skip(str(reason))
    source, clone = servers["5.26"], start(server)
    source.wipe()
    source.rows(
        "UNWIND $edges AS e MERGE (a:Place {name: e[0]}) MERGE (b:Place {name: e[1]}) "
        "CREATE (a)-[:ROAD {km: e[2]}]->(b)",
        edges=[list(edge) for edge in ROADS.edges(data="weight")],
    )
    selection = Selection(query="MATCH ()-[r:ROAD]->() RETURN r", property="km", node_key="name")
    options = Options(preserve=("paths", "nearest", "spanning-tree"), k=5, undirected=True)
    publish(source.driver, selection, options, target=clone.driver)
    clone.rows(recipe("gds_project"))
    return clone


@pytest.mark.parametrize("plugin", ["apoc", "gds"])
def test_routes_and_nearest_nodes(analysts, plugin):
    distance, routes = nx.single_source_dijkstra(ROADS, 24)
    for end in range(0, 24, 3):
        assert analysts.value(recipe(f"{plugin}_route"), **{"from": 24, "to": end}) == routes[end]
    assert [name for (name,) in analysts.rows(recipe(f"{plugin}_nearest"), **{"from": 24, "k": 5})] == list(distance)[
        1:6
    ]


def test_the_spanning_tree_and_the_record(analysts):
    found = analysts.rows(recipe("gds_spanning_tree"), **{"from": 0})
    assert set(map(frozenset, found)) == set(map(frozenset, nx.minimum_spanning_tree(ROADS).edges))
    ((name, kept, complete, _),) = analysts.rows(recipe("release_record"))
    assert (name, len(kept), complete) == ("km", 3, True)


def test_virtual_relationships(analysts, servers):
    query = "MATCH (a)-[r:ROAD]->(b) RETURN apoc.create.vRelationship(a, 'NEAR', {cost: r.km}, b) AS near"
    selection, target = Selection(query=query, property="cost", node_key="name"), servers["2026"]
    target.wipe()
    with pytest.raises(InputError, match="not stored"):
        publish(analysts.driver, selection)
    publish(analysts.driver, selection, Options(undirected=True), target=target.driver)
    found = weighted(target.rows("MATCH (a)-[r:NEAR]->(b) RETURN a.name, b.name, r.cost"), nx.Graph)
    assert_routes_kept(ROADS, found)


@pytest.mark.parametrize("undirected", [False, True])
def test_pagerank_degree_and_communities_in_gds(analysts, servers, undirected):
    """GDS on the original is the judge, so the original is loaded where GDS is. This replaces the roads."""
    source, graph = servers["5.26"], social(200, 3, whole=True)
    graph.remove_edges_from(list(graph.edges)[::3])
    graph.add_weighted_edges_from((node, node, 4) for node in range(0, 60, 4))
    for *ends, edge in graph.edges(data=True):
        edge["weight"] += random.Random(str(ends)).random()  # GDS would break ties in its own way.

    def answers(name):
        analysts.rows(recipe("gds_project_weights"), graph=name, undirected=["*"] * undirected)
        converged = recipe("gds_pagerank").replace("'weight'}", "'weight', maxIterations: 200, tolerance: 1e-12}")
        return [
            analysts.rows(query, graph=name, k=50)
            for query in (*map(recipe, ("gds_pagerank", "gds_degree")), converged)
        ]

    for server in (analysts, source):
        server.wipe()
        server.load(graph)
    true = answers(f"original-{undirected}")
    analysts.wipe()
    selection = Selection(query="MATCH ()-[r:TRUSTS]->() RETURN r", property="trust", node_key="name")
    options = Options(preserve=("paths", "pagerank", "degree", "communities"), top=50, undirected=undirected)
    publish(source.driver, selection, options, target=analysts.driver, key="k")
    assert answers(f"release-{undirected}") == true and len(true[0]) == 50
    analysts.rows(recipe("gds_project_weights"), graph=f"both-ways-{undirected}", undirected=["*"])
    found = analysts.rows(recipe("gds_communities"), graph=f"both-ways-{undirected}")
    kept = analysts.rows("MATCH (n:Person) RETURN n.community, collect(n.name)")
    assert {frozenset(members) for _, members in found} == {frozenset(members) for _, members in kept} and len(kept) > 3


def test_the_stewards_queries(source):
    source.load(social(10))
    source.rows("MATCH (n:Person) WHERE n.name < 2 SET n.city = 'Los Angeles', n.field = 'computer science'")
    queries = {"query": recipe("select_relationships"), "sources_query": recipe("select_sources")}
    selection = Selection(**queries, parameters={"city": "Los Angeles"}, property="trust", node_key="name")
    assert publish(source.driver, selection).sources == ("0", "1")
