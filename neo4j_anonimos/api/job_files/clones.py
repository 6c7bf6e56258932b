"""The destinations that the jobs of a file write to, and their sources."""

import contextlib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import NamedTuple

from neo4j_anonimos.api.job_files.settings import Given, build, chosen, key_of
from neo4j_anonimos.ends.database.connection.database import Database
from neo4j_anonimos.ends.database.connection.drivers import clone_address, connect, variables
from neo4j_anonimos.ends.database.reading.naming import NodeNaming
from neo4j_anonimos.ends.database.settings import Connection, Selection
from neo4j_anonimos.graph.keys import Key


class Destinations(NamedTuple):
    """The settings of one job for each place."""

    servers: list[Given]
    folders: list[Given]
    in_place: list[Given]


def destinations_of(jobs: Mapping[str, Given]) -> Destinations:
    servers: dict[tuple[str, str], Given] = {}
    folders: dict[Path, Given] = {}
    in_place = []
    for given in jobs.values():
        if folder := given.get("to_files"):
            folders.setdefault(folder.resolve(), given)
        elif address := clone_address(build(Connection, given), given.get("to_database")):
            servers.setdefault(address, given)
        else:
            in_place.append(given)
    return Destinations([*servers.values()], [*folders.values()], in_place)


def in_place_property(given: Given) -> str:
    return given.get("write_property") or f"{given['property']}_anon"


def job_key(given: Given) -> Key:
    return Key.of(key_of(given, variables(build(Connection, given))))


def job_naming(given: Given) -> NodeNaming:
    """As it was written. The source says what a comma in it means."""
    settings = chosen(Selection, given)
    return NodeNaming.of(settings.get("node_key"), settings.get("label_keys", {}))


@contextlib.contextmanager
def open_clone(given: Given) -> Iterator[Database]:
    with connect(build(Connection, given)) as servers:
        name = given.get("to_database") or servers.target_database
        clone = Database(servers.target or servers.driver, name, is_target=True)
        clone.check_reachable()
        yield clone


@contextlib.contextmanager
def open_source(given: Given) -> Iterator[Database]:
    with connect(build(Connection, given), wants_target=False) as servers:
        source = Database(servers.driver, servers.database)
        source.check_reachable()
        yield source
