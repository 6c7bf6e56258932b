"""The shortest command is the safe one. These jobs run as they come, with the audit and its gate."""

import json
import random
import re
import shlex
import shutil
from dataclasses import replace

import networkx as nx
import pandas as pd
import pytest

from neo4j_anonimos import (
    ExposureError,
    InputError,
    Layout,
    Options,
    anonymize,
    anonymize_file,
    audit,
    audit_file,
    verify,
)
from tests.conftest import as_typed
from tests.graphs import read_csv, social, weighted, weights_of, write_csv
from tests.installed import installed_as_typed
from tests.keys import SECRET, own_key
from tests.released import SECOND

NOVEL = nx.les_miserables_graph()
PEOPLE = nx.relabel_nodes(social(40, 3), {0: "Jon-Snow", 1: "Zoë Quill"} | {n: f"person {n}" for n in range(2, 40)})
QUICK = Options(solver="fast", audit=False)


@pytest.fixture
def files(tmp_path):
    return write_csv(tmp_path / "edges.csv", PEOPLE), tmp_path / "out.csv"


def record_of(release):
    return json.loads(release.with_name(f"{release.name}.anonimos.json").read_text())["releases"][0]["job"]


@pytest.mark.long
def test_a_high_exposure_is_refused_and_each_way_on_works(files, tmp_path):
    job = ("anonymize", *files, "--preserve", "nearest", "--k", "1")
    refused = installed_as_typed(*job)
    assert (refused.code, refused.out, own_key().exists()) == (1, "", False)
    assert [each.name for each in tmp_path.iterdir()] == ["edges.csv"]
    assert len(refused.err.partition("Error: ")[2].splitlines()) <= 8
    assert "--meaning strength (or cost) --hide-strongest 3" in refused.err
    command = shlex.split(re.search("neo4j-anonimos (advise .*)", refused.err)[1])
    found = shlex.split(as_typed(*command, "--meaning", "cost", "--json").json["recommended"])
    ways = [found, [*job[3:], "--hide-strongest", "3"], [*job[3:], "--max-exposure", "high"], [*job[3:], "--no-audit"]]
    runs = [
        as_typed("anonymize", files[0], tmp_path / f"{n}.csv", "--meaning", "cost", *way) for n, way in enumerate(ways)
    ]
    assert [each.code for each in runs] == [0] * 4
    assert ("Exposure  HIGH" in runs[2].out, "not measured" in runs[3].out) == (True, True)
    assert [record_of(tmp_path / f"{n}.csv")["audited"] for n in (2, 3)] == [True, False]
    assert "high" not in json.dumps(record_of(tmp_path / "2.csv"))


@pytest.mark.long
def test_a_real_network_of_messages_is_refused(data, tmp_path):
    ran = as_typed("anonymize", data / "uci_messages.csv", tmp_path / "out.csv", "--meaning", "strength")
    assert (ran.code, [*tmp_path.iterdir()], "strongest relationship of" in ran.err) == (1, [], True)


def test_a_small_graph_passes_the_default_but_not_a_limit_that_is_given():
    graph, nearest = social(24, 2), Options(preserve="nearest")
    summary = anonymize(graph, nearest).summary
    assert (summary.audit.verdict, "too small to judge" in str(summary)) == ("high", True)
    with pytest.raises(ExposureError):
        anonymize(graph, replace(nearest, max_exposure="moderate"))


def test_with_no_meaning_the_audit_judges_both_ends():
    graph = nx.DiGraph()
    for node in range(30):  # The smallest weights tie, so only the largest can be named.
        graph.add_weighted_edges_from((node, (node + step) % 30, 1 if step < 4 else 9) for step in range(1, 5))
    itself = Options(preserve="nearest", k=1)
    assert audit(graph, graph, replace(itself, meaning="cost")).recovery["people"]["nodes"] == 0
    assert audit(graph, graph, itself).recovery["people"]["nodes"] == 30


