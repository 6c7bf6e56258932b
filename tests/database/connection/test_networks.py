"""Networks and server settings, on one server with a certificate and a transaction timeout."""

import contextlib
import os
import time
from concurrent.futures import ThreadPoolExecutor

import neo4j
import pytest

from neo4j_anonimos import DatabaseError, Options, Selection
from neo4j_anonimos.support.sandbox.maven import MavenServer
from tests.certificates import self_signed
from tests.database.records.test_interruptions import at
from tests.database.relay import Relay
from tests.database.servers import ALL, JOB
from tests.graphs import social
from tests.installed import installed
from tests.judge import assert_routes_kept
from tests.ungated import publish

TIMEOUT_SECONDS = 3
IDLE_SECONDS = 1  # From then on, a job checks that its connection still lives.
SELECTION, ONE_SOURCE = Selection(query=ALL, property="trust", node_key="name"), Options(sources=[0])


@pytest.fixture(scope="module")
def certificate(tmp_path_factory):
    return self_signed(tmp_path_factory.mktemp("tls"))[0]


@pytest.fixture(scope="module")
def strict(start, certificate):
    settings = {
        "dbms.ssl.policy.bolt.enabled": "true",
        "dbms.ssl.policy.bolt.base_directory": certificate.parent,
        "dbms.ssl.policy.bolt.client_auth": "NONE",
        "server.bolt.tls_level": "OPTIONAL",
        "db.transaction.timeout": f"{TIMEOUT_SECONDS}s",
        "dbms.memory.transaction.total.max": "40m",
        "db.lock.acquisition.timeout": "1500ms",
        "db.transaction.monitor.check.interval": "100ms",
    }
    db = start(MavenServer("5.26", settings))
    for tries_left in reversed(range(10)):  # On a cold server, planning alone can outlast the timeout.
        try:
            db.wipe()
            db.load(social(200, 10))
            publish(db.driver, SELECTION, ONE_SOURCE)
            break
        except (neo4j.exceptions.Neo4jError, DatabaseError):
            if not tries_left:
                raise
    yield db
    db.server.kill()


@pytest.fixture
def db(strict, monkeypatch, _no_settings_of_the_user):
    monkeypatch.setenv("NEO4J_PASSWORD", strict.server.password)
    return strict


@pytest.fixture
def relay(db):
    with Relay(db.server.uri) as relay:
        yield relay


def assert_published(db):
    assert db.record()["complete"]
    assert_routes_kept(db.graph("trust"), db.graph("trust_anon"), sources=[0])


def test_tls_with_a_self_signed_certificate(db, certificate, cli, tmp_path):
    def job(scheme):
        return "verify", *JOB, "--uri", db.server.uri.replace("bolt", scheme)

    for scheme in ("neo4j+s", "bolt+s"):
        refused = cli(*job(scheme))
        assert refused.code == 3
        assert all(words in refused.err for words in ("certificate is not trusted", "+ssc", "SSL_CERT_FILE"))
        assert "again" not in refused.err
    assert cli(*job("neo4j+ssc")).code == 0
    assert installed(*job("neo4j+s"), env={"SSL_CERT_FILE": str(certificate)}).code == 0
    for path, code in ((certificate, 0), (tmp_path / "missing.pem", 2)):
        (tmp_path / "env").write_text(f"SSL_CERT_FILE={path}\n")
        assert cli(*job("neo4j+s"), "--env-file", tmp_path / "env").code == code


def test_the_command_outlives_a_dropped_idle_connection(db, relay, tmp_path):
    os.mkfifo(sources := tmp_path / "sources")  # The job waits here, between its read and its write.
    with ThreadPoolExecutor() as threads:
        job = threads.submit(installed, "publish", *JOB, "--uri", relay.uri, "--sources-file", sources)
        job.add_done_callback(lambda _: os.close(os.open(sources, os.O_RDONLY | os.O_NONBLOCK)))
        with sources.open("w") as file:
            time.sleep(IDLE_SECONDS)
            relay.forget()
            file.write("0\n")
    assert (job.result().code, relay.resets > 0) == (0, True), job.result().err
    assert_published(db)


def test_so_does_a_job_on_the_callers_own_driver(db, relay):
    def forget_once(message):
        if message.startswith("Verifying") and relay.known:
            time.sleep(IDLE_SECONDS)
            relay.forget()

    with neo4j.GraphDatabase.driver(relay.uri, auth=("neo4j", db.server.password)) as driver:
        assert publish(driver, SELECTION, ONE_SOURCE, progress=forget_once).verified
    assert relay.resets


@pytest.mark.slow
def test_a_write_that_outlasts_the_servers_timeout_goes_in_parts(db, relay):
    # An id and a weight take over 50 bytes, so all of them at once cannot arrive in time.
    relay.bytes_per_second = 50 * db.value("MATCH ()-[r]->() RETURN count(r)") / (1.1 * TIMEOUT_SECONDS)
    ran = installed("publish", *JOB, "--uri", relay.uri, "--source", 0, "--json")
    assert (ran.code, ran.json.get("written", {}).get("atomic")) == (0, False), ran.err
    assert_published(db)


def test_a_read_cannot_be_split_so_it_may_take_longer(db):
    slow = at("Reading the nodes", lambda: time.sleep(TIMEOUT_SECONDS + 0.5))
    assert publish(db.driver, SELECTION, ONE_SOURCE, progress=slow).verified


def test_what_would_fail_again_does_not_say_run_again(db, cli):
    ran = cli("publish", *JOB, "--uri", db.server.uri.replace("bolt", "neo4j"), "--database", "nowhere")
    assert (ran.code, "no database 'nowhere'" in ran.err) == (3, True)


def test_a_lock_that_is_never_given_up_is_named_and_is_not_taken_for_a_change_of_leader(db, cli):
    with db.driver.session() as session, session.begin_transaction(timeout=0) as application:
        application.run("MATCH (n:AnonimosRelease) SET n.format = n.format").consume()
        ran = cli("publish", *JOB, "--source", 0, "--uri", db.server.uri.replace("bolt", "neo4j"))
    assert (ran.code, "another transaction's lock" in ran.err, "leader" in ran.err) == (3, True, False)


def test_a_job_outlives_a_moment_in_which_others_hold_all_the_servers_memory(db):
    held, waits = contextlib.ExitStack(), []

    def progress(message):
        if message.startswith("Waiting for the database"):
            waits.append(message)
            held.close()
        elif message.startswith("Putting the graph in order"):
            with pytest.raises(neo4j.exceptions.TransientError, match="total.max"):
                for _ in range(90):
                    transaction = held.enter_context(db.driver.session()).begin_transaction(timeout=0)
                    transaction.run("CREATE (:Held)").consume()

    with held:
        assert publish(db.driver, SELECTION, ONE_SOURCE, progress=progress).verified
    assert len(waits) == 1
    assert_published(db)
