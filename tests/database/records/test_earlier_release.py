"""A second release: what it starts from, what it writes, and what it leaves to the analysts."""

import networkx as nx
import pytest

from tests.database.servers import JOB, KEY, NO_TARGET, one_direction
from tests.graphs import social, weighted
from tests.judge import assert_routes_kept

CONTEXT = ("--context-query", "MATCH p = ()-[:IN]->() RETURN p")
LEAF = "MATCH (a {name: 0}) CREATE (a)-[:TRUSTS {trust: 2, row: $name}]->(:Person {name: $name})"


def options(*names):
    return [part for name in names for part in ("--keep-node-property", name)]


def test_a_refresh_equals_a_fresh_clone_and_keeps_the_analysts_work(source, target, cli):
    source.load(social(12, 2))
    source.rows("CREATE CONSTRAINT seats FOR (n:Person) REQUIRE n.seat IS UNIQUE")
    source.rows("MATCH (n:Person) SET n.seat = 's' + n.name * 5 % 12, n.city = 'Oslo' SET n:Old")
    source.rows("CREATE (c:Club) WITH c MATCH (n:Person) WHERE n.name < 3 CREATE (n)-[:IN]->(c)")
    job = ("publish", *JOB, *CONTEXT, "--source", "0", "--replace", "--json")
    assert cli(*job, *options("seat", "city"), "--keep-relationship-property", "row", env=KEY).code == 0
    target.rows("MATCH (n:Person) SET n.score = n.name, n:Seen WITH n MATCH (n)-[r:TRUSTS]->() SET r.note = n.name")
    target.rows(
        "CREATE (:_Neodash_Dashboard {name: 3}), (p:Person {name: 'what if'}) WITH p "
        "MATCH (n:Person) WHERE n.name IN [1, 11] CREATE (p)-[:LIKES]->(n)"
    )
    target.rows("CREATE INDEX scores FOR (n:Person) ON (n.score)")
    assert cli(*job, *options("seat", "city"), "--keep-relationship-property", "row", env=KEY).json["written"][
        "unchanged"
    ]

    source.rows("MATCH (n {name: 11}) DETACH DELETE n")
    source.rows(LEAF, name=99)
    source.rows("MATCH (a {name: 1})-[r:IN]->(), (b {name: 2}) DELETE r REMOVE a:Old SET b:New")
    source.rows(
        "MATCH (a {name: 3}), (b {name: 4}) WITH *, a.seat AS x, b.seat AS y SET a.seat = 0, b.seat = x SET a.seat = y"
    )
    before = target.contents()
    ran = cli(*job, *options("seat"), "--strict", env=KEY)
    assert "deleted too: score, the label :Seen, 1 of their relationships" in ran.err
    assert (ran.code, target.contents()) == (2, before)
    written = cli(*job, *options("seat"), env=KEY).json["written"]
    assert (written["atomic"], written["applied"]["nodes"]) == (True, {"added": 1, "changed": 11, "removed": 1})
    assert target.value("MATCH (n:Seen) WHERE n.score = n.name RETURN count(n)") == 11
    assert target.rows("MATCH (a)-[r:TRUSTS]->(b) WHERE r.note IS NULL RETURN b.name") == [(99,)]
    assert target.rows("MATCH (:_Neodash_Dashboard), ({name: 'what if'})-[:LIKES]->(n) RETURN n.name") == [(1,)]
    assert target.rows("SHOW INDEXES YIELD type, properties WHERE type = 'RANGE' RETURN properties[0]") == [
        ("seat",),
        ("score",),
    ]
    assert cli("verify", *JOB).code == 0
    target.rows("MATCH (n) WHERE n:_Neodash_Dashboard OR n.name = 'what if' DETACH DELETE n")
    refreshed = target.shape(ignoring=("score", "note", "Seen"))
    target.wipe()
    assert (cli(*job, *options("seat"), env=KEY).code, target.shape()) == (0, refreshed)


@one_direction
def test_analysts_notes_stay_on_the_right_one_of_parallel_relationships(source, target, cli):
    source.load(weighted([("a", "b", weight) for weight in (5, 1, 4, 2)], nx.MultiDiGraph))
    job = ("publish", *JOB, "--keep-relationship-property", "row", "--force", "--replace", "--max-removed", 0.25)
    assert cli(*job).code == 0
    target.rows("MATCH ()-[r]->() SET r.note = r.row")
    source.rows("MATCH ()-[r {row: 1}]->() DELETE r")
    assert cli(*job).code == 0
    assert sorted(target.rows("MATCH ()-[r]->() RETURN r.row, r.note")) == [(0, 0), (2, 2), (3, 3)]
    assert_routes_kept(source.graph("trust"), target.graph("trust"))


