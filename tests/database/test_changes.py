"""One change to the source, at a chosen moment of a job."""

import hmac
import os
import threading
import time
from pathlib import Path

import networkx as nx
import pytest

from neo4j_anonimos import InputError, Options, Output, Selection
from tests.database.records.test_interruptions import at
from tests.database.servers import ALL, JOB, KEY, NO_TARGET, one_direction, other_direction, taking_turns
from tests.graphs import social, weighted
from tests.judge import assert_routes_kept
from tests.keys import SECRET
from tests.ungated import publish

FAST, PEOPLE = Options(solver="fast"), social(12, 2)
TRIANGLE = weighted([("a", "b", 1), ("b", "c", 1), ("a", "c", 5)])
EDGE = "MATCH (a {name: 'a'})-[r]->(c {name: 'c'})"
UNRELATED = "CREATE (:Log)"


def selection(query=ALL, **more):
    return Selection(query=query, property="trust", node_key="name", **more)


def doing(db, *statements):
    return lambda: [db.rows(statement) for statement in statements]


def in_turn(*callbacks):
    return lambda message: [callback(message) for callback in callbacks]


def pairs_in(db, name="trust"):
    statement = f"MATCH ()-[r]->() WHERE r.{name} IS NOT NULL RETURN startNode(r).name, endNode(r).name"
    # Managed, since Neo4j 2026 at times refuses it for want of memory, just after `reuse`.
    return sorted(map(tuple, db.driver.execute_query(statement).records))


def reuse(db, old, create):
    """Make things until one has the id of one that was deleted. The server frees ids in the background."""
    for _ in range(60):
        time.sleep(0.1)
        if old in db.value(create):
            return
    pytest.fail("The server did not reuse the id.")


CHANGES = {
    "edited": [f"{EDGE} SET r.trust = 0.5"],
    "deleted": [f"{EDGE} DELETE r"],
    "added": [f"{EDGE} CREATE (c)-[:TRUSTS {{trust: 1}}]->(a)"],
    "renamed": [f"{EDGE} SET c.name = 'z'"],
}


@taking_turns(["change"], [(name,) for name in CHANGES])
def test_a_clone_holds_the_graph_as_it_was_read(source, target, change):
    source.load(TRIANGLE)
    progress = at("Verifying", doing(source, *CHANGES[change]))
    assert not publish(source.driver, selection(), FAST, target=target.driver, progress=progress).warnings
    assert_routes_kept(TRIANGLE, nx.DiGraph(target.graph("trust")))


@taking_turns(["change"], [(name,) for name in reversed(CHANGES)])
def test_in_place_every_relationship_that_is_still_there_gets_its_weight(source, change):
    source.load(TRIANGLE)
    written = publish(
        source.driver, selection(), FAST, progress=at("Verifying", doing(source, *CHANGES[change]))
    ).written
    gone = int(change == "deleted")
    assert (written["gone"], written["weights_written"], len(pairs_in(source, "trust_anon"))) == (
        gone,
        3 - gone,
        3 - gone,
    )
    assert ("Skipped 1 relationship" in written["message"]) == bool(gone)


@one_direction
def test_queries_that_read_the_clock(source, target, cli):
    source.load(PEOPLE)
    source.rows("MATCH ()-[r]->() SET r.at = datetime() - duration({seconds: 3 * r.row})")
    faded = (
        "MATCH ()-[r]->() RETURN r, r.trust * exp(-duration.inSeconds(r.at, datetime()).milliseconds / 1e5) AS trust"
    )
    assert [cli("publish", "--query", faded, *JOB[2:], env=where).code for where in ({}, NO_TARGET)] == [0, 0]
    window = selection("MATCH ()-[r]->() WHERE r.at > datetime() - duration('P30D') RETURN r")
    age = at("Verifying", doing(source, "MATCH ()-[r {row: 0}]->() SET r.at = datetime() - duration('P31D')"))
    publish(source.driver, window, FAST, Output(replace=True), target=target.driver, progress=age)
    assert_routes_kept(PEOPLE, nx.DiGraph(target.graph("trust")))


