"""Between real names and pseudonyms."""

import itertools
import re
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

from neo4j_anonimos.cli.clones import by_destination, open_clone
from neo4j_anonimos.cli.flags import chosen
from neo4j_anonimos.cli.jobs import Given, build
from neo4j_anonimos.database.connection.database import Database
from neo4j_anonimos.database.connection.drivers import connect, variables
from neo4j_anonimos.database.reading.naming import NodeNaming, all_names
from neo4j_anonimos.database.records.record import CLONE
from neo4j_anonimos.database.records.store import read_records
from neo4j_anonimos.database.settings import Connection, Selection
from neo4j_anonimos.errors import InputError
from neo4j_anonimos.files.layout import Layout
from neo4j_anonimos.files.reading import read_edge_list
from neo4j_anonimos.graph.keys import KEY_VARIABLE, Key, load_key
from neo4j_anonimos.job.options import Options
from neo4j_anonimos.support.hashing import text_hashes

PSEUDONYM = re.compile(r"n[a-z2-7]{20}")
UNCHECKED = (
    "These names were not checked against any graph. If the release has --label-key, a name starts with its label, as "
    "in Person:Alice. Give --job-file to have names found for you, and to see whether the clone holds them."
)


def look_up(asked: list[str], original: Path | None, jobs: Mapping[str, Given]) -> tuple[list[dict[str, Any]], bool]:
    """An answer for each name at least, and whether they were checked.

    A pseudonym cannot be undone, so every real name's is made again.
    """
    found: dict[str, dict[tuple[str, str], dict[str, Any]]] = {name: {} for name in asked}
    hiding = {name: given for name, given in jobs.items() if given.get("pseudonymize") or not name}
    if not hiding:
        raise InputError("None of these jobs has pseudonyms, so their releases hold the real names.")
    checked = True
    for job, given in hiding.items():
        connection, settings = build(Connection, given), chosen(Selection, given)
        naming = NodeNaming.of(settings.get("node_key"), settings.get("label_keys", {}))
        key = Key(load_key(given.get("key_file"), variables(connection).get(KEY_VARIABLE)))
        if not key.fixed:
            raise InputError("Give the release's key: --key-file, or ANONIMOS_KEY.")
        if original and naming.label_keys:
            raise InputError("Give either --original, for a file, or --label-key, for a database.")
        names: Iterable[Any] = _names_in_file(original, given) if original else _names_in_database(connection, naming)
        if not (original or naming.key_properties):
            if any(map(PSEUDONYM.fullmatch, asked)):
                raise InputError(
                    "To find the name behind a pseudonym, give --job-file, --node-key, --label-key or --original."
                )
            names, checked = asked, False
        wanted = {spelling: name for name in asked for spelling in naming.spellings(name)} | {
            name: name for name in asked
        }
        in_clone = _names_in_clone(given) if job else None
        if in_clone is not None:  # Someone who has left the source may still be there.
            names = itertools.chain(names, (each for each in wanted if _is_among(key.pseudonym(each), in_clone)))
        for name in map(str, names):
            pair = name, key.pseudonym(name)
            for each in wanted.keys() & pair:
                answer = found[wanted[each]].setdefault(pair, {"name": name, "pseudonym": pair[1]})
                if in_clone is not None:
                    answer["in_clone"] = answer.get("in_clone") or _is_among(pair[1], in_clone)
    unknown = {name: [{"name": name, "pseudonym": None}] for name in asked}
    return [answer for name in asked for answer in found[name].values() or unknown[name]], checked


def _is_among(name: str, hashes: set[int]) -> bool:
    return int(text_hashes([name])[0]) in hashes


def _names_in_clone(given: Given) -> set[int] | None:
    """Their hashes, if the job writes to a server."""
    if given.get("to_files") or not by_destination({"": given}):
        return None
    with open_clone(given) as (clone, _):
        return {name for record in read_records(clone, CLONE) for name in record.name_hashes().tolist()}


def _names_in_file(path: Path, given: Given) -> Iterator[Any]:
    yield from read_edge_list(path, build(Layout, given), Options(undirected=True)).graph.topology.nodes


def _names_in_database(connection: Connection, naming: NodeNaming) -> Iterator[Any]:
    with connect(connection, wants_target=False) as servers:
        database = Database(servers.driver, servers.database)
        database.check_reachable()
        naming = naming.with_commas_split(database)
        with database.transaction() as transaction:
            yield from all_names(transaction.run, naming)
