"""Rare and coarsened values in a clone."""

import random
import re

import networkx as nx
import pytest

from neo4j_anonimos import Output, Selection, audit_database
from tests.conftest import as_typed
from tests.database.servers import ALL, JOB, KEY, NO_TARGET, one_direction, other_direction
from tests.files.test_coarsening import MANUAL
from tests.keys import SECRET

HIDING = (*JOB, "--pseudonymize", "--preserve=degree", "--top=3")
TOWNS = "MATCH (n:Person) RETURN n.town, count(*)"


@pytest.fixture
def people(source):
    """Thirty, of whom five live in Cork and one in Hum. The last is known to one other only."""
    draw, graph = random.Random(0), nx.MultiDiGraph()
    pairs = [(person, (person + step) % 29) for person in range(29) for step in (1, 4)]
    graph.add_weighted_edges_from((f"p{a}x", f"p{b}x", draw.uniform(1, 99)) for a, b in [*pairs, (29, 10)])
    source.load(graph)
    source.rows(
        "MATCH (n:Person) WITH n, toInteger(replace(substring(n.name, 1), 'x', '')) AS i SET n.i = i, "
        "n.town = CASE WHEN i >= 25 THEN 'Cork' WHEN i = 7 THEN 'Hum' ELSE 'Oslo' END"
    )
    return source


def publishing(*flags, env=KEY):
    return as_typed("publish", *HIDING, "--replace", *flags, env=env)


@one_direction
def test_a_refresh_follows_who_shares_a_value(people, target):
    def night():
        ran = publishing("--keep-node-property=town", "--strict", "--stable", "--json")
        assert ran.code == 0, ran.err
        return dict(target.rows(TOWNS)), ran.json["rare_values"]

    assert night() == ({"Oslo": 24, "Cork": 5, None: 1}, {"town": 1})
    people.rows("MATCH (n {i: 25}) SET n.town = 'Oslo'")
    assert night() == ({"Oslo": 25, None: 5}, {"town": 5})
    assert as_typed("verify", *JOB, env=KEY).code == 0
    audit = as_typed("audit", *JOB, "--json", env=KEY).json
    assert (audit["rare_values"], audit["let_through"]) == ({"town": 5}, [])
    people.rows("MATCH (n {i: 25}) SET n.town = 'Cork'")
    assert night() == ({"Oslo": 24, "Cork": 5, None: 1}, {"town": 1})
    assert as_typed("forget", "p26x", env=KEY).code == 0
    assert night() == ({"Oslo": 24, None: 5}, {"town": 5})
    people.rows("MATCH (n {i: 24}) SET n.town = 'Cork'")
    assert night()[0]["Cork"] == 5
    assert as_typed("forget", "p10x", env=KEY).code == 0  # With whom the last one leaves too.
    assert night() == ({"Oslo": 22, None: 5}, {"town": 5})


@other_direction
def test_relationships_context_labels_and_import_files(people, target, tmp_path):
    people.rows("MATCH (n) WHERE n.i IN [1, 2] SET n:Doctor")
    people.rows("MATCH (a)-[r]->() SET r.note = CASE a.i WHEN 3 THEN '510 555 0142' ELSE 'thanks' END")
    people.rows("MATCH (a {i: 3})-[r]->(b {i: 4}) CREATE (a)-[:TRUSTS {trust: r.trust / 3, note: 'at 10.0.0.7'}]->(b)")
    people.rows(
        "MATCH (n:Person) CREATE (n)-[:USES {note: CASE n.i WHEN 5 THEN 'stolen' ELSE 'own' END}]->"
        "(:Device {town: CASE n.i WHEN 6 THEN 'Oslo' ELSE 'Bonn' END})"
    )
    flags = "--keep-node-property=town", "--keep-relationship-property=note"
    flags += ("--context-query", "MATCH ()-[u:USES]->() RETURN u")
    assert publishing(*flags, "--json").json["rare_values"] == {"town": 4, "note": 4}
    assert dict(target.rows(TOWNS)) == {"Oslo": 22, "Cork": 5, None: 3}
    assert dict(target.rows("MATCH (n:Device) RETURN n.town, count(*)")) == {"Bonn": 29, None: 1}
    assert dict(target.rows("MATCH ()-[r]->() RETURN r.note, count(*)")) == {"thanks": 57, "own": 29, None: 4}
    assert as_typed("verify", *JOB, env=KEY).code == 0
    assert publishing(*flags, "--json").json["written"]["unchanged"]

    folder = "--to-files", tmp_path / "import"
    assert publishing(*flags, *folder, env=KEY | NO_TARGET).code == 0
    text = "".join(file.read_text() for file in (tmp_path / "import").glob("*.csv"))
    assert [text.count(each) for each in ("Oslo", "thanks", "Hum", "510 555", "10.0.0.7", "stolen")] == [
        22,
        57,
        *[0] * 4,
    ]
    selection = Selection(query=ALL, property="trust", node_key="name")
    audit = audit_database(people.driver, selection, output=Output(to_files=folder[1]), key=SECRET)
    assert (audit.verified, audit.rare_values, audit.let_through) == (True, {"town": 4, "note": 4}, ())