@taking_turns(["stage"], [("Reading the context",), ("Reading the nodes",), ("Reading the copied values",)])
def test_a_node_that_is_deleted_during_the_reading_is_left_out(source, target, stage):
    source.load(PEOPLE)
    source.rows("CREATE (c:Club {name: 'club'}) WITH c MATCH (n:Person) SET n.town = 'Oslo' CREATE (n)-[:IN]->(c)")

    def replace_by_strangers():
        source.rows("MATCH (n {name: 5}) DETACH DELETE n")
        time.sleep(1.5)  # Time enough to free its id, if the reading did not keep that from happening.
        source.rows("UNWIND range(1, 2000) AS i CREATE (:Person {name: 'stranger ' + i, town: 'Bergen'})")
        source.rows("MATCH (a {name: 0}), (b {name: 11}) CREATE (a)-[:TRUSTS {trust: 1}]->(b)")

    output = Output(keep_node_properties=["town"], context_query="MATCH p = ()-[:IN|TRUSTS]->() RETURN p")
    summary = publish(
        source.driver, selection(), FAST, output, target=target.driver, progress=at(stage, replace_by_strangers)
    )
    remaining = nx.restricted_view(PEOPLE, [5], [])
    assert_routes_kept(nx.DiGraph(remaining), nx.DiGraph(target.graph("trust")))
    assert target.rows("MATCH (n:Person)-[:IN]->() RETURN n.town, count(*)") == [("Oslo", 11)]
    assert (summary.warnings, "that came or went" in " ".join(summary.read)) == ((), True)


@other_direction
def test_a_relationship_that_is_deleted_before_its_values_are_read_is_left_out(source, target):
    source.load(PEOPLE)
    delete = at("Reading the copied values", doing(source, "MATCH ()-[r {row: 3}]->() DELETE r"))
    output = Output(keep_relationship_properties=["row"])
    publish(source.driver, selection(), FAST, output, target=target.driver, progress=delete)
    assert_routes_kept(source.graph("trust"), target.graph("trust"))


def test_a_reused_id_never_gets_the_weight(source):
    source.load(TRIANGLE)

    def reuse_the_id():
        old = source.value(f"{EDGE} WITH r, elementId(r) AS id DELETE r RETURN id")
        many = "UNWIND range(1, 4000) AS i CREATE (b)-[r:TRUSTS {trust: 5}]->(b) RETURN collect(elementId(r))"
        reuse(source, old, f"MATCH (b {{name: 'b'}}) {many}")

    written = publish(source.driver, selection(), FAST, progress=at("Verifying", reuse_the_id)).written
    assert (written["gone"], pairs_in(source, "trust_anon")) == (1, [("a", "b"), ("b", "c")])


@other_direction
def test_nor_does_a_stranger_who_reuses_the_ids_of_a_node_and_its_relationship(source):
    source.load(weighted([("a", "b", 1), ("b", "d", 1), ("a", "c", 5)]))

    def reuse_both():
        ((node, link),) = source.rows(
            f"{EDGE} WITH c, elementId(c) AS n, elementId(r) AS id DETACH DELETE c RETURN n, id"
        )
        reuse(
            source,
            node,
            "UNWIND range(1, 4000) AS i CREATE (n:Person {name: randomUUID()}) RETURN collect(elementId(n))",
        )
        ends = f"MATCH (a {{name: 'a'}}), (c) WHERE elementId(c) = '{node}' UNWIND range(1, 4000) AS i"
        reuse(source, link, f"{ends} CREATE (a)-[r:TRUSTS {{trust: 7}}]->(c) RETURN collect(elementId(r))")

    options = Options(preserve=["communities"], meaning="strength", undirected=True)
    publish(source.driver, selection(), options, progress=at("Verifying", reuse_both))
    assert pairs_in(source, "trust_anon") == [("a", "b"), ("b", "d")]
    assert sorted(source.rows("MATCH (n) WHERE n.trust_anon_community IS NOT NULL RETURN n.name")) == [
        *zip("abd", strict=True)
    ]


FAULTS = {
    "no weight yet": (ALL, "CREATE (c)-[:TRUSTS]->(a)", "MATCH ()-[r]->() WHERE r.trust IS NULL SET r.trust = 1", 6),
    "one half so far": (
        ALL,
        "CREATE (c)-[:TRUSTS {trust: 9}]->(a)",
        f"{EDGE} CREATE (a)-[:TRUSTS {{trust: 9}}]->(c)",
        6,
    ),
    "one half edited": (ALL, "SET r.trust = 9", f"{EDGE} MATCH (c)-[back]->(a) SET back.trust = 9", 6),
    "seen twice": (
        "MATCH ()-[r]->() UNWIND [0, coalesce(r.more, 0)] AS more RETURN r, r.trust + more AS trust",
        "SET r.more = 1",
        f"{EDGE} REMOVE r.more",
        6,
    ),
}


