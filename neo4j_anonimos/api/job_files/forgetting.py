"""Erasing nodes, or a release, from all that some jobs publish."""

import contextlib
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from neo4j_anonimos.api.job_files.opening import NamedJob, one_for_each_clone, open_jobs
from neo4j_anonimos.api.job_files.reading import jobs_with_flags
from neo4j_anonimos.api.job_files.settings import Given, as_list, chosen
from neo4j_anonimos.ends.database.clone.erasing import erase_nodes, erase_release, records_in
from neo4j_anonimos.ends.database.connection.batches import retry_interrupted
from neo4j_anonimos.ends.database.connection.database import Database
from neo4j_anonimos.ends.database.connection.drivers import Driver
from neo4j_anonimos.ends.database.erasures.entries import Entry, EntryFinder, Identity, Mark
from neo4j_anonimos.ends.database.erasures.held_names import HeldNames, only_meaning
from neo4j_anonimos.ends.database.erasures.result import Erasure
from neo4j_anonimos.ends.database.erasures.store import editing_list, read_list
from neo4j_anonimos.ends.database.reading.named_elsewhere import real_names_in
from neo4j_anonimos.ends.database.reading.naming import NodeNaming
from neo4j_anonimos.ends.database.settings import Connection
from neo4j_anonimos.ends.database.verbs import destination_of
from neo4j_anonimos.errors import AnonimosError, DatabaseError, InputError
from neo4j_anonimos.graph.keys import Key
from neo4j_anonimos.graph.likeness import folded
from neo4j_anonimos.graph.pseudonyms import is_made_up, names_meant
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
        return forget_in(jobs_with_flags(Path(target), (), {"key": key}).chosen, as_list(names), None, monitor)
    clone = Database(target, database, is_target=True).reached()
    return retry_interrupted(lambda: erase_nodes(clone, as_list(names), Key.of(key), monitor), monitor)


def forget_in(jobs: Mapping[str, Given], names: list[str], names_file: Path | None, monitor: Monitor) -> Erasure:
    with open_jobs(jobs) as opened:
        return _forget(opened, names, names_file, monitor)


def clones_and_list(jobs: Sequence[NamedJob]) -> tuple[list[NamedJob], Path | None]:
    """Where erasures are kept. There must be somewhere."""
    clones, path = one_for_each_clone(jobs), jobs[0].erasure_list
    if not (clones or path):
        raise InputError(NO_CLONE)
    return clones, path


def _forget(jobs: Sequence[NamedJob], names: list[str], names_file: Path | None, monitor: Monitor) -> Erasure:
    on_servers, path = clones_and_list(jobs)
    failures: list[AnonimosError] = []
    clones: dict[NamedJob, HeldNames] = {}
    folders: dict[Path, HeldNames] = {}
    for job in jobs:
        with _noting(failures, AnonimosError if path else DatabaseError):
            if job.path:
                destination = destination_of(job)
                destination.clear_leftovers()
                if records := destination.read_records():
                    folders[job.path.resolve()] = HeldNames(records, job.key)
            elif job in on_servers and (not path or destination_of(job).outlines()):
                clones[job] = HeldNames(records_in(job.reach_clone()), job.key)
    held = [*clones.values(), *folders.values()]
    in_source = _SourceNames(jobs if path else (), monitor)
    if names_file:
        names = [*dict.fromkeys([*names, *_listed_in(names_file, held, in_source)])]
    notes: list[str] = []
    problems: list[str] = []
    listed: dict[str, str] | None = None
    already: dict[str, str] = {}
    if path:
        on_list = EntryFinder(read_list(path).entries, jobs[0].key)
        already = {name: entries[0].id for name in names if (entries := on_list.meant_by(name))}
        identities = _identify(names, held, in_source)
        try:
            listed = already | _add_to_list(path, identities, jobs[0].key, monitor)
        except InputError as error:
            problems.append(f"{error} So the erasure will not outlast the clone or the key.")
        if listed:
            notes += _describe_listing(path, listed, identities)
            notes += _name_at_other_places(jobs, {*listed.values()}, failures)
    outcomes = []
    for job in clones:
        with _noting(failures, DatabaseError):
            if listed:
                retry_interrupted(partial(destination_of(job).name_erasures, {*listed.values()}), monitor)
            erase = partial(erase_nodes, job.reach_clone(), names, job.key, monitor, listed)
            outcomes.append(retry_interrupted(erase, monitor))
    if failures:
        done = f"The list now has {', '.join(listed)}, so no later run publishes them. " if listed else ""
        kind = InputError if isinstance(failures[0], InputError) else DatabaseError
        raise kind(f"{done}A clone may still hold them, so run forget again. {failures[0]}")
    total = _added_up(outcomes, names, already)
    if not path and len(total.not_lasting) < len(total.erased):
        notes.append(ONLY_MARKED)
    problems += [_folder_problem(folder) for folder, each in folders.items() if _may_hold(each, names, held)]
    is_sure = all(each.sees_every_name for each in clones.values())
    for name in names:
        is_known = name in (listed or ()) or name in total.already_erased
        may_be_a_slip = bool(in_source.unasked) and name not in total.already_erased
        if name not in total.erased and (may_be_a_slip or not (is_known and is_sure)):
            remedy = "Check the name, and the key." + (" It is on the list all the same." if is_known else "")
            problems.append(f"No node in the clone is named {name!r}. {remedy}")
    return replace(total, listed=tuple(listed or ()), notes=tuple(notes), problems=tuple(problems))


