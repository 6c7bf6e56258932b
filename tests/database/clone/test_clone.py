"""Clones, on a second server and as import files."""

import neo4j
import networkx as nx
import pytest
from scipy.stats import spearmanr

from neo4j_anonimos.support.sandbox.maven import MavenServer
from tests.database.reading.test_property_values import KEEP_V, assert_values_arrived, load_values
from tests.database.servers import ALL, JOB, Db, other_direction, quoted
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


def test_a_clone_holds_the_selection_and_nothing_else(source, target, cli, monkeypatch):
    source.load(social(30))
    source.rows(
        "MATCH (a {name: 0}), (b {name: 4}) SET a:Admin, a.salary = 1 "
        "CREATE (a)-[:RAIL {trust: 1}]->(b)-[:RAIL]->(:Station)"
    )
    before, modes = source.contents(), set()

    def spy(driver, real=neo4j.BoltDriver.session, **settings):
        modes.add((driver.address.port, settings["default_access_mode"]))
        return real(driver, **settings)

    with monkeypatch.context() as patch:
        patch.setattr(neo4j.BoltDriver, "session", spy)
        ran = cli("publish", *JOB, "--keep-relationship-property", "row", "--json")
    assert {mode for port, mode in modes if port == source.driver.address.port} == {neo4j.READ_ACCESS}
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
    assert source.value("MATCH (n) RETURN split(elementId(n), ':')[1]") not in repr(target.contents())
    assert not any(".123457" in each or "sesame" in each for each in sent)
    rows = target.rows("MATCH (a)-[r]->(b) RETURN a.name, b.name, elementId(a), elementId(r)")
    for column in (2, 3):
        numbers = [int(row[column].split(":")[-1]) % 10**9 for row in rows]  # A long id does not fit a float.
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
    assert target.rows("SHOW CONSTRAINTS YIELD labelsOrTypes, properties") == [([name], [name])]
    assert cli("verify", *job).code == 0
    assert cli("publish", *job, env={"ANONIMOS_TARGET_URI": ""}).code == 0
    assert source.value("MATCH ()-[r]->() RETURN r[$name]", name=f"{weight}_anon") == 100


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
        "FULLTEXT INDEX partly FOR (n:Person) ON EACH [n.name, n.salary]",
        "INDEX salaries FOR (n:Person) ON (n.salary)",
        "INDEX secrets FOR ()-[r:TRUSTS]-() ON (r.trust)",
    ]:
        source.rows(f"CREATE {statement}")
    target.rows("CREATE CONSTRAINT rows FOR (n:Other) REQUIRE n.x IS UNIQUE")
    target.rows("CREATE TEXT INDEX their_texts FOR (n:Person) ON (n.name)")
    written = cli("publish", *JOB, "--keep-relationship-property", "row", "--json").json["written"]
    assert written["left_out"]["constraints_and_indexes"] == ["partly", "salaries", "secrets"]
    indexes = target.rows("SHOW INDEXES YIELD name, type, properties, options WHERE type <> 'LOOKUP'")
    ours = {(kind, *on): options for name, kind, on, options in indexes if name.startswith("anonimos_")}
    assert sorted(ours) == [("FULLTEXT", "name"), ("POINT", "name"), ("RANGE", "name"), ("RANGE", "row")]
    assert sorted(name for name, *_ in indexes if not name.startswith("anonimos_")) == ["rows", "their_texts"]
    assert ours["FULLTEXT", "name"]["indexConfig"]["fulltext.analyzer"] == "german"
    assert cli("publish", *JOB, "--replace").code == 0
    assert target.rows("SHOW CONSTRAINTS YIELD properties") == [(["name"],), (["x"],)]