@taking_turns(["fault"], [(name,) for name in FAULTS])
def test_a_fault_that_passes_is_change_and_one_that_lasts_is_refused(source, target, fault):
    query, cause, mend, size = FAULTS[fault]
    source.load(TRIANGLE.to_undirected().to_directed())
    source.rows(f"{EDGE} {cause}")
    job = {"selection": selection(query, reciprocal=True), "options": FAST, "target": target.driver}
    with pytest.raises(InputError, match=r"no trust|other half|several values"):
        publish(source.driver, **job, progress=at("Reading", doing(source, UNRELATED), 2))
    progress = in_turn(at("Reading", doing(source, UNRELATED), 2), at("Reading", doing(source, mend), 3))
    assert not publish(source.driver, **job, progress=progress).warnings
    assert len(pairs_in(target)) == size
    assert_routes_kept(TRIANGLE.to_undirected(), nx.Graph(target.graph("trust")))


@one_direction
def test_a_source_and_a_pair_that_vanish_between_two_queries(source, target):
    queries = {
        "sources_query": "MATCH (n) WHERE n.name IN [0, 7] RETURN n",
        "pairs_query": "MATCH (a), (b {name: 1}) WHERE a.name IN [0, 7] RETURN a.name, b",
    }
    for name, query in queries.items():
        source.wipe()
        source.load(PEOPLE)
        delete = at("Reading", doing(source, "MATCH (n {name: 7}) DETACH DELETE n"), 2)
        job = selection(**{name: query}), Options(strict=True, solver="fast"), Output(replace=True)
        target.wipe()
        summary = publish(source.driver, *job, target=target.driver, progress=delete)
        assert summary.pairs == (("0", "1"),) if name == "pairs_query" else summary.sources == ("0",)
        assert any("1 of the queried" in line for line in summary.read)


BY_FLAG = "MATCH (n) WHERE n.private RETURN n.name"
WITHHOLDING = {
    "opts in again": (BY_FLAG, "", "MATCH (n {name: 3}) REMOVE n.private"),
    "opts out": (BY_FLAG, "MATCH (n {name: 3}) REMOVE n.private", "MATCH (n {name: 3}) SET n.private = true"),
    "is renamed": (BY_FLAG, "", "MATCH (n {name: 3}) SET n.name = 33"),
    "is deleted": (BY_FLAG, "", "MATCH (n {name: 3}) DETACH DELETE n"),
    "loses a relationship": ("MATCH (n)-[r]-() WHERE n.private RETURN r", "", "MATCH ({name: 3})-[r]->() DELETE r"),
}


@taking_turns(["change"], [(name,) for name in WITHHOLDING])
def test_withheld_weights_have_no_say_whatever_changes(source, target, change):
    query, before, meanwhile = WITHHOLDING[change]
    releases = []
    for hidden in (0.01, 1000):
        source.wipe()
        target.wipe()
        source.load(PEOPLE)
        source.rows("MATCH (n {name: 3})-[r]-() SET n.private = true, r.trust = $hidden", hidden=hidden)
        source.rows(f"{before} RETURN 1")
        progress = at("Reading the nodes", doing(source, meanwhile))
        publish(source.driver, selection(withhold_query=query), FAST, target=target.driver, key="k", progress=progress)
        releases.append(target.shape(ignoring=()))
    assert releases[0] == releases[1]


@other_direction
def test_so_is_a_weight_that_only_the_selection_saw_above_the_limit(source, target):
    source.load(PEOPLE)
    edit = "MATCH ()-[r {{row: 0}}]->() SET r.trust = {}"
    progress = in_turn(
        at("Reading", doing(source, edit.format(500)), 2), at("Reading the nodes", doing(source, edit.format(1)))
    )
    chosen = selection(withhold_query="MATCH ()-[r]->() WHERE r.trust > 100 RETURN r")
    assert publish(source.driver, chosen, FAST, target=target.driver, progress=progress).price["relationships"] == 1


