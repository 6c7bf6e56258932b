"""Programs written against a released version, and the files that it made, keep working."""

import dataclasses
import inspect
import shutil

import pytest
import typer

import neo4j_anonimos
from neo4j_anonimos import Options
from neo4j_anonimos.cli.app import app
from neo4j_anonimos.cli.job_file import read_jobs
from neo4j_anonimos.cli.jobs import build
from neo4j_anonimos.graph.keys import load_key
from tests.released import FOLDER, missing_fields, stored

NAMES = stored("names")


@pytest.mark.parametrize(("name", "released"), NAMES["python"].items(), ids=NAMES["python"])
def test_public_names_and_arguments(name, released):
    member = getattr(neo4j_anonimos, name)
    assert name in neo4j_anonimos.__all__
    if isinstance(released, list):
        fields = dataclasses.fields(member) if dataclasses.is_dataclass(member) else ()
        assert set(released) <= {*dir(member), *(each.name for each in fields)}
        return
    old = inspect.signature(eval(f"lambda {released[1:-1]}: None")).parameters
    new = {name: each.replace(annotation=each.empty) for name, each in inspect.signature(member).parameters.items()}
    assert [each for name, each in new.items() if name in old] == list(old.values())
    added = [each for name, each in new.items() if name not in old]
    assert all(each.kind is each.KEYWORD_ONLY and each.default is not each.empty for each in added)


@pytest.mark.parametrize("command", NAMES["flags"])
def test_flags_and_their_choices(command):
    flags = {each.opts[0]: each.metavar or "" for each in typer.main.get_command(app).commands[command].params}
    for flag, _, choices in (released.partition(" ") for released in NAMES["flags"][command]):
        assert flag in flags
        assert not choices or set(choices.split("|")) <= set(flags[flag].split("|"))


@pytest.mark.parametrize("command", [command for command in NAMES["json"] if not command.startswith("run")])
def test_json_fields_and_a_released_file(cli, command, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(FOLDER, tmp_path / "released"))
    ran = cli(*command.replace("OUT", "out.csv").split(), "--json", env={"ANONIMOS_KEY": "k"})
    assert (ran.code, missing_fields(command, ran.json)) == (2 if "Nobody" in command else 0, set())


def test_the_job_file_and_the_key_file():
    first, second, third = read_jobs(FOLDER / "job.toml").values()
    assert build(Options, first) == Options(
        preserve=("paths", "nearest"), k=2, sources=("Ann", "Bo"), minimum=1, meaning="strength"
    )
    assert (second["keep_relationship_properties"], second["parameters"]) == (["row"], {"least": 0})
    assert load_key(third["key_file"]).strip() == b"correct horse"
