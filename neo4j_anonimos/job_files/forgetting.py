"""Erasing nodes, or a release, from all that some jobs publish."""

import itertools
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from neo4j_anonimos.database.clone.erasing import HeldNames, Identity, erase_nodes, erase_release
from neo4j_anonimos.database.clone.import_reader import folder_record
from neo4j_anonimos.database.connection.batches import retry_interrupted
from neo4j_anonimos.database.connection.database import Database
from neo4j_anonimos.database.connection.drivers import Driver
from neo4j_anonimos.database.erasures.entries import Entry, Mark
from neo4j_anonimos.database.erasures.store import editing_list
from neo4j_anonimos.database.records.record import CLONE
from neo4j_anonimos.database.records.store import read_outlines
from neo4j_anonimos.errors import InputError
from neo4j_anonimos.graph.keys import Key
from neo4j_anonimos.job.results import Erasure
from neo4j_anonimos.job_files.clones import Destinations, destinations_of, job_key, open_clone
from neo4j_anonimos.job_files.reading import jobs_with_flags
from neo4j_anonimos.job_files.settings import Given, as_list
from neo4j_anonimos.job_files.source_names import SourceNames
from neo4j_anonimos.support.monitor import Monitor, Progress
from neo4j_anonimos.support.name_lists import all_cells, read_names
from neo4j_anonimos.support.whole_files import File
from neo4j_anonimos.support.words import counted

ONLY_MARKED = (
    "Later runs leave them out of this clone, for as long as they have this key. To make that outlast the clone and "
    "the key, give --job-file."
)
LIST_SALT = "00"  # The list is private, and all its other entries are plain names.
NO_CLONE = "There is no clone to erase from. Give --job-file, or --to-uri."


def forget(
    target: Driver | File,
    names: Sequence[str],
    *,
    database: str | None = None,
    key: str | bytes | None = None,
    progress: Progress | None = None,
) -> Erasure:
    """Erase nodes from a clone at once, by real name or pseudonym, and keep later runs from publishing them.

    Args:
        target: A job file, which makes the erasure outlast any clone and key; or a driver for one clone's server.
        names: One name, or several. The result says which were `not_found`, and whose erasure is `not_lasting`.
        database: With a driver: the clone's, if it is not the home database.
        key: The release's. Default: the job file's.
        progress: It is called with a line of text.

    Raises:
        InputError: There is no clone, or a name could mean several nodes.
        DatabaseError: A server cannot be reached, or a job is writing for too long.

    Example:
        >>> _ = run("job.toml")
        >>> forget("job.toml", ["person 12"]).erased
        ('person 12',)
    """
    monitor = Monitor(None, progress)
    if not isinstance(target, Driver):
        return forget_in(jobs_with_flags(Path(target), (), {"key": key}), as_list(names), None, monitor)
    clone = Database(target, database, is_target=True)
    clone.check_reachable()
    return retry_interrupted(lambda: erase_nodes(clone, as_list(names), Key.of(key), monitor), monitor)


def forget_in(jobs: Mapping[str, Given], names: list[str], names_file: Path | None, monitor: Monitor) -> Erasure:
    places, path = destinations_of(jobs), erasure_list_of(jobs)
    if not (places.servers or path):
        raise InputError(NO_CLONE)
    clones, held = _held_names(places, must_exist=not path)
    in_source = SourceNames(jobs.values() if path else (), monitor)
    if names_file:
        names = [*dict.fromkeys([*names, *_listed_in(names_file, held, in_source)])]
    notes: list[str] = []
    problems: list[str] = []
    listed: list[str] = []
    if path:
        identities = _identify(names, held, in_source)
        try:
            listed = _add_to_list(path, identities, job_key(next(iter(jobs.values()))), monitor)
        except InputError as error:
            problems.append(f"{error} So the erasure will not outlast the clone or the key.")
        notes += _describe_listing(path, listed, identities)
    outcomes = []
    for given in clones:
        with open_clone(given) as clone:
            erase = partial(erase_nodes, clone, names, job_key(given), monitor, listed)
            outcomes.append(retry_interrupted(erase, monitor))
    total = _added_up(outcomes, names)
    if not path and len(total.not_lasting) < len(total.erased):
        notes.append(ONLY_MARKED)
    if places.in_place and listed:
        notes.append("A release in place keeps its weights on their relationships until its next run.")
    problems += [*map(_folder_problem, places.folders)]
    for name in total.not_found:
        if clones or name not in listed:
            remedy = "It is on the list, so no later run publishes it." if name in listed else in_source.remedy
            problems.append(f"No node in the clone is named {name!r}. {remedy}")
    return replace(total, listed=tuple(listed), notes=tuple(notes), problems=tuple(problems))