@one_direction
def test_what_each_person_has_alone_stops_the_job(people, target):
    people.rows(
        "MATCH (n:Person) SET n.home = point({latitude: 48 + n.i / 97.0, longitude: 16.37}), n.lat = 48 + n.i / 97.0, "
        "n.national_id = 80000000 + n.i * 7919 % 1009, n.ip_address = ['203.0.113.' + n.i, '198.51.100.' + n.i], "
        "n.last_call = date('2024-03-05')"
    )
    own = ["home", "ip_address", "lat", "national_id"]
    ran = publishing("--strict", *(f"--keep-node-property={name}" for name in (*own, "last_call")))
    assert (ran.code, re.findall(r"--allow\s+Person\.(\w+)", ran.err), target.contents()) == (2, own, {})


def test_the_manuals_lines_survive_a_missing_value_and_bad_ones_are_named(people, target):
    people.rows(
        "MATCH (n:Person WHERE n.i > 0) SET n:Customer, n.age = 20 + n.i, n.postcode = '0' + n.i % 2 + '1' + n.i, "
        "n.home = point({latitude: 48.16 + n.i / 400.0, longitude: 16.37})"
    )
    people.rows("MATCH (n {i: 0}) SET n:Customer")
    people.rows("MATCH (n WHERE n.i > 0)-[r]->() SET r.at = date('2024-03-01') + duration({days: n.i})")
    lines = re.findall(r'^coarsen\.(?:\w+\.)?(age_band|month|area|grid_lat) = "(.*)"', MANUAL, re.MULTILINE)
    ran = publishing(*(f"--coarsen={name}={expression}" for name, expression in lines), "--json")
    assert (ran.code, len(lines), ran.json["rare_values"]) == (0, 4, {})
    for name, values in {"age_band": {20, 30, 40}, "area": {"00", "01"}, "grid_lat": {48.2}}.items():
        assert {each for (each,) in target.rows("MATCH (n:Person) RETURN n[$name]", name=name)} == {*values, None}
    months = dict(target.rows("MATCH ()-[r]->() RETURN toString(r.month), count(*)"))
    assert months == {"2024-03-01": 57, None: 2}
    for expression, error in {
        "n.age / 10.0 * 10": "merges no two values",
        "date.truncate('month', r.at)": "failed as it ran",
        "[(n)-[x]->(m) WHERE x['tru'+'st'] > 90 | m.town]": "must read named properties",
        "r['tru' + 'st'] > 90": "must read named properties",
        "properties(r).trust > 90": "must read named properties",
        "startNode(r).town": "must read named properties",
        "n.age + COUNT { (n)-->() }": "must read named properties",
        "CASE WHEN n.age > 1 THEN COLLECT { MATCH ()-[x]->() RETURN x.trust }[n.age % 3] END": "must read named",
    }.items():
        ran = publishing(f"--coarsen=rough={expression}")
        assert (ran.code, f"--coarsen rough {error}" in ran.err) == (2, True), (expression, ran.err)
