"""One database behind a driver, and the driver's errors in our words."""

import contextlib
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import neo4j
from neo4j.exceptions import AuthError, DriverError, Neo4jError

from neo4j_anonimos.errors import DatabaseError

FETCH_SIZE = 20_000


class ServerRefusal(DatabaseError):
    def __init__(self, message: str, code: str = ""):
        super().__init__(message)
        self.code = code
        """The last part of Neo4j's status code."""


class OutOfServerMemory(DatabaseError):
    """A transaction was too large. A smaller one may do."""


class Deadlock(DatabaseError):
    """Another transaction wanted the same locks. The same one may do next time."""


@dataclass(frozen=True)
class Database:
    driver: neo4j.Driver
    name: str | None
    """None for the user's home database."""
    is_target: bool = False

    @contextlib.contextmanager
    def transaction(self, *, write: bool = False, timeout: float | None = None) -> Iterator[neo4j.Transaction]:
        """Committed if the block ends well, and never retried: the caller knows what is safe to repeat."""
        with self.session(write=write) as session, session.begin_transaction(timeout=timeout) as transaction:
            yield transaction

    @contextlib.contextmanager
    def session(self, *, write: bool = False) -> Iterator[neo4j.Session]:
        try:
            with self.driver.session(
                database=self.name,
                default_access_mode=neo4j.WRITE_ACCESS if write else neo4j.READ_ACCESS,
                fetch_size=FETCH_SIZE,
                notifications_min_severity="OFF",
                # In a cluster, a read then waits for our own earlier writes.
                bookmark_manager=self.driver.execute_query_bookmark_manager,
            ) as session:
                yield session
        except (Neo4jError, DriverError, OSError) as error:
            raise self.explain(error) from None

    def rows(self, statement: str, parameters: Mapping[str, Any] | None = None, *, write: bool = False) -> list[Any]:
        with self.transaction(write=write) as transaction:
            return list(transaction.run(statement, dict(parameters or {})))

    def value(self, statement: str, parameters: Mapping[str, Any] | None = None, *, write: bool = False) -> Any:
        rows = self.rows(statement, parameters, write=write)
        return rows[0][0] if rows else None

    def check_reachable(self) -> None:
        try:
            self.driver.verify_connectivity()
        except (Neo4jError, DriverError, OSError, ValueError) as error:
            raise self.explain(error) from None

    def identity(self) -> str:
        """The same under every address."""
        return self.value("CALL db.info() YIELD id RETURN id")

    def explain(self, error: Exception) -> DatabaseError:
        """The server's own message is left out, and not chained, because it can quote a secret weight."""
        server, prefix = ("The target", "ANONIMOS_TARGET") if self.is_target else ("Neo4j", "NEO4J")
        code = (error.code or "").rpartition(".")[2] if isinstance(error, Neo4jError) else ""
        if isinstance(error, AuthError) or code in ("AuthenticationRateLimit", "CredentialsExpired"):
            return DatabaseError(
                f"{server} refused the user name or password. Check {prefix}_USERNAME and {prefix}_PASSWORD."
            )
        if not isinstance(error, Neo4jError):
            return DatabaseError(
                f"{server} does not answer, or the connection was lost. Check that it is running and that "
                f"{prefix}_URI has its address and scheme (neo4j+s:// for TLS), then run again."
            )
        if re.search("OutOfMemory|MemoryLimit", code):
            return OutOfServerMemory(f"{server} ran out of transaction memory. Raise its limit, or simplify the query.")
        if code == "DeadlockDetected":
            return Deadlock(f"{server} is busy with another writer on the same relationships. Run again.")
        remedies = {
            "DatabaseNotFound": f"has no database {self.name!r}. Check {prefix}_DATABASE, or leave it unset",
            "Forbidden": "does not let this user do that. Grant the privilege, or use another user",
            "ConstraintValidationFailed": "has a constraint that the release breaks. Drop it, and run again",
            "EntityNotFound": "lost a relationship while it was being used. Run again",
        }
        unknown = f"failed with {error.code}. See its log, and run again"
        return ServerRefusal(f"{server} {remedies.get(code, unknown)}.", code)
