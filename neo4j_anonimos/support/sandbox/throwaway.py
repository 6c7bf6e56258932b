"""Docker where an engine runs, and Maven otherwise."""

from collections.abc import Mapping

from neo4j_anonimos.support.sandbox.container import ContainerServer, docker_runs
from neo4j_anonimos.support.sandbox.maven import MavenServer
from neo4j_anonimos.support.sandbox.server import Server


def throwaway_server(version: str = "5.26", settings: Mapping[str, str] | None = None) -> Server:
    """A server to use in a `with` block, which raises `Unavailable` if it cannot start."""
    return ContainerServer(version, settings) if docker_runs() else MavenServer(version, settings)
