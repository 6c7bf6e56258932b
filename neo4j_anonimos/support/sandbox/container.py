"""Neo4j in Docker, through testcontainers."""

import contextlib
from typing import Any

from neo4j_anonimos.support.sandbox.server import Server, Unavailable


def docker_runs() -> bool:
    try:
        import testcontainers  # noqa: F401

        import docker

        with contextlib.closing(docker.from_env(timeout=3)) as client:
            return bool(client.ping())
    except Exception:  # No extra, no engine, or no right to use it.
        return False


class ContainerServer(Server):
    _container: Any = None

    def start(self) -> None:
        try:
            self._start()
        except Exception as error:  # Docker, testcontainers and the driver each fail in their own way.
            raise Unavailable(
                f"Docker could not start neo4j:{self.version} ({type(error).__name__}). "
                "Check that its engine is on this machine, can pull images, and has memory to spare."
            ) from error

    def _start(self) -> None:
        from testcontainers.community.neo4j import Neo4jContainer
        from testcontainers.core.config import testcontainers_config

        testcontainers_config.ryuk_disabled = True  # The reaper would listen on every interface.
        # Without a password of its own, testcontainers takes the user's NEO4J_PASSWORD.
        container: Any = Neo4jContainer(f"neo4j:{self.version}", username=self.username, password=self.password)
        container.ports = {7687: ("127.0.0.1", None)}
        for name, value in self.settings.items():
            container.with_env("NEO4J_" + name.replace("_", "__").replace(".", "_"), value)
        self._container = container
        container.start()
        self.uri = container.get_connection_url()

    def remove(self) -> None:
        if self._container is not None:
            with contextlib.suppress(Exception):  # It may never have been created.
                self._container.stop()
