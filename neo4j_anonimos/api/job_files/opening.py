"""From a job's settings by name, to its key and its servers."""

# mypy: disable-error-code="override"
# It takes a cached property for one that cannot be set.

import contextlib
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from pathlib import Path

from neo4j_anonimos.api.job_files.settings import Given, build, chosen, key_of
from neo4j_anonimos.ends.database.connection.database import Database
from neo4j_anonimos.ends.database.connection.drivers import DEFAULT_URI, Driver, open_driver, read_dotenv, variables
from neo4j_anonimos.ends.database.reading.naming import NodeNaming
from neo4j_anonimos.ends.database.settings import Connection, Output, Selection
from neo4j_anonimos.ends.database.setup import DatabaseJob
from neo4j_anonimos.graph.keys import Key
from neo4j_anonimos.pipeline.options import Options
from neo4j_anonimos.support.text_files import read_text

VARIABLES = {
    "uri": "NEO4J_URI",
    "username": "NEO4J_USERNAME",
    "database": "NEO4J_DATABASE",
    "to_uri": "ANONIMOS_TARGET_URI",
    "to_username": "ANONIMOS_TARGET_USERNAME",
    "to_database": "ANONIMOS_TARGET_DATABASE",
}


class NamedJob(DatabaseJob):
    """Its parts are made when they are first needed. So `status` needs no key, and `forget` no query or source."""

    def __init__(self, name: str, given: Given, drivers: contextlib.ExitStack, *, wants_target: bool = True):
        """Advice is about a clone, and yet `wants_target` is false for it."""
        self.name, self.given = name, given
        self.given_options = build(Options, given)
        self.output = replace(build(Output, given), job_name=given.get("job_name"))
        self.erasure_list = given.get("erasure_list")
        self._connection: Connection = build(Connection, given)
        self._drivers, self._wants_target = drivers, wants_target

    @cached_property
    def given_selection(self) -> Selection:
        return build(Selection, self.given)

    @cached_property
    def naming(self) -> NodeNaming:
        """As it was written. The source says what a comma in it means."""
        settings = chosen(Selection, self.given)
        return NodeNaming.of(settings.get("node_key"), settings.get("label_keys", {}))

    @cached_property
    def key(self) -> Key:
        return Key.of(key_of(self.given, self._variables))

    @cached_property
    def notes(self) -> Sequence[str]:
        in_file = read_dotenv(self._connection.env_file)
        implied = [
            f"The release is a clone, since {VARIABLES[name]} is set in "
            f"{self._connection.env_file if VARIABLES[name] in in_file else 'the environment'}."
            for name in ("to_uri", "to_database")
            if self.target and self._setting(name) and not self.given.get(name)
        ]
        return [*implied, *self.given.get("notes", ())]

    @cached_property
    def clone_address(self) -> tuple[str, str] | None:
        """The server and the database that its clone goes to, as they were written."""
        uri, name = self._setting("to_uri"), self._setting("to_database")
        is_asked = self.given.get("to_uri") or self.given.get("to_database")
        if not (uri or name) or (self.path and not is_asked):
            return None
        return uri or self._setting("uri") or DEFAULT_URI, (name or "").lower()

    @property
    def is_clone(self) -> bool:
        return bool(self.path or self.clone_address)

    @cached_property
    def source(self) -> Database:
        login = self._login("username", self._connection.password_file, "NEO4J_PASSWORD")
        return Database(self._open(self._setting("uri") or DEFAULT_URI, login), self._setting("database"))

    @cached_property
    def target(self) -> Database | None:
        if not (self._wants_target and self.clone_address):
            return None
        if not (uri := self._setting("to_uri")):
            return Database(self.source.driver, self._setting("to_database"), is_target=True)
        # The source's password is never offered to another server.
        login = self._login("to_username", self._connection.to_password_file, "ANONIMOS_TARGET_PASSWORD")
        return Database(self._open(uri, login), self._setting("to_database"), is_target=True)

    def reach_clone(self) -> Database:
        assert self.target
        return self.target.reached()

    @cached_property
    def _variables(self) -> dict[str, str]:
        return variables(self._connection)

    def _setting(self, name: str) -> str | None:
        return self.given.get(name) or self._variables.get(VARIABLES[name]) or None

    def _login(self, username: str, password_file: Path | None, variable: str) -> tuple[str, str] | None:
        password = read_text(password_file).rstrip("\n") if password_file else self._variables.get(variable)
        return (self._setting(username) or "neo4j", password) if password else None

    def _open(self, uri: str, login: tuple[str, str] | None) -> Driver:
        # OpenSSL reads the variable itself, but only from the environment.
        authorities = read_dotenv(self._connection.env_file).get("SSL_CERT_FILE")
        return self._drivers.enter_context(open_driver(uri, login, authorities))


@contextlib.contextmanager
def open_jobs(jobs: Mapping[str, Given], *, wants_target: bool = True) -> Iterator[list[NamedJob]]:
    with contextlib.ExitStack() as drivers:
        yield [NamedJob(name, given, drivers, wants_target=wants_target) for name, given in jobs.items()]


def one_for_each_clone(jobs: Iterable[NamedJob]) -> list[NamedJob]:
    """Of those that write to a server."""
    firsts: dict[tuple[str, str], NamedJob] = {}
    for job in jobs:
        if not job.path and job.clone_address:
            firsts.setdefault(job.clone_address, job)
    return [*firsts.values()]
