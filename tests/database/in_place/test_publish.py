"""Publishing in place."""

import socket

import networkx as nx
import pytest

from neo4j_anonimos import Options, Selection, verify_database
from tests.database.servers import ALL, JOB, one_direction, taking_turns
from tests.graphs import read_csv, social, weighted
from tests.judge import assert_routes_kept
from tests.keys import SECRET
from tests.ungated import publish

TRIANGLE = weighted([("a", "b", 1), ("b", "c", 1), ("a", "c", 77.5)])


@taking_turns(["model"], [([],), (["--model", "quadratic"],), (["--model", "optimized"],)])
def test_all_routes_of_les_miserables_with_glpk(source, cli, model):
    source.load(nx.les_miserables_graph())
    before = source.contents()
    ran = cli("publish", *JOB, "--undirected", "--json", *model)
    assert (ran.code, ran.json["solver"], ran.json["verified"], ran.json["relationships"]) == (0, "glpk", True, 254)
    assert_routes_kept(source.graph("trust", nx.MultiGraph), source.graph("trust_anon", nx.MultiGraph))
    assert source.contents(ignoring="trust_anon") == before
    assert "hides nothing from someone who can read both" in ran.json["notes"][0]
    assert cli("verify", *JOB).code == 0


@pytest.mark.parametrize(
    ("name", "origin", "kind"),
    [
        ("got", "Jon-Snow", nx.MultiGraph),
        pytest.param("us_airports", "JFK", nx.MultiDiGraph, marks=pytest.mark.slow),
        pytest.param("bitcoin_otc", "1", nx.MultiDiGraph, marks=pytest.mark.slow),
    ],
)
def test_one_source_on_real_networks(data, source, cli, name, origin, kind):
    source.load(read_csv(data / f"{name}.csv"))
    flags = ["--meaning", "strength", "--source", origin, *(["--undirected"] if kind is nx.MultiGraph else [])]
    assert cli("publish", *JOB, "--query", "MATCH ()-[r:TRUSTS]->() WHERE r.trust > 0 RETURN r", *flags).code == 0
    old, new = source.graph("trust", kind), source.graph("trust_anon", kind)
    for graph in (new, old):
        graph.remove_edges_from([edge[:3] for edge in list(old.edges(keys=True, data="weight")) if edge[3] <= 0])
    assert_routes_kept(old, new, [origin], "strength")


def test_the_published_routes(data, source, cli):
    source.load(read_csv(data / "oreilly_transport.csv"))
    assert cli("publish", *JOB, "--undirected").code == 0
    route = nx.shortest_path(source.graph("trust_anon", nx.MultiGraph), "Amsterdam", "London", "weight")
    assert route[1:-1] == ["Den Haag", "Hoek van Holland", "Felixstowe", "Ipswich", "Colchester"]
    source.wipe()
    source.load(read_csv(data / "gds_dijkstra.csv"))
    assert cli("publish", *JOB, "--source", "A").code == 0
    (route,) = nx.all_shortest_paths(source.graph("trust_anon"), "A", "F", "weight")
    assert "".join(route) in ("ABDEF", "ACDEF")


