"""Databases that a released version wrote: each verifies, and takes a new release."""

import base64
import hashlib
import hmac
import shutil
import zlib

import pytest

from neo4j_anonimos.support.sandbox.maven import MavenServer
from tests.database.servers import JOB, one_direction
from tests.judge import assert_routes_kept
from tests.released import FIRST, FOURTH, SECOND, THIRD, missing_fields, stored

NO_TARGET = {"ANONIMOS_TARGET_URI": ""}


def restore(db, name, *, records=True, release=FIRST):
    """Returns each node's new id, by its old one."""
    dump, ids = stored(release, name), {}
    for old, (label,), properties in dump["nodes"]:
        if records or label != "AnonimosRelease":
            values = {k: bytes.fromhex(v["hex"]) if isinstance(v, dict) else v for k, v in properties.items()}
            ids[old] = db.value(f"CREATE (n:{label}) SET n = $values RETURN elementId(n)", values=values)
    for kind in sorted({row[2] for row in dump["relationships"]}):
        db.rows(
            "UNWIND $rows AS row MATCH (a), (b) WHERE elementId(a) = row[0] AND elementId(b) = row[1] "
            f"CREATE (a)-[r:{kind}]->(b) SET r = row[2]",
            rows=[[ids[tail], ids[head], values] for tail, head, each, values in dump["relationships"] if each == kind],
        )
    return ids


def run_again(cli, job, **keywords):
    earlier = cli("verify", *JOB[:4], "--json", **keywords)
    assert (earlier.code, earlier.json["checked"] > 0) == (0, True)
    ran = cli("run", FIRST / "job.toml", "--job", job, "--json", **keywords)
    assert ran.code == 0, ran.err
    assert ran.json["jobs"][0]["kept"] == earlier.json["kept"]
    assert cli("verify", *JOB[:4], **keywords).code == 0
    return ran.json


def test_in_place(source, cli):
    restore(source, "in_place")
    assert not missing_fields(FIRST, "run in place", run_again(cli, "in place", env=NO_TARGET))
    assert_routes_kept(source.graph("trust"), source.graph("trust_anon"), ["Ann", "Bo"], "strength", nearest=2)


def test_a_clone(source, target, cli):
    restore(source, "in_place", records=False)
    restore(target, "clone")
    target.rows("CREATE CONSTRAINT names FOR (n:Person) REQUIRE n.name IS UNIQUE")
    assert not missing_fields(FIRST, "run clone", run_again(cli, "clone"))
    assert_routes_kept(source.graph("trust"), target.graph("trust"), meaning="strength")


@one_direction
def test_after_an_erasure_a_clone_of_format_1_still_does_not_say_who_wrote_a_property(source, target, cli):
    restore(source, "in_place", records=False)
    restore(target, "clone")
    target.rows("MATCH (n:Person) SET n.note = 'theirs'")
    assert cli("forget", "Ann", "--key-file", FIRST / "key.txt", "--json").json["nodes"] == 1
    ran = cli("run", FIRST / "job.toml", "--job", "clone", "--dry-run")
    assert (ran.code, "does not say who wrote note" in ran.err) == (2, True)


@one_direction
def test_a_clone_of_format_1_cannot_tell_an_analysts_node_from_ours(source, target, cli):
    restore(source, "in_place", records=False)
    restore(target, "clone")
    target.rows("CREATE (:Person {name: 'Theirs'})")
    before = target.contents()
    ran = cli("run", FIRST / "job.toml", "--job", "clone")
    assert (ran.code, "cannot tell them from ours" in ran.err, target.contents()) == (2, True, before)


def test_a_clone_with_no_node_key(source, target, cli):
    originals, copies = restore(source, "in_place", records=False), restore(target, "clone_with_no_key")

    def in_format_1_order(ids):
        return sorted(ids, key=lambda each: hashlib.blake2b(each.encode(), digest_size=16).digest())

    # The record lists the clone's ids by a hash of the source's. Restoring changed both, so translate it.
    listed = zlib.decompress(target.record()["node_order"]).decode().split("\n")
    copy_of = {originals[old]: copies[copy] for old, copy in zip(in_format_1_order(originals), listed, strict=True)}
    order = zlib.compress("\n".join(copy_of[each] for each in in_format_1_order(copy_of)).encode())
    target.rows("MATCH (n:AnonimosRelease) SET n.node_order = $order", order=order)
    run_again(cli, "clone with no key")
    assert target.value("MATCH (n:Person) RETURN count(n)") == len(originals)


