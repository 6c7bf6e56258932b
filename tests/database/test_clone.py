"""Clones, on a second server and as import files."""

import tracemalloc

import neo4j
import networkx as nx
import pytest
from scipy.stats import spearmanr

from neo4j_anonimos import Options, Output, Selection, publish
from neo4j_anonimos.database.cypher import quoted
from neo4j_anonimos.sandbox.maven import MavenServer
from tests.database.servers import ALL, JOB, Db, one_direction
from tests.graphs import social, weighted, weights_of
from tests.judge import assert_routes_kept

PARALLEL = weighted([("a", "b", 2), ("a", "b", 1), ("a", "b", 2), ("b", "a", 3), ("a", "a", 1)], nx.MultiDiGraph)
ODD_NAMES = ["$lock", "a b", "dom\\user", "x\\u0060y", "back`tick", "a:b,c"]
VALUES = [
    "true", "-9223372036854775807", "1.0", "1.0 / 0.0", "'two\\nlines, \"quoted\" \\\\ é'", "''", "' padded '",
    "[1, 2]", "[0.5]", "['a;b', 'c']", "[true]", "date('2020-02-29')", "date('+999999-01-01')",
    "localtime('12:00:00.000000001')", "time('23:59+05:30')", "localdatetime('0001-01-01T00:00')",
    "datetime('2020-01-01T00:00Z')", "datetime('2020-01-01T00:00[UTC]')",
    "datetime('2021-10-31T02:30+01:00[Europe/Berlin]')",
    "duration('P1Y2M3DT4.000000005S')", "duration({days: 1, seconds: -0.5})", "[date('2020-01-01')]",
    "[datetime('2020-01-01T00:00Z')]", "[duration('P1D')]", "point({x: 1, y: 2.5})",
    "point({longitude: 4, latitude: 52, height: 3})", "[point({x: 1, y: 2})]", "$bytes",
]  # fmt: skip


def load_every_type(db, values):
    """Person 0 trusts one person for each value, which both that person and the relationship hold."""
    db.rows("CREATE (:Person {name: 0})")
    creations = " ".join(
        f"CREATE (a)-[:TRUSTS {{trust: 1, v: {value}}}]->(:Person {{name: {n + 1}, v: {value}}})"
        for n, value in enumerate(values)
    )
    db.rows(f"MATCH (a:Person) {creations}", bytes=b"\x00\xff")


def assert_every_type_arrived(db, values):
    tests = ", ".join(f"[{value}]" for value in values)
    same = "valueType(x.v) = valueType(wanted) AND x.v = wanted"
    rows = db.rows(
        f"MATCH ()-[r]->(n) WITH n, r, [{tests}][n.name - 1][0] AS wanted RETURN n.name, all(x IN [n, r] WHERE {same})",
        bytes=b"\x00\xff",
    )
    assert ([values[name - 1] for name, ok in rows if not ok], len(rows)) == ([], len(values))


KEEP_V = ("--keep-node-property", "v", "--keep-relationship-property", "v", "--force")


def test_a_clone_holds_the_selection_and_nothing_else(source, target, cli):
    source.load(social(30))
    source.rows(
        "MATCH (a {name: 0}), (b {name: 4}) SET a:Admin, a.salary = 1 "
        "CREATE (a)-[:RAIL {trust: 1}]->(b)-[:RAIL]->(:Station)"
    )
    before = source.contents()
    ran = cli("publish", *JOB, "--keep-relationship-property", "row", "--json")
    assert (ran.code, source.contents()) == (0, before)
    assert_routes_kept(source.graph("trust"), target.graph("trust"))
    assert ran.json["written"]["left_out"]["node_properties"] == ["salary"]
    assert not any(word in repr(target.contents()) for word in ("RAIL", "Station", "salary", "AnonimosLock"))
    assert sorted(target.value("MATCH (n {name: 0}) RETURN labels(n)")) == ["Admin", "Person"]
    assert target.record()["complete"]
    assert cli("verify", *JOB).code == 0
    assert cli("audit", *JOB, "--json").json["verified"]
    target.rows("MATCH ()-[r]->() SET r.trust = 1")
    assert cli("verify", *JOB).code == 1


def test_a_clone_with_no_node_key_can_be_verified(source, target, cli):
    source.load(social(20))
    assert cli("publish", *JOB[:4]).code == 0
    assert cli("verify", *JOB[:4]).code == 0
    assert source.value("MATCH (n) RETURN split(elementId(n), ':')[1]") not in repr(target.contents())


