"""What a clone holds beside its weights."""

import hashlib
import random
import re

import pytest

from neo4j_anonimos import Options, Output, Selection
from tests.database.records.test_interruptions import at
from tests.database.servers import ALL, JOB, NO_TARGET, one_direction, other_direction
from tests.graphs import social, weights_of
from tests.installed import installed
from tests.ungated import publish

KEY = {"ANONIMOS_KEY": "9f86d081884c7d659a2feaa0c55ad015a3bf4f1b2b0b822c"}
CLUBS = (
    "UNWIND range(0, 11) AS i CREATE (c:Club {name: 'club ' + i}) WITH i, c UNWIND range(0, 5) AS k "
    "MERGE (p:P {name: 'p' + (i * i * 5 + k * k * (i + 1)) % 17}) MERGE (p)-[:IN]->(c)"
)
MEMBERS = ("--context-query", "MATCH ()-[r:IN]->() RETURN r")


def load_in_any_order(db, seed):
    """The same graph and answers: nodes and rows shuffled, undirected ends swapped, and the weights changed."""
    draw, graph = random.Random(seed), social(16, 2, directed=False)
    db.wipe()
    db.rows("UNWIND $all AS n CREATE (:Person {name: 'p' + n, team: n % 3})", all=draw.sample([*graph], len(graph)))
    db.rows("UNWIND $all AS n CREATE (:Club {name: 'c' + n})", all=draw.sample(range(3), 3))
    edges = [(u, v, weight, "x" if max(u, v) > 4 else "yz"[(u + v) % 2]) for u, v, weight in weights_of(graph)]
    rows = [
        ["TRUSTS", *draw.sample([f"p{u}", f"p{v}"], 2), w * (1 + seed + draw.random() * 1e-9), kind]
        for u, v, w, kind in edges
    ]
    rows += [["IN", f"p{node}", f"c{node * node % 3}", None, "x"] for node in graph]
    db.rows(
        "UNWIND $rows AS row MATCH (a {name: row[1]}), (b {name: row[2]}) "
        "CREATE (a)-[:$(row[0]) {trust: row[3], kind: row[4]}]->(b)",
        rows=draw.sample(rows, len(rows)),
    )


def without_the_run(text):
    return re.sub(r"[0-9a-f]{32}|\d{4}-\d\d-\d\dT[\d:+]+", "", text)


@other_direction
def test_every_destination_is_blind_as_a_whole(source, target, cli, tmp_path):
    def outputs(seed):
        load_in_any_order(source, seed)
        target.wipe()
        (folder := tmp_path / str(seed)).mkdir()
        job = ("publish", *JOB, "--undirected", "--preserve", "paths", "--preserve", "communities")
        copied = (*MEMBERS, "--keep-node-property", "team", "--keep-relationship-property", "kind", "--pseudonymize")
        copied += ("--allow", "IN.kind")
        assert cli(*job, *copied, "--data-sheet", folder / "sheet.md", env=KEY).code == 0
        assert cli(*job, *copied, "--to-files", folder / "import", env=KEY).code == 0
        assert cli(*job, env=KEY | NO_TARGET).code == 0
        in_place = source.rows("MATCH (a)-[r:TRUSTS]-(b) RETURN a.name, b.name, r.trust_anon, a.trust_anon_community")
        files = {path.name: without_the_run(path.read_text()) for path in folder.rglob("*.*")}
        return target.shape(), without_the_run(repr(sorted(target.record().items()))), files, sorted(in_place)

    assert outputs(0) == outputs(1)


@one_direction
def test_arrows_between_unlike_nodes_stay_and_others_only_if_asked(source, target, cli):
    source.rows(
        "UNWIND range(1, 4) AS i CREATE (:User {name: 'u' + i}), (:Film {name: 'f' + i}) WITH count(*) AS made "
        "MATCH (a:User), (b) WHERE a.name > b.name CREATE (a)-[:TRUSTS {trust: rand() + 1}]->(b)"
    )
    arrows, job = (
        "MATCH (a)-->(b) RETURN a.name, b.name ORDER BY a.name, b.name",
        ("publish", *JOB, "--undirected", "--replace"),
    )
    assert cli(*job).code == 0
    assert target.rows(arrows) == sorted(pair if pair[1][0] == "f" else pair[::-1] for pair in source.rows(arrows))
    assert "New       the relationships' direction" in cli(*job, "--keep-direction").out
    assert (cli(*job).code, cli("verify", *JOB).code, target.rows(arrows)) == (0, 0, source.rows(arrows))


