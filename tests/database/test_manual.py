"""The manual's commands and job files, on real servers."""

import pytest

from tests.database.servers import one_direction
from tests.examples import PEOPLE, ROOT, blocks, commands, run_in_shell
from tests.judge import assert_routes_kept

EXAMPLE_URI = "bolt://copy:7687"


@one_direction
@pytest.mark.parametrize("page", ["README.md", "docs/walkthrough.md"])
def test_commands(source, target, page, tmp_path, monkeypatch):
    source.load(PEOPLE)
    monkeypatch.delenv("ANONIMOS_TARGET_URI")
    script = commands(ROOT / page, on_database=True).replace(EXAMPLE_URI, target.server.uri)
    assert "Verified  yes" in run_in_shell(script, tmp_path)
    assert target.record()["complete"]


@one_direction
def test_job_files(source, target, cli, tmp_path):
    source.load(PEOPLE)
    (job,) = blocks(ROOT / "docs/scheduling.md", "toml")
    (tmp_path / "job.toml").write_text(job.replace(EXAMPLE_URI, target.server.uri))
    (tmp_path / "trust.key").write_text("k")
    assert cli("run", tmp_path / "job.toml", env={"ANONIMOS_TARGET_URI": ""}).code == 0
    assert "unchanged" in cli("run", ROOT / "docker/job.toml", env={"ANONIMOS_KEY": "k"}).out
    original, clone = source.graph("trust"), target.graph("trust")
    assert_routes_kept(type(original)(original.edges(data=True)), clone, ["Alice"], "strength")
