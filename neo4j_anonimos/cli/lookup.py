"""Between real names and pseudonyms."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from neo4j_anonimos.cli.flags import chosen
from neo4j_anonimos.cli.jobs import Given, build
from neo4j_anonimos.database.connection.database import Database
from neo4j_anonimos.database.connection.drivers import connect, variables
from neo4j_anonimos.database.reading.nodes import NodeNaming, all_names
from neo4j_anonimos.database.settings import Connection, Selection
from neo4j_anonimos.errors import InputError
from neo4j_anonimos.files.layout import Layout
from neo4j_anonimos.graph.keys import KEY_VARIABLE, Key, load_key

PSEUDONYM = re.compile(r"n[a-z2-7]{20}")


def look_up(asked: list[str], original: Path | None, given: Given) -> list[tuple[str, str]]:
    """A name and its pseudonym for each. A pseudonym cannot be undone, so every real name's is made again."""
    connection, naming = build(Connection, given), NodeNaming(**chosen(Selection, given))
    key = Key(load_key(given.get("key_file"), variables(connection).get(KEY_VARIABLE)))
    if not key.fixed:
        raise InputError("Give the release's key: --key-file, or ANONIMOS_KEY.")
    if original and naming.label_keys:
        raise InputError("Give either --original, for a file, or --label-key, for a database.")
    if not (original or naming.key_properties):
        if any(map(PSEUDONYM.fullmatch, asked)):
            raise InputError("To find the name behind a pseudonym, give --node-key, --label-key or --original.")
        return [(name, key.pseudonym(name)) for name in asked]
    wanted, found = {*asked}, dict[str, tuple[str, str]]()
    for name in map(str, _names_in_file(original, given) if original else _names_in_database(connection, naming)):
        pair = name, key.pseudonym(name)
        found |= dict.fromkeys(wanted.intersection(pair), pair)
    if unknown := [each for each in asked if each not in found]:
        raise InputError(
            f"No node has the name or pseudonym {unknown[0]!r}. Check it, and that the key and the node keys are "
            "those of the release."
        )
    return [found[each] for each in asked]


def _names_in_file(path: Path, given: Given) -> Iterator[Any]:
    from neo4j_anonimos.files.reading import read_edge_list

    yield from read_edge_list(path, build(Layout, given), undirected=False, meaning="cost").graph.topology.nodes


def _names_in_database(connection: Connection, naming: NodeNaming) -> Iterator[Any]:
    with connect(connection, wants_target=False) as servers:
        database = Database(servers.driver, servers.database)
        database.check_reachable()
        yield from all_names(database, naming)
