"""The data sheet's Cypher and the queries in cypher/, with the real plugins."""

import itertools
from pathlib import Path

import networkx as nx
import pytest

from neo4j_anonimos import InputError, Options, Selection
from neo4j_anonimos.support.sandbox.maven import MavenServer, fetch_jars
from neo4j_anonimos.support.sandbox.server import Unavailable
from tests.database.servers import quoted
from tests.graphs import social, untidy, weighted
from tests.installed import installed
from tests.judge import assert_routes_kept, totals_of
from tests.keys import SECRET
from tests.sheets import code_in, printed
from tests.ungated import publish

GDS = [
    f"org.neo4j.gds:{name}:2.13.9"
    for name in ("proc", "opengds-extension", "open-model-catalog", "open-write-services")
]
APOC = [f"org.neo4j.procedure:apoc-{name}:5.26.19" for name in ("core", "common")]
ROADS = social(25, 2, directed=False)
EVERYTHING = [
    f"--preserve={name}" for name in ("paths", "nearest", "spanning-tree", "pagerank", "degree", "communities")
]
AMONG = ["--among", "In debt", "--k", 3, "--top", 4, "--sample-sources=3"]
JOBS = {
    "everything": ([*EVERYTHING, "--k", 4, "--top", 20], 16),
    "sources": (["--preserve=personalized-pagerank", "--preserve=spread", "--threshold=0.3", "--sample-sources=3"], 5),
    "brokers": (["--preserve=betweenness", "--top=6"], 2),
    "pairs": (["--between-sources", "--sample-sources=6"], 2),
    "among": (
        [*(f"--preserve={name}" for name in ("nearest", "pagerank", "personalized-pagerank", "degree")), *AMONG],
        12,
    ),
}
SETTINGS = {
    "in place": ("PAID", ["--node-key", "name"]),
    "in place, undirected, no key": ("PAID", ["--undirected"]),
    "in place, reciprocal": ("PAID", ["--reciprocal", "--node-key", "name,site"]),
    "clone, reciprocal": ("PAID", ["--reciprocal", "--label-key", "A person=name", "--meaning", "strength"]),
    "clone, pseudonyms": ("it's `PAID`", ["--label-key", "A person=name", "--pseudonymize"]),
}


def recipe(name):
    return (Path(__file__).parents[2] / "cypher" / f"{name}.cypher").read_text()


@pytest.fixture(scope="module")
def analysts(start):
    server = MavenServer("5.26", {"dbms.security.procedures.unrestricted": "gds.*,apoc.*"})
    try:
        server.extra_jars = [*fetch_jars("gds-2.13.9", *GDS).iterdir(), *fetch_jars("apoc-5.26.19", *APOC).iterdir()]
    except Unavailable as reason:
        pytest.skip(str(reason))
    return start(server)


def load(db, kind, edges):
    """With relationships that the job does not select, and a club that shares a person's name."""
    db.wipe()
    db.rows(
        "UNWIND $edges AS e MERGE (a:`A person` {name: e[0], site: 'x|'}) MERGE (b:`A person` "
        "{name: e[1], site: 'x|'}) "
        f"CREATE (a)-[:{quoted(kind)} {{`my weight`: e[2], tag: toString(e[3])}}]->(b)",
        edges=[[*edge, tag] for tag, edge in enumerate(edges)],
    )
    db.rows("MATCH (n) WHERE n.name STARTS WITH 'n2' SET n:`In debt`")
    db.rows(f"MATCH (a), (b) WHERE a.name STARTS WITH 'n1' AND b.name = '007' CREATE (a)-[:{quoted(kind)}]->(b)")
    db.rows(
        "MATCH (n) WITH collect(n) AS people UNWIND people[..6] AS n CREATE (n)-[:IN]->(:Club "
        "{name: n.name, site: 'x|'})"
    )


