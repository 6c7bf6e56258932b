"""Pairs and withholding by query, and the jobs of one file judged together."""

import networkx as nx
import pytest

from tests.database.clone.test_sharing import job_file
from tests.database.servers import ALL, JOB, KEY, NO_TARGET, one_direction, other_direction
from tests.graphs import social, weighted, weights_of
from tests.installed import installed
from tests.job.test_hide_strongest import stand_ins
from tests.judge import assert_pairs_kept, assert_routes_kept


@one_direction
def test_pairs_by_query(source, target, cli):
    source.load(social(30, 3))
    pairs = ("--pairs-query", "MATCH (a), (b) WHERE a.name < 3 AND b.name = a.name + 20 RETURN a, b.name")
    job = ("publish", *JOB, *pairs, "--preserve", "degree", "--replace", "--strict")
    assert installed(*job, "--json", env=KEY).json["pairs"] == [["0", "20"], ["1", "21"], ["2", "22"]]
    assert (cli("verify", *JOB, "--json").json["checked"], "unchanged" in cli(*job, env=KEY).out) == (23, True)
    original = source.graph("trust")
    assert_pairs_kept(type(original)(original.edges(data=True)), target.graph("trust"), [(0, 20), (1, 21), (2, 22)])
    assert (cli("forget", 21, env=KEY).code, '"pairs": [["0", "20"], ["2", "22"]]' in target.record()["options"]) == (
        0,
        True,
    )


@other_direction
def test_withholding_by_query(source, target, cli):
    source.load(social(20, 3))
    source.rows("MATCH (a {name: 5})-[r]->(b) CREATE (a)-[:TRUSTS {trust: 1, private: true}]->(b)")
    query = "MATCH (n {name: 2}), ()-[r {private: true}]->() RETURN n, r"
    job = ("publish", *JOB, "--withhold-query", query, "--replace")
    assert installed(*job, env=KEY).code == 0
    source.rows("MATCH (a)-[r]-() WHERE a.name = 2 OR r.private SET r.trust = 1000 * rand() + 1")
    assert "unchanged" in cli(*job, env=KEY).out
    assert "approximately" in target.record()["kept"][-1]
    assert [cli("verify", *JOB, *flags).code for flags in ([], ["--withhold-query", query])] == [2, 0]


@one_direction
def test_jobs_on_the_same_weights_are_judged_together(source, cli, tmp_path):
    source.load(social(30, 3))
    source.rows("MATCH (a)-[r]->(b) WHERE a.name < 9 CREATE (a)-[:CALLS {trust: r.row}]->(b) SET r.row = null")
    source.rows("MATCH ()-[r:CALLS]->() SET r.trust = r.trust + 1")
    jobs = [
        ("top", "TRUSTS", 'preserve = "degree"\nwrite-property = "a"\naudit = true'),
        ("routes", "TRUSTS", 'source = "Person:4"\nwrite-property = "b"'),
        ("calls", "CALLS", 'write-property = "c"'),
    ]
    path = job_file(tmp_path, *jobs)
    path.write_text(path.read_text().replace("replace = true", ""))
    together = ["shortest routes from Person:4"]
    assert cli("run", path, "--json").json["jobs"][0]["audit"]["together_with"] == together
    assert cli("audit", "--job-file", path, "--job", "top", "--json").json["together_with"] == together


