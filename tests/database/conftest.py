"""Two real servers. Tests run once with each as the source, and the other as the clone's target."""

import contextlib
import os

import pytest

from neo4j_anonimos.sandbox.choice import throwaway_server
from neo4j_anonimos.sandbox.maven import MavenServer
from neo4j_anonimos.sandbox.server import Unavailable
from tests.database.servers import Db

# Tight enough that a few thousand relationships do not fit one transaction. Checkpoints shorten recovery.
SMALL = {"db.memory.transaction.max": "16m", "db.checkpoint.interval.time": "5s"}
SETTINGS = {"5.26": SMALL, "2026": SMALL | {"initial.dbms.default_database": "social"}}


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(config, items):
    ours = [item for item in items if item.path.parent.name == "database"]
    for item in ours:
        item.add_marker(pytest.mark.database)
    # The real networks cannot be redistributed, and in CI every skip here is a failure.
    if os.environ.get("CI") and not os.environ.get("ANONIMOS_DATA"):
        lacking = [item for item in ours if "data" in item.fixturenames]
        config.hook.pytest_deselected(items=lacking)
        items[:] = [item for item in items if item not in lacking]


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
