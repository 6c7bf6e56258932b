"""Graphs that are not one stored number on each relationship and one key on each node."""

import json
import re

import networkx as nx

from neo4j_anonimos import Options, Selection
from tests.database.records.test_interruptions import at
from tests.database.servers import ALL, JOB, KEY, NO_TARGET, one_direction, other_direction
from tests.graphs import social, weighted
from tests.judge import assert_routes_kept, assert_spanning_tree_kept
from tests.keys import SECRET
from tests.ungated import publish

PEOPLE = nx.relabel_nodes(social(14, 2), lambda node: f"Person {node:02}")


def graph_of(db, statement, kind=nx.DiGraph):
    return weighted(db.rows(statement), kind)


def test_a_column_is_the_weight(source, target, cli):
    source.load(PEOPLE)
    source.rows("MATCH ()-[r]->() SET r.amount = toString(r.trust)")
    job = (
        "--query",
        "MATCH ()-[r]->() WITH r, toFloat(r.amount) AS paid RETURN r, 200 - paid AS trust, 1 AS x",
        *JOB[2:],
    )
    wanted = source.graph("trust")
    for *_, values in wanted.edges(data=True):
        values["weight"] = 200 - values["weight"]
    ran = cli("publish", *job, "--keep-relationship-property", "amount")
    assert (ran.code, "computes the secret weight from 'amount'" in ran.err) == (2, True)
    for where, db, name in (({}, target, "trust"), (NO_TARGET, source, "trust_anon")):
        ran = cli("publish", *job, *([] if where else ["--keep-relationship-property", "row"]), env=where)
        assert "the column trust" in ran.out and "Left out columns: x." in ran.out and "goes one way" in ran.out
        assert_routes_kept(wanted, db.graph(name))
        assert (cli("verify", *job, env=where).code, cli("verify", *JOB, env=where).code) == (0, 1)
    assert "amount" not in repr(target.contents())
    edit = at("Writing", lambda: source.rows("MATCH ()-[r {row: 0}]->() SET r.amount = '199.9'"))
    publish(source.driver, Selection(query=job[1], property="trust"), Options(solver="fast"), progress=edit)
    assert_routes_kept(wanted, source.graph("trust_anon"))


def test_derived_relationships(source, target, cli):
    source.rows(
        "UNWIND range(0, 19) AS i CREATE (p:Paper) WITH i, p UNWIND [i % 9, i * i % 7, (i + 3) % 5] AS author "
        "MERGE (a:Person {name: author}) MERGE (a)-[:WROTE]->(p)"
    )
    before, pairs = source.contents(), "MATCH (a)-[:WROTE]->()<-[:WROTE]-(b)"

    def job(end):
        ends = f"{end.format('a')} AS source, {end.format('b')} AS target"
        return "--query", f"{pairs} RETURN {ends}, count(*) AS w, 'WITH' AS type", "--property", "w", *JOB[4:]

    ran = cli("publish", *job("{}"), "--context-query", "MATCH p = ()-[:WROTE]->() RETURN p")
    assert (ran.code, "analysts could compute it too" in ran.err) == (2, True)
    assert cli("publish", *job("{}"), "--meaning", "strength", env=KEY).code == 0
    counted = graph_of(source, f"{pairs} RETURN a.name, b.name, count(*)")
    assert_routes_kept(
        counted, graph_of(target, "MATCH (a)-[r:WITH]->(b) RETURN a.name, b.name, r.w"), None, "strength"
    )
    assert cli("verify", *job("id({})")).code == 0
    assert "unchanged" in cli("publish", *job("elementId({})"), "--meaning", "strength", "--replace", env=KEY).out
    assert (cli("publish", *job("{}.name"), "--replace").code, source.contents()) == (2, before)


@other_direction
def test_ties_that_are_stored_twice(source, target, cli):
    ties = social(14, 2, directed=False)
    source.load(nx.MultiDiGraph([*ties.to_directed().edges(data=True), (0, 0, {"weight": 3})]))
    source.rows("MATCH (a {name: 0}), (b {name: 2}) CREATE (a)-[:TRUSTS {trust: 0.5}]->(b)-[:TRUSTS {trust: 0.5}]->(a)")
    ran = cli("publish", *JOB, "--undirected")
    assert (ran.code, "Give --reciprocal" in ran.err) == (2, True)
    cheapest = "MATCH (a)-[r]->(b) RETURN a.name, b.name, min(r.{})"
    for where, db, name in (({}, target, "trust"), (NO_TARGET, source, "trust_anon")):
        ran = cli("publish", *JOB, "--reciprocal", env=where)
        assert (ran.code, "--reciprocal" in ran.err, cli("verify", *JOB, env=where).code) == (0, False, 0)
        for kind in (nx.DiGraph, nx.Graph):
            assert_routes_kept(
                graph_of(source, cheapest.format("trust"), kind), graph_of(db, cheapest.format(name), kind)
            )
        db.rows(f"MATCH ({{name: 2}})-[r]->({{name: 0}}) SET r.{name} = r.{name} * 1.000001")
        assert "both halves" in cli("verify", *JOB, env=where).err
    source.rows("MATCH ({name: 2})-[r {trust: 0.5}]->() SET r.trust = 0.75")
    ran = cli("publish", *JOB, "--reciprocal", "--replace")
    assert (ran.code, "2 relationships have another weight" in ran.err, "0.75" in ran.err) == (2, True, False)


