"""Between real names and pseudonyms."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from pathlib import Path

from neo4j_anonimos.api.job_files.clones import destinations_of, job_key, job_naming, open_clone, open_source
from neo4j_anonimos.api.job_files.reading import jobs_with_flags
from neo4j_anonimos.api.job_files.results import Lookup
from neo4j_anonimos.api.job_files.settings import Given, as_list, build, chosen
from neo4j_anonimos.ends.database.connection.reading import Reading, read_once
from neo4j_anonimos.ends.database.reading.named_elsewhere import keyed_nodes, unkeyed_nodes
from neo4j_anonimos.ends.database.reading.naming import NodeNaming, id_makers, shows_real_name
from neo4j_anonimos.ends.database.reading.nodes import StoredNode
from neo4j_anonimos.ends.database.records.record import CLONE, names_held
from neo4j_anonimos.ends.database.records.store import read_records
from neo4j_anonimos.ends.files.layout import Layout
from neo4j_anonimos.ends.files.reading import read_edge_list
from neo4j_anonimos.errors import InputError
from neo4j_anonimos.graph.pseudonyms import MADE_UP_ID, PSEUDONYM, pseudonyms
from neo4j_anonimos.graph.spellings import all_spellings, meanings, number_spellings
from neo4j_anonimos.pipeline.options import Options
from neo4j_anonimos.release.figures import Found
from neo4j_anonimos.support.hashing import text_hashes
from neo4j_anonimos.support.monitor import Monitor
from neo4j_anonimos.support.name_lists import all_cells, read_names
from neo4j_anonimos.support.whole_files import File


def lookup(
    names: str | int | Iterable[str | int],
    job_file: File | None = None,
    *,
    only: Collection[str] = (),
    original: File | None = None,
    layout: Layout | None = None,
    key: str | bytes | None = None,
) -> Lookup:
    """Find the pseudonym of each name, or the name behind each pseudonym or `anonimos_id`.

    Args:
        names: One name, or several.
        job_file: It says where the real names are, and which clone to look in.
        only: The names of its jobs to use. Default: all.
        original: In place of a job file, the edge list that has the real names.
        layout: How to read that.
        key: The release's. Default: the job file's, or ANONIMOS_KEY.

    Raises:
        InputError: There is no key, or nowhere to look for a real name. A name that nobody has is no error: its
            `pseudonym` is None.
        DatabaseError: A server cannot be reached.

    Example:
        >>> found = lookup("Alice", original="edges.csv", key="a long random text")
        >>> lookup(found.nodes[0]["pseudonym"], original="edges.csv", key="a long random text").nodes[0]["name"]
        'Alice'
    """
    flags = {"key": key} | (vars(layout) if layout else {})
    jobs = jobs_with_flags(Path(job_file) if job_file else None, as_list(only), flags)
    return look_up(as_list(names), None, Path(original) if original else None, jobs)


def look_up(asked: list[str], names_file: Path | None, original: Path | None, jobs: Mapping[str, Given]) -> Lookup:
    """It has an answer for each name at least."""
    if not (asked or names_file):
        raise InputError("Give the names to look up, as in lookup Alice, or --names-file.")
    possible = {*asked, *(all_cells(names_file) if names_file else ())}
    ids = set() if original else {name.strip() for name in possible if MADE_UP_ID.fullmatch(name.strip())}
    registers: list[_Register | _IdRegister] = []
    if ids:
        registers += [_IdRegister(ids, given, has_job_file=bool(job)) for job, given in jobs.items()]
    if rest := {name for name in possible if not any(each.answers(name) for each in registers)}:
        hiding = {name: given for name, given in jobs.items() if given.get("pseudonymize") or not name}
        if not (hiding or ids):
            raise InputError("None of these jobs has pseudonyms, so their releases hold the real names.")
        registers += [_Register(rest, original, given, has_job_file=bool(job)) for job, given in hiding.items()]
    if names_file:
        listed = read_names(names_file, lambda name: any(each.is_checked and each.answers(name) for each in registers))
        if not listed.rows:
            raise InputError(f"{names_file} names nobody. Put one name on each line.")
        asked = [*asked, *(name.strip() for name in listed.names)]
    answers: list[Found] = []
    for name in asked:
        found: dict[tuple[str, str], Found] = {}
        for answer in (answer for each in registers for answer in each.answers(name)):
            first = found.setdefault((answer["name"], answer["pseudonym"] or ""), answer)
            if "in_clone" in answer:
                first["in_clone"] = first.get("in_clone", False) or answer["in_clone"]
        answers += found.values() or [{"name": name, "pseudonym": None}]
    return Lookup(nodes=tuple(answers), checked=all(each.is_checked for each in registers))


class _IdRegister:
    """The source's nodes that have no key, and these made-up ids. The steward finds such a node by its element id."""

    is_checked = True

    def __init__(self, asked: set[str], given: Given, *, has_job_file: bool):
        naming = job_naming(given)
        makers = id_makers(job_key(given)).values()
        held = _names_in_clone(given) if has_job_file else None

        def asked_ids(element_id: str) -> set[str]:
            return asked.intersection(make(element_id) for make in makers)

        def read(reading: Reading) -> list[StoredNode]:
            return unkeyed_nodes(reading, naming.with_commas_split(database), lambda each: bool(asked_ids(each)))

        with open_source(given) as database:
            nodes = read_once(database, Monitor(), read)
        self._found: dict[str, Found] = {}
        for node in nodes:
            element_id = database.node_ids.text(node.id)
            for made_up in asked_ids(element_id):
                self._found[made_up] = {"name": element_id, "pseudonym": made_up, "labels": [*node.labels]}
                if held is not None:
                    self._found[made_up]["in_clone"] = int(text_hashes([made_up])[0]) in held

    def answers(self, asked: str) -> list[Found]:
        return [self._found[asked.strip()]] if asked.strip() in self._found else []