@pytest.mark.slow
def test_every_shape_of_query_gives_the_same_release(source):
    source.load(social(12, 2, whole=True))

    def release(query, **parameters):
        selection = Selection(query=query, parameters=parameters, property="trust")
        return publish(source.driver, selection, Options(solver="fast"), key=SECRET).written

    assert not release(ALL)["unchanged"]
    for query in [
        "MATCH (a)-[r:TRUSTS]->(b) RETURN a, r, b;",
        "MATCH ()-[r:TRUSTS]-() RETURN r // both ways",
        "MATCH (a)-[r:TRUSTS]->() RETURN a.name, r ORDER BY r.trust DESC",
        "MATCH (a)-[`the edge`:TRUSTS]->(r) RETURN *",
        "MATCH p = ()-[:TRUSTS*1..2]->() RETURN p",
        "MATCH ()-[r:TRUSTS]->() RETURN collect(r) AS edges",
        "MATCH (a) OPTIONAL MATCH (a)-[r]->() WHERE type(r) = $ids RETURN r",
        "CYPHER 5 MATCH ()-[r:TRUSTS]->() RETURN r",
        f"{ALL} UNION {ALL}",
        "MATCH p = ()-[:TRUSTS]->() RETURN collect(p) AS paths",
        "MATCH p = ()-[:TRUSTS]->() RETURN collect(p)",
        "MATCH ()-[r]->() RETURN CASE WHEN r.row < 5 THEN r END AS few, {in: [{side: [[r]]}]} AS rest",
        "MATCH ()-[trust]->() RETURN trust",
        "MATCH (source)-[r]->(target) RETURN source, target, r, r.trust AS trust",
    ]:
        assert release(query, ids="TRUSTS")["unchanged"], query
    # The server cannot hold this many rows in its 16 MB, so they come one by one.
    steps = []
    many = Selection(query="UNWIND range(1, 4000) AS again MATCH p = (a)-[:TRUSTS]->() RETURN a, p", property="trust")
    assert publish(source.driver, many, Options(solver="fast"), key=SECRET, progress=steps.append).written["unchanged"]
    assert any("one by one" in step for step in steps)


def test_query_files_parameters_and_queried_sources(source, cli, tmp_path):
    source.load(social(20))
    (tmp_path / "q.cypher").write_text("MATCH ()-[r]->()\r\nWHERE type(r) = $kind RETURN r", encoding="utf-16")
    sources = "MATCH (n:Person) WHERE n.name IN $names RETURN n"
    job = ("--query-file", tmp_path / "q.cypher", *JOB[2:], "--param", "kind=TRUSTS")
    ran = cli("publish", *job, "--param", "names=[3, 5]", "--sources-query", sources, "--json")
    assert ran.json["sources"] == ["3", "5"]
    assert_routes_kept(source.graph("trust"), source.graph("trust_anon"), [3, 5])
    assert cli("verify", *job, "--json").json["checked"] == 2 * 19


@taking_turns(
    ("change", "flags", "code", "says"),
    [
        ("REMOVE r.trust", [], 2, "has no trust (first: a -> c). Add WHERE r.trust IS NOT NULL"),
        ("SET r.trust = '77.5'", [], 2, "(first: a -> c). Its type is STRING"),
        ("SET r.km = r.trust REMOVE r.trust", [], 2, "RETURN r, coalesce(r.trust, r.km) AS trust"),
        ("SET r.trust = true", [], 2, "not a number"),
        ("SET r.trust = [77.5]", [], 2, "RETURN r, toFloat(r.trust[0]) AS trust"),
        ("SET r.trust = 0.0 / 0.0", [], 2, "NaN or infinite"),
        ("SET r.trust = 1.0 / 0.0", [], 2, "NaN or infinite"),
        ("SET r.trust = -77.5", [], 2, "Add WHERE r.trust >= 0"),
        ("SET r.trust = 0", ["--meaning", "strength"], 2, "Add WHERE r.trust > 0"),
        ("SET r.trust_anon = 1", [], 2, "--overwrite"),
        ("", ["--property", "trust"], 2, "--property is given twice"),
        ("", ["--query", f"PROFILE {ALL}"], 2, "starts with PROFILE"),
        ("", ["--query", "MATCH ()-[r]->() UNWIND [1, 2] AS trust RETURN r, trust"], 2, "several values of trust"),
        ("", ["--query", f"{ALL}, r.row AS trust", "--write-property", "row", "--overwrite"], 2, "never changed"),
        ("", ["--query", "MATCH (a)-->(b) RETURN a AS source, b AS target, 1 AS trust"], 2, "are not stored"),
        ("", ["--query", "MATCH (a)-->(b) RETURN a AS source, b AS target, 1 AS w"], 2, "--property: AS trust"),
        ("", ["--query", "MATCH ()-[r]->() RETURN 0 AS source, r.row AS target, 1 AS trust"], 2, "stored nodes"),
        ("", ["--pseudonymize"], 2, "are for a clone"),
        ("", ["--reciprocal"], 2, "3 relationships have no other half"),
        ("", ["--strict", "--k-anonymity", 2, "--mu", 1], 2, "--strict allows no warning"),
        ("", ["--to-database", "trust_anon"], 2, "no underscore"),
        ("", ["--query", "MATCH ()-[r:NONE]->() RETURN r"], 2, "no relationships"),
        ("", ["--query", "MATCH ()-[r]->() RETURN r.trust"], 2, "no relationships"),
        ("", ["--query", "MATCH ()-[r]->() SET r.trust = 1 RETURN r"], 2, "writes to the database"),
        ("", ["--query", "CALL db.createLabel('X')"], 2, "writes to the database"),
        ("", ["--sources-query", "CREATE (n) RETURN n"], 2, "writes to the database"),
        ("", ["--query", "MATCH oops"], 2, "not valid Cypher"),
        ("", ["--query", "MATCH ()-[r]->() WHERE r.x = $x RETURN r"], 2, "--param"),
        ("", ["--query", "MATCH ()-[r]->() WHERE size(r.trust) > 0 RETURN r"], 2, "failed as it ran"),
        ("", ["--source", "nobody"], 2, "'nobody' is not on any selected"),
        ("WITH endNode(r) AS n REMOVE n.name", [], 2, "--label-key Person="),
        ("", ["--node-key", "age"], 2, "--node-key is given twice"),
        ("", ["--write-property", "trust", "--overwrite"], 2, "never changed"),
        ("", ["--min", "1", "--max", "1.5"], 4, "A range that works"),
        ("", ["--database", "nowhere"], 3, "no database 'nowhere'"),
        ("", ["--uri", "http://neo4j:77.5@127.0.0.1:7474/browser/"], 2, "usually bolt://127.0.0.1:7687"),
        ("", ["--to-database", "copy"], 3, "--to-uri"),
        ("", ["--dry-run"], 0, ""),
    ],
)
def test_refusals_write_nothing(source, cli, change, flags, code, says):
    source.load(TRIANGLE)
    source.rows(f"MATCH ()-[r {{trust: 77.5}}]->() {change} RETURN 1")
    before = repr(source.contents())
    ran = cli("publish", *JOB, *flags)
    assert (ran.code, repr(source.contents())) == (code, before)
    assert says in ran.err
    assert "77.5" not in ran.err + ran.out