@one_direction
def test_import_files(source, cli, tmp_path):
    restore(source, "in_place", records=False)
    folder, server = shutil.copytree(FIRST / "import", tmp_path / "import"), MavenServer()
    assert cli("publish", *JOB, "--to-files", shutil.copytree(folder, tmp_path / "again"), "--replace").code == 0
    try:
        server.admin("database", "import", "full", "@import.args", "--", "neo4j", folder=folder)
        server.start()
        login = {"ANONIMOS_TARGET_URI": server.uri, "ANONIMOS_TARGET_PASSWORD": server.password}
        assert cli("verify", *JOB, env=login).code == 0
        assert cli("publish", *JOB, "--replace", env=login).code == 0
    finally:
        server.remove()


def but_for_the_key(warnings):
    """The keys that are stored here are simple ones."""
    return [each for each in warnings if "guessed" not in each]


def allowing(release, names, tmp_path):
    """A copy whose job file has taken the upgrade step for rare values. Among eight people, nearly all are."""
    folder = shutil.copytree(release, tmp_path / "released")
    (folder / "job.toml").write_text(f"allow = {names}\n{(release / 'job.toml').read_text()}")
    return folder


def assert_nothing_changes(cli, job, folder=SECOND, **keywords):
    """The stored release verifies, and the same job leaves it as it is."""
    assert cli("verify", *JOB[:4], "--key-file", SECOND / "key.txt", **keywords).code == 0
    ran = cli("run", folder / "job.toml", "--job", job, "--json", **keywords)
    (outcome,) = ran.json["jobs"]
    assert (ran.code, but_for_the_key(outcome["warnings"]), outcome["changes"]) == (
        0,
        [],
        {"added": 0, "removed": 0, "moved": 0},
    )
    assert not missing_fields(SECOND, f"run {job}", ran.json)


def test_a_release_in_place_with_a_record_of_format_2(source, cli):
    restore(source, "in_place", release=SECOND)
    before = source.shape()
    assert_nothing_changes(cli, "in place", env=NO_TARGET)
    assert source.shape() == before


def test_a_clone_with_pseudonyms_and_context(source, target, cli, tmp_path):
    sources = restore(source, "in_place", records=False, release=SECOND)
    restore_clone(target, "clone", sources)
    target.rows("MATCH (n:Person|Club) SET n.note = 'theirs'")
    before = target.shape()
    assert_nothing_changes(cli, "clone", allowing(SECOND, ["team", "motto", "role"], tmp_path))
    assert target.shape() == before


def unkeyed_id(element_id):
    return "n" + hashlib.blake2b(element_id.encode(), digest_size=16).hexdigest()[:20]


def keyed_id(element_id):
    key = (THIRD / "key.txt").read_bytes().strip()
    return "n" + hmac.digest(key, f"neo4j-anonimos/1/id/{element_id}".encode(), "sha256").hex()[:20]


def restore_clone(target, name, sources, release=SECOND, made_up=unkeyed_id):
    """A node with no key is named by a hash of the source's id. Restoring changed those ids, so translate them."""

    def listed(name):
        return hashlib.blake2b(name.encode(), digest_size=8).digest()

    restore(target, name, release=release)
    names = {made_up(old): made_up(new) for old, new in sources.items()}
    target.rows("MATCH (n) WHERE n.anonimos_id IS NOT NULL SET n.anonimos_id = $names[n.anonimos_id]", names=names)
    roster = base64.b64decode(target.record()["roster"])
    for old, new in names.items():
        roster = roster.replace(listed(old), listed(new))
    entries = sorted((roster[first : first + 8] for first in range(0, len(roster), 8)), key=lambda each: each[::-1])
    target.rows("MATCH (n:AnonimosRelease) SET n.roster = $roster", roster=base64.b64encode(b"".join(entries)).decode())
    if target.record()["label_keys"] == "{}":
        target.rows("MATCH (n:AnonimosRelease) REMOVE n.seal, n.published_digest")  # They hold the same names.


def test_a_clone_of_format_2_with_no_node_key_keeps_its_ids(source, target, cli):
    restore_clone(target, "clone_with_no_key", restore(source, "in_place", records=False, release=SECOND))
    nodes = "MATCH (n:Person) RETURN elementId(n), n.anonimos_id ORDER BY n.anonimos_id"
    before = target.rows(nodes)
    assert cli("verify", *JOB[:4]).code == 0
    for _ in range(2):
        assert cli("run", SECOND / "job.toml", "--job", "clone with no key").code == 0
    assert (target.rows(nodes), cli("verify", *JOB[:4]).code) == (before, 0)


