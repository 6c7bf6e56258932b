"""Pseudonyms in files, and a file that is published night after night."""

import hashlib
import json
import os
import random
import shutil
from dataclasses import replace

import networkx as nx
import polars as pl
import pytest

from neo4j_anonimos import InputError, Layout, Options, VerificationError, audit_file, verify_file
from tests.files.test_reading import save
from tests.installed import installed
from tests.internals.views import edges_in
from tests.keys import SECRET, pseudonyms_of
from tests.ungated import anonymize_file

FORMATS = ["csv", "csv.gz", "parquet", "graphml"]
STABLE = Options(stable=True, solver="fast")
PEOPLE = nx.les_miserables_graph()
luck = random.Random(0)
TIES = [(*sorted(ends), luck.uniform(1, 9)) for ends in PEOPLE.edges]
TWO_PAIRS = [("c", "d", 9), ("b", "c", 1), ("a", "b", 8)]


def record_path(release):
    return release.with_name(f"{release.name}.anonimos.json")


def write(folder, edges, header="source,target,weight"):
    return save(folder, header + "\n" + "".join(",".join(map(str, edge)) + "\n" for edge in edges))


def test_pseudonyms_from_the_command_line(tmp_path, cli):
    files, key = (write(tmp_path, TIES), tmp_path / "out.csv"), {"ANONIMOS_KEY": SECRET}
    job = *files, "--pseudonymize", "--undirected", "--source", "Valjean"
    assert "needs a key" in cli("anonymize", *job).err
    assert installed("anonymize", *job, "--data-sheet", tmp_path / "sheet.md", env=key).code == 0
    public = files[1].read_text() + (tmp_path / "sheet.md").read_text()
    assert [name for name in PEOPLE if name in public] == []
    rows = pl.read_csv(files[1]).rows()
    assert rows == sorted(rows)
    assert all(source < target for source, target, _ in rows)
    real = {pseudonyms_of(SECRET)(name): name for name in PEOPLE}
    release, original = nx.Graph(), nx.Graph()
    release.add_weighted_edges_from((real[a], real[b], w) for a, b, w in rows)
    original.add_weighted_edges_from(TIES)
    assert nx.single_source_dijkstra_path(release, "Valjean") == nx.single_source_dijkstra_path(original, "Valjean")
    assert cli("verify", *job, env=key).code == 0
    wrong_key = cli("verify", *job, env={"ANONIMOS_KEY": "other"})
    assert (wrong_key.code, "and its key" in wrong_key.err) == (1, True)


def test_pseudonyms_cover_lone_nodes_and_the_record(tmp_path):
    graph = nx.Graph((a, b, {"weight": w}) for a, b, w in TIES)
    graph.add_node("Nobody")
    nx.write_graphml(graph, tmp_path / "in")
    job = tmp_path / "in", tmp_path / "out.graphml", Options(pseudonymize=True, stable=True, sources="Javert")
    anonymize_file(*job, key=SECRET)
    public = job[1].read_text() + record_path(job[1]).read_text()
    assert [name for name in graph if name in public] == []
    assert list(nx.read_graphml(job[1])) == sorted(map(pseudonyms_of(SECRET), graph))
    assert audit_file(*job, key=SECRET).verified
    with pytest.raises(InputError, match="needs a key"):
        verify_file(*job[:2])
    record_path(job[1]).unlink()
    with pytest.raises(VerificationError, match="--pseudonymize"):
        verify_file(*job[:2])


def test_a_kept_column_must_not_hold_real_names(tmp_path):
    original = write(tmp_path, [(a, b, w, f"{a} meets {b}", 1830) for a, b, w in TIES], "source,target,weight,tie,year")
    job = original, tmp_path / "out.csv", Options(pseudonymize=True, sources="Javert")
    with pytest.raises(InputError, match="'tie' holds the real names"):
        anonymize_file(*job, Layout(keep_columns="tie"), key=SECRET)
    assert anonymize_file(*job, Layout(keep_columns="year"), key=SECRET).verified


@pytest.mark.parametrize("suffix", FORMATS)
def test_the_earlier_release_is_laid_over_todays_graph(tmp_path, suffix):
    header, layout = "source,target,weight,line", Layout(keep_columns="line", force=True)
    before = [("a", "b", 1, "bus"), ("a", "b", 2, "tram"), ("b", "c", 3, "bus"), ("c", "gone", 4, "bus")]
    release = tmp_path / f"out.{suffix}"
    assert anonymize_file(write(tmp_path, before, header), release, STABLE, layout, key=SECRET).changes is None
    published = {weight for *ends, weight in edges_in(release) if "gone" not in ends}
    today = [("a", "b", 5, "boat"), *before[:2], ("b", "c", 3, "renamed"), ("A", "a", 1, "bus")]
    options = replace(STABLE, max_removed=1)
    changes = anonymize_file(write(tmp_path, today, header), release, options, layout, key=SECRET).changes
    # Had the boat been paired with the bus, it would be the cheapest, and would have to move.
    assert (changes["moved"], published < {weight for *_, weight in edges_in(release)}) == (0, True)
    assert (changes["added"], changes["removed"]) == (2, 1)