def test_no_secret_is_sent_and_order_does_not_follow_the_weights(source, target, cli, monkeypatch):
    # Loaded lightest first, in disjoint pairs, so that the source's node and relationship ids both follow the weights.
    graph = source.load(weighted((f"{n * 7919 % 1000}a", f"{n * 7919 % 1000}b", n + 0.123457) for n in range(300)))
    sent = []
    for kind in (neo4j.Transaction, neo4j.Session):

        def spy(self, *arguments, real=kind.run, **keywords):
            sent.append(repr((arguments, keywords)))
            return real(self, *arguments, **keywords)

        monkeypatch.setattr(kind, "run", spy)
    job = ("--query", f"{ALL} ORDER BY r.trust", "--property", "trust", "--keep-node-property", "name", "--force")
    assert cli("publish", *job, env={"ANONIMOS_KEY": "open sesame"}).code == 0
    assert cli("publish", *job[:4], env={"ANONIMOS_KEY": "open sesame", "ANONIMOS_TARGET_URI": ""}).code == 0
    assert len(sent) > 20
    assert not any(".123457" in each or "sesame" in each for each in sent)
    rows = target.rows("MATCH (a)-[r]->(b) RETURN a.name, b.name, elementId(a), elementId(r)")
    for column in (2, 3):
        numbers = [int(row[column].split(":")[-1]) for row in rows]
        assert abs(spearmanr(numbers, [graph[row[0]][row[1]]["weight"] for row in rows]).statistic) < 0.25


def test_parallel_relationships_keep_their_identity(source, target, cli):
    source.load(PARALLEL)
    assert cli("publish", *JOB, "--keep-relationship-property", "row", "--force").code == 0
    assert cli("publish", *JOB, env={"ANONIMOS_TARGET_URI": ""}).code == 0
    for release in (target.graph("trust"), source.graph("trust_anon")):
        assert sorted(release.edges) == sorted(source.graph("trust").edges)
        assert_routes_kept(source.graph("trust"), release)
    assert cli("verify", *JOB).code == 0


@pytest.mark.parametrize(("name", "version"), list(zip(ODD_NAMES, ["5.26", "2026"] * 3, strict=True)))
def test_odd_names(source, target, cli, name):
    q, weight = quoted(name), f"{name} weight"
    source.rows(f"CREATE (:{q} {{{q}: 'a'}})-[:{q} {{{q}: 'kept', {quoted(weight)}: 5}}]->(:{q} {{{q}: 'b'}})")
    source.rows(f"CREATE CONSTRAINT {q} FOR (n:{q}) REQUIRE n.{q} IS UNIQUE")
    job = ("--query", "MATCH ()-[r]->() RETURN r", "--property", weight, "--node-key", name)
    for again in ([], ["--replace"]):
        assert cli("publish", *job, "--keep-relationship-property", name, *again).code == 0
    assert target.rows("MATCH (a)-[r]->() RETURN labels(a), properties(a), type(r), properties(r)") == [
        ([name], {name: "a"}, name, {name: "kept", weight: 100.0})
    ]
    assert target.rows("SHOW CONSTRAINTS YIELD name, labelsOrTypes, properties") == [(name, [name], [name])]
    assert cli("verify", *job).code == 0
    assert cli("publish", *job, env={"ANONIMOS_TARGET_URI": ""}).code == 0
    assert source.value("MATCH ()-[r]->() RETURN r[$name]", name=f"{weight}_anon") == 100


def test_every_type_arrives_equal(source, target, cli):
    before_standard_time = "datetime({epochSeconds: -5000000000, timezone: 'Europe/Amsterdam'})"
    values = [*VALUES, "[]", "['']", before_standard_time]
    load_every_type(source, values)
    assert cli("publish", *JOB, *KEEP_V).code == 0
    assert_every_type_arrived(target, values)


def test_constraints_and_indexes_on_what_was_kept(source, target, cli):
    source.load(social(10))
    kept = [
        "CONSTRAINT names FOR (n:Person) REQUIRE n.name IS UNIQUE",
        "CONSTRAINT rows FOR ()-[r:TRUSTS]-() REQUIRE r.row IS UNIQUE",
        "TEXT INDEX texts FOR (n:Person) ON (n.name)",
        "POINT INDEX places FOR (n:Person) ON (n.name)",
        "FULLTEXT INDEX words FOR (n:Person) ON EACH [n.name] OPTIONS {indexConfig: {`fulltext.analyzer`: 'german'}}",
    ]
    for statement in [
        *kept,
        "INDEX salaries FOR (n:Person) ON (n.salary)",
        "INDEX secrets FOR ()-[r:TRUSTS]-() ON (r.trust)",
    ]:
        source.rows(f"CREATE {statement}")
    assert cli("publish", *JOB, "--keep-relationship-property", "row").code == 0
    indexes = dict(target.rows("SHOW INDEXES YIELD name, type, options WHERE type <> 'LOOKUP' RETURN name, options"))
    assert sorted(indexes) == ["names", "places", "rows", "texts", "words"]
    assert indexes["words"]["indexConfig"]["fulltext.analyzer"] == "german"
    assert cli("publish", *JOB, "--replace").code == 0
    assert target.rows("SHOW CONSTRAINTS YIELD name") == [("names",)]