@one_direction
@pytest.mark.parametrize("destination", ["in place", "server", "files"])
def test_a_release_knows_the_one_before(source, target, cli, tmp_path, destination):
    source.load(social(20, 2, whole=True))
    where = {"in place": [], "server": ["--replace"], "files": ["--replace", "--to-files", tmp_path / "clone"]}
    job = ("publish", *JOB, *where[destination], "--sample-sources", 2, "--stable", "--json")
    env = KEY | (NO_TARGET if destination == "in place" else {})
    first = cli(*job, env=env).json
    if destination == "files":
        (tmp_path / "clone/import.report").touch()
    for name in range(100, 140):  # Each leads somewhere, so a fresh sample would take some of them.
        source.rows(
            "MATCH (b {name: 0}) CREATE (:Person {name: $name})-[:TRUSTS {trust: 2, row: $name}]->(b)", name=name
        )
    second = cli(*job, "--strict", env=env).json
    assert (first["changes"], second["sources"]) == (None, first["sources"])
    assert (second["changes"]["added"], second["changes"]["removed"]) == (40, 0)
    if destination != "files":
        assert cli("verify", *JOB, "--sample-sources", 2, env=env).code == 0
    source.rows("MATCH (n {name: 100}) DETACH DELETE n")
    third = cli(*job, "--preserve", "nearest", "--k", 2, env=env).json
    assert (third["changes"]["removed"], "--preserve nearest" in third["new"]) == (1, True)


@one_direction
@pytest.mark.parametrize("fault", ["secrets", "secrets in format 1", "unfinished"])
def test_only_our_own_complete_release_is_a_start(source, cli, fault):
    source.load(social(12, 2))
    job = ("publish", *JOB, "--source", 0, "--stable", "--json")
    assert cli(*job, env=KEY).code == 0
    fresh = source.graph("trust_anon")
    source.rows("MATCH ()-[r]->() SET r.trust_anon = 3 * r.trust")
    change = {"secrets": "SET n.format = 2", "unfinished": "SET n.complete = false"}
    source.rows(f"MATCH (n:AnonimosRelease) {change.get(fault, 'SET n.format = 1 REMOVE n.seal')}")
    ran = cli(*job, env=KEY)
    assert (ran.json["changes"], "starts afresh" in ran.err) == (None, fault != "unfinished")
    assert nx.utils.graphs_equal(source.graph("trust_anon"), fresh)


@one_direction
def test_a_release_that_is_not_blind_is_no_start_for_one_that_is(source, cli):
    source.load(social(12, 2))
    job = ("publish", *JOB, "--source", 0, "--stable")
    assert cli(*job, env=KEY).code == 0
    fresh = source.graph("trust_anon")
    assert [cli(*job[:-1], "--keep-costs", 0.01, env=KEY).code, cli(*job, env=KEY).code] == [0, 0]
    assert nx.utils.graphs_equal(source.graph("trust_anon"), fresh)


@one_direction
def test_in_place_only_what_differs_is_written(source, cli):
    source.load(social(12, 2))
    job = ("publish", *JOB, "--source", 0, "--json")
    assert cli(*job, env=KEY).json["written"]["weights_written"] == 40
    first = source.graph("trust_anon")
    source.rows("MATCH ()-[r {row: 3}]->() SET r.trust_anon = r.trust")
    ran = cli(*job, env=KEY).json
    assert (ran["written"]["weights_written"], ran["changes"]["added"], ran["changes"]["moved"]) == (1, 1, 0)
    assert nx.utils.graphs_equal(source.graph("trust_anon"), first)


@one_direction
@pytest.mark.parametrize("destination", ["in place", "server", "files"])
def test_a_stable_release_moves_nothing_for_a_new_leaf(source, target, cli, tmp_path, destination):
    source.load(social(20, 2, whole=True))
    where = {"in place": [], "server": ["--replace"], "files": ["--replace", "--to-files", tmp_path / "clone"]}
    job = (
        "publish",
        *JOB,
        *where[destination],
        "--preserve",
        "paths",
        "--preserve",
        "communities",
        "--stable",
        "--json",
    )
    place = NO_TARGET if destination == "in place" else {}
    assert cli(*job, env=place).code == 0
    # With another key each time, only the earlier release can be what holds the weights still.
    assert cli(*job, env=place).json["written"]["unchanged"]
    job = tuple(part for part in job if part not in ("--preserve", "paths", "communities"))
    assert cli(*job, env=place).json["model"]["method"] != "following the earlier release"  # It keeps less.
    source.rows(LEAF, name=99)
    assert cli(*job, env=place).json["changes"] == {"added": 1, "removed": 0, "moved": 0}


@pytest.mark.parametrize(("version", "name"), [("5.26", "trust_anon_community"), ("2026", "community")])
def test_nodes_carry_their_communities(source, target, cli, name):
    source.load(weighted((n, (n + step) % 15, 1 + n * n * step % 7) for n in range(15) for step in (1, 2)))
    source.rows("MATCH (n) SET n.team = 'team ' + n.name / 5, n.community = 'theirs'")
    db, env, flags = (target, KEY, ["--replace"]) if name == "community" else (source, KEY | NO_TARGET, [])
    job = ("publish", *JOB, *flags, "--preserve", "communities")
    assert cli(*job, *options("community"), env=env).code == 2
    assert cli(*job, "--community-property", "team", env=env).code == 0
    found = [{*names} for _, names in db.rows(f"MATCH (n:Person) RETURN n.{name}, collect(n.name)")]
    assert sorted(found, key=min) == [{*range(first, first + 5)} for first in (0, 5, 10)]
    assert cli("verify", *JOB, env=env).code == 0
    db.rows(f"MATCH (a {{name: 0}}), (b {{name: 14}}) SET a.{name} = b.{name}")
    assert cli("verify", *JOB, env=env).code == 1
    assert [cli(*job, env=env).code, cli("verify", *JOB, env=env).code] == [0, 0]
    assert cli(*job[:-2], env=env).code == 0
    assert db.value(f"MATCH (n) RETURN count(n.{name})") == 0
