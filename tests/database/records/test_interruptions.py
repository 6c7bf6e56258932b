"""Kills, crashes, small memory, rival runs and other writers. The progress callback picks the moment."""

import re
import signal
import subprocess
import sys

import pytest

from neo4j_anonimos import DatabaseError, Options, Output, Selection, VerificationError, verify_database
from tests.database.servers import ALL, JOB, one_direction, other_direction, taking_turns
from tests.graphs import social
from tests.judge import assert_routes_kept
from tests.ungated import publish

SELECTION, ONE_SOURCE = Selection(query=ALL, property="trust", node_key="name"), Options(sources=[0])
LARGE = social(1100, 10)
KILLED_RUN = """
import os, signal, sys
from neo4j import GraphDatabase
from neo4j_anonimos import Options, Output, Selection, publish
stage, times = sys.argv[1], [int(sys.argv[2])]
def progress(message):
    times[0] -= message.startswith(stage)
    if not times[0]:
        os.kill(os.getpid(), signal.SIGKILL)
def driver(prefix):
    uri = os.environ.get(f"{prefix}_URI")
    return uri and GraphDatabase.driver(uri, auth=("neo4j", os.environ[f"{prefix}_PASSWORD"]))
target = driver("ANONIMOS_TARGET")
job = Selection(query=sys.argv[3], property="trust", node_key="name"), Options(sources=["0"], audit=False)
output = Output(keep_node_properties=sys.argv[4:], replace=bool(target))
publish(driver("NEO4J"), *job, output, target=target, key=os.urandom(16).hex(), progress=progress)
"""


def kill_at(stage, times, *kept):
    ran = subprocess.run(
        [sys.executable, "-c", KILLED_RUN, stage, str(times), ALL, *kept], capture_output=True, text=True
    )
    assert ran.returncode == -signal.SIGKILL, ran.stderr


def at(stage, action, times=1):
    """A progress callback that acts once, when a stage has been reported so many times."""
    seen = []

    def progress(message):
        if message.startswith(stage):
            seen.append(message)
            if len(seen) == times:
                action()

    return progress


@one_direction
def test_a_kill_during_a_small_write_in_place_leaves_the_earlier_release(source, cli):
    source.load(social(20))
    assert cli("publish", *JOB, "--source", "0").code == 0
    source.rows("MATCH ()-[r:TRUSTS {row: 0}]->() CREATE (:Person {name: 20})-[:CALLS {trust_anon: 1}]->(:Person)")
    source.rows("MATCH (n:AnonimosRelease) SET n.types = ['CALLS', 'TRUSTS']")
    first = source.contents(ignoring="nothing")
    kill_at("Removing stale weights", 1)  # The new weights are set by then, and not yet committed.
    assert (source.contents(ignoring="nothing"), source.record()["complete"]) == (first, True)


@other_direction
def test_kills_in_place_under_a_16_mb_limit(source, cli):
    source.load(LARGE)
    before = source.contents()
    ran = cli("publish", *JOB, "--source", "0", "--json")
    assert (ran.code, ran.json["written"]["atomic"]) == (0, False)
    kill_at("Writing in parts", 3)
    ran = cli("verify", *JOB)
    assert (ran.code, "unfinished" in ran.err, source.record()["complete"]) == (1, True, False)
    assert cli("publish", *JOB, "--source", "0").code == 0
    assert_routes_kept(source.graph("trust"), source.graph("trust_anon"), [0])
    assert source.contents(ignoring="trust_anon") == before
    assert source.value("MATCH (n:AnonimosLock) RETURN count(n)") == 0


@one_direction
def test_kills_while_cloning(source, target, cli):
    source.load(social(520, 10))
    before = source.contents()
    kill_at("Writing relationships", 2)
    assert (cli("verify", *JOB).code, target.record()["complete"]) == (1, False)
    assert cli("publish", *JOB, "--source", "0").code == 0
    assert (cli("verify", *JOB).code, source.contents()) == (0, before)


@one_direction
def test_a_node_deleted_from_a_half_written_clone_shifts_no_relationship(source, target):
    source.load(social(10))
    progress = at("Writing relationships", lambda: target.rows("MATCH (n:Person {name: 3}) DELETE n"))
    with pytest.raises(DatabaseError, match="deleted a part of the clone"):
        publish(source.driver, SELECTION, ONE_SOURCE, target=target.driver, progress=progress)
    assert (target.value("MATCH ()-[r]->() RETURN count(r)"), target.record()["complete"]) == (0, False)


