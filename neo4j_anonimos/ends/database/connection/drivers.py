"""Opening a driver, and the variables that say where to."""

import io
import os
import re
import ssl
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
OURS = re.compile(r"(NEO4J|ANONIMOS_TARGET)_(URI|USERNAME|PASSWORD|DATABASE)|ANONIMOS_KEY|SSL_CERT_FILE", re.IGNORECASE)


def variables(connection: Connection) -> dict[str, str]:
    return dict(os.environ) | read_dotenv(connection.env_file)


def read_dotenv(path: Path | None) -> dict[str, str]:
    """A setting that goes unread would send the job to the default address. Nothing is interpolated."""
    if path is None:
        return {}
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