@pytest.mark.parametrize(
    ("job", "setting"),
    [
        *itertools.product(("everything", "sources"), SETTINGS),
        ("pairs", "in place"),
        ("brokers", "in place"),
        ("brokers", "in place, undirected, no key"),
        ("brokers", "clone, reciprocal"),
        ("among", "in place"),
        ("among", "clone, reciprocal"),
    ],
)
def test_the_sheet_gives_the_originals_answers(analysts, servers, job, setting, tmp_path, monkeypatch):
    (kind, flags), (asked, count), sheet = SETTINGS[setting], JOBS[job], tmp_path / "sheet.md"
    size = 41 if job == "brokers" else 40  # Brokers that tie may come in either order, and at this size none do.
    edges, cloned = untidy(size, reciprocal="--reciprocal" in flags), setting.startswith("clone")
    source = servers["2026"] if cloned else analysts
    analysts.wipe()
    load(source, kind, edges)
    env = {"ANONIMOS_KEY": SECRET, "NEO4J_URI": source.server.uri, "NEO4J_PASSWORD": source.server.password}
    if cloned:
        env |= {"ANONIMOS_TARGET_URI": analysts.server.uri, "ANONIMOS_TARGET_PASSWORD": analysts.server.password}
        flags = [
            *flags,
            "--keep-relationship-property=tag",
            "--allow=tag",
            "--context-query",
            "MATCH ()-[r:IN]->() RETURN r",
        ]
    query = f"MATCH ()-[r:{quoted(kind)}]->() WHERE r.`my weight` > 0 RETURN r"
    ran = installed(
        "publish", "--query", query, "--property", "my weight", *flags, *asked, "--data-sheet", sheet, env=env
    )
    assert ran.code == 0, ran.err
    assert ("6 of the nodes, and :IN (6)" in sheet.read_text(), f"({len(edges)})" in sheet.read_text()) == (
        cloned,
        True,
    )
    monkeypatch.setenv("NEO4J_URI", analysts.server.uri)
    monkeypatch.setenv("NEO4J_PASSWORD", analysts.server.password)

    def answers():
        statements = code_in(sheet, "cypher")
        found = [analysts.rows(each) for each in statements]
        found = [rows for rows, each in zip(found, statements, strict=True) if "gds.graph.project" not in each]
        ranking = [each for each in statements if "pageRank" in each]
        for variant in ("maxIterations: 1000, tolerance: 1e-15", "concurrency: 1"):  # Converged, and GDS's defaults.
            found += [analysts.rows(each.replace("maxIterations: 20, tolerance: 1e-15", variant)) for each in ranking]
        return found + printed(code_in(sheet, "python"), {})

    released, name = answers(), quoted("my weight" if cloned else "my weight_anon")
    analysts.rows(
        f"MATCH ()-[r]->() WHERE r.{name} IS NOT NULL SET r.{name} = $true[toInteger(r.tag)]",
        true=[weight for *_, weight in edges],
    )
    with_apoc = kind == "PAID" and "strength" not in flags
    assert (len(released), all(released)) == (
        count + {"everything": 2, "pairs": 1, "among": 1}.get(job, 0) * with_apoc,
        True,
    )
    assert released == answers()
    if job == "everything":
        assert released[-10] == released[-9]  # Louvain leaves the communities as they are.
    if job == "among":
        assert all("n2" in str(name) for names in released for name in names)
    ((_, kept, complete, _, types, forgotten),) = analysts.rows(recipe("release_record"))
    assert (bool(kept), complete, types, forgotten) == (True, True, [kind], 0)


@pytest.mark.parametrize("setting", ["in place", "in place, undirected, no key", "clone, pseudonyms"])
def test_the_sheet_adds_up_the_true_totals(analysts, servers, setting, tmp_path):
    (kind, flags), sheet, edges = SETTINGS[setting], tmp_path / "sheet.md", untidy(80)
    source = servers["2026"] if setting.startswith("clone") else analysts
    analysts.wipe()
    load(source, kind, edges)
    teams = {name: "AB"[place % 2] for place, name in enumerate(weighted(edges))}
    source.rows("MATCH (n:`A person`) SET n.`my team` = $teams[n.name]", teams=teams)
    env = {"ANONIMOS_KEY": SECRET, "NEO4J_URI": source.server.uri, "NEO4J_PASSWORD": source.server.password}
    if source is not analysts:
        env |= {"ANONIMOS_TARGET_URI": analysts.server.uri, "ANONIMOS_TARGET_PASSWORD": analysts.server.password}
    selection = ["--query", f"MATCH ()-[r:{quoted(kind)}]->() WHERE r.`my weight` > 0 RETURN r", "--property=my weight"]
    asked = ["--preserve=totals", "--group-property=my team", "--data-sheet", sheet]
    ran = installed("publish", *selection, *flags, *asked, env=env)
    assert ran.code == 0, ran.err
    (recipe,) = code_in(sheet, "cypher")
    true = totals_of(weighted(edges, nx.MultiGraph if "--undirected" in flags else nx.MultiDiGraph), teams)
    assert {(start, end): total for start, end, total in analysts.rows(recipe)} == pytest.approx(true, rel=0.01)
    ran = installed("verify", *selection, *(flags if source is analysts else ()), env=env)
    assert ran.code == 0, ran.err


def test_virtual_relationships(analysts, servers):
    analysts.wipe()
    analysts.load(ROADS)
    query = "MATCH (a)-[r:TRUSTS]->(b) RETURN apoc.create.vRelationship(a, 'NEAR', {cost: r.trust}, b) AS near"
    selection, target = Selection(query=query, property="cost", node_key="name"), servers["2026"]
    target.wipe()
    with pytest.raises(InputError, match="not stored"):
        publish(analysts.driver, selection)
    publish(analysts.driver, selection, Options(undirected=True), target=target.driver)
    found = weighted(target.rows("MATCH (a)-[r:NEAR]->(b) RETURN a.name, b.name, r.cost"), nx.Graph)
    assert_routes_kept(ROADS, found)


def test_the_stewards_queries(source):
    source.load(social(10))
    source.rows("MATCH (n:Person) WHERE n.name < 2 SET n.city = 'Los Angeles', n.field = 'computer science'")
    queries = {"query": recipe("select_relationships"), "sources_query": recipe("select_sources")}
    selection = Selection(**queries, parameters={"city": "Los Angeles"}, property="trust", node_key="name")
    assert publish(source.driver, selection).sources == ("0", "1")
