"""Finding out from the jobs' sources whom some names or pseudonyms mean."""

from collections.abc import Collection, Iterable

from neo4j_anonimos.api.job_files.clones import job_key, job_naming, open_source
from neo4j_anonimos.api.job_files.settings import Given, build
from neo4j_anonimos.ends.database.connection.reading import read_once
from neo4j_anonimos.ends.database.erasures.entries import Identity
from neo4j_anonimos.ends.database.reading.named_elsewhere import keyed_nodes
from neo4j_anonimos.ends.database.reading.naming import NodeNaming
from neo4j_anonimos.ends.database.settings import Connection
from neo4j_anonimos.errors import DatabaseError, InputError
from neo4j_anonimos.graph.keys import Key
from neo4j_anonimos.graph.likeness import folded
from neo4j_anonimos.graph.pseudonyms import PSEUDONYM
from neo4j_anonimos.graph.spellings import all_spellings, meanings, number_spellings
from neo4j_anonimos.support.monitor import Monitor


class SourceNames:
    """A source that cannot be reached knows nobody, since an erasure must not wait for it."""

    def __init__(self, jobs: Iterable[Given], monitor: Monitor):
        self._jobs = {
            repr((build(Connection, given), job_naming(given), given.get("key_file"))): given for given in jobs
        }
        self._monitor = monitor
        self.unasked: list[NodeNaming] = []
        """How nodes are named in the sources that could not be reached."""

    def find(self, asked: Collection[str]) -> dict[str, list[Identity]]:
        found: dict[str, list[Identity]] = {}
        for given in self._jobs.values():
            if not (asked and job_naming(given).key_properties):
                continue
            try:
                naming, names = self.all_names(given)
            except DatabaseError:
                self.unasked.append(job_naming(given))
                continue
            for name, real_name in _meant(asked, names, naming, job_key(given)).items():
                found.setdefault(name, []).append(Identity(naming, real_name, None))
        return found

    def all_names(self, given: Given) -> tuple[NodeNaming, list[str]]:
        with open_source(given) as source:
            naming = job_naming(given).with_commas_split(source)
            names = read_once(
                source, self._monitor, lambda reading: [str(name) for _, name in keyed_nodes(reading, naming)]
            )
        return naming, names


def _meant(asked: Collection[str], names: list[str], naming: NodeNaming, key: Key) -> dict[str, str]:
    present = all_spellings(asked, naming.label_keys).intersection(names)
    found = {}
    for name in asked:
        meant = meanings(name, present.__contains__, naming.label_keys)
        if len(meant) > 1:
            raise InputError(
                f"{name!r} could be {' or '.join(meant)}, so nothing was erased. Give the one that you mean."
            )
        if meant:
            found[name] = meant[0]
    if unknown := {folded(name): name for name in asked if name not in found}:
        found |= {unknown[folded(name)]: name for name in names if folded(name) in unknown}
    pseudonyms = {name.strip(): name for name in asked if PSEUDONYM.fullmatch(name.strip())}
    if not (pseudonyms and key.is_named):
        return found
    for name in names:
        for pseudonym in pseudonyms.keys() & map(key.pseudonym, {name, *number_spellings(name)}):
            found[pseudonyms[pseudonym]] = name
    return found