def test_context_from_which_the_weight_can_be_counted(source, target, cli):
    source.rows(CLUBS)
    derived = "MATCH (a:P)-->(:Club)<--(b:P) RETURN a AS source, b AS target, count(*) AS n"
    ran = cli("publish", "--query", derived, "--property", "n", "--node-key", "name", "--reciprocal", *MEMBERS)
    assert (ran.code, ":IN, from which the query may compute" in ran.err) == (2, True)
    # Once the counts are stored, only the data shows where they came from.
    source.rows("MATCH (a:P)-->(:Club)<--(b:P) WITH a, b, count(*) AS n CREATE (a)-[:TRUSTS {trust: 10 * n}]->(b)")
    ran = cli("publish", *JOB, "--reciprocal", *MEMBERS)
    assert (ran.code, "two-step paths over :IN" in ran.err, target.contents()) == (2, True, {})
    assert cli("publish", *JOB, "--reciprocal", "--preserve", "degree", "--top", 1, *MEMBERS, "--force").code == 0
    ran = cli("audit", *JOB, "--max-exposure", "moderate", "--json")
    assert (ran.code, "two-step paths over :IN" in ran.json["reason"]) == (1, True)


@other_direction
def test_context_that_is_the_events_behind_a_count(source, target, cli):
    source.load(social(14, 2, whole=True))
    source.rows(
        "MATCH (a)-[r]->(b) UNWIND range(1, r.trust) AS i CREATE (a)-[:SENT]->(:Mail)-[:TO]->(b), (a)-[:CALLED]->(b)"
    )
    for types, says in (("SENT|TO", "paths over :SENT and :TO"), ("CALLED", "number of :CALLED between")):
        assert says in cli("publish", *JOB, "--context-query", f"MATCH ()-[r:{types}]->() RETURN r").err


@one_direction
def test_made_up_ids_are_keyed(source, target, cli):
    source.load(social(8, 2))
    job, ids = ("publish", *JOB[:4], "--replace"), "MATCH (n:Person) RETURN n.anonimos_id ORDER BY n.anonimos_id"
    guessed = {"n" + hashlib.blake2b(each.encode(), digest_size=16).hexdigest()[:20] for each in source.contents()}
    assert cli(*job, env=KEY).code == 0
    keyed = target.rows(ids)
    assert guessed.isdisjoint(each for (each,) in keyed)
    assert (cli(*job).code, cli(*job, env=KEY).code, target.rows(ids)) == (2, 0, keyed)
    assert [cli("verify", *JOB[:4], env=env).code for env in (KEY, {})] == [0, 2]


@one_direction
@pytest.mark.parametrize("stage", ["Verifying", "Writing nodes"])
def test_a_copied_value_that_is_edited_after_the_guard_is_written_as_the_guard_saw_it(source, target, stage):
    source.load(social(8, 2))
    edit = at(stage, lambda: source.rows("MATCH ()-[r]->() SET r.row = r.trust"))
    selection, output = (
        Selection(query=ALL, property="trust", node_key="name"),
        Output(keep_relationship_properties="row"),
    )
    seen = sorted(source.rows("MATCH (a)-[r]->(b) RETURN a.name, b.name, r.row"))
    publish(source.driver, selection, Options(solver="fast"), output, target=target.driver, progress=edit)
    assert sorted(target.rows("MATCH (a)-[r]->(b) RETURN a.name, b.name, r.row")) == seen
    assert source.value("MATCH ()-[r]->() WHERE r.row <> r.trust RETURN count(r)") == 0


