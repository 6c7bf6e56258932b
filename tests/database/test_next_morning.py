"""`verify` and `audit` on a release that someone has damaged, and on one whose source has moved on."""

import pytest

from tests.database.servers import JOB, KEY, NO_TARGET, taking_turns
from tests.graphs import social
from tests.installed import installed

PEOPLE = social(40, 3)
ONE = "MATCH ({name: 0})-[r:TRUSTS]->() WITH r LIMIT 1"
IN_THE_SOURCE = {
    "weights": (["MATCH ()-[r:TRUSTS]->() SET r.trust = 101 - r.trust"], 0, 0),
    "added": (["MATCH (a {name: 0}), (b {name: 39}) CREATE (a)-[:TRUSTS {trust: 1}]->(b)"], 1, 0),
    "source left": (["MATCH (n {name: 39}) DETACH DELETE n"], 0, PEOPLE.degree(39)),
    "renamed": (["MATCH (n {name: 38}) SET n.name = 99"], PEOPLE.degree(38), PEOPLE.degree(38)),
}
DAMAGE = [
    "SET r.{name} = r.{name} * 1.0000001",
    "REMOVE r.{name}",
    "WITH startNode(r) AS n SET n.{community} = n.{community} + 100",
]
ANSWERS = ("--source", 0, "--source", 39, "--preserve", "paths")


@taking_turns(["change", "clone"], [(name, clone) for clone in (False, True) for name in IN_THE_SOURCE])
def test_a_source_that_has_moved_on(source, target, cli, change, clone):
    statements, added, removed = IN_THE_SOURCE[change]
    where = KEY if clone else KEY | NO_TARGET
    source.load(PEOPLE)
    assert cli("publish", *JOB, *ANSWERS, env=where).code == 0
    assert cli("verify", *JOB, "--json", env=where).json["since_release"]["intact"]
    for statement in statements:
        source.rows(statement)
    ran = (installed if change == "added" else cli)("verify", *JOB, env=where)
    said = ran.out + ran.err
    assert (ran.code, "weights are intact" in said, "source may have changed since the release" in said) == (
        1,
        True,
        True,
    )
    since = cli("verify", *JOB, "--json", env=where).json["since_release"]
    assert (since["intact"], since["added"], since["removed"]) == (True, added, removed)
    if change != "weights":
        ran = cli("audit", *JOB, "--json", env=where)
        matching = PEOPLE.number_of_edges() - (0 if change == "renamed" and not clone else removed)
        assert (ran.code, ran.json["verified"], ran.json["relationships"]) == (1, False, matching)
        assert ("that still match" in ran.json["read"][0], "weights are intact" in ran.err) == (True, True)


@pytest.mark.parametrize(("version", "clone"), [("5.26", True), ("2026", False)])
def test_a_damaged_release_is_wrong_even_if_the_source_has_moved_on_too(source, target, cli, clone):
    where, db = (KEY, target) if clone else (KEY | NO_TARGET, source)
    names = {"name": "trust", "community": "community"}
    if not clone:
        names = {"name": "trust_anon", "community": "trust_anon_community"}
    job = ("publish", *JOB, "--preserve", "communities", "--meaning", "strength", *(["--replace"] if clone else []))
    source.load(PEOPLE)
    for damage in DAMAGE:
        assert cli(*job, env=where).code == 0
        db.rows(f"{ONE} {damage.format(**names)}")
        for _ in range(2):
            ran = cli("verify", *JOB, env=where)
            said = ran.out + ran.err
            assert (ran.code, "is damaged" in said, "intact" in said) == (1, True, False), damage
            source.rows("MATCH (a {name: 5}), (b {name: 39}) CREATE (a)-[:TRUSTS {trust: 1}]->(b)")


@taking_turns(["change"], [("MATCH (n) SET n.name = n.name + 100",), (f"{ONE} SET r.old = true",)])
def test_in_place_a_weight_is_checked_even_at_a_renamed_node_or_outside_the_selection(source, cli, change):
    job = ("--query", "MATCH ()-[r:TRUSTS]->() WHERE r.old IS NULL RETURN r", *JOB[2:])
    source.load(PEOPLE)
    assert cli("publish", *job, "--preserve", "degree").code == 0
    source.rows(change)
    assert cli("verify", *job, "--json").json["since_release"]["intact"]
    source.rows("MATCH (a)-[r]->() WHERE r.old OR a.name = 100 SET r.trust_anon = r.trust")
    ran = cli("verify", *job, "--json")
    assert (ran.code, ran.json["since_release"]["intact"]) == (1, False)
