"""An application that keeps writing to a graph of :Person and :TRUSTS, in managed transactions.

Run it as `python -m tests.database.busy SEED`, with NEO4J_URI and NEO4J_PASSWORD set. It prints a line of JSON for each
write, with what became of the relationships that it touched, and stops when its input is closed.
"""

import contextlib
import itertools
import json
import os
import random
import subprocess
import sys
import threading
import time
from pathlib import Path

import neo4j

WRITES_PER_SECOND = 50
PERSON = "MATCH (a:Person {name: $a})"
TOUCHED = "RETURN startNode(r).name, endNode(r).name, r.row, r.trust"
NEW = "[r:TRUSTS {trust: $weight, row: $row}]"
# A relationship's `row` is never given twice, so it names the relationship even if its element id is reused.
WRITES = [
    (
        5,
        f"{PERSON}, (b:Person {{name: $b}}) CREATE (a)-{NEW}->(b) {TOUCHED}",
    ),
    (5, f"{PERSON}-[r:TRUSTS]->() WITH r LIMIT 1 SET r.trust = $weight {TOUCHED}"),
    (5, f"{PERSON}-[r:TRUSTS]->(b) WITH a, b, r, r.row AS row LIMIT 1 DELETE r RETURN a.name, b.name, row, null"),
    (4, f"{PERSON} SET a.seen = $when WITH a WHERE false RETURN 0"),
    (1, f"{PERSON} CREATE (:Person {{name: $row}})-{NEW}->(a) {TOUCHED}"),
    (
        1,
        "MATCH (a:Person) WHERE a.name >= $first WITH a LIMIT 1 OPTIONAL MATCH (a)-[r:TRUSTS]->(b) "
        "WITH a, a.name AS name, b, r.row AS row DETACH DELETE a RETURN name, b.name, row, null",
    ),
]
FIRST_ROW = 100_000_000


def write_until_told(seed):
    draw, stop = random.Random(seed), threading.Event()
    threading.Thread(target=lambda: (sys.stdin.read(), stop.set()), daemon=True).start()
    login = ("neo4j", os.environ["NEO4J_PASSWORD"])
    with neo4j.GraphDatabase.driver(os.environ["NEO4J_URI"], auth=login, notifications_min_severity="OFF") as driver:
        people = driver.execute_query("MATCH (n:Person) WHERE n.name < $first RETURN count(n)", first=FIRST_ROW)[0][0][
            0
        ]
        due = time.monotonic()
        for row in itertools.count(FIRST_ROW + seed * 1_000_000):
            due = max(due + 1 / WRITES_PER_SECOND, time.monotonic() - 0.5)
            if stop.wait(max(due - time.monotonic(), 0)):
                return
            (statement,) = draw.choices([each for _, each in WRITES], [share for share, _ in WRITES])
            a, b = draw.sample(range(people), 2)
            values = {"a": a, "b": b, "row": row, "weight": 1 + 99 * draw.random(), "when": draw.choice("uvwxyz")}
            began = time.time()
            touched = driver.execute_query(statement, values, first=FIRST_ROW).records
            print(
                json.dumps({"began": began, "ended": time.time(), "touched": [[*each] for each in touched]}), flush=True
            )


@contextlib.contextmanager
def busy(server, log, seed=0):
    """A write that fails ends the process, and so fails the test."""
    environment = os.environ | {"NEO4J_URI": server.uri, "NEO4J_PASSWORD": server.password}
    with Path(log).open("w") as output:
        command = [sys.executable, __file__, str(seed)]
        with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=output, env=environment) as process:
            while process.poll() is None and len(writes_in(log)) < WRITES_PER_SECOND:
                time.sleep(0.1)
            yield
    assert process.returncode == 0, "A write of the application failed."


def writes_in(log):
    return [json.loads(line) for line in Path(log).read_text().split("\n")[:-1]]


if __name__ == "__main__":
    write_until_told(int(sys.argv[1]))