@other_direction
def test_real_names_do_not_pass_pseudonyms(source, target, cli):
    source.load(social(20, 2))
    source.rows(
        "MATCH (n) SET n.uid = 100000 + n.name * 3571, n.full = 'Ab' + n.name + ' Cd', n.mail = 'ab' + n.name + "
        "'.cd@example.org'"
    )
    source.rows("MATCH (a)-->(b) SET a.boss = b.uid")
    for key, name in (("uid", "boss"), ("full", "mail")):
        ran = cli("publish", *JOB[:4], "--node-key", key, "--pseudonymize", "--keep-node-property", name, env=KEY)
        assert (ran.code, f"{name!r} holds the real names" in ran.err) == (2, True)
    source.rows("MATCH (n) WHERE n.name < 4 SET n:$(n.full)")
    assert (
        "labels holds the real names" in cli("publish", *JOB[:4], "--node-key", "full", "--pseudonymize", env=KEY).err
    )


@one_direction
def test_a_refresh_never_hides_less_by_accident(source, target, cli):
    source.load(social(10, 2))
    source.rows("CREATE (c:Club) WITH c MATCH (n:Person) SET n.team = 'red' CREATE (n)-[:IN]->(c)")
    job = ("publish", *JOB, "--source", 0, "--replace", "--strict")
    assert cli(*job, "--pseudonymize", env=KEY).code == 0
    before, dropped = target.contents(), cli(*job, env=KEY)
    assert (dropped.code, "Real names would replace" in dropped.err, target.contents()) == (2, True, before)
    more = installed(
        *job, "--pseudonymize", "--keep-node-property", "team", *MEMBERS, "--preserve", "nearest", "--k", 2, env=KEY
    )
    new = ("--preserve nearest", "the node property team of :Person, the context :IN, context nodes of :Club")
    assert (more.code, all(each in more.out for each in new)) == (0, True)
    assert [cli(*job[:-1], flag, env=KEY).code for flag in ("--force", "--overwrite")] == [2, 0]


def test_a_property_is_copied_for_one_label_or_type(source, target, cli):
    source.load(social(8, 2))
    source.rows("MATCH (n) SET n.pid = 'id' + n.name, n.name = 'Real Name ' + n.name, n.`a.b` = 1")
    source.rows("CREATE (c:City {name: 'Oslo'}) WITH c MATCH (n:Person) CREATE (n)-[:IN {row: 5}]->(c)")
    job = ("publish", *JOB[:4], "--node-key", "pid", *MEMBERS, "--replace")
    assert "name is copied from all of :City, :Person" in cli(*job, "--keep-node-property", "name", "--dry-run").out
    assert "No selected :Town node" in cli(*job, "--keep-node-property", "Town.name").err
    scoped = (
        "--keep-node-property",
        "City.name",
        "--keep-node-property",
        "a.b",
        "--keep-relationship-property",
        "IN.row",
    )
    assert installed(*job, *scoped, "--strict", env=KEY).code == 0
    assert target.rows("MATCH (n:Person|City) RETURN collect(n.name), count(n.`a.b`)") == [(["Oslo"], 8)]
    assert target.rows("MATCH ()-[r]->() WHERE r.row IS NOT NULL RETURN DISTINCT type(r)") == [("IN",)]
    target.rows("MATCH (n:Person) SET n.name = 'their own'")
    assert "unchanged" in cli(*job, *scoped, "--strict", env=KEY).out
    assert cli(*job, env=KEY).code == 0
    assert target.rows("MATCH (n) RETURN collect(DISTINCT n.name)") == [(["their own"],)]


@other_direction
def test_types_that_follow_the_weights_are_refused(source, target, cli):
    source.load(social(20, 2, whole=True))
    source.rows("MATCH (a)-[r]->(b) CREATE (a)-[:$('RATED_' + r.trust) {trust: r.trust}]->(b) DELETE r")
    job = ("publish", "--query", "MATCH ()-[r]->() RETURN r", *JOB[2:], "--preserve", "degree", "--audit", "--json")
    refused = cli(*job)
    assert (refused.code, "--allow types" in refused.err, target.contents()) == (2, True, {})
    assert cli(*job, "--allow", "types").json["audit"]["verdict"] == "high"


@one_direction
def test_verify_looks_at_the_seal(source, target, cli):
    source.load(social(10, 2))
    for db, name, env in ((target, "trust", {}), (source, "trust_anon", NO_TARGET)):
        assert cli("publish", *JOB, env=env).code == 0
        db.rows(f"MATCH ()-[r]->() SET r.{name} = 2 * r.{name}")
        ran = cli("verify", *JOB, env=env)
        assert (ran.code, "not the one that was published" in ran.out) == (1, True)