def test_the_summary_says_what_a_route_minimises(cli, files):
    assert "minimises the sum of the weights" in cli("anonymize", *files).out
    assert "minimises the sum of 1 / weight" in cli("anonymize", *files, "--meaning", "strength").out
    assert "minimises" not in cli("anonymize", *files, "--preserve", "degree").out


@pytest.mark.parametrize(
    "flags", [("--hide-strongest", 3), ("--combine", "count", "--source-column", "source", "--target-column", "target")]
)
def test_flags_for_strengths_need_a_meaning_where_costs_are_read(cli, files, flags):
    ran = cli("anonymize", *files, *flags)
    assert (ran.code, "needs --meaning" in ran.err, files[1].exists()) == (2, True, False)
    assert cli("anonymize", *files, *flags, "--preserve", "degree").code == 0
    assert cli("anonymize", *files, *flags, "--meaning", "strength").code == 0


@pytest.mark.parametrize(
    "slip", ["jon-snow", "Jon Snow", "Snow, Jon", "Jon-Snwo", "Zoe Quill", "Person 7", "person 07"]
)
def test_a_name_that_is_nearly_someones_stops_the_job(tmp_path, slip):
    (listed := tmp_path / "opted-out.csv").write_text(f'node\nperson 9\n"{slip}"\n', encoding="utf-8")
    with pytest.raises(InputError, match="Mend the name"):
        anonymize(PEOPLE, replace(QUICK, withhold_file=listed))


def test_someone_who_is_truly_absent_is_counted(tmp_path):
    (listed := tmp_path / "opted-out.csv").write_text("node\nperson 9\nperson 77\nArya Stark\n")
    summary = anonymize(PEOPLE, replace(QUICK, withhold_file=listed, strict=True)).summary
    assert (summary.price["relationships"], "2 names that no node has" in str(summary)) == (
        PEOPLE.degree("person 9"),
        True,
    )


def test_swapped_arguments_do_not_cost_the_original(cli, files):
    assert cli("anonymize", *files).code == 0
    secret = files[0].read_bytes()
    ran = cli("anonymize", *reversed(files))
    assert (ran.code, "is a release" in ran.err, files[0].read_bytes()) == (2, True, secret)


@pytest.mark.long
def test_releases_to_one_file_add_up(tmp_path):
    files, people = (write_csv(tmp_path / "in.csv", NOVEL), tmp_path / "out.csv"), sorted(NOVEL)
    job = Options(preserve="nearest", k=1, meaning="strength", undirected=True)
    nights = [replace(job, sources=people[quarter::4]) for quarter in range(4)]
    anonymize_file(files[0], tmp_path / "alone.csv", nights[3], key=SECRET)
    with pytest.raises(ExposureError, match="other releases"):
        for night in nights:
            anonymize_file(*files, replace(night, overwrite=True), key=SECRET)
    assert len(record_of(files[1])["history"]) == 1
    assert audit_file(*files).together_with


def test_the_history_does_not_grow_with_the_nights_and_holds_no_real_name(files):
    draw, shown = random.Random(0), set()
    for _ in range(12):
        shown.update(sources := draw.sample([*PEOPLE], 3))
        anonymize_file(*files, replace(QUICK, sources=sources))
    anonymize_file(*files, replace(QUICK, preserve="degree", pseudonymize=True), key=SECRET)
    (entry,) = record_of(files[1])["history"]
    assert (len(entry["sources"]), "person" in json.dumps(record_of(files[1]))) == (len(shown), False)


@pytest.mark.long
def test_a_safer_job_may_replace_an_exposed_release(files):
    nearest = Options(preserve="nearest", k=1, meaning="cost")
    anonymize_file(*files, replace(nearest, audit=False))
    with pytest.raises(ExposureError):
        anonymize_file(*files, replace(nearest, preserve="degree", k=None))
    summary = anonymize_file(*files, replace(nearest, hide_strongest=3))
    assert (summary.audit.verdict, "This job adds no answer" in str(summary)) == ("high", True)