def test_a_record_is_written_and_holds_no_secret(tmp_path):
    files = write(tmp_path, TIES), tmp_path / "out.csv"
    anonymize_file(*files, Options(sources="Javert"), key="hunter2")
    assert sorted(os.listdir(tmp_path)) == ["in.csv", "out.csv", "out.csv.anonimos.json"]
    anonymize_file(*files, Options(sources="Javert", stable=True), key="hunter2")
    record = record_path(files[1]).read_text()
    assert json.loads(record)["version"] == 2
    assert not any(secret in record for secret in ["hunter2", *(str(w)[:6] for *_, w in TIES)])


DAMAGE = {
    "the secret weights": lambda original, release: shutil.copy(original, release),
    "a cut-off release": lambda _, release: release.write_text(release.read_text().rpartition("\nV")[0] + "\n"),
    "no record": lambda _, release: record_path(release).unlink(),
    "a broken record": lambda _, release: record_path(release).write_text("[1"),
    "an edited record": lambda _, release: record_path(release).write_text(
        record_path(release).read_text().replace("Javert", "Valjean")
    ),
}


@pytest.mark.parametrize("damage", DAMAGE.values(), ids=DAMAGE)
def test_only_our_own_complete_release_is_followed(tmp_path, damage):
    files, options = (write(tmp_path, TIES), tmp_path / "out.csv"), Options(stable=True, sources="Javert")
    anonymize_file(*files, options, key=SECRET)
    fresh = files[1].read_bytes()
    damage(*files)
    summary = anonymize_file(*files, replace(options, overwrite=True), key=SECRET)
    assert (summary.changes, files[1].read_bytes()) == (None, fresh)
    assert any("starts afresh" in warning for warning in summary.warnings)


@pytest.mark.parametrize("renames", [0, 1, 2])
def test_a_stop_between_the_two_files_loses_neither(tmp_path, monkeypatch, renames):
    files, left, rename = (write(tmp_path, TIES[:9]), tmp_path / "out.csv"), iter(range(renames)), os.rename
    anonymize_file(*files, STABLE)

    def rename_until_stopped(*paths):
        if next(left, None) is None:
            raise KeyboardInterrupt
        rename(*paths)

    write(tmp_path, TIES[:10])
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(os, "rename", rename_until_stopped)
        anonymize_file(*files, STABLE)
    assert (len(edges_in(files[1])), [*tmp_path.glob(".*draft*")]) == (9 + (renames == 2), [])
    assert anonymize_file(*files, STABLE).changes["added"] == (renames < 2)


def test_sampled_sources_stay_as_the_graph_grows(tmp_path, cli):
    job = write(tmp_path, TIES), tmp_path / "out.csv", "--sample-sources", 2, "--json"
    first = cli("anonymize", *job, "--stable").json["sources"]
    grown = TIES + [(f"new{number}", "Valjean", 1) for number in range(300)]
    write(tmp_path, grown)
    assert cli("anonymize", job[0], tmp_path / "other.csv", *job[2:]).json["sources"] != first
    second = installed("anonymize", *job, "--stable").json
    assert (second["sources"], second["changes"]["added"]) == (first, 300)
    assert cli("verify", *job).code == 0
    write(tmp_path, [edge for edge in grown if first[0] not in edge])
    third = cli("anonymize", *job, "--stable").json["sources"]
    assert (len(third), first[1] in third) == (2, True)


@pytest.mark.parametrize("suffix", FORMATS)
def test_node_values_are_written_and_read_back(tmp_path, suffix):
    files = write(tmp_path, TWO_PAIRS), tmp_path / f"out.{suffix}"
    anonymize_file(*files, Options(preserve="communities"))
    if suffix == "graphml":
        assert dict(nx.read_graphml(files[1]).nodes(data="community")) == {"a": 0, "b": 0, "c": 1, "d": 1}
    else:
        frame = pl.read_parquet(files[1]) if suffix == "parquet" else pl.read_csv(files[1])
        rows = frame.select("source", "source_community", "target_community").rows()
        assert rows == [("a", 0, 0), ("b", 0, 1), ("c", 1, 1)]
    assert verify_file(*files).verified