def test_context(source, target, cli):
    source.load(PEOPLE)
    source.rows("CREATE (:Person {name: 'Alone'}), (:Person {name: 'Apart'}), (:Club {motto: 'x'}), (:AnonimosLock)")
    source.rows("MATCH (n:Person), (c:Club) WHERE n.name < 'Person 03' CREATE (n)-[:IN {role: 'guest', trust: 7}]->(c)")
    job = ("--query", "MATCH (n:Person) OPTIONAL MATCH (n)-[r:TRUSTS]->() RETURN n, r", *JOB[2:])
    assert re.search("Left out 2 nodes .* --context-query", cli("publish", *job, "--dry-run").out)
    keep = ("--keep-node-property", "motto", "--keep-relationship-property", "role")
    ran = cli("publish", *job, *keep, "--context-query", "MATCH (n) OPTIONAL MATCH (n)-[r]->() RETURN n, r")
    assert (ran.code, "Left out 2" in ran.out, cli("verify", *job).code) == (0, False, 0)
    members = target.rows("MATCH (n)-[r:IN]->(c:Club) RETURN properties(r), c.motto")
    assert (members, target.value("MATCH (n) RETURN count(n)")) == ([({"role": "guest"}, "x")] * 5, 14 + 3 + 1)
    ran = cli(
        "publish", "--query", ALL.replace("TRUSTS", "TRUSTS {row: 1}"), *JOB[2:], "--replace", "--context-query", ALL
    )
    assert (ran.code, "that --query does not" in ran.err) == (2, True)


@one_direction
def test_secrets_that_would_reach_the_clone(source, target, cli):
    source.rows("UNWIND range(0, 39) AS i CREATE (:Person {name: 'n' + i, i: i})")
    source.rows(
        "MATCH (a), (b) WHERE 0 < (b.i - a.i + 40) % 40 <= 1 + a.i % 8 "
        "WITH a, b, 1000 + (a.i * 7919 + b.i * b.i * 104729) % 9000 AS w "
        "CREATE (a)-[:TRUSTS {trust: w, extra: '{\"version\":2,\"amount\":' + w + '}', "
        "shown: left(toString(w), 1) + ',' + right(toString(w), 3)}]->(b), (b)-[:OWES {debt: w}]->(a) "
        "WITH a, sum(w) AS total SET a.cents = 100 * total CREATE (a)-[:HAS {sum: total}]->(:Card {total: total})"
    )
    source.rows("MATCH (a:Person) SET a.code = 'c' + a.cents + '-' + a.i")
    context = ("--context-query", "MATCH p = ()-[:OWES|HAS]->() RETURN p")
    leaks = {"relationship": ["extra", "shown", "debt", "sum"], "node": ["cents", "total"]}
    for owner, name in ((owner, name) for owner, names in leaks.items() for name in names):
        ran = cli("publish", *JOB, *context, f"--keep-{owner}-property", name)
        assert (ran.code, f"{name!r} tracks the secret weight" in ran.err) == (2, True), name
    assert "The node key tracks" in cli("publish", *JOB[:4], "--node-key", "code").err
    assert target.contents() == {}
    assert cli("publish", *JOB, *context, "--keep-node-property", "i", "--source", "n0").code == 0