def test_a_lasting_key_is_made_once_for_its_owner_alone(cli, files, tmp_path):
    assert (cli("anonymize", *files, "--dry-run").code, own_key().exists()) == (0, False)
    assert str(own_key()) in cli("anonymize", *files).out
    assert "Made a key" not in cli("anonymize", files[0], tmp_path / "again.csv").out
    assert (own_key().stat().st_mode & 0o777, files[1].read_bytes()) == (
        0o600,
        (tmp_path / "again.csv").read_bytes(),
    )
    assert "needs a key that you keep" in cli("anonymize", files[0], tmp_path / "hidden.csv", "--pseudonymize").err


def test_with_no_folder_for_it_a_random_key_will_do(files, monkeypatch):
    monkeypatch.setenv("XDG_CONFIG_HOME", str(files[0] / "not a folder"))
    assert weights_of(anonymize(PEOPLE, QUICK).graph) != weights_of(anonymize(PEOPLE, QUICK).graph)


def test_pseudonyms_that_are_out_under_a_simple_key_go_on_with_a_warning(tmp_path):
    folder, said = shutil.copytree(SECOND, tmp_path / "released"), []
    record = folder / "pseudonyms.csv.anonimos.json"
    before = record.read_bytes()

    def progress(message):
        if "guessed" in message:
            said.append(record.read_bytes())

    job = folder / "edges.csv", folder / "pseudonyms.csv", Options(pseudonymize=True, audit=False)
    summary = anonymize_file(*job, key=(folder / "key.txt").read_text(), progress=progress)
    assert (len(summary.warnings), said, record.read_bytes() == before) == (1, [before], False)


def test_a_release_that_must_equal_the_secret_is_refused():
    stars = weighted((hub, hub + letter, rating) for hub in "ABCDEFGH" for rating, letter in enumerate("qwert", 1))
    with pytest.raises(ExposureError, match="equal the secret ones"):
        anonymize(stars, Options(preserve="nearest", k=5, integers=True, minimum=1, maximum=5, audit=False))


def test_verify_needs_no_flags_repeated(cli, tmp_path):
    rows = [(f"n{weight:.3f}", b, weight, a) for a, b, weight in weights_of(PEOPLE)]
    pd.DataFrame(rows, columns=["ticket", "x", "y", "z"]).to_csv(original := tmp_path / "odd.csv", index=False)
    layout = ("--source-column", "z", "--target-column", "x", "--weight-column", "y")
    answers = (
        "--preserve",
        "nearest",
        "--k",
        2,
        "--source",
        "Jon-Snow",
        "--meaning",
        "strength",
        "--hide-strongest",
        2,
    )
    made = cli("anonymize", original, tmp_path / "out.csv", *layout, *answers, "--json").json
    checked = cli("verify", original, tmp_path / "out.csv", "--json").json
    assert (checked["verified"], checked["kept"], len(read_csv(tmp_path / "out.csv"))) == (True, made["kept"], 40)
    in_memory = anonymize(PEOPLE, replace(QUICK, preserve="degree"))
    assert (verify(PEOPLE, in_memory).verified, verify(PEOPLE, in_memory.graph).verified) == (True, False)


def test_the_audit_of_a_stored_release_searches_for_real_names(tmp_path):
    frame = nx.to_pandas_edgelist(PEOPLE).assign(note=lambda rows: "from " + rows["source"])
    frame.to_csv(tmp_path / "in.csv", index=False)
    files = tmp_path / "in.csv", tmp_path / "out.csv"
    options = replace(QUICK, preserve="degree", pseudonymize=True, allow="note")
    anonymize_file(*files, options, Layout(keep_columns="note"), key=SECRET)
    assert any("holds the real names" in each for each in audit_file(*files, key=SECRET).let_through)


def test_a_refusal_says_how_far_off_the_job_is_and_never_offers_to_spoil_totals():
    groups = {node: place % 2 for place, node in enumerate(PEOPLE)}
    with pytest.raises(ExposureError) as refused:
        anonymize(PEOPLE, Options(preserve=("nearest", "totals"), k=1, groups=groups, meaning="cost"))
    assert ("and must be under 0." in str(refused.value), "--hide-strongest" in str(refused.value)) == (True, False)
