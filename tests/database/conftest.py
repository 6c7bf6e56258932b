"""Two real servers. A test runs with one as the source, and the other as the clone's target."""

import contextlib
import os

import pytest

from neo4j_anonimos.support.sandbox.maven import MavenServer
from neo4j_anonimos.support.sandbox.server import Unavailable
from neo4j_anonimos.support.sandbox.throwaway import throwaway_server
from tests.database.rewritten_ids import rewrite_ids
from tests.database.servers import Db

# Tight enough that a few thousand relationships do not fit one transaction. Checkpoints shorten recovery.
SMALL = {"db.memory.transaction.max": "16m", "db.checkpoint.interval.time": "5s"}
SETTINGS = {"5.26": SMALL, "2026": SMALL | {"initial.dbms.default_database": "social"}}
ALWAYS_BOTH = (
    "test_selecting.py",
    "test_plan.py",
    "test_property_values.py",
)  # Where the versions are known to differ.


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(config, items):
    ours = [item for item in items if "start" in item.fixturenames]
    for item in ours:
        item.add_marker(pytest.mark.database)
    # The real networks cannot be redistributed, and in CI every skip here is a failure.
    left_out = [item for item in ours if "data" in item.fixturenames and os.environ.get("CI")]
    left_out *= not os.environ.get("ANONIMOS_DATA")
    if not os.environ.get("BOTH_DIRECTIONS"):
        left_out += _second_directions([item for item in ours if item.path.name not in ALWAYS_BOTH])
    config.hook.pytest_deselected(items=left_out)
    items[:] = [item for item in items if item not in left_out]


def _second_directions(items):
    """Of each test whose only parameter is the source's version, one run. The versions take turns."""
    runs = {}
    for item in items:
        if hasattr(item, "callspec") and item.callspec.params.keys() == {"version"}:
            runs.setdefault(item.function, []).append(item)
    return [both[turn % 2] for turn, both in enumerate(each for each in runs.values() if len(each) == 2)]


@pytest.fixture(scope="session")
def start():
    with contextlib.ExitStack() as stack:

        def start_server(server):
            try:
                return stack.enter_context(contextlib.closing(Db(stack.enter_context(server))))
            except Unavailable as reason:
                pytest.skip(str(reason))

        yield start_server


@pytest.fixture(scope="session")
def servers(start):
    return {version: start(throwaway_server(version, settings)) for version, settings in SETTINGS.items()}


@pytest.fixture(autouse=True)
def _element_ids(monkeypatch):
    if form := os.environ.get("ELEMENT_IDS"):
        rewrite_ids(monkeypatch, form)


@pytest.fixture(params=SETTINGS)
def version(request):
    return request.param


@pytest.fixture
def source(servers, version, monkeypatch, _no_settings_of_the_user):
    return _use(servers[version], "NEO4J", monkeypatch)


@pytest.fixture
def target(servers, version, monkeypatch, _no_settings_of_the_user):
    (other,) = servers.keys() - {version}
    return _use(servers[other], "ANONIMOS_TARGET", monkeypatch)


@pytest.fixture
def restartable(source, version, start, monkeypatch):
    """A source that can crash and come back at the same address, which a container cannot."""
    if isinstance(source.server, MavenServer):
        return source
    return _use(start(MavenServer(version, SETTINGS[version])), "NEO4J", monkeypatch)


def _use(db, prefix, monkeypatch):
    db.wipe()
    monkeypatch.setitem(os.environ, f"{prefix}_URI", db.server.uri)
    monkeypatch.setitem(os.environ, f"{prefix}_PASSWORD", db.server.password)
    return db