@other_direction
def test_a_key_for_each_label_or_none(source, target, cli, tmp_path):
    source.rows(
        "UNWIND range(1, 4) AS i CREATE (:User {id: i}), (:Film {id: i}) WITH count(*) AS made "
        "MATCH (u:User), (f:Film) CREATE (u)-[:SAW {stars: (u.id * 7 + f.id * f.id) % 5 + 1}]->(f)"
    )
    job = ("--query", "MATCH ()-[r]->() RETURN r", "--property", "stars", "--undirected")
    assert re.search("--label-key (User|Film)=id --label-key", cli("publish", *job, "--node-key", "id").err)
    keys, sheet = ("--label-key", "User=id", "--label-key", "Film=id"), ("--data-sheet", tmp_path / "sheet.md")
    assert cli("publish", *job, *keys, "--source", "Film:1", *sheet).code == 0
    stars = "MATCH (u:User)-[r]->(f:Film) RETURN u.id, -f.id, r.stars"
    assert_routes_kept(graph_of(source, stars, nx.Graph), graph_of(target, stars, nx.Graph), [-1])
    assert (cli("verify", *job, "--json").json["checked"], "Film:1" in sheet[1].read_text()) == (7, True)
    chosen = (
        "--sources-query",
        "MATCH (n:Film {id: 2}) RETURN n",
        "--keep-node-property",
        "id",
        "--replace",
        "--overwrite",
    )
    assert "id on Film or id on User, after its label" in sheet[1].read_text()
    (name,) = cli("publish", *job, *chosen, *sheet, "--json").json["sources"]
    assert "anonimos_id" in sheet[1].read_text().replace("\\", "")
    assert target.rows("MATCH (n {anonimos_id: $name}) RETURN labels(n), n.id", name=name) == [(["Film"], 2)]
    assert (cli("verify", *job, "--json").json["checked"], name in sheet[1].read_text()) == (7, True)
    assert_routes_kept(graph_of(source, stars, nx.Graph), graph_of(target, stars, nx.Graph), [-2])


@other_direction
def test_pseudonyms(source, target, cli, tmp_path):
    source.load(PEOPLE)
    source.rows("MATCH (n) SET n.mail = toLower(n.name) + '@example.org'")
    job, sheet = ("publish", *JOB, "--pseudonymize", "--source", "Person 03"), tmp_path / "sheet.md"
    assert "needs a key that you keep" in cli(*job).err
    assert "holds the real names" in cli(*job, "--keep-node-property", "mail", env=KEY).err
    assert cli(*job, "--keep-node-property", "name", "--data-sheet", sheet, env=KEY).code == 0
    assert not re.search(r"Person \d", repr(target.contents()) + sheet.read_text())
    found = cli("lookup", *PEOPLE, "--json", env=KEY).json["nodes"]
    real = {each["pseudonym"]: each["name"] for each in found}
    clone = nx.relabel_nodes(target.graph("trust"), real)
    assert_routes_kept(nx.DiGraph(PEOPLE), nx.DiGraph(clone), ["Person 03"])
    assert cli("lookup", *real, "--node-key", "name", "--json", env=KEY).json["nodes"] == found
    assert cli("lookup", *real, "--node-key", "name", env={"ANONIMOS_KEY": "other"}).code == 2
    codes = [cli("verify", *JOB[:4], env={"ANONIMOS_KEY": key}).code for key in (SECRET, "other", None)]
    assert (codes, cli("audit", *JOB, "--json", env=KEY).json["verified"]) == ([0, 1, 2], True)
    assert cli(*job, "--to-files", tmp_path / "import", env=KEY).code == 0
    written = re.findall(r'"(n\w{20})"', (tmp_path / "import/nodes-1.csv").read_text())
    assert written == sorted(real) != list(real)
    assert not any(re.search(r"Person \d", path.read_text()) for path in (tmp_path / "import").iterdir())


@one_direction
def test_a_tree_of_ratings_below_zero(source, cli):
    source.load(weighted((u, v, (u * 7 + v * 3) % 21 - 10) for u, v in social(12, 2, directed=False).edges))
    assert cli("publish", *JOB, "--preserve", "spanning-tree").code == 0
    assert_spanning_tree_kept(source.graph("trust"), source.graph("trust_anon"))


def test_init_writes_jobs_that_run(source, cli, tmp_path):
    source.rows(
        "UNWIND range(1, 6) AS i CREATE (a:`a\"b` {`the id`: 'x' + i, same: 1}), (b:Bare) "
        "CREATE (a)-[:`PAID\n` {`net €`: CASE i WHEN 1 THEN 'n/a' WHEN 2 THEN '-1' ELSE '4242.' + i END}]->(a) "
        "WITH collect(a) AS all, collect(b)[0] AS b UNWIND all AS a CREATE (a)-[:KNOWS]->(b)"
    )
    before, path = source.contents(), tmp_path / "job.toml"
    ran = cli("init", path)
    assert "net €: 5 numbers, 5 as text, 1 not above zero, 1 missing" in ran.out
    assert ("Candidate keys: the id" in ran.out, "424" in ran.out + path.read_text()) == (True, False)
    assert (cli("init", path).code, (tmp_path / "job.key").stat().st_mode & 0o077) == (2, 0)
    assert cli("run", path, "--json").json["jobs"][0]["relationships"] == 4
    assert json.loads((tmp_path / "clone/release.json").read_text())["node_key"] == "the id"
    live, others = path.read_text().split("each job's own.\n")
    path.write_text(f"{live}\n" + re.sub("^# ", "", others, flags=re.MULTILINE))
    assert [job["relationships"] for job in cli("run", path, "--json").json["jobs"]] == [4, 15]
    assert source.contents() == before