def test_connection_settings(source, cli, tmp_path):
    source.load(TRIANGLE)
    wrong = {"NEO4J_PASSWORD": "not-the-password"}
    ran = cli("publish", *JOB, env=wrong)
    assert (ran.code, "NEO4J_PASSWORD" in ran.err, "not-the" in ran.err) == (3, True, False)
    routed = source.server.uri.replace("bolt:", "neo4j:")
    (tmp_path / "aura.txt").write_text(f"# Aura\nNEO4J_URI={routed}\nNEO4J_PASSWORD='{source.server.password}'\n")
    assert cli("publish", *JOB, "--env-file", tmp_path / "aura.txt", env=wrong).code == 0
    ran = cli("publish", *JOB, "--uri", source.server.uri.replace("bolt:", "neo4j+s:"))
    assert (ran.code, "scheme" in ran.err) == (3, True)
    with socket.socket() as stopped:
        stopped.bind(("127.0.0.1", 0))
        ran = cli("publish", *JOB, "--uri", f"bolt://127.0.0.1:{stopped.getsockname()[1]}")
    assert (ran.code, "does not answer" in ran.err) == (3, True)
    ran = cli("publish", *JOB, "--uri", "bolt://neo4j:hunter2@127.0.0.1")
    assert (ran.code, "hunter2" in ran.err) == (2, False)


