"""Two jobs share a clone night after night, while the source and the analysts both change things."""

import itertools
import random
import signal
import subprocess
import sys

import networkx as nx
import pytest

from neo4j_anonimos.support.sandbox.throwaway import throwaway_server
from tests.database.clone.test_sharing import job_file
from tests.database.servers import one_direction
from tests.graphs import social

KILLS = {4: "Writing nodes", 9: "Writing relationships", 15: "Writing"}
THEIRS = ("note", "Suspect")
CONTEXT = 'context-query = "MATCH (n:Person) OPTIONAL MATCH (n)-[r:IN]->() RETURN n, r"'
JOBS = [
    ("trust", "TRUSTS", f'{CONTEXT}\nkeep-node-property = ["seat", "Club.colour"]\nallow = ["seat", "colour"]'),
    ("calls", "CALLS", 'preserve = "spanning-tree"\nkeep-node-property = "seat"\nallow = "seat"'),
]
KILLED_JOB = """
import os, signal, sys
from neo4j_anonimos import run
def progress(message):
    if message.startswith(sys.argv[2]):
        os.kill(os.getpid(), signal.SIGKILL)
run(sys.argv[1], only="trust", progress=progress)
"""
PAIR = "MATCH (a:Person {seat: $a}), (b:Person {seat: $b})"
IN_THE_SOURCE = [
    f"{PAIR} SET a.name = 'Renamed ' + $word",
    f"{PAIR} SET a:$('Tag' + $number % 3)",
    f"{PAIR} MATCH (a)-[r:TRUSTS]-() SET r.trust = $number + size(elementId(r)) / 100.0",
    f"{PAIR} MERGE (a)-[r:CALLS]->(b) SET r.trust = $number",
    f"{PAIR} MATCH (a)-[r:TRUSTS|IN]-() DELETE r",
    f"{PAIR} MATCH (c:Club) WITH a, c ORDER BY c.colour LIMIT 1 MERGE (a)-[:IN]->(c) SET c.colour = $word",
    # Two people turn out to be one.
    f"{PAIR} CALL (a, b) {{ MATCH (b)-[r:TRUSTS]->(c) WHERE c <> a MERGE (a)-[s:TRUSTS]->(c) SET s.trust = r.trust }} "
    "DETACH DELETE b",
]
NEWCOMER = f"{PAIR} CREATE (a)-[:TRUSTS {{trust: $number}}]->(:Person {{name: 'New ' + $word, seat: $word}})"
BY_ANALYSTS = [
    f"{PAIR} SET a:Suspect",
    f"{PAIR} CREATE (a)-[:KNOWS]->(b)",
    f"{PAIR} MATCH (a)-[r:CALLS]-() SET r.trust = 0",
    f"{PAIR} MATCH (a)-[r:TRUSTS]-() WITH r LIMIT 1 DELETE r",
    f"{PAIR} REMOVE a:Person SET a:Suspect",
]


def word(draw):
    return "".join(draw.choices("bcdfghjklm", k=8))


def change(db, statement, draw):
    a, b = draw.sample([seat for (seat,) in db.rows("MATCH (n:Person) RETURN n.seat ORDER BY n.seat")], 2)
    db.rows(statement, a=a, b=b, word=word(draw), number=draw.randint(1, 99))


def our_part(db):
    nodes, relationships = db.shape(ignoring=THEIRS)
    return nodes, [each for each in relationships if "'KNOWS'" not in each]


def analysts_work(db, seats):
    statement = (
        "MATCH (n) WHERE n.seat IN $seats RETURN n.seat, n.note, n:Suspect, "
        "COUNT { (n)-[:KNOWS]->(m) WHERE m.seat IN $seats } ORDER BY n.seat"
    )
    return db.rows(statement, seats=seats)


@one_direction
@pytest.mark.parametrize("nights", [5, pytest.param(20, marks=pytest.mark.slow)])
def test_night_after_night(source, target, start, cli, tmp_path, nights):
    draw, fresh = random.Random(23), start(throwaway_server("5.26"))
    to_fresh = {"ANONIMOS_TARGET_URI": fresh.server.uri, "ANONIMOS_TARGET_PASSWORD": fresh.server.password}
    people = source.load(nx.relabel_nodes(social(30, 2), {node: f"First {word(draw)}" for node in range(30)}))
    source.rows(
        "UNWIND $all AS each MATCH (n {name: each[0]}) SET n.seat = each[1]", all=[[n, word(draw)] for n in people]
    )
    source.rows("CREATE (c:Club {colour: 'red'}) WITH c MATCH (n:Person) WHERE n.seat < 'd' CREATE (n)-[:IN]->(c)")
    for _ in range(20):
        change(source, IN_THE_SOURCE[3], draw)
    path = job_file(tmp_path, *JOBS, head="pseudonymize = true\nmax-removed = 0.9")
    assert cli("run", path).code == 0
    names, in_source, by_analysts = (
        "MATCH (n:Person) RETURN n.seat, n.name",
        *map(itertools.cycle, (IN_THE_SOURCE, BY_ANALYSTS)),
    )
    for night in range(nights):
        before = {*source.rows(names)}
        target.rows("MATCH (n:Person) SET n.note = coalesce(n.note, $night)", night=night)
        for statement in itertools.islice(by_analysts, 2):
            change(target, statement, draw)
        if night % 5 == 2:
            _, erased = draw.choice(sorted(before))
            assert (cli("forget", erased, "--job-file", path).code, cli("verify", "--job-file", path).code) == (0, 1)
            source.rows("MATCH (n {name: $name}) DETACH DELETE n", name=erased)
        for statement in (*itertools.islice(in_source, 3), NEWCOMER):
            change(source, statement, draw)
        surviving = [seat for seat, _ in before & {*source.rows(names)}]
        work = analysts_work(target, surviving)
        if night in KILLS:
            killed = subprocess.run([sys.executable, "-c", KILLED_JOB, path, KILLS[night]], capture_output=True)
            assert killed.returncode == -signal.SIGKILL, killed.stderr
        fresh.wipe()
        ran = cli("run", path)
        assert (ran.code, cli("run", path, env=to_fresh).code) == (0, 0), (night, ran.err)
        assert our_part(target) == our_part(fresh), night
        assert (len(work), analysts_work(target, surviving)) == (len(surviving), work), night
    assert cli("verify", "--job-file", path).code == 0
