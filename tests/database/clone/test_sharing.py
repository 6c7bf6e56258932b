"""Several jobs in one clone, the job file as their one description, and erasing people from it."""

import base64
import hashlib

import networkx as nx
import pytest

from tests.database.servers import JOB, one_direction, other_direction
from tests.graphs import social
from tests.installed import installed
from tests.keys import OTHER_SECRET

PAYS = nx.relabel_nodes(social(14, 2), lambda node: f"p{node:03}")
HEAD = """
key-file = "key"
replace = true
label-key = { Person = "name" }
"""


def job_file(folder, *jobs, head=""):
    (folder / "key").write_text("9f86d081884c7d659a2feaa0c55ad015a3bf4f1b2b0b822c")
    tables = (
        f'[[job]]\nname = "{name}"\nquery = "MATCH ()-[r:{kind}]->() RETURN r"\nproperty = "trust"\n{more}\n'
        for name, kind, more in jobs
    )
    audit = "" if "audit =" in head else "audit = false\n"
    (folder / "job.toml").write_text(audit + HEAD + head + "\n" + "".join(tables))
    return folder / "job.toml"


def counts(db):
    return dict(db.rows("MATCH ()-[r]->() RETURN type(r), count(*)")), db.value("MATCH (n:Person) RETURN count(n)")


@pytest.fixture
def two_types(source):
    source.load(PAYS)
    source.rows("UNWIND ['x', 'y'] AS name CREATE (:Person {name: name})")
    source.rows(
        "MATCH (n) WHERE n.name > 'p009' WITH n ORDER BY n.name WITH collect(n) AS ring UNWIND range(0, 5) AS i "
        "WITH ring[i] AS a, ring[(i + 1) % 6] AS b, i CREATE (a)-[:CALLS {trust: 1 + i * i % 5}]->(b)"
    )
    source.rows("MATCH (n) SET n.team = 'red', n.town = 'Oslo'")
    return source


def test_two_jobs_share_a_clone(two_types, target, cli, tmp_path):
    jobs = [("trust", "TRUSTS", 'keep-node-property = "team"'), ("calls", "CALLS", 'keep-node-property = "town"')]
    path = job_file(tmp_path, *jobs, head="strict = true\nmax-removed = 0.5")
    assert (installed("run", path).code, counts(target)) == (0, ({"TRUSTS": 48, "CALLS": 6}, 16))
    assert [job["written"]["unchanged"] for job in cli("run", path, "--json").json["jobs"]] == [True, True]
    assert [job["verified"] for job in installed("verify", "--job-file", path, "--json").json["jobs"]] == [True, True]
    assert cli("audit", "--job-file", path, "--job", "calls", "--json").json["relationships"] == 6
    assert (cli("verify", *JOB[:4]).code, cli("verify", "--job-file", path, "--job", "other").code) == (0, 2)
    two_types.rows("MATCH ({name: 'p013'})-[r:TRUSTS]-() DELETE r")
    two_types.rows("MATCH (n {name: 'x'}) DETACH DELETE n")
    assert (cli("run", path).code, cli("verify", "--job-file", path).code) == (0, 0)
    assert target.rows(
        "MATCH (n) WHERE n.name IN ['p012', 'p013', 'x'] RETURN n.name, n.team, n.town ORDER BY n.name"
    ) == [
        ("p012", "red", "Oslo"),
        ("p013", None, "Oslo"),
    ]
    assert "forget --release-of CALLS" in cli("run", job_file(tmp_path, jobs[0])).out
    assert cli("forget", "--release-of", "CALLS", "--job-file", path).code == 0
    assert (counts(target), target.value("MATCH (n) RETURN count(n.town)")) == (({"TRUSTS": 44}, 13), 0)
    assert "unchanged" in cli("run", path).out