@one_direction
def test_large_values_wait_in_a_private_file_with_no_name_and_no_weight(source, target, tmp_path, monkeypatch):
    source.load(PEOPLE)
    source.rows("MATCH (n) CALL (n) { SET n.essay = $essay } IN TRANSACTIONS OF 3 ROWS", essay="x" * 500_000)
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    found = []

    def look():
        opened = [each for each in Path("/proc/self/fd").iterdir() if str(tmp_path) in os.path.realpath(each)]
        found.extend((each.stat().st_mode & 0o777, each.stat().st_nlink, each.read_bytes()) for each in opened)
        source.rows("MATCH (n) CALL (n) { SET n.essay = 'short' } IN TRANSACTIONS OF 3 ROWS")

    output = Output(keep_node_properties=["essay"])
    publish(source.driver, selection(), FAST, output, target=target.driver, progress=at("Verifying", look))
    ((mode, names, held),) = found
    assert (mode, names, len(held.replace(b"x", b"")) < 100 * len(PEOPLE)) == (0o600, 0, True)
    assert target.rows("MATCH (n:Person) RETURN size(n.essay), count(*)") == [(500_000, len(PEOPLE))]
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path / "missing"))
    source.rows("MATCH (n) CALL (n) { SET n.essay = $essay } IN TRANSACTIONS OF 3 ROWS", essay="x" * 500_000)
    with pytest.raises(InputError, match="Set TMPDIR"):
        publish(source.driver, selection(), FAST, Output(keep_node_properties=["essay"], to_files=tmp_path / "files"))


@other_direction
def test_new_made_up_ids_do_not_depend_on_the_databases_own_id(source, target, cli):
    source.load(TRIANGLE)
    element_ids = [each for (each,) in source.rows("MATCH (n) RETURN elementId(n)")]

    def made_from(texts):
        digests = (hmac.digest(SECRET.encode(), f"neo4j-anonimos/1/id/{text}".encode(), "sha256") for text in texts)
        return sorted(("n" + each.hex()[:20],) for each in digests)

    job, ids = ("publish", *JOB[:4], "--replace"), "MATCH (n:Person) RETURN n.anonimos_id ORDER BY n.anonimos_id"
    assert (cli(*job, env=KEY).code, target.rows(ids)) == (0, made_from(each.split(":")[2] for each in element_ids))
    target.rows("MATCH (n:AnonimosRelease) SET n.made_up_ids = 'keyed'")  # As earlier versions wrote it.
    assert (cli(*job, "--overwrite", env=KEY).code, target.rows(ids)) == (0, made_from(element_ids))


@other_direction
def test_a_release_in_place_waits_out_an_applications_long_transaction(source):
    source.load(TRIANGLE)
    with source.driver.session() as session, session.begin_transaction() as application:

        def hold_a_relationship():
            application.run(f"{EDGE} SET r.note = 1").consume()
            ending.start()

        ending = threading.Timer(4, application.commit)
        written = publish(source.driver, selection(), FAST, progress=at("Verifying", hold_a_relationship)).written
        ending.join()
    assert (written["weights_written"], written["atomic"], source.record()["complete"]) == (3, False, True)


@one_direction
def test_keys_of_another_kind_of_node_withhold_nobody_and_are_refused(source, target):
    source.load(PEOPLE)
    source.rows("CREATE (:Owner {name: 99})")
    chosen, write = (
        selection(withhold_query="MATCH (n:Owner) RETURN n.name"),
        at("Reading", doing(source, UNRELATED), 2),
    )
    with pytest.raises(InputError, match="name no selected node"):
        publish(
            source.driver,
            chosen,
            FAST,
            Output(context_query="MATCH (n) RETURN n"),
            target=target.driver,
            progress=write,
        )


@other_direction
def test_a_node_that_gets_its_key_a_moment_later(source, target):
    source.load(TRIANGLE)
    source.rows("MATCH (n {name: 'c'}) REMOVE n.name")
    name = at("Reading the nodes", lambda: threading.Timer(0.5, doing(source, late)).start())
    late = "MATCH (n:Person) WHERE n.name IS NULL SET n.name = 'c'"
    progress = in_turn(at("Reading", doing(source, UNRELATED), 2), name)
    publish(source.driver, selection(), FAST, target=target.driver, progress=progress)
    assert_routes_kept(TRIANGLE, nx.DiGraph(target.graph("trust")))
