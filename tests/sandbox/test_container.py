"""A Docker engine that fails."""

import socket

import pytest

from neo4j_anonimos.support.sandbox.container import ContainerServer
from neo4j_anonimos.support.sandbox.server import Unavailable


def test_a_docker_engine_that_fails_lets_the_demo_fall_back(monkeypatch):
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        monkeypatch.setenv("DOCKER_HOST", f"tcp://127.0.0.1:{unused.getsockname()[1]}")
        with pytest.raises(Unavailable, match="Docker could not start"), ContainerServer("5.26"):
            pass