@other_direction
def test_jobs_that_would_clash_are_refused_before_any_runs(two_types, target, cli, tmp_path):
    two_types.rows("MATCH (a)-[r:TRUSTS]->() WITH a, sum(r.trust) AS total SET a.total = total")
    everyone = 'context-query = "MATCH (n:Person) RETURN n"'
    clashes = {
        "both have relationships of :TRUSTS": ("TRUSTS", ""),
        "only one has pseudonyms": ("CALLS", "pseudonymize = true"),
        "other node keys": ("CALLS", 'label-key = {}\nnode-key = "name"'),
        "'total' tracks the secret weight": ("CALLS", f'{everyone}\nkeep-node-property = "total"'),
    }
    for says, (kind, more) in clashes.items():
        ran = cli("run", job_file(tmp_path, ("trust", "TRUSTS", ""), ("other", kind, more)))
        assert (ran.code, says in ran.err, target.contents()) == (2, True, {}), ran.err
    assert cli("run", tmp_path / "job.toml", "--job", "other").code == 2
    assert cli("run", job_file(tmp_path, ("other", kind, more))).code == 0
    assert "would give this release away" in cli("publish", *JOB[:4], "--label-key", "Person=name", "--replace").err


@one_direction
def test_a_plain_release_is_replaced_or_adopted(two_types, target, cli, tmp_path):
    plain = ("publish", "--property", "trust", "--label-key", "Person=name", "--replace", "--query")
    assert cli(*plain, "MATCH ()-[r:CALLS]->() RETURN r").code == 0
    assert "take the place of the release of :CALLS" in cli(*plain, JOB[1]).err
    assert cli(*plain, JOB[1], "--overwrite").code == 0
    target.rows("MATCH ()-[r]->() SET r.note = 1")
    assert cli("run", job_file(tmp_path, ("calls", "CALLS", ""), ("trust", "TRUSTS", ""))).code == 0
    assert target.rows("MATCH (n:AnonimosRelease) RETURN n.job ORDER BY n.job") == [("calls",), ("trust",)]
    assert target.rows("MATCH ()-[r]->() RETURN count(r), count(r.note)") == [(54, 48)]


@pytest.mark.parametrize(("version", "pseudonyms"), [("5.26", "false"), ("2026", "true")])
def test_forget(two_types, target, cli, tmp_path, pseudonyms):
    jobs = ("trust", "TRUSTS", 'source = "Person:p011"'), ("calls", "CALLS", "")
    path = job_file(tmp_path, *jobs, head=f"stable = true\npseudonymize = {pseudonyms}")
    assert cli("run", path).code == 0
    pseudonym = cli("lookup", "Person:p011", "--key-file", tmp_path / "key").out.split()[0]
    if pseudonyms == "true":
        ran = cli("lookup", "p011", "nobody", "--job-file", path)
        assert (ran.code, ran.out, "'nobody'" in ran.err) == (2, f"{pseudonym}  Person:p011  (in the clone)\n", True)
    target.rows("MATCH (n:Person) CREATE (:Note)-[:ABOUT]->(n)")
    ran = installed("forget", "p011", "nobody", "--job-file", path, env={"NEO4J_PASSWORD": "the source is not needed"})
    assert (ran.code, "Erased p011" in ran.out, "transaction logs" in ran.out, "'nobody'" in ran.err) == (
        2,
        True,
        True,
        True,
    )
    held, hashes = (
        repr(target.contents()),
        [hashlib.blake2b(name.encode(), digest_size=8).digest() for name in ("Person:p011", pseudonym)],
    )
    rosters = [base64.b64decode(each) for (each,) in target.rows("MATCH (n:AnonimosRelease) RETURN n.roster")]
    assert ("p011" in held, pseudonym in held, any(name in each for name in hashes for each in rosters)) == (False,) * 3
    assert counts(target)[1] == 15
    if pseudonyms == "true":
        assert "(not in the clone)" in cli("lookup", pseudonym, "--job-file", path).out
    ran = cli("verify", "--job-file", path)
    assert (ran.code, ran.err.count("no longer hold")) == (1, 2)
    two_types.rows("MATCH (n {name: 'p011'}) DETACH DELETE n")
    ran = cli(
        "run",
        job_file(tmp_path, ("trust", "TRUSTS", ""), jobs[1], head=f"stable = true\npseudonymize = {pseudonyms}"),
        "--json",
    )
    assert [job["changes"]["added"] for job in ran.json["jobs"]] == [0, 0]
    assert cli("verify", "--job-file", path).code == 0


