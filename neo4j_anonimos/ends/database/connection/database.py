"""One database behind a driver, and the driver's errors in our words."""

import contextlib
import re
import ssl
import time
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import neo4j
from neo4j.exceptions import (
    AuthError,
    ConfigurationError,
    ConnectionAcquisitionTimeoutError,
    DriverError,
    Neo4jError,
    ServiceUnavailable,
    SessionExpired,
    TransientError,
)

from neo4j_anonimos.ends.database.connection.element_ids import ElementIds
from neo4j_anonimos.errors import DatabaseError

OLDEST_VERSION = (5, 23)  # The first with CALL () { … }.
FETCH_SIZE = 20_000
IDLE_SECONDS = 1
NO_TIMEOUT = 0
LOST = (ServiceUnavailable, SessionExpired, OSError)


class ServerRefusal(DatabaseError):
    def __init__(self, message: str, code: str = ""):
        super().__init__(message)
        self.code = code
        """The last part of Neo4j's status code."""


class TooLarge(DatabaseError):
    """A transaction was too large for the server's memory or time. A smaller one may do."""


class TimedOut(TooLarge):
    """Also what a transaction gets when it waits too long for a lock."""


class Interruption(DatabaseError):
    """A cluster changed its leader, or the database was away for a moment. The work may or may not be committed."""


class Conflict(DatabaseError):
    """Another transaction wanted the same locks, or deleted what this one was using. The same one may do next time."""