def erasure_list_of(jobs: Mapping[str, Given]) -> Path | None:
    return next(iter(jobs.values())).get("erasure_list")


def _held_names(places: Destinations, *, must_exist: bool) -> tuple[list[Given], list[HeldNames]]:
    """The jobs whose server holds a clone; and the names in each clone and folder."""
    clones, held = [], []
    for given in places.servers:
        with open_clone(given) as clone:
            if must_exist or (clone.exists() and read_outlines(clone, CLONE)):
                held.append(HeldNames.in_clone(clone, job_key(given)))
                clones.append(given)
    for given in places.folders:
        if record := folder_record(given["to_files"]):
            held.append(HeldNames([record], record.name_hashes(), job_key(given)))
    return clones, held


def _listed_in(path: Path, held: Sequence[HeldNames], in_source: SourceNames) -> list[str]:
    known = {} if held else in_source.find(all_cells(path))
    names = read_names(path, lambda name: name in known or any(each.knows(name) for each in held)).names
    if not names:
        raise InputError(f"{path} names nobody. Put one name on each line.")
    return names


def _identify(names: Sequence[str], held: Sequence[HeldNames], in_source: SourceNames) -> dict[str, list[Identity]]:
    """The source is asked only for what no release can tell: who has a pseudonym, or who was never published."""
    found = {name: [*filter(None, (each.identify(name) for each in held))] for name in names}
    unnamed = [name for name in names if not any(each.real_name for each in found[name])]
    return found | in_source.find(unnamed)


def _add_to_list(path: Path, identities: Mapping[str, list[Identity]], key: Key, monitor: Monitor) -> list[str]:
    """Returns the names that it now holds."""
    wanted = {name: [*filter(None, (_entry_for(each, key) for each in found))] for name, found in identities.items()}
    if not any(wanted.values()):
        return []
    with editing_list(path, monitor) as entries:
        for entry in itertools.chain(*wanted.values()):
            if not any(
                (each.naming, each.name, each.mark) == (entry.naming, entry.name, entry.mark) for each in entries
            ):
                entries.append(entry)
    return [name for name in wanted if wanted[name]]


def _entry_for(identity: Identity, key: Key) -> Entry | None:
    if identity.real_name is not None:
        return Entry(naming=identity.naming, name=identity.real_name)
    return (
        Entry(naming=identity.naming, mark=Mark.of(identity.pseudonym, key, LIST_SALT)) if identity.pseudonym else None
    )


def _describe_listing(path: Path, listed: Sequence[str], identities: Mapping[str, list[Identity]]) -> Iterable[str]:
    if listed:
        yield f"No later run of this job file publishes them. Their names are in {path}: keep it, and keep it private."
    for name in listed:
        if not any(each.real_name for each in identities[name]):
            yield f"The source did not say who {name} is. Keep the key until a run has found that out."


def _added_up(outcomes: Sequence[Erasure], names: Sequence[str]) -> Erasure:
    erased = {name for each in outcomes for name in each.erased}
    return Erasure(
        erased=tuple(sorted(erased)),
        not_found=tuple(name for name in names if name not in erased),
        nodes=sum(each.nodes for each in outcomes),
        relationships=sum(each.relationships for each in outcomes),
        context_nodes=sum(each.context_nodes for each in outcomes),
        not_lasting=tuple(sorted({name for each in outcomes for name in each.not_lasting})),
    )


def _folder_problem(given: Given) -> str:
    return (
        f"{given['to_files'].resolve()} holds import files, which were not changed. Run its job again, and erase from "
        "the database that imported them with --to-uri."
    )


def forget_release(jobs: Mapping[str, Given], weighted_type: str, monitor: Monitor) -> dict[str, Any]:
    """The outcome as JSON, with a 'message' for people."""
    places = destinations_of(jobs)
    if not places.servers:
        raise InputError(" ".join(map(_folder_problem, places.folders)) or NO_CLONE)
    if len(places.servers) > 1:
        raise InputError("These jobs write to several clones. Choose one with --job.")
    with open_clone(places.servers[0]) as clone:
        applied = erase_release(clone, weighted_type, monitor)
    counts = {kind: each["removed"] for kind, each in applied.items()}
    message = f"Removed the release of :{weighted_type}, with {counted(counts['relationships'], 'relationships')}."
    return counts | {"message": f"{message} Nodes that another release holds are still there."}
