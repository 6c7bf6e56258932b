"""An erased person stays erased, and `status` says how each destination stands."""

import json
import secrets
import threading

import networkx as nx
import pytest

from neo4j_anonimos import InputError, Options, Output, Selection, forget, lookup, run, status
from tests.database.records.test_interruptions import at
from tests.database.servers import ALL, JOB, NO_TARGET, one_direction, other_direction, taking_turns
from tests.examples import PEOPLE, ROOT, blocks
from tests.installed import installed
from tests.judge import assert_routes_kept
from tests.keys import pseudonyms_of
from tests.payments import CONTEXT, QUERY, load_payments
from tests.test_api import ON_NEO4J, assert_as_declared, run_example
from tests.ungated import publish

KEY = secrets.token_hex()
TRUST = Selection(query=ALL, property="trust", node_key="name")
SHARED = f'query = "{ALL}"\nproperty = "trust"\nnode-key = "name"\nkey-file = "key"\nsolver = "fast"\naudit = false\n'
ROUTES = '[[job]]\nname = "routes"\nreplace = true\n'


@pytest.fixture
def job_file(source, tmp_path):
    source.load(PEOPLE)
    (tmp_path / "key").write_text(KEY)

    def write(jobs=ROUTES):
        (tmp_path / "job.toml").write_text(SHARED + jobs)
        return tmp_path / "job.toml"

    return write


def names_in(db):
    return {name for (name,) in db.rows("MATCH (n:Person) RETURN n.name")}


@one_direction
def test_the_list_outlasts_the_target_and_the_key_and_covers_every_job(source, target, job_file, tmp_path):
    source.rows("MATCH (n:Person) SET n.number = 'no. ' + reverse(n.name)")
    clone = f'{ROUTES}to-uri = "{target.server.uri}"\npseudonymize = true\nsource = ["Alice", "person 7", "person 9"]\n'
    others = '[[job]]\nname = "files"\nto-files = "out"\nreplace = true\nnode-key = "number"\n[[job]]\nname = "here"\n'
    path = job_file(clone + others)

    def command(*arguments):
        return installed(*arguments, "--json", env=NO_TARGET)

    assert command("run", path).code == 0
    erased = command("forget", "Alice", pseudonyms_of(KEY)("person 7"), "--job-file", path).json
    assert (erased["nodes"], "holds import files" in erased["error"]) == (2, True)
    assert (tmp_path / "job.erased.json").stat().st_mode & 0o777 == 0o600
    for word in ("Alice", pseudonyms_of(KEY)("Alice"), "person 7"):
        assert word not in str(target.contents())
    assert [job["erasure_awaits_refresh"] for job in command("status", "--job-file", path).json["jobs"]] == [True] * 3

    target.wipe()
    (tmp_path / "key").write_text(other := secrets.token_hex())
    jobs = command("run", path).json["jobs"]
    assert [(job["exit_code"], job["erased"]["nodes"]) for job in jobs] == [(0, 2)] * 3
    rest = PEOPLE.subgraph({*PEOPLE} - {"Alice", "person 7"})
    real = {pseudonyms_of(other)(name): name for name in rest}
    assert_routes_kept(rest, nx.relabel_nodes(nx.DiGraph(target.graph("trust")), real), ["person 9"])
    assert "ecilA" not in "".join(each.read_text() for each in (tmp_path / "out").iterdir())
    assert source.value("MATCH (:Person {name: 'Alice'})-[r]-() RETURN count(r.trust_anon)") == 0
    assert command("verify", "--job-file", path, "--job", "routes").code == 0
    assert [job["erasure_awaits_refresh"] for job in command("status", "--job-file", path).json["jobs"]] == [False] * 3

    listed = command("forget", "--list", "--job-file", path).json["erasures"]
    assert sorted(each["name"] for each in listed) == ["Alice", "person 7"]
    assert command("forget", "--undo", "Alice", "Nobody", "--job-file", path).json["not_found"] == ["Nobody"]
    assert command("run", path, "--job", "routes").json["jobs"][0]["erased"]["nodes"] == 1
    assert pseudonyms_of(other)("Alice") in names_in(target)


@other_direction
def test_a_mark_lasts_with_its_key_and_a_job_file_takes_it_over(source, target, job_file, cli, tmp_path):
    refresh, env = ("publish", *JOB, "--replace", "--solver=fast"), {"ANONIMOS_KEY": KEY}
    assert cli(*refresh, env=env).code == 0
    for other in ({}, {"ANONIMOS_KEY": "another"}):
        refused = cli("forget", "Alice", env=other)
        assert (refused.code, "another key" in refused.err, "Alice" in names_in(target)) == (2, True, True)
    assert "not last" not in cli("forget", "Alice", env=env).out
    assert "Left out 1 erased node" in cli(*refresh, env=env).out
    assert "Alice  (marked in the clone)" in cli("forget", "--list", env=env).out
    for other in ({}, {"ANONIMOS_KEY": "another"}):
        assert "cannot account for 1 erasure" in cli(*refresh, env=other).err
    run(path := job_file())
    assert json.loads((tmp_path / "job.erased.json").read_text())["erased"][0]["name"] == "Alice"
    assert (run(path, key="another").jobs["routes"].erased["nodes"], "Alice" in names_in(target)) == (1, False)
    (tmp_path / "job.erased.json").write_text("{")
    with pytest.raises(InputError, match="Restore it"):
        run(path)


