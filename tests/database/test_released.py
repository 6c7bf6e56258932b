"""Databases that a released version wrote: each verifies, and takes a new release."""

import hashlib
import shutil
import zlib

from neo4j_anonimos.sandbox.maven import MavenServer
from tests.database.servers import JOB, one_direction
from tests.judge import assert_routes_kept
from tests.released import FOLDER, missing_fields, stored

NO_TARGET = {"ANONIMOS_TARGET_URI": ""}


def restore(db, name, *, records=True):
    """Returns each node's new id, by its old one."""
    dump, ids = stored(name), {}
    for old, (label,), properties in dump["nodes"]:
        if records or label != "AnonimosRelease":
            values = {k: bytes.fromhex(v["hex"]) if isinstance(v, dict) else v for k, v in properties.items()}
            ids[old] = db.value(f"CREATE (n:{label}) SET n = $values RETURN elementId(n)", values=values)
    db.rows(
        "UNWIND $rows AS row MATCH (a), (b) WHERE elementId(a) = row[0] AND elementId(b) = row[1] "
        "CREATE (a)-[r:TRUSTS]->(b) SET r = row[2]",
        rows=[[ids[tail], ids[head], properties] for tail, head, _, properties in dump["relationships"]],
    )
    return ids


def run_again(cli, job, **keywords):
    earlier = cli("verify", *JOB[:4], "--json", **keywords)
    assert (earlier.code, earlier.json["checked"] > 0) == (0, True)
    ran = cli("run", FOLDER / "job.toml", "--job", job, "--json", **keywords)
    assert (ran.code, ran.json["jobs"][0]["kept"]) == (0, earlier.json["kept"])
    assert cli("verify", *JOB[:4], **keywords).code == 0
    return ran.json


def test_in_place(source, cli):
    restore(source, "in_place")
    assert not missing_fields("run in place", run_again(cli, "in place", env=NO_TARGET))
    assert_routes_kept(source.graph("trust"), source.graph("trust_anon"), ["Ann", "Bo"], "strength", nearest=2)


def test_a_clone(source, target, cli):
    restore(source, "in_place", records=False)
    restore(target, "clone")
    target.rows("CREATE CONSTRAINT names FOR (n:Person) REQUIRE n.name IS UNIQUE")
    assert not missing_fields("run clone", run_again(cli, "clone"))
    assert_routes_kept(source.graph("trust"), target.graph("trust"), meaning="strength")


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
    folder, server = shutil.copytree(FOLDER / "import", tmp_path / "import"), MavenServer()
    assert cli("publish", *JOB, "--to-files", shutil.copytree(folder, tmp_path / "again"), "--replace").code == 0
    try:
        server.admin("database", "import", "full", "@import.args", "--", "neo4j", folder=folder)
        server.start()
        login = {"ANONIMOS_TARGET_URI": server.uri, "ANONIMOS_TARGET_PASSWORD": server.password}
        assert cli("verify", *JOB, env=login).code == 0
        assert cli("publish", *JOB, "--replace", env=login).code == 0
    finally:
        server.remove()