def test_repeats_stale_weights_and_foreign_properties(source, cli):
    source.load(TRIANGLE)
    source.rows("MATCH (a {name: 'a'}) CREATE (a)-[:KNOWS {trust_anon: 'theirs'}]->(a)")
    key = {"ANONIMOS_KEY": SECRET}
    assert cli("publish", *JOB, env=key).code == 0
    first = source.contents()
    source.rows("MATCH ()-[r {trust: 77.5}]->() SET r.trust = 60")
    assert "unchanged" in cli("publish", *JOB, env=key).out
    source.rows("MATCH ()-[r {trust: 60}]->() SET r.trust = 77.5")
    assert source.contents() == first
    ran = cli(
        "publish",
        *JOB,
        "--query",
        "MATCH ()-[r:TRUSTS]->() WHERE r.trust < 9 RETURN r",
        "--max-removed=0.5",
        "--json",
        env=key,
    )
    assert ran.json["written"]["stale_removed"] == 1
    assert source.graph("trust_anon")["a"]["c"][1]["weight"] is None
    assert source.value("MATCH ()-[r:KNOWS]->() RETURN r.trust_anon") == "theirs"
    assert cli("publish", *JOB, "--write-property", "row").code == 2
    assert cli("publish", *JOB, "--write-property", "row", "--overwrite").code == 0


def test_verify_and_audit_read_the_stored_numbers(source, cli):
    source.load(TRIANGLE)
    assert cli("verify", *JOB).code == 1
    cli("publish", *JOB)
    assert cli("audit", *JOB, "--json").json["verified"]
    source.rows("MATCH ()-[r {trust: 77.5}]->() SET r.trust_anon = 0.001")
    ran = cli("verify", *JOB)
    assert (ran.code, "route from a to c is not a shortest" in ran.out) == (1, True)


def test_the_audit_gate(source, cli):
    source.load(social(40))
    before = source.contents()
    assert cli("publish", *JOB, "--preserve", "nearest", "--max-exposure", "moderate").code == 1
    assert source.contents() == before


def test_a_format_1_record_opens_and_a_later_one_is_refused(source, cli):
    source.load(TRIANGLE)
    source.rows("MATCH ()-[r]->() SET r.trust_anon = r.trust + 1")
    options = (
        '{"preserve": ["nearest"], "model": null, "k": 1, "keep_costs": null, "meaning": "cost", "undirected": false, '
        '"minimum": null, "maximum": null, "integers": false, "k_anonymity": null, "mu": null, "sources": ["a"]}'
    )
    source.rows(
        "CREATE (:AnonimosRelease {format: 1, kind: 'in place', property: 'trust_anon', complete: true, run: 'r', "
        "published_at: '2026-12-18T00:00:00+00:00', kept: ['x'], blind: true, options: $options, nodes: 3, "
        "relationships: 3, types: ['TRUSTS'], node_key: 'name'})",
        options=options,
    )
    result = verify_database(source.driver, Selection(query=ALL, property="trust"))
    assert (result.verified, result.checked) == (True, 1)
    source.rows("MATCH (n:AnonimosRelease) SET n.format = 6")
    assert "Upgrade" in cli("publish", *JOB).err


def test_a_job_file_runs_every_job(source, cli, tmp_path):
    source.load(TRIANGLE)
    (tmp_path / "key").write_text(SECRET)
    (tmp_path / "password").write_text(source.server.password + "\n")
    (tmp_path / "job.toml").write_text(
        f"query = '{ALL}'\nproperty = 'trust'\nkey-file = 'key'\npassword-file = 'password'\n"
        "[[job]]\nname = 'narrow'\nmin = 1\nmax = 1.5\n[[job]]\nname = 'tree'\npreserve = 'spanning-tree'\n"
    )
    ran = cli("run", tmp_path / "job.toml", "--json", env={"NEO4J_PASSWORD": "wrong"})
    assert (ran.code, [job["exit_code"] for job in ran.json["jobs"]]) == (4, [4, 0])
    ran = cli("run", tmp_path / "job.toml", "--job", "tree")
    assert (ran.code, "unchanged" in ran.out, "\x1b" in ran.err) == (0, True, False)


@one_direction
def test_a_database_name_that_this_version_cannot_have_is_blamed(source, cli):
    ran = cli("publish", *JOB, "--to-database", "1st")
    assert (ran.code, "starts with a letter" in ran.err) == (2, True)


@one_direction
def test_the_summary_says_which_variable_made_the_job_a_clone(source, target, cli):
    source.load(TRIANGLE)
    ran = cli("publish", *JOB, env={"ANONIMOS_TARGET_DATABASE": "social"})
    assert all(f"since ANONIMOS_TARGET_{name} is set in the environment" in ran.out for name in ("URI", "DATABASE"))
