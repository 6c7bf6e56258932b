"""Seals and rosters of any size, and selections that are too large."""

import pytest

from neo4j_anonimos import Selection
from tests.database.servers import ALL, JOB, KEY, NO_TARGET, one_direction, other_direction
from tests.graphs import social
from tests.judge import assert_routes_kept
from tests.ungated import publish


@pytest.mark.parametrize(("version", "clone"), [("5.26", True), ("2026", False)])
def test_long_texts_of_the_record_are_stored_in_parts(source, target, cli, monkeypatch, clone):
    monkeypatch.setattr("neo4j_anonimos.ends.database.records.store.PART_LENGTH", 100)
    db, where, name = (target, KEY, "trust") if clone else (source, KEY | NO_TARGET, "trust_anon")
    job = ("publish", *JOB, "--source", 0, "--stable", "--json", *(["--replace"] if clone else []))

    def parts_are_those_listed():
        listed = {each for field, hashes in db.record().items() if field.endswith("_parts") for each in hashes}
        return len(listed) > 5 and listed == {each for (each,) in db.rows("MATCH (n:AnonimosPart) RETURN n.hash")}

    source.load(social(30, 3))
    assert (cli(*job, env=where).code, parts_are_those_listed(), "seal" in db.record()) == (0, True, False)
    assert cli(*job, env=where).json["written"]["unchanged"]
    db.rows(f"MATCH ()-[r:TRUSTS]->() WITH r LIMIT 3 SET r.{name} = 1.5")
    source.rows("MATCH (a {name: 0}) CREATE (a)-[:TRUSTS {trust: 1}]->(:Person {name: 30})")
    assert (cli(*job, env=where).json["changes"]["added"], parts_are_those_listed()) == (3 + 1, True)
    assert cli("verify", *JOB, env=where).code == 0
    if clone:
        assert (cli("forget", 7, env=KEY).code, parts_are_those_listed()) == (0, True)
        assert cli("forget", "--release-of", "TRUSTS").code == 0
        assert target.rows("MATCH (n) RETURN labels(n)") == [(["AnonimosErasure"],)]


@other_direction
def test_a_selection_that_cannot_fit_is_refused_before_its_nodes_are_read(source, cli, monkeypatch):
    source.load(social(30, 3))
    monkeypatch.setattr("neo4j_anonimos.pipeline.plan.usable_memory", lambda: 252e6)
    many = "UNWIND range(1, 200) AS again MATCH ()-[r]->() RETURN r"
    ran = cli("publish", "--query", many, *JOB[2:], "--preserve", "degree")
    assert (ran.code, f"A job on {200 * 162:,} relationships needs about" in ran.err) == (4, True), ran.err


@one_direction
def test_a_dry_run_that_audits_estimates_too(source, target, cli):
    source.load(social(30, 3))
    found = cli("publish", *JOB, "--preserve", "degree", "--max-exposure", "high", "--dry-run", "--json").json
    assert (found["estimate"]["seconds"] >= round(found["seconds"], 1), target.contents()) == (True, {})


@one_direction
def test_rows_that_the_server_cannot_hold_are_read_one_by_one(source):
    source.load(social(30, 3))
    many = Selection(query=f"UNWIND range(1, 1500) AS again {ALL}", property="trust")
    said = []
    publish(source.driver, many, progress=said.append)
    assert any("one by one" in each for each in said)
    assert_routes_kept(source.graph("trust"), source.graph("trust_anon"))
