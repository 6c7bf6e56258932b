"""Every value that Cypher can store arrives equal, and in flat memory."""

import datetime
import random
import subprocess
import sys

import pytest

from tests.database.servers import JOB, one_direction

LONG = 2**63 - 1
ZONES = [
    "Z",
    "UTC",
    "+18:00",
    "-18:00",
    "+00:19:32",
    "-00:00:30",
    "Europe/Amsterdam",
    "Pacific/Apia",
    "America/St_Johns",
]
FLOATS = ["0.0", "-0.0", "1.0 / 0.0", "-1.0 / 0.0", "0.0 / 0.0", "4.9e-324", "1.7976931348623157e308", "0.1"]
KEEP_V = ("--keep-node-property", "v", "--keep-relationship-property", "v", "--force")


def storable_values(draw):
    """Cypher for values of each type, and for lists of them. Each number is an extreme as often as not."""

    def between(low, high, *more):
        return draw.choice([low, high, *more]) if draw.random() < 0.5 else draw.randint(low, high)

    def day(years=999_999_999):
        date = datetime.date.fromordinal(between(1, 365))
        return f"year: {between(-years, years, 0, -1, 1965, 1969, 1800)}, month: {date.month}, day: {date.day}"

    def clock():
        parts = {"hour": 23, "minute": 59, "second": 59, "nanosecond": 999_999_999}
        return ", ".join(f"{name}: {between(0, most)}" for name, most in parts.items())

    def point():
        x, y, z = (draw.uniform(-90, 90) for _ in range(3))
        return [f"x: {x}e300, y: {y}", f"x: {x}, y: {y}, z: {z}", f"longitude: {x}, latitude: {y}, height: {z}"]

    letters = ["\\u0000", "\\\\", "\\'", '"', "\\n", " ", "é", "😀", "\\u001F", "a"]
    makers = [
        lambda: draw.choice(["true", "false"]),
        lambda: str(between(-LONG - 1, LONG, 0, 2**53 + 1)),
        lambda: draw.choice(FLOATS),
        lambda: "'" + "".join(draw.choices(letters, k=between(0, 6))) + "'",
        lambda: f"date({{{day()}}})",
        lambda: f"localtime({{{clock()}}})",
        lambda: f"time({{{clock()}, timezone: '{draw.choice([zone for zone in ZONES if zone[0] in 'Z+-'])}'}})",
        lambda: f"localdatetime({{{day()}, {clock()}}})",
        lambda: f"datetime({{{day()}, {clock()}, timezone: '{draw.choice(ZONES[:6])}'}})",
        lambda: f"datetime({{{day(3000)}, {clock()}, timezone: '{draw.choice(ZONES)}'}})",
        lambda: f"duration({{seconds: {between(-LONG, LONG, -1)}, nanoseconds: {between(0, 999_999_999)}}})",
        lambda: (
            f"duration({{months: {between(-(10**12), 10**12)}, days: {between(-(10**13), 10**13)}, seconds: -0.5}})"
        ),
        *(lambda n=n: f"point({{{point()[n]}}})" for n in range(3)),
    ]
    for make in makers:
        yield from (make() for _ in range(8))
        yield from (f"[{', '.join(make() for _ in range(count))}]" for count in (1, 3))
    yield from ("[]", "$bytes", "datetime('1965-03-31T23:59:59.999Z')", "datetime('+999999999-12-31T23:59:59-18:00')")


def load_values(db, values):
    """Person 0 trusts one person for each value, which both that person and the relationship hold."""
    db.rows(
        f"CREATE (a:Person {{name: 0}}) WITH a, {_listed(values)} AS values UNWIND range(1, size(values)) AS n "
        "CREATE (a)-[:TRUSTS {trust: 1, v: values[n - 1][0]}]->(:Person {name: n, v: values[n - 1][0]})",
        bytes=b"\x00\xff",
    )


def assert_values_arrived(db, values):
    """The server judges, by what it makes of the same Cypher. Text tells -0.0 from 0.0, and equates NaNs."""
    same = "valueType(x.v) = valueType(wanted) AND (x.v = wanted OR x.v <> x.v) AND {0} = {1}"
    texts = (f"[each IN [] + {value} | toString(each)]" for value in ("x.v", "wanted"))
    rows = db.rows(
        f"WITH {_listed(values)} AS values MATCH ()-[r]->(n) WITH n, r, values[n.name - 1][0] AS wanted "
        f"RETURN n.name, all(x IN [n, r] WHERE {same.format(*texts)})",
        bytes=b"\x00\xff",
    )
    assert ([values[name - 1] for name, ok in rows if not ok], len(rows)) == ([], len(values))


def _listed(values):
    return f"[{', '.join(f'[{value}, 0]' for value in values)}]"


def test_every_value_arrives_equal(source, target, version, cli):
    values = list(storable_values(random.Random(version)))
    load_values(source, values)
    assert cli("publish", *JOB, *KEEP_V, "--source", 0).code == 0
    assert_values_arrived(target, values)


PEAK = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True, stdout=sys.stderr)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


@pytest.mark.slow
@one_direction
def test_client_memory_does_not_grow_with_the_embeddings(source, target, cli):
    source.rows(
        "CREATE (a:Person {name: -1}) WITH a UNWIND range(0, 1399) AS n "
        "CREATE (a)-[:TRUSTS {trust: 1}]->(:Person {name: n})"
    )
    job, peaks = ("publish", *JOB, "--source=-1", "--replace", "--force"), []
    assert cli(*job).code == 0  # Compiling would be the peak.
    for first, last in ((0, 400), (400, 1400)):
        source.rows(
            f"MATCH (n) WHERE {first} <= n.name < {last} "
            "CALL (n) { SET n.essay = [each IN range(1, 1536) | rand()] } IN TRANSACTIONS OF 100 ROWS"
        )
        command = [
            sys.executable,
            "-c",
            PEAK,
            sys.executable,
            "-m",
            "neo4j_anonimos",
            *job,
            "--keep-node-property=essay",
        ]
        peaks.append(int(subprocess.check_output(command)) * (1 if sys.platform == "darwin" else 1024))
    assert target.value("MATCH (n:Person) RETURN sum(size(n.essay))") == 1400 * 1536
    # Held whole, the further embeddings would take 32 bytes for each float.
    assert peaks[1] - peaks[0] < 1000 * 1536 * 32 / 2
