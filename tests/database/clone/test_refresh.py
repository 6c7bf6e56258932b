"""A clone that is refreshed for a year: its brake, what analysts edit, its schema, and other node keys."""

import neo4j
import networkx as nx
import pytest

from neo4j_anonimos import Options, Selection, verify_database
from tests.database.records.test_interruptions import at, kill_at
from tests.database.servers import ALL, JOB, KEY, one_direction, other_direction
from tests.graphs import social
from tests.installed import installed
from tests.ungated import publish

PEOPLE = nx.relabel_nodes(social(20, 2), lambda node: f"p{node:03}")
BY_LABEL = (*JOB[:4], "--label-key", "Person=name")
EVERYONE = ("--context-query", "MATCH (n:Person|Club) OPTIONAL MATCH (n)-[r:IN]->() RETURN n, r")


@other_direction
def test_the_brake(source, target, cli):
    source.load(PEOPLE)
    job = ("publish", *JOB, "--source", "p000", "--replace")
    assert cli(*job).code == 0
    source.rows("MATCH (n) WHERE n.name >= 'p010' DETACH DELETE n")
    before, left = target.contents(), source.value("MATCH ()-[r]->() RETURN count(r)")
    assert f"would add 0 relationships, and remove {72 - left} of 72" in installed(*job, "--dry-run", "--overwrite").out
    assert cli(*job, "--dry-run", "--overwrite", "--json").json["turnover"]["nodes"] == {
        "before": 20,
        "added": 0,
        "removed": 10,
    }
    for flags in ([], ["--max-removed", 0.4]):
        ran = cli(*job, *flags)
        assert (ran.code, "remove 10 of 20 nodes" in ran.err, target.contents()) == (2, True, before)
    assert cli(*job, "--strict", "--max-removed", 0.9).code == 0


@one_direction
def test_nodes_stay_when_the_node_keys_change(source, target, cli):
    source.load(PEOPLE)
    assert cli("publish", *JOB, "--stable").code == 0
    target.rows("MATCH (n:Person) SET n.note = 1")
    assert cli("publish", *BY_LABEL, "--replace", "--stable", "--strict", "--json").json["changes"]["moved"] == 0
    source.rows("MATCH (n {name: 'p001'}) CREATE (n)-[:TRUSTS {trust: 1}]->(:Firm {code: 7})")
    ran = cli("publish", *BY_LABEL, "--label-key", "Firm=code", "--replace", "--strict", "--json")
    assert ran.json["written"]["applied"]["nodes"] == {"added": 1, "changed": 0, "removed": 0}
    assert (target.value("MATCH (n) RETURN count(n.note)"), cli("verify", *JOB[:4]).code) == (20, 0)


@other_direction
@pytest.mark.parametrize("pseudonyms", [[], ["--pseudonymize"]])
def test_edited_nodes_are_repaired_or_removed(source, target, cli, pseudonyms):
    source.load(PEOPLE)
    source.rows("CREATE (:Person {name: 'alone', seat: 1}), (:Person {name: 'member', seat: 2})-[:IN]->(:Club)")
    source.rows("UNWIND range(3, 6) AS seat MATCH (n {name: 'p00' + seat}) SET n.seat = seat")
    job = ("publish", *BY_LABEL, *EVERYONE, *pseudonyms, "--keep-node-property", "seat", "--allow=seat", "--replace")
    assert cli(*job, env=KEY).code == 0
    target.rows("MATCH (n) WHERE n.seat IN [1, 3] REMOVE n:Person SET n:Suspect")
    target.rows("MATCH (n) WHERE n.seat IN [2, 4] SET n.name = 'x' + n.seat")
    target.rows("MATCH (n {seat: 5}), (other {seat: 6}) SET n.name = other.name")
    target.rows("MATCH (n) WHERE n.seat > 0 SET n.note = n.seat")
    assert cli("verify", *JOB[:4], env=KEY).code == 1
    source.rows("MATCH (n) WHERE n.seat IN [1, 2] DETACH DELETE n")
    assert (cli(*job, env=KEY).code, cli("verify", *JOB[:4], env=KEY).code) == (0, 0)
    assert target.value("MATCH (n) WHERE n.note = n.seat WITH n ORDER BY n.seat RETURN collect(n.seat)") == [3, 4, 5, 6]
    repaired = target.shape(ignoring=("note", "Suspect"))
    target.wipe()
    assert (cli(*job, env=KEY).code, target.shape()) == (0, repaired)