@one_direction
@pytest.mark.parametrize("stage", ["Solving", "Writing"])
def test_a_forget_that_meets_a_running_job(source, target, stage):
    source.load(PEOPLE)
    job = source.driver, TRUST, Options(solver="fast"), Output(replace=True)
    publish(*job, target=target.driver, key=KEY)
    source.rows("MATCH ()-[r]->() SET r.trust = r.trust + r.row % 7")
    erasing = threading.Thread(target=forget, args=(target.driver, ["Alice"]), kwargs={"key": KEY})

    def erase_once(message):
        if message.startswith(stage) and erasing.ident is None:
            erasing.start()
            erasing.join(4)  # Longer than one wait for the lock.

    publish(*job, target=target.driver, key=KEY, progress=erase_once)
    erasing.join()
    assert "Alice" not in names_in(target)


@other_direction
def test_their_own_context_stays_out_and_a_queried_source_is_dropped(source, target):
    people = load_payments(source, 60)
    flagged = "MATCH (c:Customer {flagged: true}) WHERE (c)-[:PAID]-() RETURN c"
    selection = Selection(query=QUERY, property="total", node_key="id", sources_query=flagged)
    options = Options(pseudonymize=True, strict=True, solver="fast")
    job = source.driver, selection, options, Output(context_query=CONTEXT, replace=True)
    before = publish(*job, target=target.driver, key=KEY)
    assert forget(target.driver, [people[3]["id"]], key=KEY).context_nodes == 1
    after = publish(*job, target=target.driver, key=KEY)
    assert (len(after.sources), after.turnover["nodes"]["added"]) == (len(before.sources) - 1, 0)
    assert_as_declared(after, type(after))


@one_direction
def test_status(source, target, job_file):
    path = job_file()

    def state(*more):
        ran = installed("status", "--job-file", path, *more, "--json", env={"NEO4J_PASSWORD": "not needed"})
        return ran.code, ran.json["jobs"][0]["state"]

    assert state() == (1, "missing")
    run(path)
    (job,) = status(path, max_age="90s").jobs
    assert (job.nodes, job.relationships, job.kept) == (60, 338, ("shortest routes from every node",))
    target.rows("MATCH (n:AnonimosRelease) SET n.published_at = '2020-01-01T00:00:00+00:00'")
    assert (state(), state("--max-age", "26h")) == ((0, "complete"), (1, "complete"))
    assert run(path).jobs["routes"].written["unchanged"]
    assert status(path, max_age="30m").ok
    target.rows("MATCH (n:AnonimosRelease) SET n.complete = false")
    assert state() == (1, "unfinished")
    other_job = path.with_name("other.toml")
    other_job.write_text(path.read_text().replace("TRUSTS", "PAYS"))
    assert status(other_job).jobs[0].state == "missing"
    with pytest.raises(InputError, match="a number and a unit"):
        status(path, max_age="26")


@taking_turns(
    ("place", "damage"),
    [
        ("clone", "MATCH (n:Person) DETACH DELETE n"),
        ("clone", "MATCH ()-[r {}]->() WITH r LIMIT 1 DELETE r"),
        ("clone", "MATCH ()-[r]->() REMOVE r.trust"),
        ("in place", "MATCH ()-[r]->() REMOVE r.trust_anon"),
        ("files", "nodes-1.csv"),
        ("files", "record-3.csv"),
    ],
)
def test_status_notices_a_loss_and_a_run_repairs_it(source, target, job_file, monkeypatch, place, damage):
    path = job_file({"clone": ROUTES, "in place": "", "files": ROUTES + 'to-files = "out"'}[place])
    if place != "clone":
        monkeypatch.delenv("ANONIMOS_TARGET_URI")
    run(path)
    assert status(path).ok
    if place == "files":
        (path.parent / "out" / damage).unlink()
    else:
        (target if place == "clone" else source).rows(damage)
    assert (status(path).exit_code, status(path).jobs[0].state) == (1, "damaged")
    run(path)
    assert status(path).ok


@pytest.mark.parametrize("as_pseudonym", [False, True])
@one_direction
def test_a_mark_holds_when_the_name_is_spelt_otherwise(source, target, as_pseudonym):
    source.load(nx.relabel_nodes(PEOPLE, {"person 12": "Zoë Quill"}))
    job = source.driver, TRUST, Options(solver="fast", pseudonymize=True), Output(replace=True)
    publish(*job, target=target.driver, key=KEY)
    source.rows("MATCH (n {name: 'Zoë Quill'}) SET n.name = $name", name="zoe\u0308 quill ")
    assert forget(target.driver, [pseudonyms_of(KEY)("Zoë Quill") if as_pseudonym else "Zoë Quill"], key=KEY).nodes == 1
    summary = publish(*job, target=target.driver, key=KEY)
    assert (len(names_in(target)), "1 had an erased name in another spelling" in str(summary)) == (59, True)
    source.rows("MATCH (n) WHERE n.name STARTS WITH 'zoe' DETACH DELETE n")
    assert "matches 1 erasure" in str(publish(*job, target=target.driver, key=KEY))


