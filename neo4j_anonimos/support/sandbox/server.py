"""What every throwaway server has."""

import secrets
from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Self

VERSIONS = {"5.26": "5.26.30", "2026": "2026.08.1"}


class Unavailable(Exception):
    """Neo4j cannot be started here. The message says what to install."""


class Server(ABC):
    uri: str
    username = "neo4j"

    def __init__(self, version: str, settings: Mapping[str, str] | None = None):
        self.version = VERSIONS[version]
        self.password = secrets.token_hex(12)
        # Neo4j's defaults report usage, and 2026.x broadcasts on the local network.
        self.settings = {
            "dbms.usage_report.enabled": "false",
            "client.allow_telemetry": "false",
            "db.tx_log.preallocate": "false",
            "server.memory.pagecache.size": "256m",
        }
        if version != "5.26":  # An unknown key would stop 5.26 from starting.
            self.settings |= {
                "server.fleet_discovery.enabled": "false",
                "dbms.fleet_manager.enabled": "false",
                "db.query.default_language": "CYPHER_25",
            }
        self.settings |= settings or {}

    def __enter__(self) -> Self:
        try:
            self.start()
        except BaseException:
            self.remove()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        self.remove()

    @abstractmethod
    def start(self) -> None: ...

    @abstractmethod
    def remove(self) -> None:
        """Stop the server, and delete its data."""