@pytest.mark.parametrize("row", [0, 1])
def test_a_node_whose_rows_disagree_has_no_value(tmp_path, row):
    files = write(tmp_path, TWO_PAIRS), tmp_path / "out.csv"
    anonymize_file(*files, Options(preserve="communities"))
    whole = pl.read_csv(files[1])
    edited = whole.clone()
    edited[row, ("target_community", "source_community")[row]] = 1
    for frame in (edited, whole.drop("source_community", "target_community")):
        frame.write_csv(files[1])
        assert not verify_file(*files).verified


def test_a_record_of_format_1_opens_and_a_later_one_is_refused(tmp_path):
    release, job = save(tmp_path, "source,target,weight\na,b,1.5\n", "out.csv"), '{"columns": [], "options": {}}'
    digest = hashlib.sha256(release.read_bytes() + job.encode()).hexdigest()
    releases = [{"sha256": digest, "job": json.loads(job)}]
    record = json.dumps({"format": "neo4j-anonimos file release", "version": 1, "releases": releases})
    files = write(tmp_path, [("a", "b", 7)]), release
    record_path(release).write_text(record.replace('"version": 1', '"version": 3'))
    with pytest.raises(InputError, match="newer version"):
        verify_file(*files)
    record_path(release).write_text(record)
    summary = anonymize_file(*files, STABLE)
    assert (summary.new, summary.changes) == ((), {"added": 0, "removed": 0, "moved": 0})


@pytest.mark.parametrize("suffix", FORMATS)
def test_a_new_leaf_moves_no_weight_of_a_stable_release(tmp_path, suffix):
    files = write(tmp_path, TIES), tmp_path / f"out.{suffix}"
    options = Options(stable=True, pseudonymize=True, undirected=True, sample_sources=3, solver="fast")
    anonymize_file(*files, options, key=SECRET)
    before = edges_in(files[1])
    write(tmp_path, [*TIES, ("Aaron", "Valjean", 2)])
    assert anonymize_file(*files, options, key=SECRET).changes == {"added": 1, "removed": 0, "moved": 0}
    assert {*before} < {*edges_in(files[1])}


@pytest.mark.parametrize("suffix", ["csv", "graphml"])
def test_communities_travel_with_the_release(tmp_path, cli, suffix):
    original, release = write(tmp_path, TIES), tmp_path / f"out.{suffix}"
    job = original, release, "--preserve", "communities", "--meaning", "strength", "--undirected", "--json"
    assert installed("anonymize", *job, "--stable", env={"ANONIMOS_KEY": SECRET}).code == 0
    assert cli("verify", *job).code == 0
    first = release.read_text()
    assert cli("anonymize", *job, "--stable", env={"ANONIMOS_KEY": SECRET}).json["changes"]["moved"] == 0
    assert release.read_text() == first
    if suffix == "csv":
        pl.read_csv(release).with_columns(source_community=pl.int_range(pl.len())).write_csv(release)
    else:
        graph = nx.read_graphml(release)
        assert nx.community.modularity(graph, nx.utils.groups(dict(graph.nodes(data="community"))).values()) > 0.4
        del graph.nodes["Valjean"]["community"]
        nx.write_graphml(graph, release)
    assert cli("verify", *job).code == 1


def test_the_groups_that_a_release_holds_are_checked(tmp_path):
    files = write(tmp_path, TIES), tmp_path / "out.csv"
    groups = {name: f"={len(name) % 2}" for name in PEOPLE}
    anonymize_file(*files, Options(preserve="totals", groups=groups))
    assert verify_file(*files, Options(preserve="totals", groups=groups)).verified
    with pytest.raises(VerificationError, match=r"another group than the given one \(first: Javert\)"):
        verify_file(*files, Options(preserve="totals", groups=groups | {"Javert": "=1"}))
    edited = pl.read_csv(files[1])
    edited[0, "source_group"] = "other"
    edited.write_csv(files[1])
    with pytest.raises(VerificationError, match="1 nodes of the release have no group, or several"):
        verify_file(*files)


def test_a_job_starts_again_if_another_wrote_the_file_meanwhile(tmp_path):
    files, said = (write(tmp_path, TIES), tmp_path / "out.csv"), []

    def progress(message):
        if message == "Writing" and message not in said:
            anonymize_file(*files, Options(preserve="degree"))
        said.append(message)

    summary = anonymize_file(*files, progress=progress)
    assert (sum(each.startswith("Starting again") for each in said), summary.new) == (1, ("--preserve paths",))


def test_verify_says_that_a_file_is_no_longer_the_one_that_was_published(cli, tmp_path):
    files = write(tmp_path, TIES), tmp_path / "out.csv"
    anonymize_file(*files)
    assert "edited or saved again" not in cli("verify", *files).out
    files[1].write_bytes(files[1].read_bytes().replace(b"\n", b"\r\n"))
    ran = cli("verify", *files)
    assert (ran.code, "edited or saved again" in ran.out) == (0, True)