class _Register:
    """What one job's graph says of some names. A pseudonym cannot be undone, so every real name's is made again."""

    def __init__(self, asked: set[str], original: Path | None, given: Given, *, has_job_file: bool):
        naming = job_naming(given)
        self._key = job_key(given)
        if not self._key.is_named:
            raise InputError("Give the release's key: --key-file, or ANONIMOS_KEY.")
        if original and naming.label_keys:
            raise InputError("Give either --original, for a file, or --label-key, for a database.")
        self._labels: Collection[str] = naming.label_keys
        self._owners: dict[str, list[str]] = {name.strip(): [] for name in asked if PSEUDONYM.fullmatch(name.strip())}
        self.is_checked = bool(original or naming.key_properties)
        if self._owners and not self.is_checked:
            raise InputError(
                "To find the name behind a pseudonym, give --job-file, --node-key, --label-key or --original."
            )
        self._held = _names_in_clone(given) if has_job_file else None
        self._is_shown: dict[str, bool] = {}
        """The real names that may be meant, and whether the release shows each."""
        if original:
            edges = read_edge_list(original, build(Layout, given), Options(undirected=True))
            self._labels = edges.labels
            self._read(asked, ((str(name), False) for name in edges.nodes))
        elif self.is_checked:
            self._read(asked, _names_in_database(given, naming, chosen(Options, given).get("real_names", ())))

    def _read(self, asked: set[str], nodes: Iterable[tuple[str, bool]]) -> None:
        wanted = all_spellings(asked, self._labels)
        for name, is_shown in nodes:
            if name in wanted:
                self._is_shown[name] = is_shown
            if self._owners:
                for pseudonym in self._owners.keys() & map(self._key.pseudonym, {name, *number_spellings(name)}):
                    self._owners[pseudonym].append(name)

    def answers(self, asked: str) -> list[Found]:
        if owners := self._owners.get(asked.strip()):
            spelled_so = [name for name in owners if self._key.pseudonym(name) == asked.strip()]
            return [self._answer(name, asked.strip()) for name in spelled_so or owners]
        if MADE_UP_ID.fullmatch(asked.strip()) and not self.is_checked:
            return []
        if not self.is_checked:
            return [self._answer(asked, self._pseudonym([asked]))]
        if names := meanings(asked, self._is_shown.__contains__, self._labels):
            return [self._answer(name, self._published(name)) for name in names]
        # Someone who has left the source may still be in the clone.
        names = meanings(asked, lambda name: self._holds(self._key.pseudonym(name)), self._labels)
        return [self._answer(name, self._key.pseudonym(name)) for name in names]

    def _published(self, name: str) -> str:
        if self._is_shown[name]:
            return name
        alike = [each for each in number_spellings(name) if each != name and each in self._is_shown]
        return self._pseudonym([name, *alike])

    def _pseudonym(self, alike: list[str]) -> str:
        """Of the first of these names."""
        possible = map(self._key.pseudonym, {alike[0], *number_spellings(alike[0])})
        return pseudonyms(self._key, alike, text_hashes([each for each in possible if self._holds(each)]))[0]

    def _holds(self, name: str) -> bool:
        return int(text_hashes([name])[0]) in (self._held or ())

    def _answer(self, name: str, pseudonym: str) -> Found:
        answer: Found = {"name": name, "pseudonym": pseudonym}
        return answer if self._held is None else answer | {"in_clone": self._holds(pseudonym)}


def _names_in_clone(given: Given) -> set[int] | None:
    """Their hashes, if the job writes to a server."""
    if not destinations_of({"": given}).servers:
        return None
    with open_clone(given) as clone:
        return {*names_held(read_records(clone, CLONE)).tolist()}


def _names_in_database(given: Given, naming: NodeNaming, real_names: Collection[str]) -> list[tuple[str, bool]]:
    """Each with whether a release shows it."""

    def named(reading: Reading, naming: NodeNaming) -> Iterator[tuple[str, bool]]:
        return ((str(name), shows_real_name(node, real_names)) for node, name in keyed_nodes(reading, naming))

    with open_source(given) as database:
        naming = naming.with_commas_split(database)
        return read_once(database, Monitor(), lambda reading: [*named(reading, naming)])
