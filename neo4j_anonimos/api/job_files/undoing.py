"""Listing erasures, and undoing one."""

import contextlib
from collections.abc import Iterator, Mapping, Sequence
from typing import TypedDict

from neo4j_anonimos.api.job_files.clones import destinations_of, job_key, open_clone
from neo4j_anonimos.api.job_files.forgetting import NO_CLONE, entries_meant, erasure_list_of
from neo4j_anonimos.api.job_files.settings import Given
from neo4j_anonimos.api.job_files.source_names import SourceNames
from neo4j_anonimos.ends.database.erasures.entries import Entry, EntryFinder
from neo4j_anonimos.ends.database.erasures.store import drop_erasures, editing_list, read_list, read_marks
from neo4j_anonimos.errors import DatabaseError, InputError
from neo4j_anonimos.support.monitor import Monitor


class ListedErasure(TypedDict):
    name: str | None
    """None for a mark whose node the source does not have, or that another key made."""
    erased_at: str
    listed: bool
    """Whether it is on the steward's list, and so outlasts the clone and the key."""


def list_erasures(jobs: Mapping[str, Given], monitor: Monitor) -> list[ListedErasure]:
    path = erasure_list_of(jobs)
    servers = destinations_of(jobs).servers
    if not (path or servers):
        raise InputError(NO_CLONE)
    on_list = read_list(path)
    known = {*on_list.undone, *(each.id for each in on_list.entries)}
    found = [ListedErasure(name=each.name, erased_at=each.erased_at, listed=True) for each in on_list.entries]
    for given in servers:
        with open_clone(given) as clone:
            marks = read_marks(clone) if clone.exists() else []
        marks = [each for each in marks if each.id not in known]
        names = dict(_names_of(marks, given, monitor))
        found += [ListedErasure(name=names.get(each.id), erased_at=each.erased_at, listed=False) for each in marks]
    distinct: dict[str | int, ListedErasure] = {}
    for place, each in enumerate(found):
        distinct.setdefault(each["name"] or place, each)
    return sorted(distinct.values(), key=lambda each: (each["erased_at"], each["name"] or ""))


def _names_of(marks: Sequence[Entry], given: Given, monitor: Monitor) -> Iterator[tuple[str, str]]:
    """By id, as far as the source can be asked."""
    for naming in {repr(each.naming): each.naming for each in marks}.values():
        finder = EntryFinder([each for each in marks if each.naming == naming], job_key(given))
        if not naming.key_properties:
            continue
        with contextlib.suppress(DatabaseError):
            _, names = SourceNames((), monitor).all_names({**given, **naming.as_settings()})
            yield from ((entry.id, name) for name in names for entry in finder.of_name(name))


def undo_erasures(jobs: Mapping[str, Given], names: Sequence[str], monitor: Monitor) -> list[str]:
    """Returns the names that had been erased. The next run publishes them again."""
    path = erasure_list_of(jobs)
    servers = destinations_of(jobs).servers
    if not (path or servers):
        raise InputError(NO_CLONE)
    key = job_key(next(iter(jobs.values())))
    undone = set[str]()
    # Marks go first, or a run would put their names back on the list.
    for given in servers:
        with open_clone(given) as clone:
            marks = read_marks(clone) if clone.exists() else []
            meant = {name: entries_meant(name, marks, job_key(given)) for name in names}
            if ids := {entry.id for entries in meant.values() for entry in entries}:
                drop_erasures(clone, ids)
        undone.update(name for name in names if meant[name])
    if path and path.exists():
        with editing_list(path, monitor) as entries:
            meant = {name: entries_meant(name, entries, key) for name in names}
            ids = {entry.id for each in meant.values() for entry in each}
            entries[:] = [entry for entry in entries if entry.id not in ids]
        undone.update(name for name in names if meant[name])
    return [name for name in names if name in undone]