@contextlib.contextmanager
def _noting(failures: list[AnonimosError], kind: type[AnonimosError]) -> Iterator[None]:
    """One place that is away or damaged must not keep the erasure from the list, or from the others."""
    try:
        yield
    except kind as error:
        failures.append(error)


class _SourceNames:
    """A source that cannot be reached knows nobody, since an erasure must not wait for it."""

    def __init__(self, jobs: Iterable[NamedJob], monitor: Monitor):
        named = (job for job in jobs if job.naming.key_properties)
        self._jobs = {
            repr((chosen(Connection, job.given), job.naming, job.given.get("key_file"))): job for job in named
        }
        self._monitor = monitor
        self.unasked: list[NodeNaming] = []
        """How nodes are named in the sources that could not be reached."""

    def find(self, asked: Collection[str]) -> dict[str, list[Identity]]:
        found: dict[str, list[Identity]] = {}
        for job in self._jobs.values() if asked else ():
            try:
                naming = job.naming.with_commas_split(job.source.reached())
                names = real_names_in(job.source, naming, self._monitor)
            except DatabaseError:
                self.unasked.append(job.naming)
                continue
            meant = names_meant(asked, names, naming.label_keys, job.key)
            if unknown := {folded(text): text for text in asked if not meant[text]}:
                meant |= {unknown[folded(name)]: [name] for name in names if folded(name) in unknown}
            for text in filter(meant.get, asked):
                found.setdefault(text, []).append(Identity(naming, only_meaning(text, meant[text]), None))
        return found


def _may_hold(folder: HeldNames, names: Sequence[str], held: Sequence[HeldNames]) -> bool:
    """Under another node key, the same person has another name."""
    is_named_alike = all(record.naming == folder.records[0].naming for each in held for record in each.records)
    return not (is_named_alike and folder.sees_every_name) or any(map(folder.knows, names))


def _name_at_other_places(jobs: Sequence[NamedJob], ids: set[str], failures: list[AnonimosError]) -> Iterator[str]:
    """Those change only with their next run, which must not be able to miss the list. Yields notes."""
    for job in (each for each in jobs if each.path or not each.clone_address):
        try:
            destination_of(job).name_erasures(ids)
        except (DatabaseError, InputError) as error:
            if job.is_clone:
                failures.append(error)
            else:
                yield f"The release in place could not be told of the erasure, so do not lose the list. {error}"
    if not all(job.is_clone for job in jobs):
        yield "A release in place keeps its weights on their relationships until its next run."


def _listed_in(path: Path, held: Sequence[HeldNames], in_source: _SourceNames) -> list[str]:
    known = {} if held else in_source.find(all_cells(path))
    names = read_names(path, lambda name: name in known or any(each.knows(name) for each in held)).names
    if not names:
        raise InputError(f"{path} names nobody. Put one name on each line.")
    return names


def _identify(names: Sequence[str], held: Sequence[HeldNames], in_source: _SourceNames) -> dict[str, list[Identity]]:
    """The source is asked only for what no release can tell: who has a pseudonym, or who was never published."""
    found = {name: [*filter(None, (each.identify(name) for each in held))] for name in names}
    unnamed = [name for name in found if not any(each.real_name for each in found[name])]
    found |= in_source.find(unnamed)
    for name in names:
        if not (found[name] or is_made_up(name)):  # Nothing says that it is a slip, so it goes on the list as it is.
            found[name] = [Identity(naming, name, None) for naming in in_source.unasked]
    return found


def _add_to_list(path: Path, identities: Mapping[str, list[Identity]], key: Key, monitor: Monitor) -> dict[str, str]:
    """Returns the id of the erasure of each name that it now holds."""
    wanted = [(name, entry) for name in identities for each in identities[name] if (entry := _entry_for(each, key))]
    if not wanted:
        return {}
    key.store()
    ids: dict[str, str] = {}
    with editing_list(path, monitor) as entries:
        for name, entry in wanted:
            if same := next(filter(entry.is_like, entries), None):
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


def _describe_listing(path: Path, listed: Iterable[str], identities: Mapping[str, list[Identity]]) -> Iterable[str]:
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


def _folder_problem(folder: Path) -> str:
    return (
        f"{folder.resolve()} holds import files, which were not changed. Run its job again, and erase from the "
        "database that imported them with --to-uri."
    )


def forget_release(jobs: Mapping[str, Given], weighted_type: str, monitor: Monitor) -> dict[str, Any]:
    """The outcome as JSON, with a 'message' for people."""
    with open_jobs(jobs) as opened:
        if not (clones := one_for_each_clone(opened)):
            raise InputError(" ".join(_folder_problem(job.path) for job in opened if job.path) or NO_CLONE)
        if len(clones) > 1:
            raise InputError("These jobs write to several clones. Choose one with --job.")
        applied = erase_release(clones[0].reach_clone(), weighted_type, monitor)
    counts = {kind: each["removed"] for kind, each in applied.items()}
    message = f"Removed the release of :{weighted_type}, with {counted(counts['relationships'], 'relationships')}."
    return counts | {"message": f"{message} Nodes that another release holds are still there."}