def test_properties_that_track_the_weight(source, target, cli):
    source.load(social(20))
    source.rows("MATCH (a)-[r]->() SET r.stars = 2 * r.trust WITH a, sum(r.trust) AS total SET a.total = total")
    for flags in (["--keep-relationship-property", "stars"], ["--keep-node-property", "total"]):
        ran = cli("publish", *JOB, *flags)
        assert (ran.code, "tracks the secret weight" in ran.err) == (2, True)
    assert cli("publish", *JOB, "--keep-relationship-property", "trust", "--force").code == 2
    assert cli("publish", *JOB, "--keep-node-property", "nmae").code == 2
    assert target.contents() == {}
    assert cli("publish", *JOB, "--keep-relationship-property", "stars", "--force").code == 0


def test_replace_touches_only_our_own_release(source, target, cli):
    source.load(social(10))
    target.rows("CREATE CONSTRAINT FOR (n:Person) REQUIRE n.name IS UNIQUE")
    target.rows("CREATE (:Person {name: 3})")
    before, key = target.contents(), {"ANONIMOS_KEY": "k"}
    for flags in ([], ["--replace"]):
        assert (cli("publish", *JOB, *flags).code, target.contents()) == (2, before)
    target.rows("MATCH (n) DELETE n")
    assert cli("publish", *JOB, env=key).code == 0
    first = target.contents()
    assert "--replace" in cli("publish", *JOB, env=key).err
    assert ("unchanged" in cli("publish", *JOB, "--replace", env=key).out, target.contents()) == (True, first)
    target.rows("MATCH ()-[r]->() SET r.trust = 1")
    assert "unchanged" not in cli("publish", *JOB, "--replace", env=key).out
    assert len(target.rows("SHOW CONSTRAINTS")) == 1
    target.rows("CREATE (:Note)")
    assert "added to our release" in cli("publish", *JOB, "--replace").err


def test_the_source_is_never_the_target(source, cli):
    source.load(PARALLEL)
    before, name = source.contents(), source.value("CALL db.info() YIELD name RETURN name")
    alias = source.server.uri.replace("127.0.0.1", "localhost")
    for flags in (["--to-uri", alias], ["--to-database", name]):
        ran = cli("publish", *JOB, *flags, "--replace", env={"ANONIMOS_TARGET_PASSWORD": source.server.password})
        assert (ran.code, "source database itself" in ran.err, source.contents()) == (2, True, before)


@one_direction
def test_client_memory_does_not_grow_with_the_properties(source, target):
    source.load(nx.DiGraph((n, n + 1, {"weight": 1}) for n in range(300)))
    for first in range(0, 301, 10):
        source.rows(
            "MATCH (n) WHERE $first <= n.name < $first + 10 SET n.essay = $essay", first=first, essay="x" * 300_000
        )
    job = source.driver, Selection(query=ALL, property="trust", node_key="name"), Options(sources=[0])
    publish(*job, target=target.driver)
    tracemalloc.start()
    publish(*job, Output(keep_node_properties=["essay"], replace=True), target=target.driver)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert target.value("MATCH (n:Person) RETURN sum(size(n.essay))") == 301 * 300_000 > 2 * peak


def test_import_files_import(source, version, cli, tmp_path, monkeypatch):
    load_every_type(source, VALUES)
    keep = list(KEEP_V)
    for name in ODD_NAMES:
        source.rows(f"MATCH (n {{name: 0}}) SET n:{quoted(name)}, n[$name] = $name", name=name)
        keep += ["--keep-node-property", name]
    source.rows("CREATE CONSTRAINT names FOR (n:Person) REQUIRE n.name IS UNIQUE")
    folder, key = tmp_path / "import", {"ANONIMOS_KEY": "k"}
    assert cli("publish", *JOB, *keep, "--to-files", folder, env=key).code == 0
    assert cli("publish", *JOB, *keep, "--to-files", folder, env=key).code == 2
    assert "unchanged" in cli("publish", *JOB, *keep, "--to-files", folder, "--replace", env=key).out
    assert cli("publish", *JOB, *keep, "--to-files", folder, "--replace").code == 0
    server = MavenServer(version)
    try:
        server.admin("database", "import", "full", "@import.args", "--", "neo4j", folder=folder)
        server.start()
        imported = Db(server)
        imported.rows((folder / "schema.cypher").read_text())
        assert_every_type_arrived(imported, VALUES)
        ((labels, properties),) = imported.rows("MATCH (n {name: 0}) RETURN labels(n), properties(n)")
        assert (sorted(labels), properties) == (sorted(["Person", *ODD_NAMES]), {"name": 0} | {n: n for n in ODD_NAMES})
        assert len(weights_of(imported.graph("trust"))) == len(VALUES)
        assert cli("verify", *JOB, "--to-uri", server.uri, env={"ANONIMOS_TARGET_PASSWORD": server.password}).code == 0
        imported.close()
    finally:
        server.remove()


def test_import_files_refuse_what_they_would_change(source, cli, tmp_path):
    load_every_type(source, ["[]"])
    ran = cli("publish", *JOB, *KEEP_V, "--to-files", tmp_path / "import")
    assert (ran.code, "empty list" in ran.err, list(tmp_path.iterdir())) == (2, True, [])
    (tmp_path / "notes.txt").touch()
    assert cli("publish", *JOB, "--to-files", tmp_path, "--replace").code == 2
