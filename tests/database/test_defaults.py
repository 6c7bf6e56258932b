"""Safe defaults on a real server. The jobs that `as_typed` runs have the audit and its gate."""

import json

import networkx as nx
import pytest

from tests.conftest import as_typed
from tests.database.servers import ALL, JOB, NO_TARGET, one_direction, other_direction, taking_turns
from tests.graphs import social
from tests.judge import assert_routes_kept
from tests.keys import OTHER_SECRET, SECRET

QUICK = ("publish", *JOB, "--replace", "--solver=fast")
KEY = {"ANONIMOS_KEY": SECRET}


@taking_turns(("graph",), [(nx.karate_club_graph,), (nx.les_miserables_graph,)])
def test_the_shortest_command(source, target, graph):
    source.load(graph())
    for env in (NO_TARGET, {}):
        ran = as_typed("publish", *JOB[:4], env=env)
        assert (ran.code, ran.err.count("Warning"), len(ran.out.splitlines()) <= 16) == (0, 0, True), ran.err
        assert any(f"Exposure  {verdict}" in ran.out for verdict in ("LOW", "MODERATE", "HIGH"))
        assert as_typed("verify", *JOB[:4], env=env).code == 0
    assert_routes_kept(source.graph("trust"), source.graph("trust_anon"))
    assert "unchanged" in as_typed("publish", *JOB[:4], "--replace", "--strict").out


@one_direction
def test_a_job_file_with_a_high_exposure_writes_nothing(source, target, tmp_path):
    source.load(social(40, 3))
    before = source.contents()
    (job_file := tmp_path / "job.toml").write_text(
        f'query = "{ALL}"\nproperty = "trust"\npreserve = "nearest"\nk = 1\n'
    )
    refused = as_typed("run", job_file)
    assert (refused.code, f"advise --job-file {job_file} --job 'job 1'" in refused.err) == (1, True)
    assert (source.contents(), target.contents()) == (before, {})
    job_file.write_text(job_file.read_text() + "no-audit = true\n")
    assert (as_typed("run", job_file).code, target.record()["audited"]) == (0, False)


@other_direction
def test_a_clone_is_not_destroyed_by_another_key_or_another_job(source, target, cli):
    source.load(social(12, 2))
    source.rows("MATCH (a)-[r:TRUSTS]->(b) CREATE (a)-[:PAYS {trust: r.trust}]->(b)")
    assert cli(*QUICK, "--pseudonymize", env=KEY).code == 0
    target.rows("MATCH (n:Person) SET n.note = 'theirs'")
    before = target.contents()
    assert "another key" in cli(*QUICK, "--pseudonymize", env={"ANONIMOS_KEY": OTHER_SECRET}).err
    pays = cli("publish", "--query", "MATCH ()-[r:PAYS]->() RETURN r", *QUICK[3:], "--pseudonymize", env=KEY)
    assert ("take the place of the release of :TRUSTS" in pays.err, target.contents()) == (True, before)
    target.wipe()
    assert cli(*QUICK, env=KEY).code == 0
    assert "Use a new server" in cli(*QUICK, "--pseudonymize", env=KEY).err


@one_direction
def test_overwrite_is_for_one_run(source, target, cli, tmp_path):
    source.load(social(10, 2))
    assert cli(*QUICK, "--withhold", 1).code == 0
    settings = (
        f'query = "{ALL}"\nproperty = "trust"\nnode-key = "name"\nreplace = true\naudit = false\noverwrite = true\n'
    )
    (job_file := tmp_path / "job.toml").write_text(settings)
    assert [cli("run", job_file, *flags).code for flags in ([], ["--overwrite"], [])] == [2, 0, 0]
    assert json.loads(target.record()["history"])[0]["withheld"]


@pytest.mark.parametrize("node_key", [JOB[4:], ()], ids=["names", "made-up ids"])
@other_direction
def test_an_erasure_lasts_with_no_key_given(source, target, cli, node_key):
    source.load(social(30, 2))
    job = ("publish", *JOB[:4], *node_key, "--replace", "--solver=fast")
    assert cli(*job).code == 0
    names = "MATCH (n:Person) RETURN collect(toString(coalesce(n.name, n.anonimos_id)))"
    erased = target.value(names)[0]
    assert (cli("forget", erased).code, cli(*job).code) == (0, 0)
    assert (erased in target.value(names), len(target.value(names)) > 20) == (False, True)


@one_direction
def test_forget_reaches_the_history(source, target, cli):
    source.load(nx.relabel_nodes(social(30, 2), {28: "Alice", 29: "Bo", 27: "Cy"}))
    for sources in (["Alice", "Bo"], ["Cy"]):
        assert cli(*QUICK, *(f"--source={name}" for name in sources)).code == 0
    assert json.loads(target.record()["history"])[0]["sources"] == ["Alice", "Bo"]
    assert cli("forget", "Alice").code == 0
    assert ("Alice" in str(target.contents()), "Bo" in target.record()["history"]) == (False, True)


@one_direction
def test_a_misspelt_query_of_whom_to_withhold_is_refused(source, cli):
    source.load(social(10, 2))
    job = ("publish", *JOB, "--withhold-query", "MATCH (n:Person) WHERE n.nobodyHasOptedOutYet RETURN n")
    ran = cli(*job, env=NO_TARGET)
    assert (ran.code, "db.createProperty" in ran.err, source.record()) == (2, True, None)
    source.rows("CALL db.createProperty('nobodyHasOptedOutYet')")
    assert cli(*job, "--strict", env=NO_TARGET).code == 0


@other_direction
def test_a_ledger_adds_up_only_releases_of_the_same_weights(source, cli, tmp_path):
    source.load(social(12, 2))
    source.rows("MATCH ()-[r]->() SET r.minutes = 1 + r.row % 7")
    shared = ("--ledger", tmp_path / "ledger.json", "--node-key", "name", "--json")

    def others(query, weight):
        job = ("publish", "--query", query, "--property", weight, "--preserve=degree", "--audit", "--dry-run", *shared)
        return cli(*job, env=NO_TARGET).json["audit"]["together_with"]

    assert cli("publish", *JOB[:4], *shared, env=NO_TARGET).code == 0
    assert others(ALL, "minutes") == []
    assert others(f"{ALL}, 2 * r.trust AS doubled", "doubled") == ["shortest routes from every node"]


@one_direction
def test_advice_on_several_jobs_for_a_clone_that_a_variable_names(source, tmp_path):
    source.load(social(8, 2))
    source.rows("MATCH (n) SET n.team = 'red'")
    shared = f'query = "{ALL}"\nproperty = "trust"\npreserve = "degree"\nmax-exposure = "high"\n'
    (job_file := tmp_path / "job.toml").write_text(f'{shared}[[job]]\nname = "a"\n[[job]]\nname = "b"\n')
    env = {"ANONIMOS_TARGET_DATABASE": "copy"}
    assert "verified" not in as_typed("advise", "--job-file", job_file, "--json", env=env).json
    job_file.write_text(f'{shared}keep-node-property = "nothing"\n')
    assert "No selected node has a property" in as_typed("advise", "--job-file", job_file, env=env).err
