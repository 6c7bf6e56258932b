import json
import os
from pathlib import Path
from typing import NamedTuple

import hypothesis
import pytest
from typer.testing import CliRunner

from neo4j_anonimos.cli.app import app

# The examples are small, and shrinking one that fails can take minutes.
hypothesis.settings.register_profile(
    "seeded", derandomize=True, deadline=None, max_examples=25, database=None, phases=["explicit", "generate"]
)
hypothesis.settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def _no_settings_of_the_user(monkeypatch):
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


@pytest.fixture
def cli():
    def run(*arguments, env=None):
        result = CliRunner().invoke(app, [str(each) for each in arguments], env=env, catch_exceptions=False)
        return Ran(result.exit_code, result.stdout, result.stderr)

    return run


@pytest.fixture
def data():
    if not os.environ.get("ANONIMOS_DATA"):
        pytest.skip("ANONIMOS_DATA does not name the folder of real networks")
    return Path(os.environ["ANONIMOS_DATA"])
