"""Between real names and pseudonyms."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from pathlib import Path

import numpy as np

from neo4j_anonimos.api.job_files.opening import NamedJob, one_for_each_clone, open_jobs
from neo4j_anonimos.api.job_files.reading import jobs_with_flags
from neo4j_anonimos.api.job_files.results import Lookup
from neo4j_anonimos.api.job_files.settings import Given, as_list, build
from neo4j_anonimos.ends.database.connection.reading import Reading, read_once
from neo4j_anonimos.ends.database.reading.named_elsewhere import each_node, real_names_in
from neo4j_anonimos.ends.database.reading.naming import id_makers
from neo4j_anonimos.ends.database.records.record import CLONE, names_held
from neo4j_anonimos.ends.database.records.store import read_records
from neo4j_anonimos.ends.files.layout import Layout
from neo4j_anonimos.ends.files.reading import read_edge_list
from neo4j_anonimos.errors import InputError
from neo4j_anonimos.graph.pseudonyms import MADE_UP_ID, PSEUDONYM, names_meant, pseudonyms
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
    jobs = jobs_with_flags(Path(job_file) if job_file else None, as_list(only), flags).chosen
    return look_up(as_list(names), None, Path(original) if original else None, jobs)


def look_up(asked: list[str], names_file: Path | None, original: Path | None, jobs: Mapping[str, Given]) -> Lookup:
    """It has an answer for each name at least."""
    if not (asked or names_file):
        raise InputError("Give the names to look up, as in lookup Alice, or --names-file.")
    cells = all_cells(names_file) if names_file else ()
    possible = {*asked, *cells, *(cell.strip() for cell in cells)}
    ids = set() if original else {name for name in possible if MADE_UP_ID.fullmatch(name.strip())}
    answers: dict[str, list[Found]] = {name: [] for name in possible}
    with open_jobs(jobs) as opened:
        hiding = [job for job in opened if job.given_options.pseudonymize or (not job.name and possible - ids)]
        if possible and not (hiding or ids):
            raise InputError("None of these jobs has pseudonyms, so their releases hold the real names.")
        for job in opened if ids else hiding:
            has_clone = job.name and one_for_each_clone([job])
            held = np.sort(names_held(read_records(job.reach_clone(), CLONE) if has_clone else ()))
            by_id = _by_made_up_id(job, ids) if ids else []
            by_name = _by_name(job, possible, original, held) if job in hiding else ()
            for name, answer in (*by_id, *by_name):
                _add(answers[name], answer, _holds(held, answer["pseudonym"]) if has_clone else None)
    checked = all(original or job.naming.key_properties for job in hiding)
    if names_file:
        listed = read_names(names_file, lambda name: bool(answers.get(name)) and (checked or name in ids))
        if not listed.rows:
            raise InputError(f"{names_file} names nobody. Put one name on each line.")
        asked = [*asked, *(name.strip() for name in listed.names)]
    nodes = [each for name in asked for each in answers.get(name) or [Found(name=name, pseudonym=None)]]
    return Lookup(nodes=tuple(nodes), checked=checked)


def _add(answers: list[Found], answer: Found, in_clone: bool | None) -> None:
    """Several jobs may give the same answer. It is in the clone if it is in any of theirs."""
    same = (each for each in answers if (each["name"], each["pseudonym"]) == (answer["name"], answer["pseudonym"]))
    if (first := next(same, answer)) is answer:
        answers.append(answer)
    if in_clone is not None:
        first["in_clone"] = first.get("in_clone", False) or in_clone


def _holds(held: np.ndarray, name: str | None) -> bool:
    """`held` are the hashes of a clone's names, in order."""
    hashed = text_hashes([name])[0]
    return bool(held.searchsorted(hashed) != held.searchsorted(hashed, "right"))


def _by_made_up_id(job: NamedJob, asked: set[str]) -> list[tuple[str, Found]]:
    """The source's nodes that have no key. The steward finds such a node by its element id."""
    source = job.source.reached()
    naming = job.naming.with_commas_split(source)
    makers = id_makers(job.key).values()
    typed = {name.strip(): name for name in asked}

    def read(reading: Reading) -> list[tuple[str, Found]]:
        found = []
        for node in each_node(reading, naming, "MATCH (n)"):
            element_id = source.node_ids.text(node.id)
            for made_up in () if naming.key_of(node)[0] else typed.keys() & (make(element_id) for make in makers):
                found.append((typed[made_up], Found(name=element_id, pseudonym=made_up, labels=[*node.labels])))
        return found

    return read_once(source, Monitor(), read)


def _by_name(job: NamedJob, asked: set[str], original: Path | None, held: np.ndarray) -> Iterator[tuple[str, Found]]:
    key = job.key
    if not key.is_named:
        raise InputError("Give the release's key: --key-file, or ANONIMOS_KEY.")
    if not (original or job.naming.key_properties):  # There is no graph, so each is taken to be a real name.
        if any(PSEUDONYM.fullmatch(text.strip()) for text in asked):
            raise InputError(
                "To find the name behind a pseudonym, give --job-file, --node-key, --label-key or --original."
            )
        for text in (each for each in asked if not MADE_UP_ID.fullmatch(each.strip())):
            yield text, Found(name=text, pseudonym=pseudonyms(key, [text], held)[0])
        return
    is_shown, labels = _real_names(job, original)
    meant = names_meant(asked, is_shown, labels, key)
    alike = sorted(all_spellings(asked, labels) & is_shown.keys())
    made = dict(zip(alike, pseudonyms(key, alike, held), strict=True))
    for text in asked:
        for name in meant[text]:
            if text.strip() in map(key.pseudonym, {name, *number_spellings(name)}):
                yield text, Found(name=name, pseudonym=text.strip())
            else:
                yield text, Found(name=name, pseudonym=name if is_shown[name] else made[name])
        if not meant[text]:  # Someone who has left the source may still be in the clone.
            for name in meanings(text, lambda name: _holds(held, key.pseudonym(name)), labels):
                yield text, Found(name=name, pseudonym=key.pseudonym(name))


def _real_names(job: NamedJob, original: Path | None) -> tuple[dict[str, bool], Collection[str]]:
    """All that there are, each with whether the release shows it; and the labels that they may start with."""
    naming = job.naming
    if original and naming.label_keys:
        raise InputError("Give either --original, for a file, or --label-key, for a database.")
    if original:
        edges = read_edge_list(original, build(Layout, job.given), Options(undirected=True))
        return dict.fromkeys(map(str, edges.nodes), False), edges.labels
    source = job.source.reached()
    exempt = job.given_options.real_names
    return real_names_in(source, naming.with_commas_split(source), Monitor(), exempt), naming.label_keys
