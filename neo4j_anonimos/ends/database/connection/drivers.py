"""Drivers from flags, a dotenv file and the environment."""

import contextlib
import io
import os
import re
import ssl
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

import neo4j
from dotenv.parser import parse_stream
from neo4j.exceptions import ConfigurationError

from neo4j_anonimos.ends.database.settings import Connection
from neo4j_anonimos.errors import InputError
from neo4j_anonimos.support.text_files import read_text

Driver = neo4j.Driver
DEFAULT_URI = "bolt://localhost:7687"
CONNECT_SECONDS = 10
# Some networks forget a connection after four idle minutes, and a question on it then gets no answer at all.
CONNECTION_LIFETIME = 180
ENVIRONMENT = "the environment"
OURS = re.compile(r"(NEO4J|ANONIMOS_TARGET)_(URI|USERNAME|PASSWORD|DATABASE)|ANONIMOS_KEY|SSL_CERT_FILE", re.IGNORECASE)


@dataclass(frozen=True)
class Servers:
    driver: neo4j.Driver
    database: str | None
    target: neo4j.Driver | None
    target_database: str | None


def variables(connection: Connection) -> dict[str, str]:
    return dict(os.environ) | (_read_dotenv(connection.env_file) if connection.env_file else {})


def where_set(connection: Connection, name: str) -> str:
    in_file = connection.env_file and name in _read_dotenv(connection.env_file)
    return str(connection.env_file) if in_file else ENVIRONMENT


def clone_address(connection: Connection, to_database: str | None) -> tuple[str, str] | None:
    """The server and the database that a clone goes to, as they were written. None for a job that has neither."""
    found = variables(connection)
    uri = connection.to_uri or found.get("ANONIMOS_TARGET_URI")
    name = to_database or found.get("ANONIMOS_TARGET_DATABASE") or ""
    if not (uri or name):
        return None
    source_uri = connection.uri or found.get("NEO4J_URI") or DEFAULT_URI
    return uri or source_uri, name.lower()


def _read_dotenv(path: Path) -> dict[str, str]:
    """A setting that goes unread would send the job to the default address. Nothing is interpolated."""
    found = {}
    for line in parse_stream(io.StringIO(read_text(path))):
        name = line.key or ""
        text = line.original.string
        if line.value is not None and (name.isupper() or not OURS.fullmatch(name)):
            found[name] = line.value
        elif (line.error or name) and (meant := OURS.search(text)):
            number = line.original.line + text.count("\n", 0, meant.start())
            raise InputError(f"Line {number} of {path} cannot be read. Write it as {meant[0].upper()}=value.")
    if not any(map(OURS.fullmatch, found)):
        raise InputError(f"{path} sets none of our variables. Write lines such as NEO4J_URI=bolt://localhost:7687.")
    return found


@contextlib.contextmanager
def connect(connection: Connection, *, wants_target: bool = True) -> Iterator[Servers]:
    found = variables(connection)
    uri = connection.uri or found.get("NEO4J_URI") or DEFAULT_URI
    target_uri = wants_target and (connection.to_uri or found.get("ANONIMOS_TARGET_URI"))
    # OpenSSL reads the variable itself, but only from the environment.
    authorities = found.get("SSL_CERT_FILE") if where_set(connection, "SSL_CERT_FILE") != ENVIRONMENT else None
    with contextlib.ExitStack() as drivers:
        login = _login("NEO4J", connection.username, connection.password_file, found)
        driver = drivers.enter_context(open_driver(uri, login, authorities))
        target = None
        if target_uri:  # The source's password is never offered to another server.
            login = _login("ANONIMOS_TARGET", connection.to_username, connection.to_password_file, found)
            target = drivers.enter_context(open_driver(target_uri, login, authorities))
        target_database = found.get("ANONIMOS_TARGET_DATABASE") if wants_target else None
        yield Servers(
            driver,
            connection.database or found.get("NEO4J_DATABASE") or None,
            target,
            target_database or None,
        )


def _login(prefix: str, username: str | None, file: Path | None, found: Mapping[str, str]) -> tuple[str, str] | None:
    password = read_text(file).rstrip("\n") if file else found.get(f"{prefix}_PASSWORD")
    username = username or found.get(f"{prefix}_USERNAME") or "neo4j"
    return (username, password) if password else None


def open_driver(uri: str, login: tuple[str, str] | None, authorities: str | None = None) -> neo4j.Driver:
    """`authorities` is a file of certificates to trust, beside the system's."""
    if web := re.match(r"\s*http(s?)://(?:[^@/]*@)?(\[[^]]*\]|[^:/]*)", uri, re.IGNORECASE):
        address = f"{'neo4j+s' if web[1] else 'bolt'}://{web[2]}:7687"
        raise InputError(f"That is the address of Neo4j Browser. Give the server's Bolt address, usually {address}.")
    context = None
    if authorities and "+s://" in uri:  # The driver takes a context only with a plain scheme.
        uri = uri.replace("+s://", "://", 1)
        context = _trusting(authorities)
    try:
        return neo4j.GraphDatabase.driver(
            uri,
            **({"ssl_context": context} if context else {}),  # type: ignore[arg-type]
            auth=login,
            connection_timeout=CONNECT_SECONDS,
            max_connection_lifetime=CONNECTION_LIFETIME,
            telemetry_disabled=True,
        )
    except (ConfigurationError, ValueError):  # The address is not repeated: it may hold a password.
        raise InputError(
            "A server's address is not a Neo4j URI. Give one like bolt://localhost:7687 or "
            "neo4j+s://db.example.com, with no user name or password in it."
        ) from None


def _trusting(authorities: str) -> ssl.SSLContext:
    context = ssl.create_default_context()
    try:
        context.load_verify_locations(authorities)
    except OSError:
        raise InputError(
            f"Cannot read certificates from {authorities}, which SSL_CERT_FILE names. Give the path of a PEM file."
        ) from None
    return context