@dataclass(frozen=True)
class Database:
    driver: neo4j.Driver
    name: str | None
    """None for the user's home database."""
    is_target: bool = False
    reads_from_leader: bool = False
    node_ids: ElementIds = field(default_factory=ElementIds, compare=False)
    relationship_ids: ElementIds = field(default_factory=ElementIds, compare=False)
    _last_use: list[float] = field(default_factory=lambda: [time.monotonic()], compare=False)

    def on_leader(self) -> "Database":
        """In a cluster, only the leader is sure to have every commit."""
        return replace(self, reads_from_leader=True)

    @property
    def system(self) -> "Database":
        return Database(self.driver, "system", self.is_target)

    @contextlib.contextmanager
    def transaction(
        self, *, write: bool = False, timeout: float | None = None, metadata: dict[str, str] | None = None
    ) -> Iterator[neo4j.Transaction]:
        """Committed if the block ends well, and never retried: the caller knows what is safe to repeat."""
        if timeout is None and not write:  # A write can go in parts to fit the server's default. A read cannot.
            timeout = NO_TIMEOUT
        with self.session(write=write) as session, session.begin_transaction(metadata, timeout) as transaction:
            yield transaction

    @contextlib.contextmanager
    def session(self, *, write: bool = False, notified: bool = False) -> Iterator[neo4j.Session]:
        """If it is `notified`, a result's summary has the server's warnings."""
        try:
            if time.monotonic() - self._last_use[0] > IDLE_SECONDS:
                # The network may have dropped the connection during the solve. If so, the driver now discards it.
                with contextlib.suppress(*LOST), self._open(write) as session:
                    session.begin_transaction().rollback()
            with self._open(write, notified) as session:
                yield session
        except (Neo4jError, DriverError, OSError) as error:
            raise self.explain(error) from None
        finally:
            self._last_use[0] = time.monotonic()

    def _open(self, write: bool, notified: bool = False) -> neo4j.Session:
        return self.driver.session(
            database=self.name,
            default_access_mode=neo4j.WRITE_ACCESS if write or self.reads_from_leader else neo4j.READ_ACCESS,
            fetch_size=FETCH_SIZE,
            notifications_min_severity="WARNING" if notified else "OFF",
            notifications_disabled_classifications=() if notified else None,
            # In a cluster, a read then waits for our own earlier writes.
            bookmark_manager=self.driver.execute_query_bookmark_manager,
        )

    def rows(self, statement: str, parameters: Mapping[str, Any] | None = None, *, write: bool = False) -> list[Any]:
        with self.transaction(write=write) as transaction:
            return list(transaction.run(statement, dict(parameters or {})))

    def value(self, statement: str, parameters: Mapping[str, Any] | None = None, *, write: bool = False) -> Any:
        rows = self.rows(statement, parameters, write=write)
        return rows[0][0] if rows else None

    def reached(self) -> Self:
        """It asks the named database, since the user's home database may be another, or none."""
        try:
            with self.transaction() as transaction:
                agent = transaction.run("RETURN 1").consume().server.agent
            version = re.match(r"Neo4j/(\d+)\.(\d+)", agent or "")
            if version and (int(version[1]), int(version[2])) < OLDEST_VERSION:
                raise self._too_old()
        except ValueError as error:  # A host name that does not resolve.
            raise self.explain(OSError(error)) from None
        except ServerRefusal as error:
            if not (self.is_target and self.name and error.code == "DatabaseNotFound"):  # A clone may create it.
                raise
        return self

    def _too_old(self) -> DatabaseError:
        server = "The target" if self.is_target else "The server"
        return DatabaseError(f"{server} is older than Neo4j {'.'.join(map(str, OLDEST_VERSION))}. Upgrade it.")

    def exists(self) -> bool:
        """The home database is taken to exist. SHOW DATABASES would not list a remote alias."""
        try:
            return self.name is None or bool(self.value("RETURN true"))
        except ServerRefusal as error:
            if error.code != "DatabaseNotFound":
                raise
            return False

    @cached_property
    def identity(self) -> str:
        """The same under every address."""
        return self.value("CALL db.info() YIELD id RETURN id")

    def describe(self) -> str:
        """Its name and address, for people."""
        name = self.value("CALL db.info() YIELD name RETURN name") if self.exists() else self.name
        driver: Any = self.driver
        address = driver.initial_addresses[0] if isinstance(driver, neo4j.Neo4jDriver) else driver.address
        return f"the database {name} at {address}"

    def last_commit(self) -> str | None:
        """The bookmark of an empty transaction. Any write to the database changes it."""
        with self.session() as session:
            with session.begin_transaction(timeout=NO_TIMEOUT) as transaction:
                transaction.run("RETURN 1").consume()
            return " ".join(sorted(session.last_bookmarks().raw_values)) or None

    def is_unchanged_since(self, last_commit: str | None) -> bool:
        return last_commit is not None and last_commit == self.last_commit()

    def explain(self, error: Exception) -> DatabaseError:
        """The server's own message is left out, and not chained, because it can quote a secret weight."""
        server, prefix = ("The target", "ANONIMOS_TARGET") if self.is_target else ("Neo4j", "NEO4J")
        code = (error.code or "").rpartition(".")[2] if isinstance(error, Neo4jError) else ""
        is_routed = isinstance(self.driver, neo4j.Neo4jDriver)
        if isinstance(error, AuthError) or code in ("AuthenticationRateLimit", "CredentialsExpired"):
            return DatabaseError(
                f"{server} refused the user name or password. Check {prefix}_USERNAME and {prefix}_PASSWORD."
            )
        if _comes_from(error, ssl.SSLCertVerificationError):
            return DatabaseError(
                f"{server}'s certificate is not trusted, or is for another host. Name a file with it, or its "
                "authority's, in SSL_CERT_FILE; or use neo4j+ssc:// to encrypt without checking who answers."
            )
        if isinstance(error, (*LOST, ConnectionAcquisitionTimeoutError)):
            kind = Interruption if is_routed else DatabaseError
            return kind(
                f"{server} does not answer, or the connection was lost. Check that it is running and that "
                f"{prefix}_URI has its address and scheme (neo4j+s:// for TLS), then run again."
            )
        if isinstance(error, ConfigurationError) and "otification" in str(error):  # No filter before Neo4j 5.7.
            return self._too_old()
        if not isinstance(error, Neo4jError):
            return DatabaseError(f"The driver failed with {type(error).__name__}. Check that it suits this server.")
        if code.startswith("TransactionTimedOut") or code == "LockClientStopped":  # The second, if it was waiting.
            return TimedOut(f"{server} ended a transaction for taking too long. Raise its db.transaction.timeout.")
        if re.search("OutOfMemory|MemoryLimit", code):
            return TooLarge(f"{server} ran out of transaction memory. Raise its limit, or simplify the query.")
        if code == "LockAcquisitionTimeout":
            return TimedOut(
                f"{server} gave up waiting for another transaction's lock. Run again when that one has ended, or raise "
                "db.lock.acquisition.timeout."
            )
        if code in ("DeadlockDetected", "EntityNotFound", "Outdated"):
            return Conflict(f"{server} is busy with another writer on the same relationships ({code}). Run again.")
        if is_about_composite(error):
            return ServerRefusal(
                f"{server}'s database is a composite one, which holds no graph of its own. SHOW ALIASES FOR "
                f"DATABASES says which database each of its aliases points to. Name that one in {prefix}_DATABASE.",
                code,
            )
        if code == "DatabaseUnavailable" or (is_routed and error.is_retryable()):
            return Interruption(f"{server} is changing its leader, or its database is away ({code}). Run again later.")
        remedies = {
            "DatabaseNotFound": f"has no database {self.name!r}. Check {prefix}_DATABASE, or leave it unset",
            "Forbidden": "does not let this user do that. Grant the privilege, or use another user",
            "ConstraintValidationFailed": "has a constraint that the release breaks. Drop it, and run again",
            "TransactionHookFailed": (
                "has a rule that refused the write. In Aura, that is the limit on nodes and relationships: use a "
                "larger instance. Elsewhere, see its log for the trigger or plugin"
            ),
            "NotALeader": f"is not its cluster's leader. Use neo4j:// in {prefix}_URI, since bolt:// is never routed",
            "ForbiddenOnReadOnlyDatabase": "is read-only at this address. Use neo4j:// for a cluster, or allow writes",
        }
        passing = isinstance(error, TransientError) or code == "Terminated"
        unknown = f"failed with {error.code}. See its log" + (", and run again" if passing else "")
        return ServerRefusal(f"{server} {remedies.get(code, unknown)}.", code)


def is_about_composite(error: Neo4jError) -> bool:
    """No status code says so."""
    return "composite database" in (error.message or "").lower()


def _comes_from(error: BaseException | None, kind: type[BaseException]) -> bool:
    if error is None:
        return False
    if isinstance(error, kind):
        return True
    causes = error.exceptions if isinstance(error, BaseExceptionGroup) else [error.__cause__]
    return any(_comes_from(cause, kind) for cause in causes)