@other_direction
def test_each_audited_job_reads_the_source_once_under_any_name_of_the_database(source, target, cli, tmp_path):
    source.load(social(30, 3))
    for kind in ("CALLS", "PAYS"):
        source.rows(f"MATCH (a)-[r:TRUSTS]->(b) CREATE (a)-[:{kind} {{trust: r.trust * r.row % 7 + 1}}]->(b)")
    jobs = [
        ("top", "TRUSTS", 'preserve = "degree"\nto-files = "top"\ndatabase = "social"'),
        ("trust", "TRUSTS", 'source = "Person:4"'),
        ("calls", "CALLS", 'source = "Person:5"'),
        ("pays", "PAYS", 'source = "Person:6"'),
    ]
    path = job_file(tmp_path, *jobs, head='audit = true\nmax-exposure = "high"')
    runs = (
        "CALL db.stats.retrieve('QUERIES') YIELD data WHERE data.query CONTAINS 'RETURN r\\n}' "
        "AND NOT data.query STARTS WITH 'EXPLAIN' RETURN sum(data.invocationSummary.invocationCount)"
    )
    for command in (["run"], ["audit", "--job-file"]):
        for step in ("stop", "clear", "collect"):
            source.rows(f"CALL db.stats.{step}('QUERIES')")
        found = cli(*command, path, "--json").json["jobs"]
        together = [len(job.get("audit", job)["together_with"]) for job in found]
        assert (together, source.value(runs)) == ([1, 1, 0, 0], len(jobs))


@one_direction
def test_hiding_the_strongest_in_a_clone_and_in_place(source, target, cli):
    graph = source.load(nx.relabel_nodes(social(40), str))
    job, env = (*JOB, "--meaning=strength", "--hide-strongest=3", "--replace"), {"ANONIMOS_KEY": "k"}
    assert installed("publish", *job, "--json", env=env).json["price"]["hide_strongest"] == 3
    assert_routes_kept(
        weighted(stand_ins(weights_of(graph), 3, True)), nx.DiGraph(target.graph("trust")), meaning="strength"
    )
    assert cli("verify", *JOB).code == 0
    source.rows("MATCH (a)-[r]->() WITH a, r ORDER BY r.trust DESC WITH a, collect(r)[0] AS top SET top.trust = 1000")
    assert cli("publish", *job, "--json", env=env).json["written"]["unchanged"]
    assert (
        "Give --hide-strongest 3 again"
        in cli("publish", *JOB, "--meaning=strength", "--replace", "--strict", env=env).err
    )
    assert cli("publish", *job[:-1], env=NO_TARGET).code == cli("verify", *JOB, env=NO_TARGET).code == 0


@one_direction
def test_a_job_that_withholds_is_judged_with_one_that_does_not(source, cli, tmp_path):
    source.load(nx.relabel_nodes(social(150, 3, directed=False), str))
    shared = (
        f'query = "{ALL}"\nproperty = "trust"\nnode-key = "name"\nundirected = true\npreserve = ["spanning-tree"]\n'
    )
    safe = '[[job]]\nname = "safe"\nwithhold-query = "MATCH (n) WHERE toInteger(n.name) >= 20 RETURN n"\naudit = true\n'
    verdicts = []
    for other in ("", '[[job]]\nname = "plain"\nwrite-property = "tree"'):
        (tmp_path / "job.toml").write_text(shared + safe + other)
        ran = cli("run", tmp_path / "job.toml", "--job=safe", "--dry-run", "--json", env={"ANONIMOS_KEY": "k"})
        verdicts.append(ran.json["jobs"][0]["audit"]["verdict"])
    assert verdicts[0] != verdicts[1] == "high"


@other_direction
@pytest.mark.parametrize("fault", ['key-file = "missing"', 'env-file = "missing"'])
def test_a_job_that_cannot_be_read_stops_no_other_and_counts_for_all_it_may_keep(source, target, cli, tmp_path, fault):
    source.load(social(30, 3))
    jobs = ("broken", "CALLS", f'source = "Person:4"\n{fault}'), ("top", "TRUSTS", 'preserve = "degree"')
    path = job_file(tmp_path, *jobs, head='audit = true\nmax-exposure = "high"')
    broken, top = cli("run", path, "--json").json["jobs"]
    assert (broken["exit_code"], top["exit_code"], len(top["audit"]["together_with"])) == (2, 0, 1)
    assert any("'broken' cannot be read" in note for note in top["notes"])
    states = [job["state"] for job in cli("status", "--job-file", path, "--json").json["jobs"]]
    assert states == ["missing" if "key" in fault else "unknown", "complete"]
