"""Erasing nodes, or a release, from all that some jobs publish."""

import contextlib
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from neo4j_anonimos.api.job_files.clones import (
    Destinations,
    destinations_of,
    in_place_property,
    job_key,
    open_clone,
    open_source,
)
from neo4j_anonimos.api.job_files.reading import jobs_with_flags
from neo4j_anonimos.api.job_files.settings import Given, as_list
from neo4j_anonimos.api.job_files.source_names import SourceNames
from neo4j_anonimos.ends.database.clone.erasing import HeldNames, erase_nodes, erase_release
from neo4j_anonimos.ends.database.clone.import_reader import folder_record
from neo4j_anonimos.ends.database.clone.import_writer import clear_leftovers, name_in_folder
from neo4j_anonimos.ends.database.connection.batches import retry_interrupted
from neo4j_anonimos.ends.database.connection.database import Database
from neo4j_anonimos.ends.database.connection.drivers import Driver
from neo4j_anonimos.ends.database.erasures.entries import Entry, EntryFinder, Identity, Mark
from neo4j_anonimos.ends.database.erasures.result import Erasure
from neo4j_anonimos.ends.database.erasures.store import editing_list, name_in_records, read_list
from neo4j_anonimos.ends.database.records.record import CLONE, IN_PLACE
from neo4j_anonimos.ends.database.records.store import read_outlines
from neo4j_anonimos.errors import DatabaseError, InputError
from neo4j_anonimos.graph.keys import Key
from neo4j_anonimos.graph.pseudonyms import is_made_up, pseudonyms
from neo4j_anonimos.graph.spellings import spellings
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
    failures: list[DatabaseError] = []
    clones = _clones(places.servers, failures, must_exist=not path)
    folders = _folders(places.folders)
    held = [each for _, each in (*clones, *folders)]
    in_source = SourceNames(jobs.values() if path else (), monitor)
    if names_file:
        names = [*dict.fromkeys([*names, *_listed_in(names_file, held, in_source)])]
    notes: list[str] = []
    problems: list[str] = []
    listed: dict[str, str] | None = None
    already: list[str] = []
    if path:
        key = job_key(next(iter(jobs.values())))
        on_list = {name: entries_meant(name, read_list(path).entries, key) for name in names}
        already = [name for name in names if on_list[name]]
        identities = _identify(names, held, in_source)
        try:
            listed = {name: on_list[name][0].id for name in already} | _add_to_list(path, identities, key, monitor)
        except InputError as error:
            problems.append(f"{error} So the erasure will not outlast the clone or the key.")
        notes += _describe_listing(path, [*(listed or ())], identities)
        _name_at_other_places(places, {*(listed or {}).values()}, notes)
    outcomes = []
    for given, _ in clones:
        with _noting(failures), open_clone(given) as clone:
            erase = partial(erase_nodes, clone, names, job_key(given), monitor, listed)
            outcomes.append(retry_interrupted(erase, monitor))
    if failures:
        done = f"The list now has {', '.join(listed)}, so no later run publishes them. " if listed else ""
        raise DatabaseError(f"{done}A clone may still hold them, so run forget again. {failures[0]}")
    total = _added_up(outcomes, names, already)
    if not path and len(total.not_lasting) < len(total.erased):
        notes.append(ONLY_MARKED)
    problems += [_folder_problem(given) for given, each in folders if _may_hold(each, names, held)]
    is_sure = all(each.sees_every_name for _, each in clones)
    for name in names:
        is_known = name in (listed or ()) or name in total.already_erased
        may_be_a_slip = bool(in_source.unasked) and name not in total.already_erased
        if name not in total.erased and (may_be_a_slip or not (is_known and is_sure)):
            remedy = "Check the name, and the key." + (" It is on the list all the same." if is_known else "")
            problems.append(f"No node in the clone is named {name!r}. {remedy}")
    return replace(total, listed=tuple(listed or ()), notes=tuple(notes), problems=tuple(problems))


def erasure_list_of(jobs: Mapping[str, Given]) -> Path | None:
    return next(iter(jobs.values())).get("erasure_list")


@contextlib.contextmanager
def _noting(failures: list[DatabaseError]) -> Iterator[None]:
    """One server that is away must not keep the erasure from the list, or from the others."""
    try:
        yield
    except DatabaseError as error:
        failures.append(error)