@one_direction
def test_kills_while_refreshing(source, target, cli):
    source.load(social(20))
    assert cli("publish", *JOB, "--source", "0").code == 0
    target.rows("MATCH (n:Person) SET n.score = 1 WITH count(*) AS scored CREATE (:Dashboard)")
    first = target.contents(ignoring="nothing")
    source.rows("MATCH (n {name: 19}) DETACH DELETE n")
    source.rows("MATCH (a {name: 0}) UNWIND range(20, 79) AS n CREATE (a)-[:TRUSTS {trust: 1}]->(:Person {name: n})")
    kill_at("Writing relationships", 1)
    assert (target.contents(ignoring="nothing"), target.record()["complete"]) == (first, True)
    # These do not fit one transaction, so the refresh goes in parts.
    source.rows(
        "MATCH (n) WHERE n.name >= 20 CALL (n) { SET n.essay = $essay } IN TRANSACTIONS OF 5 ROWS", essay="x" * 300_000
    )
    kill_at("Writing relationships", 1, "essay")
    assert (cli("verify", *JOB).code, target.record()["complete"]) == (1, False)
    source.rows("MATCH (n {name: 20}) DETACH DELETE n")
    assert (cli("publish", *JOB, "--source", "0").code, cli("verify", *JOB).code) == (0, 0)
    counts = "MATCH (n) WHERE NOT n:AnonimosRelease RETURN count(n), count(n.score), count(n.essay)"
    assert target.rows(counts) == [(19 + 59 + 1, 19, 0)]


@pytest.mark.slow
@one_direction
def test_a_server_that_restarts_mid_write(restartable, cli):
    db = restartable
    db.load(LARGE)
    before = db.contents()
    with pytest.raises(DatabaseError, match="connection was lost"):
        publish(db.driver, SELECTION, ONE_SOURCE, progress=at("Writing in parts", db.server.kill, 3))
    db.server.start()
    db.close()
    db.connect()
    assert (db.record()["complete"], cli("verify", *JOB).code) == (False, 1)
    assert cli("publish", *JOB, "--source", "0").code == 0
    assert (cli("verify", *JOB).code, db.contents(ignoring="trust_anon")) == (0, before)


@other_direction
def test_a_target_that_restarts_mid_refresh(restartable, servers):
    source, target = servers["5.26"], restartable
    source.wipe()
    source.load(social(60, 2))
    job = {"output": Output(replace=True), "target": target.driver}
    publish(source.driver, SELECTION, ONE_SOURCE, **job)
    target.rows("MATCH (n:Person) SET n.score = 1")
    source.rows("MATCH (n) CALL (n) { SET n.essay = $essay } IN TRANSACTIONS OF 5 ROWS", essay="x" * 300_000)
    job |= {"output": Output(replace=True, keep_node_properties=["essay"]), "key": "so that the weights change"}
    with pytest.raises(DatabaseError, match="connection was lost"):
        publish(source.driver, SELECTION, ONE_SOURCE, **job, progress=at("Writing relationships", target.server.kill))
    target.server.start()
    target.close()
    target.connect()
    with pytest.raises(VerificationError, match="unfinished"):
        verify_database(source.driver, SELECTION, target=target.driver)
    publish(source.driver, SELECTION, ONE_SOURCE, target=target.driver)
    assert verify_database(source.driver, SELECTION, target=target.driver).verified
    assert target.rows("MATCH (n:Person) RETURN count(n), count(n.score), count(n.essay)") == [(60, 60, 0)]


@taking_turns(["clone"], [(False,), (True,)])
def test_two_runs_at_once(source, servers, version, clone):
    source.load(social(10))
    (other,) = (db for name, db in servers.items() if name != version)
    other.wipe()
    job = {"target": other.driver, "output": Output(replace=True)} if clone else {}
    refusals = []

    def rival():
        with pytest.raises(DatabaseError, match="Another run is writing") as caught:
            publish(source.driver, SELECTION, ONE_SOURCE, **job)
        refusals.append(caught)

    assert publish(source.driver, SELECTION, ONE_SOURCE, **job, progress=at("Writing", rival)).verified
    assert re.search(r"TERMINATE TRANSACTION '\w+-transaction-\d+'", str(refusals[0].value))
    assert (other if clone else source).record()["complete"]