@one_direction
def test_the_job_file_serves_import_files_and_advice(two_types, cli, tmp_path):
    path = job_file(tmp_path, ("calls", "CALLS", 'to-files = "import"\nkeep-node-property = "team"'))
    assert [cli(*command, path).code for command in (["run"], ["verify", "--job-file"], ["audit", "--job-file"])] == [
        0
    ] * 3
    assert cli("advise", "--job-file", path, "--json").json["candidates"]
    assert "holds import files" in cli("forget", "x", "--job-file", path).err
    both = job_file(tmp_path, ("a", "CALLS", ""), ("b", "TRUSTS", ""), head='to-files = "import"')
    assert "Give each its own folder" in cli("run", both).err


@one_direction
def test_only_one_job_copies_a_property_with_rare_values(two_types, target, cli, tmp_path):
    jobs = ("trust", "TRUSTS", ""), ("calls", "CALLS", "")
    path = job_file(tmp_path, *jobs, head='pseudonymize = true\nkeep-node-property = "town"')
    two_types.rows("MATCH (n:Person) SET n.town = 'Oslo'")
    assert cli("run", path).code == 0
    two_types.rows("MATCH (n:Person)-[:CALLS]->() WITH n LIMIT 1 SET n.town = 'Nowhere'")
    ran = cli("run", path)
    assert (ran.code, "Copy it in only one" in ran.err, "Nowhere" in str(target.contents())) == (2, True, False)


@other_direction
def test_jobs_that_would_name_or_mark_shared_nodes_differently_are_refused(two_types, target, cli, tmp_path):
    (tmp_path / "other").write_text(OTHER_SECRET)
    hidden, groups = "pseudonymize = true", 'preserve = "communities"\nmeaning = "strength"'
    clashes = {
        "name the node 'Person:p01": (hidden, f'{hidden}\nkey-file = "other"'),
        "only one shows the real names of :Person": (hidden, f'{hidden}\nreal-names = "Person"'),
        "both write the node property 'community'": (groups, groups),
    }
    for says, (one, other) in clashes.items():
        ran = cli("run", job_file(tmp_path, ("trust", "TRUSTS", one), ("calls", "CALLS", other)))
        assert (ran.code, says in ran.err, target.contents()) == (2, True, {}), ran.err


@other_direction
def test_nothing_new_goes_beside_a_release_whose_weights_cannot_be_read(two_types, target, cli, tmp_path):
    assert cli("run", job_file(tmp_path, ("trust", "TRUSTS", ""))).code == 0
    ran = cli("run", job_file(tmp_path, ("calls", "CALLS", "")))
    assert (ran.code, "nothing new may go there without --force" in ran.err) == (2, True)
    assert cli("run", job_file(tmp_path, ("calls", "CALLS", "force = true"))).code == 0


@one_direction
def test_an_audit_knows_whom_the_files_other_job_withholds(two_types, cli, tmp_path):
    def together_with(withheld):
        routes = ("routes", "TRUSTS", f'to-files = "routes"\nwithhold = "{withheld}"')
        ranks = ("ranks", "TRUSTS", 'to-files = "ranks"\nwithhold = "p003"\npreserve = "degree"')
        path = job_file(tmp_path, routes, ranks, head="audit = true")
        (job,) = cli("run", path, "--job", "ranks", "--dry-run", "--json").json["jobs"]
        return " ".join(job["audit"]["together_with"])

    same, other = together_with("p003"), together_with("p004")
    assert ("shortest routes" in same, "less hidden" in same, "less hidden" in other) == (True, False, True)


@one_direction
def test_a_refresh_takes_nothing_of_an_analysts(two_types, target, cli, tmp_path):
    assert cli("run", job_file(tmp_path, ("trust", "TRUSTS", ""))).code == 0
    target.rows("MATCH (n:Person) SET n.team = 'theirs'")
    before = target.contents()
    ran = cli("run", job_file(tmp_path, ("trust", "TRUSTS", 'keep-node-property = "team"')))
    assert (ran.code, "replace what analysts wrote in team" in ran.err, target.contents()) == (2, True, before)
    target.rows("CREATE (:Person {name: 'p001'})")
    ran = cli("run", job_file(tmp_path, ("trust", "TRUSTS", "")))
    assert (ran.code, "second node named 'Person:p001'" in ran.err) == (2, True), ran.err