@pytest.mark.parametrize("version", ["2026"])
def test_a_vector_index_with_a_filter(source, target, cli, tmp_path):
    source.load(PARALLEL)
    source.rows("MATCH (n) SET n.emb = [0.5, 1.0], n.c = 'x'")
    source.rows(
        "CREATE VECTOR INDEX near FOR (n:Person) ON n.emb WITH [n.c] OPTIONS {indexConfig: {`vector.dimensions`: 2}}"
    )
    job, listing = (
        ("publish", *JOB, *(f"--keep-node-property={name}" for name in ("emb", "c"))),
        "SHOW VECTOR INDEXES YIELD name, createStatement RETURN replace(createStatement, name, '')",
    )
    assert "Left out constraints and indexes: near." in cli(*job).out  # The target is 5.26.
    assert cli(*job, "--to-files", tmp_path / "import").code == 0
    original = source.rows(listing)
    source.rows("DROP INDEX near")
    source.rows((tmp_path / "import/schema.cypher").read_text())
    assert source.rows(listing) == original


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
    target.rows("MATCH (n {name: 3}) CREATE (n)-[:TRUSTS {trust: 1}]->(:Person {name: 'what if'})")
    assert ("added to our release" in cli("publish", *JOB, "--replace").err, cli("verify", *JOB).code) == (True, 1)


def test_the_source_is_never_the_target(source, cli):
    source.load(PARALLEL)
    before, name = source.contents(), source.value("CALL db.info() YIELD name RETURN name")
    alias = source.server.uri.replace("127.0.0.1", "localhost")
    for flags in (["--to-uri", alias], ["--to-database", name]):
        ran = cli("publish", *JOB, *flags, "--replace", env={"ANONIMOS_TARGET_PASSWORD": source.server.password})
        assert (ran.code, "source database itself" in ran.err, source.contents()) == (2, True, before)


@other_direction  # The released files are imported on 5.26.
def test_import_files_import(source, version, cli, tmp_path, monkeypatch):
    load_values(source, VALUES)
    keep = list(KEEP_V)
    for name in ODD_NAMES:
        source.rows(f"MATCH (n {{name: 0}}) SET n:{quoted(name)}, n[$name] = $name", name=name)
        keep += ["--keep-node-property", name]
    source.rows("CREATE CONSTRAINT names FOR (n:Person) REQUIRE n.name IS UNIQUE")
    folder, key = tmp_path / "import", {"ANONIMOS_KEY": "k"}
    job = JOB if version == "5.26" else (*JOB[:4], "--keep-node-property", "name")
    assert cli("publish", *job, *keep, "--to-files", folder, env=key).code == 0
    assert cli("publish", *job, *keep, "--to-files", folder, env=key).code == 2
    assert "unchanged" in cli("publish", *job, *keep, "--to-files", folder, "--replace", env=key).out
    assert cli("publish", *job, *keep, "--to-files", folder, "--replace", "--overwrite").code == 0
    server = MavenServer(version)
    try:
        server.admin("database", "import", "full", "@import.args", "--", "neo4j", folder=folder)
        server.start()
        imported = Db(server)
        imported.rows((folder / "schema.cypher").read_text())
        assert_values_arrived(imported, VALUES)
        ((labels, properties),) = imported.rows("MATCH (n {name: 0}) RETURN labels(n), properties(n)")
        assert (properties.pop("anonimos_id", None) is None) == (job == JOB)
        assert (sorted(labels), properties) == (sorted(["Person", *ODD_NAMES]), {"name": 0} | {n: n for n in ODD_NAMES})
        assert len(weights_of(imported.graph("trust"))) == len(VALUES)
        login = {"ANONIMOS_TARGET_URI": server.uri, "ANONIMOS_TARGET_PASSWORD": server.password}
        assert cli("verify", *JOB[:4], env=login).code == 0
        applied = cli("publish", *job, *keep, "--replace", "--json", env=login).json["written"]["applied"]
        assert applied["nodes"] == {"added": 0, "changed": 0, "removed": 0}
        imported.close()
        if version == "5.26":
            server.kill()
            with (server.home / "conf/neo4j.conf").open("a") as settings:
                settings.write("server.databases.default_to_read_only=true\n")
            server.start()
            ran = cli("publish", *job, "--replace", env=login)
            assert (ran.code, "nothing was solved" in ran.err, "CREATE NEW TYPE" in ran.err) == (3, True, True)
    finally:
        server.remove()


def test_import_files_refuse_what_they_would_change(source, cli, tmp_path):
    load_values(source, ["[]"])
    ran = cli("publish", *JOB, *KEEP_V, "--to-files", tmp_path / "import", "--dry-run")
    assert (ran.code, "empty list" in ran.err, list(tmp_path.iterdir())) == (2, True, [])
    (tmp_path / "notes.txt").touch()
    assert cli("publish", *JOB, "--to-files", tmp_path, "--replace").code == 2