def _clones(servers: list[Given], failures: list[DatabaseError], *, must_exist: bool) -> list[tuple[Given, HeldNames]]:
    found = []
    for given in servers:
        with _noting(failures), open_clone(given) as clone:
            if must_exist or (clone.exists() and read_outlines(clone, CLONE)):
                found.append((given, HeldNames.in_clone(clone, job_key(given))))
    return found


def _folders(folders: list[Given]) -> list[tuple[Given, HeldNames]]:
    found = []
    for given in folders:
        clear_leftovers(given["to_files"])
        if record := folder_record(given["to_files"]):
            found.append((given, HeldNames([record], record.name_hashes(), job_key(given))))
    return found


def _may_hold(folder: HeldNames, names: Sequence[str], held: Sequence[HeldNames]) -> bool:
    """Under another node key, the same person has another name."""
    is_named_alike = all(naming in folder.namings for each in held for naming in each.namings)
    return not (is_named_alike and folder.sees_every_name) or any(map(folder.knows, names))


def _name_at_other_places(places: Destinations, ids: set[str], notes: list[str]) -> None:
    """Those change only with their next run, which must not be able to miss the list."""
    if not ids:
        return
    for given in places.folders:
        name_in_folder(given["to_files"], ids)
    for given in places.in_place:
        try:
            with open_source(given) as source:
                name_in_records(source, ids, IN_PLACE, in_place_property(given))
        except DatabaseError as error:
            notes.append(f"The release in place could not be told of the erasure, so do not lose the list. {error}")
    if places.in_place:
        notes.append("A release in place keeps its weights on their relationships until its next run.")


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
    found |= in_source.find(unnamed)
    for name in names:
        if not (found[name] or is_made_up(name)):  # Nothing says that it is a slip, so it goes on the list as it is.
            found[name] = [Identity(naming, name, None) for naming in in_source.unasked]
    return found


def _add_to_list(path: Path, identities: Mapping[str, list[Identity]], key: Key, monitor: Monitor) -> dict[str, str]:
    """Returns the id of the erasure of each name that it now holds."""
    wanted = {name: [*filter(None, (_entry_for(each, key) for each in found))] for name, found in identities.items()}
    if not any(wanted.values()):
        return {}
    key.store()
    ids: dict[str, str] = {}
    with editing_list(path, monitor) as entries:
        for name, entry in [(asked, entry) for asked, found in wanted.items() for entry in found]:
            alike = (
                each
                for each in entries
                if (each.naming, each.name, each.mark) == (entry.naming, entry.name, entry.mark)
            )
            if same := next(alike, None):
                ids.setdefault(name, same.id)
            else:
                entries.append(replace(entry, id=ids.setdefault(name, entry.id)))
    return ids


def _entry_for(identity: Identity, key: Key) -> Entry | None:
    if identity.real_name is not None:
        return Entry(naming=identity.naming, name=identity.real_name)
    if identity.pseudonym:
        return Entry(naming=identity.naming, mark=Mark.of(identity.pseudonym, key, LIST_SALT))
    return None


def entries_meant(name: str, entries: Sequence[Entry], key: Key) -> list[Entry]:
    """By a real name or a pseudonym."""
    finder = EntryFinder(entries, key)
    labels = {label for entry in entries for label in entry.naming.label_keys}
    named = [entry for entry in entries if entry.name is not None and key.is_named and is_made_up(name)]
    by_pseudonym = [entry for entry in named if pseudonyms(key, [entry.name]) == [name]]
    if found := by_pseudonym + finder.of_pseudonym(name):
        return found
    for rank in spellings(name, labels):
        if found := [entry for spelling in rank for entry in finder.of_name(spelling)]:
            return found
    return []


def _describe_listing(path: Path, listed: Sequence[str], identities: Mapping[str, list[Identity]]) -> Iterable[str]:
    if listed:
        yield f"No later run of this job file publishes them. Their names are in {path}: keep it, and keep it private."
    for name in listed:
        if identities[name] and not any(each.real_name for each in identities[name]):
            yield f"The source did not say who {name} is. Keep the key until a run has found that out."


def _added_up(outcomes: Sequence[Erasure], names: Sequence[str], on_list: Iterable[str]) -> Erasure:
    erased = {name for each in outcomes for name in each.erased}
    already = {*on_list, *(name for each in outcomes for name in each.already_erased)} - erased
    return Erasure(
        erased=tuple(sorted(erased)),
        already_erased=tuple(sorted(already)),
        not_found=tuple(name for name in names if name not in erased | already),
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