def test_the_job_file_that_init_wrote_and_its_import_files(source, cli, tmp_path):
    restore(source, "in_place", records=False, release=SECOND)
    folder = shutil.copytree(SECOND / "init", tmp_path / "init")
    ran = cli("run", folder / "job.toml", "--json")
    assert (ran.code, ran.json["jobs"][0]["changes"]["added"], ran.json["jobs"][0]["warnings"]) == (0, 0, [])
    assert not missing_fields(SECOND, "run init", ran.json)
    assert not missing_fields(SECOND, "init", cli("init", tmp_path / "new.toml", "--json").json)


def run_twice(cli, folder, name, **keywords):
    """The stored releases verify, and their job file moves no weight. Returns what the second run wrote."""
    assert cli("verify", "--job-file", folder / name, **keywords).code == 0
    ran = cli("run", folder / name, "--json", **keywords)
    assert ran.code == 0, ran.err
    assert all(but_for_the_key(job["warnings"]) == [] and job["changes"]["moved"] == 0 for job in ran.json["jobs"])
    assert all(job["written"]["unchanged"] for job in cli("run", folder / name, "--json", **keywords).json["jobs"])
    return ran.json


def test_a_release_in_place_with_a_record_of_format_3(source, cli, tmp_path):
    restore(source, "in_place", release=THIRD)
    before = source.shape()
    ran = run_twice(cli, shutil.copytree(THIRD, tmp_path / "released"), "in_place.toml", env=NO_TARGET)
    assert (source.shape(), missing_fields(THIRD, "run in place", ran)) == (before, set())


def test_a_clone_that_two_jobs_share(source, target, cli, tmp_path):
    restore(source, "in_place", records=False, release=THIRD)
    restore(target, "clone", release=THIRD)
    folder, before = allowing(THIRD, ["team"], tmp_path), target.shape()
    assert not missing_fields(THIRD, "run clone", run_twice(cli, folder, "job.toml"))
    assert (target.shape(), len(stored(folder, "ledger")["releases"])) == (before, 3)  # With the allowing one.
    assert not missing_fields(THIRD, "run verify", cli("verify", "--job-file", folder / "job.toml", "--json").json)
    forgotten = cli("forget", "Ann", "--job-file", folder / "job.toml", "--json")
    assert (forgotten.json["nodes"], missing_fields(THIRD, "run forget", forgotten.json)) == (1, set())


def test_a_clone_of_format_3_with_no_node_key_keeps_its_ids(source, target, cli):
    sources = restore(source, "in_place", records=False, release=THIRD)
    restore_clone(target, "clone_with_no_key", sources, THIRD, keyed_id)
    before = target.contents(ignoring="no property")
    run_twice(cli, THIRD, "no_key.toml")
    assert target.contents(ignoring="no property") == before


def test_a_release_in_place_with_a_record_of_format_4(source, cli):
    restore(source, "in_place", release=FOURTH)
    before = source.shape()
    run_twice(cli, FOURTH, "in_place.toml", env=NO_TARGET)
    assert source.shape() == before


@pytest.mark.parametrize("has_list", [True, False])
@one_direction
def test_a_clone_of_format_4_and_its_erasure(source, target, cli, tmp_path, has_list):
    restore(source, "in_place", records=False, release=FOURTH)
    restore(target, "clone", release=FOURTH)
    folder, before = shutil.copytree(FOURTH, tmp_path / "released"), target.shape()
    if not has_list:
        (folder / "job.erased.json").unlink()
    run_twice(cli, folder, "job.toml")
    assert (target.shape(), target.value("MATCH (n:Person) RETURN count(n)")) == (before, 7)
    listed = cli("forget", "--list", "--job-file", folder / "job.toml", "--json").json["erasures"]
    assert [each["name"] for each in listed] == ["Gus"]
    assert cli("forget", "--undo", "Gus", "--job-file", folder / "job.toml").code == 0
    assert cli("run", folder / "job.toml").code == 0
    assert target.value("MATCH (n:Person) RETURN count(n)") == 8


def test_import_files_of_format_4_and_their_list_of_erasures(source, cli, tmp_path):
    restore(source, "in_place", records=False, release=FOURTH)
    folder = shutil.copytree(FOURTH, tmp_path / "released")
    run_twice(cli, folder, "files.toml")
    assert (folder / "import/nodes-1.csv").read_bytes() == (FOURTH / "import/nodes-1.csv").read_bytes()


def test_a_clone_of_format_4_that_had_no_key_keeps_its_ids(source, target, cli):
    restore_clone(target, "clone_with_no_key", restore(source, "in_place", records=False, release=FOURTH), FOURTH)
    nodes = "MATCH (n:Person) RETURN elementId(n), n.anonimos_id ORDER BY n.anonimos_id"
    before = target.rows(nodes)
    assert cli("verify", "--job-file", FOURTH / "no_key.toml").code == 0
    assert cli("run", FOURTH / "no_key.toml").code == 0
    assert target.rows(nodes) == before