@other_direction
def test_forget_lists_people_whom_it_cannot_take_out_and_may_be_repeated(source, target, job_file, cli):
    run(path := job_file())
    refused = cli("forget", "Alice", "--job-file", path, env={"ANONIMOS_TARGET_PASSWORD": "not this one"})
    assert (refused.code, "may still hold them" in refused.err, "Alice" in names_in(target)) == (3, True, True)
    assert "Alice" in path.with_suffix(".erased.json").read_text()
    again = [cli("forget", "Alice", "--job-file", path) for _ in range(2)]
    assert [(each.code, each.out.splitlines()[0]) for each in again] == [
        (0, "Erased Alice"),
        (0, "Alice is already erased"),
    ]


@one_direction
def test_a_renamed_job_file_does_not_lose_an_erasure(source, target, job_file, cli, tmp_path):
    run(path := job_file())
    forget(path, ["Alice"])
    path = path.rename(tmp_path / "renamed.toml")
    forget(path, ["person 7"])
    (tmp_path / "key").write_text(secrets.token_hex())
    assert len(cli("forget", "--list", "--job-file", path, "--json").json["erasures"]) == 2
    with pytest.raises(InputError, match="cannot account for 1 erasure"):
        run(path)
    assert names_in(target).isdisjoint({"Alice", "person 7"})


@other_direction
def test_the_docstrings_and_the_pipeline_task(source, target, job_file, monkeypatch, capsys):
    monkeypatch.chdir(job_file().parent)
    for name in ON_NEO4J:
        target.wipe()
        run_example(name, driver=source.driver, target=target.driver)
    (task,) = (block for block in blocks(ROOT / "docs/files.md", "python") if "job.toml" in block)
    exec(task, {"__name__": "__main__"})
    assert "Verified  yes" in capsys.readouterr().out
    target.wipe()
    job_file(ROUTES + 'pseudonymize = true\n[[job]]\nname = "broken"\nproperty = "nothing"\nto-files = "out"')
    with pytest.raises(InputError) as raised:
        run("job.toml")
    assert raised.value.__notes__[0] == "The job 'routes' is done."
    assert lookup("Alice", "job.toml").nodes == (
        {"name": "Alice", "pseudonym": pseudonyms_of(KEY)("Alice"), "in_clone": True},
    )


@one_direction
def test_a_pseudonym_is_erased_while_the_source_is_away(source, target, job_file, cli):
    path = job_file(f"{ROUTES}pseudonymize = true\n")
    assert run(path).jobs["routes"].verified
    hidden = pseudonyms_of(KEY)("Alice")
    ran = cli("forget", hidden, "--job-file", path, env={"NEO4J_URI": "bolt://127.0.0.1:1"})
    assert (ran.code, "The source did not say who" in ran.out, hidden in names_in(target)) == (0, True, False), ran.err
    target.wipe()
    run(path)
    assert (len(names_in(target)), hidden in names_in(target)) == (len(PEOPLE) - 1, False)
    assert [each["name"] for each in cli("forget", "--list", "--job-file", path, "--json").json["erasures"]] == [
        "Alice"
    ]


@other_direction
def test_what_a_killed_run_left_beside_import_files_is_cleared(job_file, tmp_path):
    path = job_file(f'{ROUTES}to-files = "out"\n')
    for settle in (lambda: run(path), lambda: forget(path, "Alice")):
        run(path)
        (tmp_path / "out").rename(tmp_path / ".out.0123abcd.old")
        (tmp_path / ".out.0123abcd.draft").mkdir()
        settle()
        assert ([*tmp_path.glob(".out.????????.*")], status(path).jobs[0].state) == ([], "complete")


@other_direction
def test_import_files_notice_an_erasure_that_is_listed_while_they_are_written(job_file, tmp_path):
    path, listing = job_file(f'{ROUTES}to-files = "out"\n'), tmp_path / "job.erased.json"
    forget(path, "Alice")
    listing.rename(aside := tmp_path / "aside")
    run(path, progress=at("Writing relationships", lambda: aside.rename(listing)))
    nodes = "".join(each.read_text() for each in (tmp_path / "out").glob("nodes-*.csv"))
    assert ("person 7" in nodes, "Alice" in nodes) == (True, False)


@one_direction
def test_damaged_import_files_keep_an_erasure_neither_from_the_list_nor_from_a_server(target, job_file, cli, tmp_path):
    path = job_file(f'{ROUTES}[[job]]\nname = "files"\nto-files = "out"\n')
    run(path)
    (tmp_path / "out/release.json").write_text("{")
    ran = cli("forget", "Alice", "--job-file", path)
    assert (ran.code, "The list now has Alice" in ran.err, "is damaged" in ran.err) == (2, True, True)
    assert ("Alice" in names_in(target), "Alice" in (tmp_path / "job.erased.json").read_text()) == (False, True)