@one_direction
def test_our_constraints_are_back_or_the_record_says_unfinished(source, target, cli):
    source.load(social(8, 2))
    source.rows("CREATE CONSTRAINT seats FOR (n:Person) REQUIRE n.seat IS UNIQUE")
    source.rows("MATCH (n) SET n.seat = 's' + n.name * 5 % 8, n.desk = 'd' + n.name * 3 % 8")
    job = ("publish", *JOB, "--source", 0, "--replace", "--keep-node-property", "seat", "--keep-node-property", "desk")
    constraints = "SHOW CONSTRAINTS YIELD properties RETURN properties[0]"
    assert cli(*job).code == 0
    target.rows("CREATE CONSTRAINT theirs FOR (n:Person) REQUIRE n.desk IS UNIQUE")
    source.rows("MATCH (n {name: 1}) SET n.desk = 'd0'")
    assert (cli(*job).code, target.rows(constraints), target.record()["complete"]) == (
        3,
        [("seat",), ("desk",)],
        True,
    )
    target.rows("DROP CONSTRAINT theirs")
    source.rows(
        "MATCH (a {name: 3}), (b {name: 4}) WITH *, a.seat AS x, b.seat AS y SET a.seat = 0, b.seat = x SET a.seat = y"
    )
    kill_at("Writing nodes", 2, "seat", "desk")
    assert (target.rows(constraints), target.record()["complete"]) == ([], False)
    assert (cli(*job).code, target.rows(constraints), target.record()["complete"]) == (0, [("seat",)], True)


@pytest.mark.parametrize(("version", "pseudonyms"), [("5.26", []), ("2026", ["--pseudonymize"])])
def test_a_node_key_of_several_properties(source, target, cli, pseudonyms):
    source.load(social(12, 2))
    source.rows("MATCH (n) SET n.site = 'site|' + n.name % 3, n.number = n.name / 3")
    source.rows("CREATE CONSTRAINT both FOR (n:Person) REQUIRE (n.site, n.number) IS UNIQUE")
    assert "--node-key first,last" in cli("publish", *JOB[:4], "--node-key", "site").err
    job = ("publish", *JOB[:4], "--node-key", "site,number", "--source", "site\\|1|2", *pseudonyms, "--replace")
    assert installed(*job, env=KEY).code == 0
    assert ("unchanged" in cli(*job, env=KEY).out, cli("verify", *JOB[:4], env=KEY).code) == (True, 0)
    held = target.rows("MATCH (n:Person) RETURN n.site, n.number")
    assert (len({*held}), ("site|1", 2) in held, target.value("SHOW CONSTRAINTS YIELD properties")) == (
        12,
        not pseudonyms,
        ["site", "number"],
    )


@pytest.mark.slow
@one_direction
def test_a_write_goes_on_after_a_routed_server_comes_back(source, restartable):
    source.load(social(10, 2))

    def restart():
        restartable.server.kill()
        restartable.server.start()

    login = restartable.server.username, restartable.server.password
    with neo4j.GraphDatabase.driver(restartable.server.uri.replace("bolt:", "neo4j:"), auth=login) as routed:
        selection = Selection(query=ALL, property="trust", node_key="name")
        assert publish(routed, selection, Options(solver="fast"), progress=at("Writing", restart)).verified
        assert verify_database(routed, selection).verified
    restartable.close()
    restartable.connect()
