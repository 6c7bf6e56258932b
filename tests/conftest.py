import json
import os
import uuid
from pathlib import Path
from typing import NamedTuple

import hypothesis
import platformdirs
import pytest
from typer.testing import CliRunner

from neo4j_anonimos.cli.app import app
from tests.ungated import ungated_command

pytest.register_assert_rewrite("tests.ends")

# The examples are small, and shrinking one that fails can take minutes.
hypothesis.settings.register_profile(
    "seeded", derandomize=True, deadline=None, max_examples=25, database=None, phases=["explicit", "generate"]
)
hypothesis.settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def _no_folder_of_the_user(tmp_path_factory):
    """For fixtures that outlast a test."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("XDG_CONFIG_HOME", str(folder := tmp_path_factory.mktemp("config")))
        if not platformdirs.user_config_path().is_relative_to(folder):
            pytest.exit("On this system the tests would write to your own configuration folder.")
        yield


@pytest.fixture(autouse=True)
def _no_settings_of_the_user(monkeypatch, tmp_path_factory):
    monkeypatch.setenv("XDG_CONFIG_HOME", str(tmp_path_factory.getbasetemp() / "configs" / uuid.uuid4().hex))
    for name in list(os.environ):
        if name.startswith(("NEO4J_", "ANONIMOS_")) and name != "ANONIMOS_DATA":
            monkeypatch.delenv(name)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    report = yield
    if report.skipped and os.environ.get("CI") and item.get_closest_marker("database"):
        report.outcome, report.longrepr = "failed", f"A database test may not skip in CI: {report.longrepr}"
    return report


class Ran(NamedTuple):
    code: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


def as_typed(*arguments, env=None):
    result = CliRunner().invoke(app, [str(each) for each in arguments], env=env, catch_exceptions=False)
    return Ran(result.exit_code, result.stdout, result.stderr)


@pytest.fixture
def cli():
    return lambda *arguments, env=None: as_typed(*ungated_command(arguments), env=env)


@pytest.fixture
def data():
    if not os.environ.get("ANONIMOS_DATA"):
        pytest.skip("ANONIMOS_DATA does not name the folder of real networks")
    return Path(os.environ["ANONIMOS_DATA"])
