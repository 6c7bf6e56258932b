"""Programs written against a released version, and the files that it made, keep working."""

import shutil

import pytest
import typer

from neo4j_anonimos.cli.app import app
from tests.keys import SECRET
from tests.released import FOURTH, RELEASES, SECOND, THIRD, missing_fields, stored


def each_released(section, leaving_out=()):
    cases = [
        pytest.param(release, name, id=f"{release.name} {name}")
        for release in RELEASES
        for name in stored(release, "names")[section]
        if not name.startswith(leaving_out)
    ]
    return pytest.mark.parametrize(("release", "name"), cases)


@each_released("flags")
def test_flags_and_their_choices(release, name):
    flags = {each.opts[0]: each.metavar or "" for each in typer.main.get_command(app).commands[name].params}
    for flag, _, choices in (released.partition(" ") for released in stored(release, "names")["flags"][name]):
        if (name, flag) in (("lookup", "--keep-column"), ("publish", "--among-file")):  # Neither could be used.
            continue
        assert flag in flags
        assert not choices or set(choices.split("|")) <= set(flags[flag].split("|"))


@each_released("json", leaving_out=("run", "init"))
def test_json_fields_and_a_released_file(cli, release, name, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(release, tmp_path / "released"))
    key = (release / "key.txt").read_text() if "--ledger" in name else SECRET  # A ledger refuses another key.
    ran = cli(*name.replace("OUT", "out.csv").split(), "--json", env={"ANONIMOS_KEY": key})
    assert (ran.code, missing_fields(release, name, ran.json)) == (2 if "Nobody" in name else 0, set())


@pytest.mark.parametrize(
    ("release", "name", "flags"),
    [
        (SECOND, "nightly.csv", ("--undirected", "--sample-sources", 3)),
        (SECOND, "pseudonyms.csv", ("--pseudonymize", "--preserve", "communities")),
        (THIRD, "nightly.csv", ("--undirected", "--sample-sources", 3)),
        (
            FOURTH,
            "nightly.csv",
            [
                "--meaning",
                "strength",
                "--hide-strongest",
                "2",
                "--withhold",
                "Hal",
                "--sample-sources",
                "3",
                "--pseudonymize",
            ],
        ),
    ],
)
def test_a_stable_file_release_is_followed(cli, release, name, flags, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(release, tmp_path / "released"))
    ran = cli("anonymize", "edges.csv", name, "--stable", "--key-file", "key.txt", *flags, "--json")
    assert all("guessed" in each for each in ran.json["warnings"])
    assert (ran.code, ran.json["changes"]) == (0, {"added": 0, "removed": 0, "moved": 0})


def test_a_file_with_pseudonyms_and_no_record_is_protected_and_taken_over(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(FOURTH, tmp_path / "released"))
    job = ("anonymize", "edges.csv", "no_record.csv")
    assert "Real names would replace" in cli(*job).err
    assert "another key" in cli(*job, "--pseudonymize", env={"ANONIMOS_KEY": SECRET}).err
    assert cli(*job, "--pseudonymize", "--key-file", "key.txt").code == 0
    assert (tmp_path / "released/no_record.csv").read_bytes() == (FOURTH / "no_record.csv").read_bytes()


def test_a_ledger_is_judged_and_keeps_its_entries(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(THIRD, tmp_path / "released"))
    job = ("--key-file", "key.txt", "--meaning", "strength", "--preserve", "degree", "--ledger", "ledger.json")
    ran = cli("anonymize", "edges.csv", "out.csv", *job, "--audit", "--json")
    others = " ".join(ran.json["audit"]["together_with"])
    assert (ran.json["warnings"], "routes from 3 sources" in others, "PageRank" in others) == ([], True, True)
    assert stored(tmp_path / "released", "ledger")["releases"][:2] == stored(THIRD, "ledger")["releases"]


def test_a_ledger_of_format_2_knows_who_was_withheld(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(FOURTH, tmp_path / "released"))
    job = ("--key-file", "key.txt", "--meaning", "strength", "--preserve", "degree", "--ledger", "ledger.json")

    def others(withheld):
        ran = cli(
            "anonymize", "edges.csv", f"{withheld}.csv", *job, "--withhold", withheld, "--audit", "--dry-run", "--json"
        )
        return " ".join(ran.json["audit"]["together_with"])

    assert ("routes from 4 sources" in others("Hal"), "less hidden" in others("Hal")) == (True, False)
    assert "less hidden" in others("Ann")
    assert cli("anonymize", "edges.csv", "out.csv", *job).code == 0
    now, then = stored(tmp_path / "released", "ledger"), stored(FOURTH, "ledger")
    assert all(now[part][: len(then[part])] == then[part] for part in ("releases", "contents", "verdicts"))
